"""Checks on the columns of a table: what is missing, what is unused, and what the demand counts in."""

import re
from collections.abc import Collection, Mapping

from prvp.data.basics.errors import InputError, listed, quoted
from prvp.data.basics.vocabulary import COLUMNS, QUALIFIERS, SCALES, WORDS, key, words
from prvp.data.readers.headers import Header, parse_scale
from prvp.data.readers.hints import PLACEHOLDER, columns_flag, time_column_flag
from prvp.data.readers.layout import Table
from prvp.data.readers.sources import TableRow

_LONGEST_REMARK = 500
"""Only this much of a cell is searched for a scale, because a damaged file's cell can be huge."""


def settle_columns(table: Table, user_titles: Mapping[str, str], notes: list[str]) -> None:
    """Refuse columns that do not fit together, and remove from the table those that cannot apply."""
    if table.has_times:
        _drop_column(table, "weight", user_titles, "with times, it is the mean batch size")
    else:
        _drop_column(table, "pack", user_titles, "without times, every unit is a batch")
    _check_time_columns(table, user_titles, notes)
    _note_lots(table, user_titles, notes)


def note_guesses(table: Table, notes: list[str]) -> None:
    if table.grid.is_transposed:
        notes.append("the products are read across the top")
    for name, column in table.columns.items():
        if column.is_guess:
            title = repr(column.header.title) if column.header.title else "an untitled column"
            notes.append(f"{title} is taken as the {table.type.name_of(name)}")


def _drop_column(table: Table, name: str, user_titles: Mapping[str, str], reason: str) -> None:
    """Leave a column unused. If the user asked for it, that would ignore an option, so it is refused."""
    if name not in table.columns:
        return
    if name in user_titles:
        raise InputError(f"{table.grid.place}: drop the {name}: {reason}")
    del table.columns[name]


def _check_time_columns(table: Table, user_titles: Mapping[str, str], notes: list[str]) -> None:
    """A setup time needs a processing time. Setups take 0 only if no unused column could hold them."""
    columns = table.columns
    candidates = [header for header in table.unused_headers if header.has_time_unit]
    if "rate" in columns and "processing_time" in columns:
        raise InputError(
            f"{table.grid.place}: a rate stands in for the processing_time: name only one of them"
        )
    if "setup_time" in columns and not table.has_times:
        flag = time_column_flag("processing_time", candidates)
        if any(map(_is_named_like_rate, table.unused_headers)):
            flag = f"{columns_flag('processing_time', PLACEHOLDER)} or {columns_flag('rate', PLACEHOLDER)}"
        advice = f"name it, as in {flag}; a rate needs its unit, as in 'Rate (pcs/h)'"
        raise table.refusal("the column processing_time is missing", advice)
    if table.has_times and "setup_time" not in columns:
        if candidates and "setup_time" not in user_titles:
            flag = time_column_flag("setup_time", candidates)
            advice = f"name it, as in {flag}, or give --columns setup_time= for none"
            raise table.refusal("the column setup_time is missing", advice)
        notes.append("there is no setup_time, so setups take 0 unless --setups gives them")


def _is_named_like_rate(header: Header) -> bool:
    return not set(COLUMNS["rate"]).isdisjoint(words(header.title))


def _note_lots(table: Table, user_titles: Mapping[str, str], notes: list[str]) -> None:
    """Plants list run times for whole lots as well as for units, and mean various things by a lot size."""
    if "processing_time" in table.columns:
        header = table.columns["processing_time"].header
        if not _is_plainly_per_unit(header):
            notes.append(f"{header.title!r} is taken as the time per unit, not that of a whole lot")
    if "pack" in table.columns and "pack" not in user_titles:
        header = table.columns["pack"].header
        if any(word in key(header.title) for word in WORDS["lots"]):
            notes.append(
                f"{header.title!r} is taken as the pack, so every batch is a multiple of it "
                "(--columns pack= leaves it unused)"
            )


def _is_plainly_per_unit(header: Header) -> bool:
    text = f"{header.title} {header.unit_cell}"
    if not WORDS["lots"].isdisjoint(words(text)):
        return False
    has_word = any(word in key(text) for word in WORDS["per_unit"])
    return has_word or header.name == "ct" or not WORDS["pieces"].isdisjoint(words(text))


def note_unused_columns(
    table: Table, unused: list[Header], mixed_titles: Collection[str], notes: list[str]
) -> None:
    """`mixed_titles` are the headers under which the lines of a product differ."""
    times = [] if table.has_times else [header for header in unused if _may_hold_times(header)]
    unused = [header for header in unused if header not in times]
    if kept := [repr(header.title) for header in unused if header.title not in mixed_titles]:
        notes.append(f"unused, and kept as attributes: {listed(kept)}")
    if mixed := [repr(header.title) for header in unused if header.title in mixed_titles]:
        notes.append(f"unused, and dropped where the lines of a product differ: {listed(mixed)}")
    if times:
        column = "rate" if any(map(_is_named_like_rate, times)) else "processing_time"
        flags = f"{columns_flag('setup_time', PLACEHOLDER)} {columns_flag(column, PLACEHOLDER)}"
        titles = listed(repr(header.title) for header in times)
        notes.append(f"the plan has no times: {titles} not read (see {flags})")


def _may_hold_times(header: Header) -> bool:
    has_word = not WORDS["times"].isdisjoint(words(header.title)) or header.name.endswith(("zeit", "time"))
    return has_word or header.has_time_unit or _is_named_like_rate(header)


def find_demand_factors(table: Table, asides: list[TableRow], notes: list[str]) -> dict[Header, int]:
    """Return what each column of the demand counts in, such as 1000 for "Demand (000s)".

    `asides` are the titles and notes around the products. A scale that stands only there may or may not be
    meant for the demand, so it is refused.
    """
    demand = table.columns["demand"]
    if table.counts_rows:
        return {}
    if demand.user_factor is not None:
        return dict.fromkeys(demand.headers, demand.user_factor)
    name = table.type.demand_name
    flag = columns_flag(name, f"{demand.title}*1000")
    advice = f"say what the {name} counts in: {flag}, or *1"
    factors = {header: _header_factor(header, table.grid.place, advice, notes) for header in demand.headers}
    if all(factor == 1 for factor in factors.values()):
        for row in asides:
            for cell in row.cells:
                if isinstance(cell, str) and _mentions_scale(cell):
                    problem = f"the remark {quoted(cell)} may be meant for the {name}"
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
