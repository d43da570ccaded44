"""From a table to its products. A table of orders shares the reading of the rows."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from prvp.data.basics import cells
from prvp.data.basics.errors import listed, located, one_of
from prvp.data.basics.vocabulary import UNITS
from prvp.data.plans.table_options import TableOptions
from prvp.data.products.product import Product
from prvp.data.readers.columns import (
    find_demand_factors,
    note_guesses,
    note_time_of_whole_row,
    note_unused_columns,
    settle_columns,
)
from prvp.data.readers.contents import Contents
from prvp.data.readers.headers import TIME_COLUMNS, Column, Header
from prvp.data.readers.layout import Table
from prvp.data.readers.records import CellParser, Record, RecordReader
from prvp.data.readers.rows import BodyRow, find_totals, note_rows, read_body
from prvp.data.readers.selection import Selection
from prvp.data.readers.sources import TableRow, describe_row_numbers
from prvp.data.readers.times import convert_to_one_unit, find_time_units, with_times_per_unit


class Lines(NamedTuple):
    """The rows of a table that are products or orders, and how their cells are read."""

    table: Table
    rows: list[BodyRow]
    parser: CellParser
    selection: Selection
    faults: list[str]
    """The faults of whole rows, which are raised together with those of cells."""

    @property
    def unused_headers(self) -> list[Header]:
        return [header for header in self.table.unused_headers if header not in self.selection.headers]


def read_lines(table: Table, options: TableOptions, notes: list[str]) -> Lines:
    """Set aside the totals, the notes, and the rows that --where leaves out."""
    grid = table.grid
    note_guesses(table, notes)
    note_time_of_whole_row(table, options.user_titles, notes)
    selection = Selection(grid, table.headers, options.where)
    body = read_body(table, selection, notes)

    # Totals are told by their demands, so the way to read numbers must be settled first.
    positions = table.positions_outside("product", "order", "due")
    numbers = [row.cell(position) for row in body.rows for position in positions]
    mark = options.decimal or cells.infer_decimal_mark(numbers, grid.delimiter)
    parser = CellParser(table, mark, find_demand_factors(table, [*body.asides, *body.closing_rows], notes))
    totals = find_totals(grid, body.rows, parser.try_demand, notes)
    # A row of no units adds no time to its product's, and need not state one.
    empty = [row for row in body.rows if "total_time" in table.columns and parser.try_demand(row) == 0]
    dropped = {*totals, *empty}
    rows = [row for row in body.rows if row not in dropped]

    note_rows(grid, totals, "dropped as totals", notes)
    note_rows(grid, empty, "left out, with no units for a total_time", notes)
    note_rows(grid, body.closing_rows, "dropped as notes or settings", notes)
    note_rows(grid, [row for row in rows if row.number in grid.hidden_rows], "hidden, and read", notes)
    _note_unread_cells(table, body.asides, rows, notes)
    return Lines(table, rows, parser, selection, body.faults)


def read_products(
    lines: Lines, horizon: Any, options: TableOptions, ordered: Mapping[str, int] | None, notes: list[str]
) -> Contents:
    """`ordered` holds what the orders ask of each product, which is its demand if it states none."""
    table, rows = lines.table, lines.rows
    grid = table.grid
    default_unit = options.time_unit or grid.time_unit
    if default_unit is not None:
        with located(grid.place):
            one_of(default_unit, tuple(UNITS), "time unit")
        default_unit = UNITS[default_unit]
    constants = options.constants(default_unit)
    table.columns.update(dict.fromkeys(constants, Column(headers=())))
    settle_columns(table, options.user_titles, notes)
    time_units = find_time_units(table, default_unit, notes)
    parser = replace(
        lines.parser, time_units=time_units, constants=constants, demand_may_be_blank=ordered is not None
    )
    records = RecordReader(parser, options, lines.faults).read(rows, notes)
    if ordered is not None:
        with_demand = {row.name for row in rows if parser.try_demand(row) is not None}
        for record in records:
            if record["product"] not in with_demand:
                record["demand"] = ordered.get(record["product"], 0)
    if "total_time" in table.columns and len(records) < len(rows):
        notes.append("a product's time per unit is the mean over all its lines")
    records = with_times_per_unit(records)

    last_block = [row for row in rows if row.block == rows[-1].block and row.block != rows[0].block]
    note_rows(grid, last_block, "after a gap, and read as products", notes)
    mixed_titles = {title for record in records for title in record["mixed_attributes"]}
    note_unused_columns(table, lines.unused_headers, mixed_titles, notes)
    _round_up_to_packs(records, notes)
    _note_similar_names(records, notes)

    horizon = grid.horizon if horizon is None else horizon
    with located(grid.place):
        if horizon is not None:
            horizon = cells.typed_duration(horizon, "the horizon", options.decimal).assuming(default_unit)
        preferred_units = [default_unit, *map(time_units.get, TIME_COLUMNS)]
        unit, horizon = convert_to_one_unit(records, preferred_units, horizon)
        products = [Product(record.pop("product"), **record) for record in records]
    file_name, _, _ = grid.place.partition(", sheet ")
    left_out = frozenset(map(table.columns["product"].name_in, lines.selection.rows_left_out))
    left_out -= {product.name for product in products}
    return Contents(grid.place, products, horizon, unit, name=Path(file_name).stem, left_out=left_out)


def _note_unread_cells(table: Table, asides: list[TableRow], rows: list[BodyRow], notes: list[str]) -> None:
    if asides:
        notes.append(f"{describe_row_numbers(table.grid, [row.number for row in asides])}: not read")
    read_positions = {header.position for header in (*table.headers, *table.used_headers)}
    unread = (
        cell for row in rows for position, cell in enumerate(row.cells) if position not in read_positions
    )
    if not all(map(cells.is_blank, unread)):
        notes.append("values without a header are not read")


def _round_up_to_packs(records: list[Record], notes: list[str]) -> None:
    changes = []
    for record in records:
        shortfall = -record["demand"] % record.get("pack", 1)
        if shortfall > 0:
            record["demand"] += shortfall
            changes.append(f"{record['product']!r} to {record['demand']}")
    if changes:
        notes.append(f"demand rises to whole packs: {listed(changes)}")


def _note_similar_names(records: list[Record], notes: list[str]) -> None:
    spellings: dict[str, list[str]] = {}
    for record in records:
        name = record["product"]
        pieces = map(cells.loose_form, name.split("+"))
        spellings.setdefault("+".join(pieces), []).append(repr(name))
    if similar := [" and ".join(names) for names in spellings.values() if len(names) > 1]:
        notes.append(f"{listed(similar)} differ only in case or typing, and are kept apart")
