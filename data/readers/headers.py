"""What a header says, and which column is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError
from prvp.data.basics.vocabulary import COLUMNS, QUALIFIERS, RATE_HEADERS, SCALES, UNITS, WORDS, key, words

TIMES = ("setup_time", "processing_time")
CLOCK_FORMS = {
    "mmss": "min",
    "mss": "min",
    "minsec": "min",
    "hhmm": "h",
    "hmm": "h",
    "hmmss": None,
    "hhmmss": None,
}
"""Each with the unit of the first of two parts."""
_FILLERS = frozenset(["in", "en", "x", "of", "de", "d"])


def _per_time(text: str) -> tuple[list[str], str] | None:
    """The words before and the unit of time in "pcs/h" or "parts per minute"."""
    *before, per, unit = ["", "", *words(text.replace("/", " per "))]
    return (before[2:], UNITS[unit]) if per in WORDS["per"] and unit in UNITS else None


def scale_of(text: str) -> int | None:
    """1,000 for "in thousands", "x1,000" or "'000 pcs". None if it says no such thing."""
    parts = words(re.sub(r"(?<=\d)[,.' ](?=000)|(?<![a-z])x(?=\d)", "", text.casefold()))
    parts = [part for part in parts if part not in WORDS["pieces"] and part not in _FILLERS]
    rest_is_harmless = all(part in QUALIFIERS["demand"] for part in parts[1:])
    return SCALES.get(parts[0].removesuffix("pcs")) if parts and rest_is_harmless else None


@dataclass(frozen=True)
class Header:
    position: int
    title: str
    below: str = ""
    """Its cell in a row of units."""

    @cached_property
    def _parts(self) -> tuple[str, str]:
        title = " ".join(cells.plain(self.title[:300]).lower().split())
        if parts := re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]][\s:*]*", title):
            return parts[1], parts[2].strip()
        for gap in re.finditer(r"[ _,/-]+", title) if key(title) not in _known() else ():
            name, rest = title[: gap.start()], title[gap.end() :]
            rate = _per_time(rest)
            if _time_unit(rest) or scale_of(rest) or (rate and rate[0] and set(rate[0]) <= WORDS["pieces"]):
                return name, rest
        return title, ""

    @cached_property
    def name(self) -> str:
        return key(self._parts[0])

    @property
    def remark(self) -> str:
        """What follows the name, in brackets, as a unit, or in the row below."""
        return self.below.strip("()[] ") or self._parts[1]

    @property
    def has_time_unit(self) -> bool:
        return bool(_time_unit(self.remark)) or key(self.remark) in CLOCK_FORMS

    @property
    def rate_unit(self) -> str | None:
        """The unit of time, if the column holds units made in one."""
        for text in (self.remark, self.title):
            if (rate := _per_time(text)) and set(rate[0]) <= WORDS["pieces"] | set(COLUMNS["rate"]):
                return rate[1]
        return RATE_HEADERS.get(self.name) or RATE_HEADERS.get(key(self.remark))

    def time_unit(self, place: str) -> str | None:
        if self.remark and not self.has_time_unit and not set(words(self.remark)) <= set(QUALIFIERS["times"]):
            raise InputError(
                f"{place}, column {self.title!r}: unknown unit {self.remark!r}; use ms, s, min, h or d"
            )
        return _time_unit(self.remark)


def _time_unit(text: str) -> str | None:
    """Of "min", "in s" or "s/pc"."""
    parts = words(text.replace("/", " per "))
    parts = parts[1:] if parts[:1] in (["in"], ["en"]) else parts
    each = len(parts) == 3 and parts[1] in WORDS["per"] and parts[2] in WORDS["pieces"]
    return UNITS.get(parts[0]) if len(parts) == 1 or each else None


@cache
def _known() -> frozenset[str]:
    return frozenset(name for names in COLUMNS.values() for name in names)


@cache
def _qualified(column: str) -> re.Pattern[str]:
    extra = "|".join(QUALIFIERS.get(column, QUALIFIERS["times"]) + [r"\d"] * (column == "demand"))
    return re.compile(f"(?:{extra}){{0,4}}(?:{'|'.join(COLUMNS[column])})(?:{extra}){{0,8}}")


@dataclass(frozen=True)
class Column:
    headers: tuple[Header, ...]
    """Several for a demand that is spread over columns."""
    factor: int | None = None
    """Given by the user, in place of any that the header has."""
    guessed: bool = False

    @property
    def header(self) -> Header:
        return self.headers[0]


def headers_of(row: Sequence[Any], below: Sequence[Any] = ()) -> list[Header]:
    headers = []
    for position, cell in enumerate(row):
        if not cells.is_blank(cell):
            title, unit = cells.text(cell), cells.text(cells.at(below, position))
            headers.append(Header(position, title, unit if key(unit) and unit != title else ""))
    return headers


def match_columns(headers: list[Header], mapped: Mapping[str, str]) -> tuple[dict[str, Column], list[str]]:
    """The columns that are found, and what is in doubt if this is the header."""
    found = {column: own for column, wanted in mapped.items() if (own := _named(headers, column, wanted))}
    doubts = []
    for column in COLUMNS:
        if column in mapped or (column == "rate" and "processing_time" in {*found, *mapped}):
            continue
        if column == "processing_time" and "rate" in mapped:
            continue
        taken = {header.position for own in found.values() for header in own.headers}
        free = [header for header in headers if header.position not in taken and _may_be(column, header)]
        names = {header.name for header in free}
        exact = next((name for name in COLUMNS[column] if name in names), None)
        hits = [header for header in free if (header.name == exact if exact else _resembles(column, header))]
        if len(hits) > 1 and (exact is None or column != "product"):
            listed = ", ".join(repr(header.title) for header in hits)
            doubts.append(
                f"{len(hits)} columns could be {column} ({listed}); choose with --columns {column}=HEADER"
            )
        if hits:
            found[column] = Column((hits[0],), guessed=exact is None)
    if "processing_time" in found and found["processing_time"].header.rate_unit:
        found["rate"] = found.pop("processing_time")
    return found, doubts


def _may_be(column: str, header: Header) -> bool:
    if column == "weight":
        return not header.remark  # Weight (kg) is no g_i
    if column == "rate":
        return header.rate_unit is not None
    # CO and CT stand for much else.
    return column not in TIMES or len(header.name) > 2 or "/" in header.title or header.has_time_unit


def _resembles(column: str, header: Header) -> bool:
    if column == "rate":  # "pcs/day" is as likely a demand
        bare = header.name in RATE_HEADERS or (
            _per_time(header.title) is not None and header.rate_unit != "d"
        )
        return bare or bool(_qualified(column).fullmatch(header.name))
    return column not in ("weight", "pack") and bool(_qualified(column).fullmatch(header.name))


def _named(headers: list[Header], column: str, wanted: str) -> Column | None:
    """By its title; a demand also as Mon+Tue, or as Qty*1000."""

    def titled(title: str) -> Header | None:
        same = [own for own in headers if own.title.casefold() == " ".join(title.split()).casefold()]
        same = same or [own for own in headers if own.name == key(title) and own.name]
        return same[0] if len(same) == 1 else None

    scaled = re.fullmatch(r"(.*)\*\s*([1-9]\d{0,8})\s*", wanted) if column == "demand" else None
    titles = scaled[1] if scaled else wanted
    parts = [titled(titles)] if titled(titles) or column != "demand" else list(map(titled, titles.split("+")))
    if None in parts or len(set(parts)) < len(parts):
        return None
    return Column(tuple(filter(None, parts)), int(scaled[2]) if scaled else None)
