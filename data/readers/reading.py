"""Instances, parts and changeover tables from the files that people have."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from typing import TYPE_CHECKING

from prvp.data.basics.errors import give_notice, listed, located
from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import Number
from prvp.data.instances.instance import Instance
from prvp.data.plans.table_options import Assignments, TableOptions
from prvp.data.products.part import Part
from prvp.data.readers.cars import describe_unused_renault_data, parse_csplib, read_renault_contents
from prvp.data.readers.contents import Contents
from prvp.data.readers.link_layout import Schema
from prvp.data.readers.links import KnownNames, read_links
from prvp.data.readers.opening import Document, open_document
from prvp.data.readers.table import read_table

if TYPE_CHECKING:
    import pandas as pd

BILL_OF_MATERIALS = Schema("product", "part", "quantity", optional=("weight",))
FROM_TO_TABLE = Schema("from", "to", "cost")


def read(
    source: FilePath | pd.DataFrame,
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
        round: `up`, `nearest` or `down`, for a demand that is fractional after it is summed.
    """
    options = TableOptions(
        format=format,
        sheet=sheet,
        columns=columns,
        where=where,
        sum_duplicates=bool(sum_duplicates),
        round=round,
        decimal=decimal,
        encoding=encoding,
        time_unit=time_unit,
    )
    return instance_in(open_document(source, options), horizon)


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
    contents = read_renault_contents(folder, priorities)
    for note in describe_unused_renault_data(folder, contents.rules):
        give_notice(f"{contents.place}: {note}")
    return _build_instance(contents)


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
        sheet: The sheet of a workbook.
        decimal: The decimal mark, `.` or `,`.
        encoding: The text encoding.
        columns: Headers that the reader does not know, such as `{"quantity": "Per case"}`.
        where: As for `read`.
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
        sheet: The sheet of a workbook.
        decimal: The decimal mark, `.` or `,`.
        encoding: The text encoding.
        columns: Headers that the reader does not know, such as `{"from": "Old", "to": "New"}`.
        where: As for `read`.
    """
    options = TableOptions(sheet=sheet, columns=columns, where=where, decimal=decimal, encoding=encoding)
    return changeovers_in(open_document(source, options), names)


def instance_in(document: Document, horizon: Number | None) -> Instance:
    document.refuse_options_of_other_formats()
    if document.format == "csplib":
        contents = parse_csplib(document.text, document.place)._replace(horizon=horizon)
    elif document.format == "renault":
        contents = read_renault_contents(document.place)._replace(horizon=horizon)
        document.notes.extend(describe_unused_renault_data(document.place, contents.rules))
    else:
        contents = read_table(document.grids(), horizon, document.options, document.notes)
    document.give_notice(contents.place)
    return _build_instance(contents)


def parts_in(document: Document, instance: Instance | None) -> list[Part]:
    known = KnownNames(first=instance.names if instance else None, second=None)
    links = read_links(document, BILL_OF_MATERIALS, known)
    document.give_notice()
    quantities_by_part: dict[str, dict[str, Number]] = {}
    for (product, part), quantity in links.values.items():
        quantities_by_part.setdefault(part, {})[product] = quantity
    return [
        Part(name, quantities, links.optional.get(name, 1)) for name, quantities in quantities_by_part.items()
    ]


def changeovers_in(document: Document, names: Collection[str] | None) -> dict[str, dict[str, Fraction]]:
    table: dict[str, dict[str, Fraction]] = {}
    on_diagonal = []
    for (before, after), cost in read_links(document, FROM_TO_TABLE, KnownNames(names, names)).values.items():
        if before == after and cost != 0:
            on_diagonal.append(repr(before))
        else:
            table.setdefault(before, {})[after] = cost
    if on_diagonal:
        document.notes.append(f"unused, as no changeover: the cost from {listed(on_diagonal)} to itself")
    document.give_notice()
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
