"""The errors and the warning that the package raises."""

import difflib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

_FAULTS_SHOWN = 100


class PrvpError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(PrvpError, ValueError):
    """A file, rule or option cannot be used. The message names the cause and the place."""


class TooLargeError(InputError):
    """The problem is past a stated limit, or too large for the chosen solver."""


class UnsupportedError(InputError):
    """The chosen solver cannot take this rule. Another can."""


class BucketError(InputError):
    """A rule names a bucket that the plan does not have."""


class CheckError(PrvpError):
    """A plan failed the exact check, or two methods disagree. No such plan is handed out."""


class PrvpWarning(UserWarning):
    """Something was dropped, assumed or has no effect."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """An input error from the block names `place` first."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def raise_faults(faults: Sequence[str]) -> None:
    """All at once, if there are any."""
    if faults:
        more = [f"... and {len(faults) - _FAULTS_SHOWN} more"] if len(faults) > _FAULTS_SHOWN else []
        raise InputError("\n".join([*faults[:_FAULTS_SHOWN], *more]))


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or the known ones."""
    known = list(choices)
    by_lower = {choice.lower(): choice for choice in known}
    near = difflib.get_close_matches(str(word).lower()[:200], by_lower, n=1)
    if near:
        return f"did you mean {by_lower[near[0]]!r}?"
    return "choose from " + ", ".join(known[:20]) + (", ..." if len(known) > 20 else "")


def one_of(value: object, choices: Collection[str], what: str) -> None:
    if value not in choices:
        raise InputError(f"unknown {what} {quoted(value)}: {suggestion(value, choices)}")


def quoted(value: object) -> str:
    """A value as a message shows it: escaped, and cut if long."""
    if isinstance(value, int) and value.bit_length() > 400:
        return "a number of over 100 digits"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
