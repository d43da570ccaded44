"""Options of the solver itself, as a user gives them. Each backend decides which of them it takes."""

import math
import numbers
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal

from prvp.data.basics.errors import InputError, quoted

SolverValue = bool | int | float | str


def parse_solver_options(given: object, what: str) -> dict[str, SolverValue] | None:
    """From a dictionary, or from a list of texts `KEY=VALUE` as the command line has them."""
    if isinstance(given, str) and "=" in given:
        given = [given]
    if isinstance(given, list | tuple) and all(isinstance(pair, str) and "=" in pair for pair in given):
        pairs = [pair.split("=", 1) for pair in given]
        if len({key.strip() for key, _ in pairs}) < len(pairs):
            raise InputError(f"{what} names a key twice: {quoted(given)}")
        given = {key.strip(): _from_text(text.strip()) for key, text in pairs}
    if not isinstance(given, Mapping) or not all(isinstance(key, str) and key for key in given):
        raise InputError(f"{what} must be a dictionary by name, or KEY=VALUE, not {quoted(given)}")
    return {key: _plain_value(key, value) for key, value in given.items()} or None


def solver_options_text(options: Mapping[str, SolverValue]) -> str:
    """The options as the command line takes them, with commas between them."""
    texts = {key: str(value).lower() if isinstance(value, bool) else value for key, value in options.items()}
    return ", ".join(f"{key}={text}" for key, text in texts.items())


def _from_text(text: str) -> SolverValue:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    for number_type in (int, float):
        with suppress(ValueError):
            return number_type(text)
    return text


def _plain_value(key: str, value: object) -> SolverValue:
    """A value that a plan file can hold."""
    if isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal) and math.isfinite(value):
        return float(value)
    raise InputError(f"solver option {key} must be true, false, a finite number or text, not {quoted(value)}")
