"""From grids of cells to products. Tables of every format are read here."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, listed, located, one_of, quoted
from prvp.data.basics.vocabulary import COLUMNS, UNITS
from prvp.data.plans.table_options import TableOptions
from prvp.data.products.product import Product
from prvp.data.readers.columns import find_demand_factors, note_unused_columns, settle_columns
from prvp.data.readers.contents import Contents
from prvp.data.readers.headers import TIME_COLUMNS
from prvp.data.readers.layout import Table, find_product_table
from prvp.data.readers.records import CellParser, Record, RecordReader
from prvp.data.readers.rows import BodyRow, describe_rows, find_totals, read_body
from prvp.data.readers.selection import Selection
from prvp.data.readers.sources import Grid, TableRow, describe_row_numbers
from prvp.data.readers.times import convert_to_one_unit, find_time_units


def read_table(
    grids: list[Grid],
    horizon: Any,
    options: TableOptions,
    notes: list[str],
    ordered: Mapping[str, int] | None = None,
) -> Contents:
    """Read the table of products in the grids. What is left unused or assumed is added to `notes`.

    `ordered` holds the units that the orders ask of each product. They are its demand if it states none.
    """
    _check_user_titles(options.user_titles)
    table = find_product_table(grids, options.user_titles)
    grid = table.grid
    default_unit = options.time_unit or grid.time_unit
    if default_unit is not None:
        with located(grid.place):
            one_of(default_unit, tuple(UNITS), "time unit")
        default_unit = UNITS[default_unit]
    settle_columns(table, options.user_titles, notes)
    selection = Selection(grid, table.headers, options.where)
    time_units = find_time_units(table, default_unit, notes)
    records = _read_records(table, selection, options, time_units, ordered, notes)
    mixed_titles = {title for record in records for title in record["mixed_attributes"]}
    note_unused_columns(table, selection.headers, mixed_titles, notes)
    _round_up_to_packs(records, notes)
    _note_similar_names(records, notes)

    if horizon is None:
        horizon = grid.horizon
    with located(grid.place):
        if horizon is not None:
            horizon = cells.typed_duration(horizon, "the horizon", options.decimal).assuming(default_unit)
        unit, horizon = convert_to_one_unit(
            records, [default_unit, *map(time_units.get, TIME_COLUMNS)], horizon
        )
        products = [Product(record.pop("product"), **record) for record in records]
    file_name, _, _ = grid.place.partition(", sheet ")
    left_out = frozenset(map(table.columns["product"].name_in, selection.rows_left_out))
    left_out -= {product.name for product in products}
    return Contents(grid.place, products, horizon, unit, name=Path(file_name).stem, left_out=left_out)


def _check_user_titles(user_titles: Mapping[str, str]) -> None:
    for name, title in user_titles.items():
        one_of(name, tuple(COLUMNS), "column in --columns")
        if not title.strip() and name in ("product", "demand"):
            raise InputError(f"--columns {name}= takes a header, not {quoted(title)}")


def _read_records(
    table: Table,
    selection: Selection,
    options: TableOptions,
    time_units: dict[str, str | None],
    ordered: Mapping[str, int] | None,
    notes: list[str],
) -> list[Record]:
    """Set aside the rows that are no products, and read the others."""
    grid = table.grid
    body = read_body(table, selection, notes)

    # Totals are told by their demands, so the way to read numbers must be settled first.
    mark = options.decimal or _infer_decimal_mark(table, body.rows)
    demand_factors = find_demand_factors(table, [*body.asides, *body.closing_rows], notes)
    parser = CellParser(table, mark, demand_factors, time_units, demand_may_be_blank=ordered is not None)
    totals = find_totals(grid, body.rows, parser.try_demand, notes)
    dropped = set(totals)
    product_rows = [row for row in body.rows if row not in dropped]

    _note_rows(grid, totals, "dropped as totals", notes)
    _note_rows(grid, body.closing_rows, "dropped as notes or settings", notes)
    _note_doubtful_products(grid, product_rows, notes)
    _note_unread_cells(table, body.asides, product_rows, notes)
    records = RecordReader(parser, options, body.faults).read(product_rows, notes)
    if ordered is not None:
        with_demand = {row.name for row in product_rows if parser.try_demand(row) is not None}
        for record in records:
            if record["product"] not in with_demand:
                record["demand"] = ordered.get(record["product"], 0)
    return records


def _infer_decimal_mark(table: Table, rows: list[BodyRow]) -> str | None:
    positions = table.number_positions
    numbers = [row.cell(position) for row in rows for position in positions]
    return cells.infer_decimal_mark(numbers, table.grid.delimiter)


def _note_rows(grid: Grid, rows: list[BodyRow], treatment: str, notes: list[str]) -> None:
    if rows:
        notes.append(f"{describe_rows(grid, rows)}: {treatment}")


def _note_doubtful_products(grid: Grid, rows: list[BodyRow], notes: list[str]) -> None:
    """Note the rows that are read as products although the user may not mean them to be."""
    if rows and rows[-1].block > rows[0].block:
        last_block = [row for row in rows if row.block == rows[-1].block]
        _note_rows(grid, last_block, "after a gap, and read as products", notes)
    hidden = [row for row in rows if row.number in grid.hidden_rows]
    _note_rows(grid, hidden, "hidden, and read", notes)


def _note_unread_cells(table: Table, asides: list[TableRow], rows: list[BodyRow], notes: list[str]) -> None:
    if asides:
        numbers = [row.number for row in asides]
        notes.append(f"{describe_row_numbers(table.grid, numbers)}: not read")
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
