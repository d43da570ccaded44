"""Checks on the columns of a table: what is missing, what is unused, and what the demand counts in."""

import re
from collections.abc import Collection, Mapping

from prvp.data.basics.errors import Caveat, InputError, quoted
from prvp.data.basics.vocabulary import COLUMNS, LINKS, QUALIFIERS, SCALES, WORDS, key, words
from prvp.data.readers.headers import KNOWN_TIMES, RUN_COLUMNS, Header, find_spelling, parse_scale, titles_of
from prvp.data.readers.hints import (
    PLACEHOLDER,
    columns_flag,
    headers_like_times,
    time_column_flag,
    unread_caveat,
)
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
    _note_lot_size(table, user_titles, notes)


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
    columns, rows = table.columns, table.top_of_body
    if len(given := [name for name in RUN_COLUMNS if name in columns]) > 1:
        raise InputError(f"{table.grid.place}: {' and '.join(given)} stand in for each other: name only one")
    # A known header is unused only because the user has given its column in another way.
    unknown = [header for header in table.unused_headers if header.name not in KNOWN_TIMES]
    unread = headers_like_times(unknown, rows)
    candidates = [header for header in unread if header.has_time_unit]
    if "setup_time" in columns and not table.has_times:
        flag = time_column_flag("processing_time", candidates, rows)
        if any(map(_is_like_rate, unread)):
            flag = f"{columns_flag('processing_time', PLACEHOLDER)} or {columns_flag('rate', PLACEHOLDER)}"
        advice = f"name it, as in {flag}, or give all products one with --set processing_time=TIME"
        raise table.refusal("the column processing_time is missing", advice)
    if table.has_times and "setup_time" not in columns:
        note = "there is no setup_time, so setups take 0 unless --setups gives them"
        flags = f"{time_column_flag('setup_time', candidates, rows)}, or --columns setup_time= for none"
        unread = [
            header for header in unread if not _is_like_rate(header) and "setup_time" not in user_titles
        ]
        if any(header in candidates for header in unread):
            raise table.refusal("the column setup_time is missing", f"name it, as in {flags}")
        notes.append(unread_caveat(note, unread, flags) if unread else note)


def _is_like_rate(header: Header) -> bool:
    is_per_time = header.rate_unit or (header.rate_phrase and not header.has_time_unit)
    return header.has_word(COLUMNS["rate"]) or bool(is_per_time)


def _note_lot_size(table: Table, user_titles: Mapping[str, str], notes: list[str]) -> None:
    """Plants mean various things by a lot size."""
    if "pack" in table.columns and "pack" not in user_titles:
        header = table.columns["pack"].header
        if any(word in key(header.title) for word in WORDS["lots"]):
            notes.append(
                f"{header.title!r} is taken as the pack, so every batch is a multiple of it "
                "(--columns pack= leaves it unused)"
            )


def note_time_of_whole_row(table: Table, user_titles: Mapping[str, str], notes: list[str]) -> None:
    """Plants list run times for whole lots as well as for units. In a list of jobs that is usual."""
    if "processing_time" not in table.columns:
        return
    header = table.columns["processing_time"].header
    has_orders = table.type.demand_name == "quantity" or bool(find_spelling(table.headers, LINKS["order"]))
    has_jobs = has_orders and not table.counts_rows
    text = key(f"{header.title} {header.unit_cell}")
    names_a_unit = any(word in text for word in WORDS["per_unit"]) or header.has_word(WORDS["pieces"])
    is_per_unit = names_a_unit or header.name == "ct" or ("processingtime" in text and not has_jobs)
    if header.has_word(WORDS["lots"]) or not is_per_unit:
        flag = columns_flag("total_time", header.title)
        note = f"{header.title!r} is taken as the time per unit; for a whole row's, give {flag} instead"
        notes.append(Caveat(note) if has_jobs and "processing_time" not in user_titles else note)


def note_unused_columns(
    table: Table, unused: list[Header], mixed_titles: Collection[str], notes: list[str]
) -> None:
    """`mixed_titles` are the headers under which the lines of a product differ."""
    times = [] if table.has_times else headers_like_times(unused, table.top_of_body)
    unused = [header for header in unused if header not in times]
    if kept := [header for header in unused if header.title not in mixed_titles]:
        notes.append(f"unused, and kept as attributes: {titles_of(kept)}")
    if mixed := [header for header in unused if header.title in mixed_titles]:
        notes.append(f"unused, and dropped where the lines of a product differ: {titles_of(mixed)}")
    if times:
        flag = columns_flag("rate" if any(map(_is_like_rate, times)) else "processing_time", PLACEHOLDER)
        flags = f"{flag}, and {columns_flag('setup_time', PLACEHOLDER)} if there are setups"
        notes.append(unread_caveat("the plan has no times", times, flags))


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
