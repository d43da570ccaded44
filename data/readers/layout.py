"""Where the table is in a grid: its header, a row of units, and whether the products run down or across."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, islice, zip_longest
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError
from prvp.data.basics.vocabulary import WORDS, key
from prvp.data.readers.headers import Column, Header, headers_of, match_columns, scale_of
from prvp.data.readers.sources import Grid

Line = tuple[int, list[Any]]
TOP_ROWS = 100
"""The header is among these."""
HEADER_CELLS = 1000
_HEADERS_SHOWN = 20


@dataclass(frozen=True)
class Table:
    grid: Grid
    above: list[Line]
    number: int
    """Of the header's row."""
    width: int
    headers: list[Header]
    columns: dict[str, Column]
    body: Iterator[Line]

    @property
    def unused(self) -> list[Header]:
        used = {header.position for column in self.columns.values() for header in column.headers}
        return [header for header in self.headers if header.position not in used]

    def refusal(self, problem: str, advice: str) -> InputError:
        titles = [repr(header.title) for header in self.headers[:_HEADERS_SHOWN]]
        more = ", ..." * (len(self.headers) > _HEADERS_SHOWN)
        return InputError(
            f"{self.grid.place}: {problem}. The headers are {', '.join(titles)}{more}; {advice}"
        )


def columns_flag(column: str, title: str) -> str:
    return f"--columns {shlex.quote(f'{column}={title}')}"


def find_table(grids: list[Grid], mapped: Mapping[str, str]) -> Table:
    needed = {"product", "demand", *(column for column, title in mapped.items() if title)}

    @cache
    def top_of(position: int) -> tuple[Grid, list[Line], Iterator[Line]]:
        rows = iter(grids[position].rows)
        return grids[position], list(islice(rows, TOP_ROWS)), rows

    tables: list[Table] = []
    for corner, turned in ((False, False), (False, True), (True, False), (True, True)):
        for position in range(len(grids)):
            grid, top, rest = top_of(position)
            if not turned or len(top) < TOP_ROWS:
                own = _turned(grid, top) if turned else (grid, top, rest)
                tables += islice(_tables(*own, mapped, needed, corner), 1)
            if tables and grid.delimiter:  # the others are the same text
                break
        if tables:
            break
    if len(tables) > 1:
        places = "; ".join(table.grid.place for table in tables)
        raise InputError(f"several sheets hold a table: choose one with --sheet ({places})")
    if not tables:
        raise _no_table([top_of(position)[:2] for position in range(len(grids))], mapped, needed)
    return tables[0]


def _turned(grid: Grid, top: list[Line]) -> tuple[Grid, list[Line], Iterator[Line]]:
    lines = enumerate(map(list, zip_longest(*(row for _, row in top))), 1)
    return replace(grid, across=True, hidden=frozenset()), list(islice(lines, TOP_ROWS)), lines


def _tables(
    grid: Grid,
    top: list[Line],
    rest: Iterator[Line],
    mapped: Mapping[str, str],
    needed: set[str],
    corner: bool,
) -> Iterator[Table]:
    """With `corner`, the products' column need have no header."""
    for at, (number, row) in enumerate(top):
        headers, body = headers_of(row[:HEADER_CELLS]), top[at + 1 :]
        columns, doubts = match_columns(headers, mapped)
        if corner and "product" not in {*columns, *mapped} and "demand" in columns and body:
            before = range(columns["demand"].header.position)
            untitled = [
                p for p in before if cells.is_blank(row[p]) and not cells.is_blank(cells.at(body[0][1], p))
            ]
            if untitled:
                columns["product"] = Column((Header(untitled[-1], ""),), guessed=True)
        if needed <= {*columns, *(["processing_time"] if "rate" in columns else [])}:
            if body and _holds_units(body[0][1], row, columns):
                headers, body = headers_of(row[:HEADER_CELLS], body[0][1]), body[1:]
                product, (columns, doubts) = columns["product"], match_columns(headers, mapped)
                columns["product"] = product
            if doubts:
                raise InputError(f"{grid.place}, {grid.line} {number}: {doubts[0]}")
            yield Table(grid, top[:at], number, len(row), headers, columns, chain(body, rest))


def _holds_units(row: list[Any], header_row: list[Any], columns: dict[str, Column]) -> bool:
    remarks = {own.position: own for own in headers_of(header_row, row) if own.below}
    label, demand = (remarks.get(columns[column].header.position) for column in ("product", "demand"))

    def is_unit(own: Header) -> bool:
        counts = key(own.remark) in WORDS["pieces"] or scale_of(own.remark) is not None
        return bool(own.has_time_unit or own.rate_unit or counts) and not cells.is_number(own.below)

    unnamed = label is None or key(label.below) in WORDS["unit_labels"]
    return unnamed and not (demand and cells.is_number(demand.below)) and any(map(is_unit, remarks.values()))


def _no_table(tops: list[tuple[Grid, list[Line]]], mapped: Mapping[str, str], needed: set[str]) -> InputError:
    """Names the row that is most like a header, and the flag that would make it one."""
    tables = [
        Table(grid, [], number, len(row), headers, match_columns(headers, mapped)[0], iter(top[at + 1 :]))
        for grid, top in tops
        for at, (number, row) in enumerate(top)
        if (headers := headers_of(row[:HEADER_CELLS]))
    ]
    if not tables:
        return InputError(f"{tops[0][0].place if tops else 'the workbook'}: is empty")
    table = max(tables, key=lambda own: (len(own.headers) > 1, len(own.columns), len(own.headers)))
    rows = [row for _, row in table.body]
    numeric = [
        own.title for own in table.unused if any(cells.is_number(cells.at(row, own.position)) for row in rows)
    ]
    texts = [own.title for own in table.unused if own.title not in numeric]
    missing, flags = sorted(needed - set(table.columns), reverse=True), []
    for column in missing:
        titles = texts if column == "product" else numeric
        flags.append(columns_flag(column, titles[0] if titles else "HEADER"))
    if "demand" in missing and len(numeric) > 1:
        flags.append(f"(or, to add columns up, {columns_flag('demand', '+'.join(numeric[:_HEADERS_SHOWN]))})")
    wanted = " and ".join(repr(mapped.get(column, column)) for column in missing)
    return table.refusal(f"found no header with {wanted}", f"name yours, as in {' '.join(flags)}")
