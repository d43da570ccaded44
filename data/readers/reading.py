"""Instances, parts and changeover tables from the files that people have."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from prvp.data.basics.cells import DECIMAL_MARKS
from prvp.data.basics.errors import InputError, located, one_of
from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import Number
from prvp.data.instances.instance import Instance
from prvp.data.products.part import Part
from prvp.data.readers import read_contents
from prvp.data.readers.cars import read_renault_contents
from prvp.data.readers.contents import Contents
from prvp.data.readers.links import KnownNames, Link, Schema, read_links
from prvp.data.readers.opening import give_notice, open_document

if TYPE_CHECKING:
    import pandas as pd

_BILL_OF_MATERIALS = Schema("product", "part", "quantity", optional=("weight",))
_FROM_TO_TABLE = Schema("from", "to", "cost")


def read(
    source: FilePath | pd.DataFrame,
    horizon: Number | None = None,
    *,
    format: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    sum_duplicates: bool = False,
) -> Instance:
    """Read an instance. What is left unused or assumed comes as one `PrvpWarning`.

    Args:
        source: A file, a Renault folder, `"-"` for standard input, or a DataFrame.
        horizon: The time available, such as 480 or `"8h"`. A table with times needs it.
        format: `csv`, `tsv`, `xlsx`, `json`, `csplib` or `renault`; by default told from the content.
        sheet: The sheet of a workbook.
        columns: Headers that the reader does not know, such as `{"demand": "Mon+Tue"}`.
        decimal: The decimal mark, `.` or `,`.
        encoding: The text encoding.
        time_unit: The unit of times that name none.
        sum_duplicates: Add up the lines of each product.
    """
    contents = read_contents(
        source, horizon, format, sheet, columns, decimal, encoding, time_unit, sum_duplicates
    )
    return _build_instance(contents)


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
        priorities: `high` for the priority-1 ratios alone, or `all`.
    """
    return _build_instance(read_renault_contents(folder, priorities))


def read_parts(
    source: FilePath | pd.DataFrame,
    instance: Instance | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> list[Part]:
    """Read a bill of materials, for `parts=`.

    Args:
        source: A list with `product`, `part`, `quantity` and optionally `weight`, or a matrix with products
            down and parts across.
        instance: If given, a product that is not in it is reported with its row.
        sheet: The sheet of a workbook.
        decimal: The decimal mark, `.` or `,`.
        encoding: The text encoding.
    """
    product_names = dict.fromkeys(instance.names) if instance else None
    known = KnownNames(first=product_names, second=None)
    quantities_by_part: dict[str, dict[str, Number]] = {}
    weights = {}
    for link in _read_link_table(source, _BILL_OF_MATERIALS, known, sheet, decimal, encoding):
        if link.first is None:
            weights[link.second] = link.value
        else:
            quantities_by_part.setdefault(link.second, {})[link.first] = link.value
    return [Part(name, quantities, weights.get(name, 1)) for name, quantities in quantities_by_part.items()]


def read_changeovers(
    source: FilePath | pd.DataFrame,
    names: Collection[str] | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, dict[str, Fraction]]:
    """Read a from-to table, for `Changeovers`.

    Args:
        source: A list with `from`, `to` and `cost`, or a matrix with from down and to across.
        names: The products, or an attribute's values. If given, any other name is reported with its row.
        sheet: The sheet of a workbook.
        decimal: The decimal mark, `.` or `,`.
        encoding: The text encoding.
    """
    table: dict[str, dict[str, Fraction]] = {}
    for link in _read_link_table(source, _FROM_TO_TABLE, KnownNames(names, names), sheet, decimal, encoding):
        if link.first == link.second and link.value != 0:
            raise InputError(
                f"{link.place}: from {link.first!r} to itself is no changeover: write 0 or nothing"
            )
        table.setdefault(str(link.first), {})[link.second] = link.value
    return table


def _build_instance(contents: Contents) -> Instance:
    with located(contents.place):
        return Instance(
            contents.products,
            contents.horizon,
            time_unit=contents.time_unit,
            rules=contents.rules,
            name=contents.name,
        )


def _read_link_table(
    source: FilePath | pd.DataFrame,
    schema: Schema,
    known: KnownNames,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
) -> list[Link]:
    if decimal is not None:
        one_of(decimal, DECIMAL_MARKS, "decimal mark")
    notes: list[str] = []
    document = open_document(source, None, encoding, notes)
    if document.format == "renault":
        raise InputError(f"{document.place}: is no table; a car file's options are --parts options")
    if sheet is not None and document.format != "xlsx":
        raise InputError(f"{document.place}: only a workbook has sheets")
    links = read_links(document.grids(sheet), schema, known, decimal, notes)
    give_notice(document.place, notes, stacklevel=5)
    return links
