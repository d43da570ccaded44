"""Which of a solver's own options a user may set.

An option may steer the search. It may not change what counts as a solution or as a proof, and it may not end
a search, because the driver takes an open question for one that needs more time. `options.toml` lists the
options that are refused, and explains its patterns.
"""

import tomllib
from collections.abc import Collection
from fnmatch import fnmatchcase
from functools import cache
from importlib import resources

from prvp.data.basics.errors import InputError, quoted, suggestion

_REASONS = {
    "time_limit": "use time_limit (--time-limit)",
    "threads": "use threads (--threads)",
    "seed": "use seed (--seed)",
    "verbose": "use verbose (--verbose)",
    "untrue": 'it could make "optimal" or "infeasible" untrue',
    "stops": "it could end a search without a proof; to stop early, use time_limit (--time-limit)",
    "crashes": "it can make the solver abort or hang the whole process",
    "running": "it changes how the solver is run or read, and not how it searches",
    "unused": "it has no effect on these models",
}


def check_key(family: str, key: str, known: Collection[str] | None = None) -> None:
    """Refuse a key that `options.toml` refuses for this family of solvers, or that the solver does not have.

    `known` are the names that the solver reports. A solver that reports none has its names in the file, under
    `taken`. If they are not there either, any key passes that is not refused.
    """
    table = _tables()[family]
    if known is not None and key not in known:
        raise _unknown_key(family, key, known)
    for reason, advice in _REASONS.items():
        if any(_matches(key, pattern) for pattern in table.get(reason, ())):
            raise InputError(f"solver option {key} is refused: {advice}")
    if "taken" in table and not any(_matches(key, pattern) for pattern in table["taken"]):
        listed = [_full_name(name) for names in table.values() for name in names if "*" not in name]
        raise _unknown_key(family, key, listed)


def _unknown_key(family: str, key: str, known: Collection[str]) -> InputError:
    return InputError(f"unknown solver option {quoted(key)} for {family}: {suggestion(key, known)}")


def wrong_value(key: str, value: object, expected: str) -> InputError:
    return InputError(f"solver option {key} must be {expected}, not {quoted(value)}")


@cache
def _tables() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(resources.files(__package__).joinpath("options.toml").read_text(encoding="utf-8"))


def _matches(key: str, pattern: str) -> bool:
    key, pattern = key.lower(), pattern.lower()
    if "(" in pattern:
        return key.startswith(pattern.partition("(")[0]) and _full_name(pattern).startswith(key)
    return fnmatchcase(key, pattern)


def _full_name(pattern: str) -> str:
    return pattern.replace("(", "").replace(")", "")
