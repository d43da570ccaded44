"""What a header says, and which column is which.

A header has a name and may have a remark: "Cycle time (s)" has the name "cycletime" and the remark "s".
The columns, such as `processing_time`, are matched to headers by name, with the words of `vocabulary.toml`.
`user_titles` holds what --columns gives: the title of the header for a column, which overrides the matching.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import listed
from prvp.data.basics.vocabulary import (
    COLUMNS,
    LONGEST_LABEL,
    QUALIFIERS,
    RATE_HEADERS,
    SCALES,
    UNITS,
    WORDS,
    key,
    words,
)
from prvp.data.readers.sources import TableRow

TIME_COLUMNS = ("setup_time", "processing_time", "total_time")
RUN_COLUMNS = ("processing_time", "rate", "total_time")
"""Each says how long a product runs, so a table has only one of them."""
EACH_ROW_ONE_UNIT = "1"
"""As the title of the demand in --columns, this says that the rows are counted."""
_JOINABLE_COLUMNS = ("demand", "product", "from", "to")
"""--columns may give these several headers. Demands are added up, and names are joined."""

_CLOCK_FORMS = {
    "mmss": "min",
    "mss": "min",
    "minsec": "min",
    "hhmm": "h",
    "hmm": "h",
    "hmmss": None,
    "hhmmss": None,
}
"""Remarks such as "mm:ss", each with the unit that it gives to the 10 in "10:30"."""
_FILLER_WORDS = frozenset(["in", "en", "x", "of", "de", "d"])
"""Words that may stand around a scale and add nothing to it, as in "in thousands of pieces"."""
KNOWN_TIMES = frozenset(name for column in TIME_COLUMNS for name in COLUMNS[column] if len(name) > 2)
"""The names of times, without CO and CT, which abbreviate many things."""
_BARE_RATE = re.compile(r"([^\W_]+[ _](per|pro|par|por)[ _]|([^\W_]+[^\Ws]s|kg|t|l|m) ?/ ?)\w+")
"""A rate such as "tins per hour" or "tins/h". Without a plural, "Umbau/min" is a time with its unit."""
_RATE_WITHOUT_PER = re.compile(r"((?:rate|speed)_(?!per_)[a-z]+)_(?=[a-z]+$)")
_WORDS_IN_UNIT = 6
"""No unit at the end of a title is longer than "in thousands of pieces per week"."""
_KNOWN_NAMES = frozenset(name for names in COLUMNS.values() for name in names)


class _RateUnit(NamedTuple):
    """A phrase such as "pcs/h" or "units per minute"."""

    words_before: set[str]
    time_unit: str


@dataclass(frozen=True)
class Header:
    position: int
    title: str
    unit_cell: str = ""
    """The text under the title, if the table has a row of units."""

    @cached_property
    def name(self) -> str:
        """The title without its remark, in the form in which it is compared."""
        name, _ = _split_title(self.title)
        return key(name)

    @cached_property
    def words(self) -> set[str]:
        """The words of the title and the unit, where "OrderQty" has two."""
        text = f"{self.title[:LONGEST_LABEL]} {self.unit_cell}"
        return {*words(text), *words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))}

    def has_word(self, choices: Iterable[str]) -> bool:
        return not self.words.isdisjoint(choices)

    @cached_property
    def remark(self) -> str:
        """What the row of units says, or else what follows the name in the title."""
        _, remark = _split_title(self.title)
        return self.unit_cell.strip("()[] ") or remark

    @property
    def has_time_unit(self) -> bool:
        return bool(_parse_time_unit(self.remark)) or key(self.remark) in _CLOCK_FORMS

    @property
    def clock_unit(self) -> str | None:
        """The unit of the 10 in a cell "10:30", if the remark says it."""
        return _CLOCK_FORMS.get(key(self.remark))

    @property
    def rate_unit(self) -> str | None:
        """The unit of time if the header is that of a rate: "h" for "Output (pcs/h)"."""
        rate = self.rate_phrase
        if rate is None:
            return RATE_HEADERS.get(self.name) or RATE_HEADERS.get(key(self.remark))
        counts_products = rate.words_before <= WORDS["pieces"] | WORDS["packages"]
        is_named_so = self.has_word(COLUMNS["rate"]) or _BARE_RATE.fullmatch(
            self.title[:LONGEST_LABEL].lower()
        )
        is_of_output = counts_products or (is_named_so and not self.has_word(WORDS["other_rates"]))
        return rate.time_unit if is_of_output else None

    @property
    def rate_phrase(self) -> _RateUnit | None:
        """A phrase such as "cases/h", whatever it counts. In "rate_cases_h" the word per is understood."""
        title = _RATE_WITHOUT_PER.sub(r"\1/", self.title[:LONGEST_LABEL].lower())
        return _parse_rate_unit(self.remark) or _parse_rate_unit(title)

    @property
    def closing_time_unit(self) -> str | None:
        """The unit of time that ends the title, as in "rate_kg_hr". In a rate, it is what is divided by."""
        title_words = words(f"{self.title} {self.unit_cell}")
        return UNITS.get(title_words[-1]) if title_words else None

    @property
    def is_time_per_amount(self) -> bool:
        """Whether the header has a phrase such as "min/kg"."""
        terms = _unit_words(f"{self.title} {self.unit_cell}")
        has_phrase = any(word in UNITS and following in WORDS["per"] for word, following in pairwise(terms))
        return has_phrase and self.closing_time_unit is None

    @property
    def time_unit(self) -> str | None:
        return _parse_time_unit(self.remark)


@dataclass(frozen=True)
class Column:
    """Where a table holds one of the columns that the reader knows."""

    headers: tuple[Header, ...]
    """There are several for Mon+Tue or model+colour, and none if every row is one unit of demand."""
    user_factor: int | None = None
    """The 1000 of --columns demand=Qty*1000. It replaces any scale in the header."""
    is_guess: bool = False
    """Whether the header only resembles a known one, which the user is then told."""

    @property
    def header(self) -> Header:
        return self.headers[0]

    @property
    def title(self) -> str:
        return "+".join(header.title for header in self.headers)

    def name_in(self, row: TableRow) -> str:
        """Return the name that a row has in this column. That of joined columns reads "Coupe+red"."""
        if len(self.headers) == 1:
            return row.text(self.headers[0].position)
        pieces = [row.text(header.position) for header in self.headers]
        if not pieces[0]:
            return ""
        while not pieces[-1]:
            pieces.pop()
        return "+".join(pieces)


class ColumnMatch(NamedTuple):
    columns: dict[str, Column]
    doubts: dict[str, list[Header]]
    """For each column that several headers could be, those headers."""


def parse_headers(titles: Sequence[Any], units: Sequence[Any] = ()) -> list[Header]:
    """Return a header for each cell of `titles` that is not blank. `units` is the row of units below."""
    headers = []
    for position, (title_cell, unit_cell) in enumerate(zip_longest(titles, units)):
        if cells.is_blank(title_cell):
            continue
        title = cells.text(title_cell)
        unit = cells.text(unit_cell)
        # A dash is no unit, and neither is a title that repeats because it is merged over both rows.
        if not key(unit) or unit == title:
            unit = ""
        headers.append(Header(position, title, unit))
    return headers


def titles_of(headers: Iterable[Header]) -> str:
    return listed(repr(header.title) for header in headers)


@lru_cache
def _split_title(title: str) -> tuple[str, str]:
    """Split off a remark in brackets, or a unit at the end, as in "Setup min" or "Qty in thousands"."""
    title = " ".join(cells.to_half_width(title[:LONGEST_LABEL]).lower().split())
    if match := re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]][\s:*]*", title):
        return match[1], match[2].strip()
    gaps = [] if key(title) in _KNOWN_NAMES else list(re.finditer(r"[ _,/-]+", title))
    for gap in gaps[-_WORDS_IN_UNIT:]:
        ending = title[gap.end() :]
        if _parse_time_unit(ending) or parse_scale(ending) or _is_pieces_per_time(ending):
            return title[: gap.start()], ending
    return title, ""


def _unit_words(text: str) -> list[str]:
    return words(text.replace("/", " per "))


def _parse_time_unit(text: str) -> str | None:
    """Return the unit of time in a text such as "min", "in s", "s/pc" or "ST01, min"."""
    terms = _unit_words(re.split(r"[,;(\[]", text)[-1])
    if terms and terms[0] in ("in", "en"):
        terms = terms[1:]
    is_per_piece = len(terms) == 3 and terms[1] in WORDS["per"] and terms[2] in WORDS["pieces"]
    if len(terms) == 1 or is_per_piece:
        return UNITS.get(terms[0])
    return None


def _parse_rate_unit(text: str) -> _RateUnit | None:
    terms = _unit_words(text)
    # "Hours per day" is no rate, but an m in that place stands for metres.
    counts_time = any(term in UNITS and term != "m" for term in terms[-3:-2])
    if len(terms) >= 2 and terms[-2] in WORDS["per"] and terms[-1] in UNITS and not counts_time:
        return _RateUnit(set(terms[:-2]), UNITS[terms[-1]])
    return None


def _is_pieces_per_time(text: str) -> bool:
    rate = _parse_rate_unit(text)
    return rate is not None and bool(rate.words_before) and rate.words_before <= WORDS["pieces"]


def parse_scale(text: str) -> int | None:
    """Return 1000 for "in thousands", "x1,000" or "'000 pcs", and None for a text that is no scale."""
    # Removing the separators in a number, and an x before it, leaves the number as one word.
    text = re.sub(r"(?<=\d)[,.' ](?=000)|(?<![a-z])x(?=\d)", "", text.casefold())
    terms = [word for word in words(text) if word not in WORDS["pieces"] and word not in _FILLER_WORDS]
    if terms and all(word in QUALIFIERS["demand"] for word in terms[1:]):
        return SCALES.get(terms[0].removesuffix("pcs"))
    return None


def match_columns(headers: list[Header], user_titles: Mapping[str, str]) -> ColumnMatch:
    """Find the columns among the headers: first those that the user names, then the others."""
    columns = find_user_columns(headers, user_titles)
    doubts = {}
    for name in COLUMNS:
        if not _is_sought(name, columns, user_titles):
            continue
        candidates = [header for header in free_headers(headers, columns.values()) if may_be(name, header)]
        exact_matches = find_spelling(candidates, COLUMNS[name])
        matches = exact_matches or [header for header in candidates if _resembles(name, header)]
        if not matches:
            continue
        columns[name] = Column((matches[0],), is_guess=not exact_matches)
        # Of several product columns with the same known name, the first is taken without asking.
        if len(matches) > 1 and not (name == "product" and exact_matches):
            doubts[name] = matches

    if "rate" not in columns and "processing_time" in columns and columns["processing_time"].header.rate_unit:
        columns["rate"] = columns.pop("processing_time")
    return ColumnMatch(columns, doubts)


def _is_sought(name: str, columns: Mapping[str, Column], user_titles: Mapping[str, str]) -> bool:
    """Tell whether a column is still to be found. Only the user can tell that a time is a total."""
    alternatives = RUN_COLUMNS if name in RUN_COLUMNS else (name,)
    return name != "total_time" and not any(
        other in user_titles or other in columns for other in alternatives
    )


def may_be(name: str, header: Header) -> bool:
    """Rule out a header that has a fitting name but probably means something else."""
    if name == "weight":
        return not header.remark  # "Weight (kg)" is a mass, not the weight g_i of a deviation.
    if name == "rate":
        return header.rate_unit is not None
    if name in TIME_COLUMNS and len(header.name) <= 2:
        # CO and CT abbreviate many things, so they count only as C/O and C/T, or with a unit of time.
        return "/" in header.title or header.has_time_unit
    return True


def free_headers(headers: list[Header], columns: Iterable[Column]) -> list[Header]:
    """Return the headers that none of the columns has taken."""
    taken = {header.position for column in columns for header in column.headers}
    return [header for header in headers if header.position not in taken]


def find_spelling(headers: list[Header], spellings: Sequence[str]) -> list[Header]:
    """Return the headers with the first of the spellings that occurs among them."""
    present = {header.name for header in headers}
    for spelling in spellings:
        if spelling in present:
            return [header for header in headers if header.name == spelling]
    return []


def _resembles(name: str, header: Header) -> bool:
    """Tell whether the header is a known one with qualifiers, such as "Monthly demand", or a bare rate."""
    if name in ("weight", "pack"):
        return False
    if name == "rate":
        if header.name in RATE_HEADERS:
            return True
        # "pcs/h" is a rate, but "pcs/day" is as likely to be a demand.
        if header.rate_phrase and header.rate_unit != "d":
            return True
    return bool(_pattern_with_qualifiers(name).fullmatch(header.name))


@cache
def _pattern_with_qualifiers(name: str) -> re.Pattern[str]:
    qualifier = "|".join(QUALIFIERS.get(name, QUALIFIERS["times"]))
    if name == "demand":
        # A demand may name its period or what it counts, as in "Demand 2026" and "Qty cartons".
        qualifier = "|".join([qualifier, r"\d", *WORDS["packages"]])
    spelling = "|".join(COLUMNS[name])
    return re.compile(f"(?:{qualifier}){{0,4}}(?:{spelling})(?:{qualifier}){{0,8}}")


def named_columns(user_titles: Mapping[str, str]) -> set[str]:
    """Return the columns that --columns gives a header. An empty title says that a column is absent."""
    return {name for name, title in user_titles.items() if title}


def find_user_columns(headers: list[Header], user_titles: Mapping[str, str]) -> dict[str, Column]:
    """Return those of the columns in --columns that the headers have."""
    found = {name: _find_user_column(headers, name, title) for name, title in user_titles.items()}
    return {name: column for name, column in found.items() if column is not None}


def _find_user_column(headers: list[Header], name: str, title: str) -> Column | None:
    """Find the column that --columns names. A demand may also be given as Qty*1000, or as 1."""
    factor = None
    if name == "demand" and (match := re.fullmatch(r"(.*)\*\s*([1-9]\d{0,8})\s*", title)):
        title = match[1]
        factor = int(match[2])
    if header := find_header(headers, title):
        return Column((header,), factor)
    if name == "demand" and title.strip() == EACH_ROW_ONE_UNIT and factor is None:
        return Column(())
    if name not in _JOINABLE_COLUMNS:
        return None
    members: list[Header] = []
    for member_title in title.split("+"):
        header = find_header(headers, member_title)
        if header is None or header in members:
            return None
        members.append(header)
    return Column(tuple(members), factor)


def find_header(headers: list[Header], title: str) -> Header | None:
    """Return the only header with this whole title, or else the only one with this name."""
    whole_title = " ".join(title.split()).casefold()
    matches = [header for header in headers if header.title.casefold() == whole_title]
    if not matches:
        name = key(title)
        matches = [header for header in headers if name and header.name == name]
        matches = matches or [header for header in headers if name and key(header.title) == name]
    return matches[0] if len(matches) == 1 else None
