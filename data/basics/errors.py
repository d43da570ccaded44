"""The errors and the warning that the package raises, and the wording that their messages share."""

import difflib
import inspect
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

# These limits keep a message readable, whatever the input.
_FAULTS_SHOWN = 100
_CHOICES_SHOWN = 20
_ENTRIES_SHOWN = 5
_CHARACTERS_SHOWN = 60
_BITS_SHOWN = 400

_CHARACTERS_COMPARED = 200
"""The search for a similar word sees only this much of it, because it is slow on long text."""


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


class UserCodeError(InputError):
    """A user's own rule, cost, method or formulation has raised an error of its own."""


class OutOfTime(Exception):
    """Abandons a step that has nothing to show until it is done. It never leaves the package."""


class CheckError(PrvpError):
    """A plan failed the exact check, or two methods disagree. No such plan is handed out."""


class PrvpWarning(UserWarning):
    """Something was dropped, assumed or has no effect."""


class Caveat(str):
    """A reader's note on which the plan depends. Beside the notice, the plan's summary shows it too."""


def give_notice(message: str) -> None:
    """Issue a `PrvpWarning` that points at the line where the package was called."""
    frame = inspect.currentframe()
    stacklevel = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("prvp."):
        frame = frame.f_back
        stacklevel += 1
    warnings.warn(message, PrvpWarning, stacklevel=stacklevel)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any input error that the block raises."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def raise_faults(faults: Sequence[str]) -> None:
    """Raise one error that lists the faults, if there are any."""
    if not faults:
        return
    lines = list(faults[:_FAULTS_SHOWN])
    if len(faults) > _FAULTS_SHOWN:
        lines.append(f"... and {len(faults) - _FAULTS_SHOWN} more")
    raise InputError("\n".join(lines))


def listed(items: Iterable[object], most: int = _ENTRIES_SHOWN) -> str:
    """Join the first few entries with commas, and count the others."""
    texts = [str(entry) for entry in items]
    shown = ", ".join(texts[:most])
    if len(texts) > most:
        return f"{shown} and {len(texts) - most} more"
    return shown


def suggestion(word: object, choices: Iterable[str]) -> str:
    """Return the end of a message about an unknown word: the most similar choice, or else a list of them."""
    known = list(choices)
    by_lower_case = {choice.lower(): choice for choice in known}
    similar = difflib.get_close_matches(str(word).lower()[:_CHARACTERS_COMPARED], by_lower_case, n=1)
    if similar:
        return f"did you mean {by_lower_case[similar[0]]!r}?"
    shown = known[:_CHOICES_SHOWN]
    if len(known) > _CHOICES_SHOWN:
        shown.append("...")
    return "choose from " + ", ".join(shown)


def mistyped(name: str, choices: Iterable[str]) -> str | None:
    """Return the choice that a name is a slip for: with one letter more or less, or with letters swapped.

    Codes that differ in a digit, or in one letter for another, usually name different things.
    """
    letters, digits = Counter(name.casefold()), re.findall(r"\d+", name)
    for choice in choices:
        other = Counter(choice.casefold())
        if (letters - other).total() + (other - letters).total() <= 1 and re.findall(
            r"\d+", choice
        ) == digits:
            return choice
    return None


def one_of(value: object, choices: Collection[str], what: str) -> None:
    """Refuse a value that is not among the choices. The message calls it an unknown `what`."""
    if value not in choices:
        raise InputError(f"unknown {what} {quoted(value)}: {suggestion(value, choices)}")


def quoted(value: object) -> str:
    """Return a value as a message shows it: escaped, and cut short if it is long."""
    if isinstance(value, int) and value.bit_length() > _BITS_SHOWN:
        return "a number of over 100 digits"
    text = repr(value)
    if len(text) <= _CHARACTERS_SHOWN:
        return text
    return text[: _CHARACTERS_SHOWN - len("...")] + "..."
