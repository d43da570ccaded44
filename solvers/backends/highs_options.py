"""A user's `solver_options` as options of HiGHS."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy

from prvp.data.basics.errors import InputError, quoted
from prvp.data.plans.solver_options import SolverValue
from prvp.solvers.backends.options import check_key

_OK = highspy.HighsStatus.kOk


def checked_options(options: Mapping[str, SolverValue]) -> dict[str, SolverValue]:
    """The options in the types that HiGHS takes. Raises InputError for one that is refused."""
    return {key: _checked_value(key, value) for key, value in options.items()}


def _checked_value(key: str, value: SolverValue) -> SolverValue:
    solver = _silent_solver()
    descriptions = _descriptions()
    status, option_type = solver.getOptionType(key)
    # HiGHS has advanced options that it does not list.
    check_key("highs", key, [key] if status == _OK else descriptions)
    typed = value
    if option_type == highspy.HighsOptionType.kString and isinstance(value, bool):
        typed = "on" if value else "off"
    elif option_type == highspy.HighsOptionType.kBool and value in (0, 1):
        typed = bool(value)
    if solver.setOptionValue(key, typed) != _OK:
        expected = descriptions.get(key, f"its default is {solver.getOptionValue(key)[1]}")
        raise InputError(f"solver option {key} cannot be {quoted(value)}: {expected}")
    return typed


def _silent_solver() -> Any:
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    return solver


@cache
def _descriptions() -> dict[str, str]:
    """What HiGHS says of each option and its range. It tells that only in a file."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "options.txt")
        _silent_solver().writeOptions(str(path))
        entries = re.findall(r"^# (.*)\n# (.*)\n(\w+) =", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {name: f"{meaning} {values}" for meaning, values, name in entries}
