"""How an option is declared. The declarations themselves are in `settings.py`."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import Any

from prvp.data.basics.errors import InputError, one_of, quoted


class Role(Enum):
    PROBLEM = auto()
    """It changes what is solved, so two runs that differ in it may have different optima."""
    METHOD = auto()
    """It changes only how the problem is solved."""
    DISPLAY = auto()
    """It changes only how the result is shown."""


@dataclass(frozen=True)
class Option:
    """One keyword of `prvp.solve`.

    Its flag, its key in a grid and its place in a saved plan follow from this.
    """

    default: Any
    role: Role
    help: str | None
    """The text of its flag in `--help`. With None it has no flag."""
    metavar: str | None = None
    flag_type: Callable[[str], Any] = str
    """Converts the flag's text. An option whose default is False is a switch, and has no text."""
    choices: Collection[str] | None = None
    parse: Callable[[Any, str], Any] | None = None
    """Gets a value and the option's name. Returns the value as it is kept, or raises InputError."""
    may_be_file: bool = False
    """Text is then a path. A grid reads it from its own folder, and no output may overwrite it."""
    may_be_code: bool = False
    """It may be a user's function or class, or the name of one as `module:name`.

    Its source is part of a run's key.
    """
    flag: str | None = None
    """Its flag, if that is not its name with dashes."""
    repeats: bool = False
    """Its flag may be given several times, and the values come as a list."""
    since_format: int = 4
    """The first format of plan files that had it.

    Unless that is 1, it is left out of plans and run keys at its default, so that those stored earlier stay
    as they are.
    """

    @property
    def is_switch(self) -> bool:
        return self.default is False

    def check(self, name: str, value: Any) -> Any:
        """The value as it is kept. Raises InputError if it cannot be used."""
        if value is None and self.default is None:
            return None
        if self.is_switch and not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {quoted(value)}")
        if self.choices is not None:
            one_of(value, tuple(self.choices), name)
        return value if self.parse is None else self.parse(value, name)


def option(default: Any, role: Role, help: str | None, **details: Any) -> Any:
    """A field of a dataclass that is an option. The arguments are those of `Option`."""
    return field(
        default=default,
        hash=not details.get("repeats"),  # Such an option holds a dictionary, which has no hash.
        metadata={"option": Option(default, role, help, **details)},
    )


def options_of(holder: type[Any]) -> dict[str, Option]:
    return {declared.name: declared.metadata["option"] for declared in fields(holder)}
