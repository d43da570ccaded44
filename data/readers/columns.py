"""The columns found: what is missing, what is unused, and what the demand counts in."""

import re
from collections.abc import Mapping

from prvp.data.basics.errors import InputError, quoted
from prvp.data.basics.vocabulary import QUALIFIERS, SCALES, WORDS, words
from prvp.data.readers.headers import Header, scale_of
from prvp.data.readers.layout import Line, Table, columns_flag
from prvp.data.readers.rows import listed


def settle_columns(table: Table, mapped: Mapping[str, str], notes: list[str]) -> None:
    columns = table.columns
    timed = bool({"processing_time", "rate"} & set(columns))
    if table.grid.across:
        notes.append("the products are read across the top")
    notes += [
        f"{repr(own.header.title) if own.header.title else 'an untitled column'} is taken as the {column}"
        for column, own in columns.items()
        if own.guessed
    ]
    if timed and "weight" in columns:
        if "weight" in mapped:
            raise InputError(f"{table.grid.place}: drop the weight: with times, it is the mean batch size")
        del columns["weight"]
    if not timed and "pack" in columns:
        if "pack" in mapped:
            raise InputError(f"{table.grid.place}: drop the pack: without times, every unit is a batch")
        del columns["pack"]
    times = [header.title for header in table.unused if header.has_time_unit]
    if "rate" in columns and columns["rate"].header.rate_unit is None:
        raise table.refusal("the rate has no unit", "add one to its header, as in 'Rate (pcs/h)'")
    if "setup_time" in columns and not timed:
        flag = columns_flag("processing_time", (times or ["HEADER"])[0])
        raise table.refusal(
            "the column processing_time is missing",
            f"name it, as in {flag}; a rate needs its unit, as in 'Rate (pcs/h)'",
        )
    if timed and "setup_time" not in columns:
        if times and "setup_time" not in mapped:
            flag = columns_flag("setup_time", times[0])
            advice = f"name it, as in {flag}, or give --columns setup_time= for none"
            raise table.refusal("the column setup_time is missing", advice)
        notes.append("there is no setup_time, so setups take 0")
    if unused := [repr(header.title) for header in table.unused if timed or not header.has_time_unit]:
        notes.append(f"unused, and kept as attributes: {listed(unused)}")
    if times and not timed:
        flags = "--columns setup_time=HEADER --columns processing_time=HEADER"
        notes.append(f"the plan has no times: {listed(map(repr, times))} not read (see {flags})")


def demand_factors(table: Table, asides: list[Line], notes: list[str]) -> dict[Header, int]:
    """What each column of the demand counts in: ones, or thousands, as its header says."""
    column, factors = table.columns["demand"], {}
    titles = "+".join(header.title for header in column.headers)
    advice = f"say what the demand counts in: {columns_flag('demand', f'{titles}*1000')}, or *1"
    for header in column.headers:
        factors[header] = column.factor or scale_of(header.remark) or 1
        strange = set(words(header.remark)) - WORDS["pieces"] - set(QUALIFIERS["demand"])
        if column.factor is None and factors[header] > 1:
            notes.append(f"{header.title!r} is multiplied by {factors[header]:,}")
        elif column.factor is None and (strange & set(SCALES) or any("000" in own for own in strange)):
            raise InputError(f"{table.grid.place}: the remark {header.remark!r} is not understood; {advice}")
        elif column.factor is None and strange:
            notes.append(f"the remark {header.remark!r} is ignored")
    for number, row in asides if column.factor is None and set(factors.values()) == {1} else ():
        for cell in row:
            if isinstance(cell, str) and _speaks_of_a_scale(cell):
                place = f"{table.grid.place}, {table.grid.line} {number}"
                raise InputError(f"{place}: the remark {quoted(cell)} may be meant for the demand; {advice}")
    return factors


def _speaks_of_a_scale(remark: str) -> bool:
    """As "all figures in thousands" does, and "Line 100" does not."""
    phrases = re.findall(r"\b(?:in|en|x) ?['\u2019]?([\w,.]+)|[(\[]([^)\]]+)", remark[:500].casefold())
    return any((scale_of("".join(phrase)) or 0) >= 1000 for phrase in phrases)
