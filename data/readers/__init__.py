"""The contents of the files that people have."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from prvp.data.basics.errors import InputError, one_of
from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import Number
from prvp.data.readers.cars import parse_csplib, renault_contents
from prvp.data.readers.contents import Contents
from prvp.data.readers.opening import Opened, give_notice
from prvp.data.readers.table import table_contents

if TYPE_CHECKING:
    import pandas as pd

_APPLIES_TO = {
    "sheet": ("xlsx",),
    "encoding": ("csv", "tsv", "json", "csplib"),
    **dict.fromkeys(
        ("columns", "decimal", "time-unit", "sum-duplicates"), ("csv", "tsv", "xlsx", "json", "frame")
    ),
}


def contents_of(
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
    if decimal is not None:
        one_of(decimal, (".", ","), "decimal mark")
    notes: list[str] = []
    opened = Opened.of(source, format, encoding, notes)
    kind, place = opened.kind, opened.place
    given = {
        "sheet": sheet,
        "encoding": encoding,
        "columns": columns,
        "decimal": decimal,
        "time-unit": time_unit,
        "sum-duplicates": sum_duplicates or None,
    }
    for option, value in given.items():
        if value is not None and kind not in _APPLIES_TO[option]:
            raise InputError(f"{place}: --{option} does not apply to the format {kind}")

    if kind in ("csplib", "renault"):
        cars = parse_csplib(opened.text, place) if kind == "csplib" else renault_contents(place)
        return _noticed(cars._replace(horizon=horizon), notes)
    grids = opened.grids(sheet, "\t" if format == "tsv" else None)
    return _noticed(
        table_contents(grids, horizon, columns or {}, decimal, time_unit, sum_duplicates, notes), notes
    )


def _noticed(contents: Contents, notes: list[str]) -> Contents:
    give_notice(contents.place, notes)
    return contents
