"""Readers for the files that people have. `reading.py` holds the public functions.

A table of products passes through these modules:

1. `opening` tells the format, and `sources` or `workbook` turns the content into grids of raw cells.
2. `layout` finds the table in the grids, with `headers` telling which column is which.
3. `columns` checks that the columns fit together, and `rows` tells products from totals and notes.
4. `table` reads the cells of each product, and `times` brings all times to one unit.

What is ambiguous is refused. Each step adds what it assumes or leaves unused to a list, `notes`, which the
user gets as one notice. Throughout, `place` names the file or sheet in messages.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from prvp.data.basics.cells import DECIMAL_MARKS
from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import Number
from prvp.data.readers.cars import parse_csplib, read_renault_contents
from prvp.data.readers.contents import Contents
from prvp.data.readers.opening import Document, give_notice, open_document
from prvp.data.readers.table import read_table

if TYPE_CHECKING:
    import pandas as pd

_TABLE_FORMATS = ("csv", "tsv", "xlsx", "json", "frame")
_FORMATS_BY_OPTION = {
    "sheet": ("xlsx",),
    "encoding": ("csv", "tsv", "json", "csplib"),
    "columns": _TABLE_FORMATS,
    "decimal": _TABLE_FORMATS,
    "time-unit": _TABLE_FORMATS,
    "sum-duplicates": _TABLE_FORMATS,
}


def read_contents(
    source: FilePath | pd.DataFrame,
    horizon: Number | None = None,
    format: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_unit: str | None = None,
    sum_duplicates: bool = False,
) -> Contents:
    """Read a source of any format, and give the notice. The parameters are those of `prvp.read`."""
    if decimal is not None:
        one_of(decimal, DECIMAL_MARKS, "decimal mark")
    notes: list[str] = []
    document = open_document(source, format, encoding, notes)
    options = {
        "sheet": sheet,
        "encoding": encoding,
        "columns": columns,
        "decimal": decimal,
        "time-unit": time_unit,
        "sum-duplicates": sum_duplicates or None,
    }
    _refuse_options_of_other_formats(document, options)

    if document.format == "csplib":
        contents = parse_csplib(document.text, document.place)._replace(horizon=horizon)
    elif document.format == "renault":
        contents = read_renault_contents(document.place)._replace(horizon=horizon)
    else:
        grids = document.grids(sheet)
        contents = read_table(grids, horizon, columns or {}, decimal, time_unit, sum_duplicates, notes)
    give_notice(contents.place, notes, stacklevel=4)
    return contents


def _refuse_options_of_other_formats(document: Document, options: Mapping[str, object]) -> None:
    for option, value in options.items():
        if value is not None and document.format not in _FORMATS_BY_OPTION[option]:
            raise InputError(f"{document.place}: --{option} does not apply to the format {document.format}")
