"""The options that say how tables are read. A plan holds what was read, and none of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, one_of, quoted
from prvp.data.basics.vocabulary import COLUMNS, LINKS
from prvp.data.plans.option import Role, option, options_of

ROUNDINGS = ("up", "nearest", "down")
PRIORITIES = ("high", "all", "ranked")

Assignments = Mapping[str, Any] | str | Sequence[str] | None
"""What `columns=` and `where=` take: a dictionary, or the texts of their flags, such as "line=L2"."""


def _pairs(value: object, usage: str) -> list[tuple[str, Any]]:
    """The pairs of a dictionary, or of texts NAME=VALUE.

    One text may hold several pairs, with commas between. A lone value may hold a comma itself.
    """
    if isinstance(value, Mapping):
        return [(str(name), assigned) for name, assigned in value.items()]
    texts = list(value) if isinstance(value, list | tuple) else [value]
    pairs = []
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"{usage}, not {quoted(text)}")
        for piece in text.split(",") if text.count("=") > 1 else [text]:
            name, equals_sign, assigned = piece.partition("=")
            if not equals_sign or not name.strip():
                raise InputError(f"{usage}, not {quoted(piece)}")
            pairs.append((name.strip(), assigned.strip()))
    return pairs


def _parse_columns(value: object, _: str) -> dict[str, str] | None:
    titles: dict[str, str] = {}
    for name, given in _pairs(value, "--columns takes COLUMN=HEADER, such as demand=Orders"):
        one_of(name, COLUMNS | LINKS, "column in --columns")
        title = str(given) if type(given) is int else given
        if not isinstance(title, str):
            raise InputError(f"--columns {name}= takes a header, not {quoted(title)}")
        if titles.setdefault(name, title) != title:
            raise InputError(f"--columns names {name} twice: as {titles[name]!r} and as {title!r}")
    return titles or None


def _parse_where(value: object, _: str) -> dict[str, list[str]] | None:
    values_by_title: dict[str, list[str]] = {}
    for title, given in _pairs(value, "--where takes HEADER=VALUE, such as line=L2"):
        is_several = isinstance(given, Iterable) and not isinstance(given, str)
        values = [cells.text(cell) for cell in (given if is_several else [given])]
        if not values:
            raise InputError(f"--where has no value for {title!r}")
        values_by_title.setdefault(title, []).extend(values)
    return values_by_title or None


def _parse_decimal_mark(mark: object, _: str) -> object:
    one_of(mark, cells.DECIMAL_MARKS, "decimal mark")
    return mark


@dataclass(frozen=True)
class TableOptions:
    format: str | None = option(
        None, Role.PROBLEM, "csv, tsv, xlsx, json, csplib or renault (default: from the content)"
    )
    sheet: str | None = option(
        None, Role.PROBLEM, "the sheet of a workbook; FILE#SHEET does the same for any table", metavar="NAME"
    )
    columns: Any = option(
        None,
        Role.PROBLEM,
        "name a column of any table; demand=Mon+Tue adds columns up, demand=1 counts rows, "
        "product=model+colour joins columns; may be repeated",
        metavar="demand=HEADER",
        repeats=True,
        parse=_parse_columns,
    )
    """The title of the header for each column that the user names."""
    where: Any = option(
        None,
        Role.PROBLEM,
        "read only the rows with this value; may be repeated",
        metavar="HEADER=VALUE",
        repeats=True,
        parse=_parse_where,
    )
    """The values that a row may have under each of some headers."""
    sum_duplicates: bool = option(False, Role.PROBLEM, "add up the lines of each product")
    round: str | None = option(
        None, Role.PROBLEM, "make a fractional demand whole, after it is summed", choices=ROUNDINGS
    )
    decimal: str | None = option(
        None, Role.PROBLEM, "the decimal mark, . or ,", metavar="MARK", parse=_parse_decimal_mark
    )
    encoding: str | None = option(None, Role.PROBLEM, "the text encoding, such as cp1250", metavar="NAME")
    time_unit: str | None = option(None, Role.PROBLEM, "the unit of times that name none", metavar="UNIT")
    priorities: str | None = option(
        None,
        Role.PROBLEM,
        "the ratios of a Renault day: those of priority 1 (the default), all, or all as soft rules "
        "with a weight of 1000 for priority 1",
        choices=PRIORITIES,
    )

    def __post_init__(self) -> None:
        for name, declared in TABLE_OPTIONS.items():
            vars(self)[name] = declared.check(name, getattr(self, name))

    @property
    def user_titles(self) -> dict[str, str]:
        return self.columns or {}

    @property
    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        return {name: value for name, value in vars(self).items() if value != TABLE_OPTIONS[name].default}


TABLE_OPTIONS = options_of(TableOptions)
