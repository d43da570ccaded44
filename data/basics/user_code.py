"""A user's own function or class, given as the object itself or by a name such as `module:function`."""

import os
import pkgutil
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from prvp.data.basics.errors import InputError, OutOfTime, PrvpError, UserCodeError, quoted


class CodeName(str):
    """The name of a function or class that was given as an object. It keeps the object at hand.

    A plan stores only the name, and opening a plan never imports it.
    """

    code: Any

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


def name_or_code(value: object, what: str) -> str:
    """A name as it is, or a `CodeName` for a function or a class."""
    if isinstance(value, str):
        return value
    if not callable(value):
        raise InputError(f"{what} must be a name or your own code, not {quoted(value)}")
    # A partial function or an object that can be called has no name of its own.
    named = value if hasattr(value, "__qualname__") else getattr(value, "func", type(value))
    name = CodeName(f"{named.__module__}:{getattr(named, '__qualname__', 'function')}")
    name.code = value
    return name


def load_code(name: str) -> Any:
    """The function or class of this name. Raises InputError if it cannot be imported."""
    if isinstance(name, CodeName):
        return name.code
    try:
        code = pkgutil.resolve_name(name)
    # Importing runs the user's module, which can raise anything.
    except Exception as error:
        raise InputError(f"cannot import {name}: {type(error).__name__}: {error}") from None
    if not callable(code):
        raise InputError(f"{name} is not a function")
    return code


@contextmanager
def running_user_code(title: Callable[[], str]) -> Iterator[None]:
    """Any error in the block names the user's line of code, after what `title` returns."""
    try:
        yield
    except OutOfTime:
        raise
    except PrvpError as error:
        raise type(error)(f"{title()}{_place_in_user_code(error)}: {error}") from None
    except Exception as error:
        raise UserCodeError(
            f"{title()}{_place_in_user_code(error)}: {type(error).__name__}: {error}"
        ) from error


def _place_in_user_code(error: Exception) -> str:
    """The last line that the error passed outside this package and its libraries, as text to append."""
    place = ""
    for frame, line_number in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in ("prvp", "contextlib", "pyomo", "ortools"):
            place = f" ({os.path.basename(frame.f_code.co_filename)}, line {line_number})"
    return place
