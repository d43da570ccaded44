"""The options that say how tables are read. A plan holds what was read, and none of them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, located, one_of, quoted
from prvp.data.basics.numbers import non_negative, positive, whole
from prvp.data.basics.vocabulary import COLUMNS, LINKS, LONGEST_LABEL, SCALES, UNITS, key
from prvp.data.plans.option import Role, option, options_of

ROUNDINGS = ("up", "nearest", "down")
PRIORITIES = ("high", "all", "ranked")
_SETTABLE_COLUMNS = ("processing_time", "rate", "setup_time", "pack")

Assignments = Mapping[str, Any] | str | Sequence[str] | None
"""What `columns=`, `where=` and `set=` take: a dictionary, or the texts of their flags, such as "line=L2"."""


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


def _parse_set(value: object, _: str) -> dict[str, Any] | None:
    values: dict[str, Any] = {}
    for name, given in _pairs(value, "--set takes COLUMN=VALUE, such as processing_time=45s"):
        one_of(name, _SETTABLE_COLUMNS, "column in --set")
        if values.setdefault(name, given) != given:
            raise InputError(f"--set names {name} twice: as {quoted(values[name])} and as {quoted(given)}")
    return values or None


def _parse_rate(value: object, mark: str | None) -> cells.Duration:
    """Read "80/h" or "80 cases per hour" as the time of one unit."""
    match = re.fullmatch(r"(.*\d) ?([^\W\d]*) ?(?:/| per ) ?([^\W\d]+)", cells.text(value)[:LONGEST_LABEL])
    if match is None or key(match[3]) not in UNITS or key(match[2]) in SCALES:
        raise InputError(f"the rate must be a number per unit of time, such as 80/h, not {quoted(value)}")
    rate = cells.parse_number(match[1], mark or (None if "," in match[1] else "."), "the rate")
    return cells.Duration(1 / positive(rate, "the rate"), UNITS[key(match[3])])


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
        "product=model+colour joins columns, total_time= is a whole row's time; may be repeated",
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
    set: Any = option(
        None,
        Role.PROBLEM,
        "give every product one processing_time, setup_time, pack or rate, as in processing_time=45s or "
        "rate=80/h; may be repeated",
        metavar="COLUMN=VALUE",
        repeats=True,
        parse=_parse_set,
    )
    """The value, as it was typed, that takes the place of each of some columns."""
    skip_unplanned: bool = option(
        False, Role.PROBLEM, "leave out the orders of products that the table lacks, and list them"
    )
    sum_duplicates: bool = option(False, Role.PROBLEM, "add up the lines of each product")
    round: str | None = option(
        None, Role.PROBLEM, "make a fractional demand or order whole", choices=ROUNDINGS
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
        for name in self.set or ():
            if (self.columns or {}).get(name):
                raise InputError(f"--set and --columns both give the {name}: drop one")

    @property
    def user_titles(self) -> dict[str, str]:
        """An empty title says that no header is read for a column, as is so for one that is set."""
        return {**(self.columns or {}), **dict.fromkeys(self.set or (), "")}

    def constants(self, default_unit: str | None) -> dict[str, Any]:
        """The values of --set as they are read. A rate becomes the time of one unit."""
        constants: dict[str, Any] = {}
        with located("--set"):
            for name, value in (self.set or {}).items():
                if name == "pack":
                    constants[name] = whole(value, name, least=1)
                elif name == "rate":
                    constants[name] = _parse_rate(value, self.decimal)
                else:
                    constants[name] = cells.typed_duration(value, name, self.decimal).assuming(default_unit)
                    check_sign = non_negative if name == "setup_time" else positive
                    check_sign(constants[name].amount, name)
        return constants

    @property
    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        return {name: value for name, value in vars(self).items() if value != TABLE_OPTIONS[name].default}


TABLE_OPTIONS = options_of(TableOptions)
