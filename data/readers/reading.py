"""The public functions that read instances, parts and from-to tables."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from typing import TYPE_CHECKING

from prvp.data.basics.clock_times import Moment
from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import Number
from prvp.data.instances.instance import Instance
from prvp.data.plans.table_options import Assignments, TableOptions
from prvp.data.products.part import Part
from prvp.data.products.setup_times import SetupTable
from prvp.data.readers.documents import (
    changeovers_in,
    instance_in,
    parts_in,
    setups_in,
    tables_of_instance,
)
from prvp.data.readers.opening import open_document
from prvp.data.readers.sharing import open_tables

if TYPE_CHECKING:
    import pandas as pd


def read(
    source: FilePath | pd.DataFrame | None = None,
    horizon: Number | None = None,
    *,
    format: str | None = None,
    sheet: str | None = None,
    columns: Assignments = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    sum_duplicates: bool = False,
    where: Assignments = None,
    round: str | None = None,
    set: Assignments = None,
    skip_unplanned: bool = False,
    priorities: str | None = None,
    orders: FilePath | pd.DataFrame | None = None,
    start: Moment | None = None,
    shifts: str | None = None,
    end: Moment | None = None,
) -> Instance:
    """Read an instance. What is left unused or assumed comes as one `PrvpWarning`.

    Args:
        source: A file, `FILE#SHEET`, a Renault folder, `"-"` for standard input, or a DataFrame.
        horizon: The time available, such as 480 or `"8h"`. A table with times needs it.
        format: `csv`, `tsv`, `xlsx`, `json`, `csplib` or `renault`; by default told from the content.
        sheet: The sheet of a workbook.
        columns: Headers that the reader does not know, such as `{"demand": "Mon+Tue"}` or
            `{"product": "model+colour"}`. With `{"demand": "1"}` every row is one unit.
        decimal: The decimal mark, `.` or `,`.
        encoding: The text encoding.
        time_unit: The unit of times that name none.
        sum_duplicates: Add up the lines of each product.
        where: Read only the rows with these values, such as `{"line": "L2"}` or `{"line": ["L1", "L2"]}`.
        round: `up`, `nearest` or `down`, for a fractional order, or a demand that is so after it is summed.
        set: One `processing_time`, `setup_time`, `pack` or `rate` for every product, as `{"rate": "80/h"}`.
        skip_unplanned: Leave out the orders of products that `source` lacks.
        priorities: As for `read_renault`.
        orders: A table of orders. They give the demand where `source` has none, or take its place.
        start, shifts, end: As for `solve`. The instance keeps them.
    """
    options = TableOptions(
        format=format,
        sheet=sheet,
        columns=columns,
        where=where,
        sum_duplicates=bool(sum_duplicates),
        round=round,
        set=set,
        skip_unplanned=skip_unplanned,
        priorities=priorities,
        decimal=decimal,
        encoding=encoding,
        time_unit=time_unit,
    )
    if orders is None and not skip_unplanned:
        documents = {"products": open_document(source, options)}
    else:
        tables = tables_of_instance(source, orders)
        documents = dict(zip(tables, open_tables(list(tables.values()), options), strict=True))
    return instance_in(documents.get("products"), documents.get("orders"), horizon, start, shifts, end)


def read_csplib(path: FilePath) -> Instance:
    """Read an instance of CSPLib problem 001. A product is a class, named by its id.

    Args:
        path: A file with one instance.
    """
    return read(path, format="csplib")


def read_renault(folder: FilePath, *, priorities: str = "high") -> Instance:
    """Read a ROADEF 2005 day: the cars of the last date, with a product for each set of options.

    Args:
        folder: The folder with vehicles.txt and ratios.txt. The day before is left out.
        priorities: `high` for the priority-1 ratios alone, or `all`. With `ranked` all are soft, and a
            violation of priority 1 weighs 1000.
    """
    return read(folder, format="renault", priorities=priorities)


def read_parts(
    source: FilePath | pd.DataFrame,
    instance: Instance | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Assignments = None,
    where: Assignments = None,
) -> list[Part]:
    """Read a bill of materials, for `parts=`.

    Args:
        source: A list with `product`, `part`, `quantity` and optionally `weight`, or a matrix with products
            down and parts across.
        instance: If given, products that are not in it are left out, with a notice.
        columns: Headers that the reader does not know, such as `{"quantity": "Per case"}`.
        sheet, decimal, encoding, where: As for `read`.
    """
    options = TableOptions(sheet=sheet, columns=columns, where=where, decimal=decimal, encoding=encoding)
    return parts_in(open_document(source, options), instance)


def read_changeovers(
    source: FilePath | pd.DataFrame,
    names: Collection[str] | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Assignments = None,
    where: Assignments = None,
) -> dict[str, dict[str, Fraction]]:
    """Read a from-to table, for `Changeovers`.

    Args:
        source: A list with `from`, `to` and `cost`, or a matrix with from down and to across.
        names: The products, or an attribute's values. If given, other names are left out, with a notice.
        columns: Headers that the reader does not know, such as `{"from": "Old", "to": "New"}`.
        sheet, decimal, encoding, where: As for `read`.
    """
    options = TableOptions(sheet=sheet, columns=columns, where=where, decimal=decimal, encoding=encoding)
    return changeovers_in(open_document(source, options), names)


def read_setups(
    source: FilePath | pd.DataFrame,
    instance: Instance,
    *,
    by: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    columns: Assignments = None,
    where: Assignments = None,
) -> SetupTable:
    """Read from-to setup times, for `setups=`.

    Args:
        source: A list with `from`, `to` and a time, or a matrix with from down and to across.
        instance: The plant. Other names are left out, with a notice, and the times get its unit.
        by: A column of the products' table, if the setups are between its values.
        sheet, decimal, encoding, time_unit, columns, where: As for `read`. The times' column is `cost`.
    """
    options = TableOptions(
        sheet=sheet, columns=columns, where=where, decimal=decimal, encoding=encoding, time_unit=time_unit
    )
    return setups_in(open_document(source, options), instance, by, previous=None)
