"""Checks on the columns of a table: what is missing, what is unused, and what the demand counts in."""

import re
from collections.abc import Mapping

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.vocabulary import QUALIFIERS, SCALES, WORDS, words
from prvp.data.readers.headers import Header, parse_scale
from prvp.data.readers.layout import Table, columns_flag
from prvp.data.readers.rows import listed
from prvp.data.readers.sources import TableRow

_LONGEST_REMARK = 500
"""Only this much of a cell is searched for a scale, because a damaged file's cell can be huge."""


def settle_columns(table: Table, user_titles: Mapping[str, str], notes: list[str]) -> None:
    """Refuse columns that do not fit together, and remove from the table those that cannot apply."""
    _note_guesses(table, notes)
    if table.has_times:
        _drop_column(table, "weight", user_titles, "with times, it is the mean batch size")
    else:
        _drop_column(table, "pack", user_titles, "without times, every unit is a batch")
    _check_time_columns(table, user_titles, notes)
    _note_unused_columns(table, notes)


def _note_guesses(table: Table, notes: list[str]) -> None:
    if table.grid.is_transposed:
        notes.append("the products are read across the top")
    for name, column in table.columns.items():
        if column.is_guess:
            title = repr(column.header.title) if column.header.title else "an untitled column"
            notes.append(f"{title} is taken as the {name}")


def _drop_column(table: Table, name: str, user_titles: Mapping[str, str], reason: str) -> None:
    """Leave a column unused. If the user asked for it, that would ignore an option, so it is refused."""
    if name not in table.columns:
        return
    if name in user_titles:
        raise InputError(f"{table.grid.place}: drop the {name}: {reason}")
    del table.columns[name]


def _unused_time_titles(table: Table) -> list[str]:
    return [header.title for header in table.unused_headers if header.has_time_unit]


def _check_time_columns(table: Table, user_titles: Mapping[str, str], notes: list[str]) -> None:
    """A setup time needs a processing time. Setups take 0 only if no unused column could hold them."""
    columns = table.columns
    candidates = _unused_time_titles(table)
    if "rate" in columns and columns["rate"].header.rate_unit is None:
        raise table.refusal("the rate has no unit", "add one to its header, as in 'Rate (pcs/h)'")
    if "setup_time" in columns and not table.has_times:
        flag = columns_flag("processing_time", candidates[0] if candidates else "HEADER")
        advice = f"name it, as in {flag}; a rate needs its unit, as in 'Rate (pcs/h)'"
        raise table.refusal("the column processing_time is missing", advice)
    if table.has_times and "setup_time" not in columns:
        if candidates and "setup_time" not in user_titles:
            flag = columns_flag("setup_time", candidates[0])
            advice = f"name it, as in {flag}, or give --columns setup_time= for none"
            raise table.refusal("the column setup_time is missing", advice)
        notes.append("there is no setup_time, so setups take 0")


def _note_unused_columns(table: Table, notes: list[str]) -> None:
    """In a table without times, unused columns with a unit of time get a note of their own."""
    attributes = [
        repr(header.title) for header in table.unused_headers if table.has_times or not header.has_time_unit
    ]
    if attributes:
        notes.append(f"unused, and kept as attributes: {listed(attributes)}")
    time_titles = _unused_time_titles(table)
    if time_titles and not table.has_times:
        flags = "--columns setup_time=HEADER --columns processing_time=HEADER"
        notes.append(f"the plan has no times: {listed(map(repr, time_titles))} not read (see {flags})")


def find_demand_factors(table: Table, asides: list[TableRow], notes: list[str]) -> dict[Header, int]:
    """Return what each column of the demand counts in, such as 1000 for "Demand (000s)".

    `asides` are the titles and notes around the products. A scale that stands only there may or may not be
    meant for the demand, so it is refused.
    """
    demand = table.columns["demand"]
    if demand.user_factor is not None:
        return dict.fromkeys(demand.headers, demand.user_factor)
    flag = columns_flag("demand", f"{demand.title}*1000")
    advice = f"say what the demand counts in: {flag}, or *1"
    factors = {header: _header_factor(header, table.grid.place, advice, notes) for header in demand.headers}
    if all(factor == 1 for factor in factors.values()):
        for row in asides:
            for cell in row.cells:
                if isinstance(cell, str) and _mentions_scale(cell):
                    problem = f"the remark {quoted(cell)} may be meant for the demand"
                    raise InputError(f"{table.grid.place_of(row)}: {problem}; {advice}")
    return factors


def _header_factor(header: Header, place: str, advice: str, notes: list[str]) -> int:
    """Return the scale in the header's remark, or 1. A remark that only hints at a scale is refused."""
    scale = parse_scale(header.remark)
    if scale is not None:
        notes.append(f"{header.title!r} is multiplied by {scale:,}")
        return scale
    unknown_words = set(words(header.remark)) - WORDS["pieces"] - set(QUALIFIERS["demand"])
    if any(word in SCALES or "000" in word for word in unknown_words):
        raise InputError(f"{place}: the remark {header.remark!r} is not understood; {advice}")
    if unknown_words:
        notes.append(f"the remark {header.remark!r} is ignored")
    return 1


def _mentions_scale(remark: str) -> bool:
    """Tell whether a remark speaks of thousands or more, as "in thousands" does and "Line 1000" does not."""
    pattern = r"\b(?:in|en|x) ?['\u2019]?([\w,.]+)|[(\[]([^)\]]+)"
    for after_preposition, in_brackets in re.findall(pattern, remark[:_LONGEST_REMARK].casefold()):
        scale = parse_scale(after_preposition or in_brackets)
        if scale is not None and scale >= 1000:
            return True
    return False
