"""The contents of the files that people have."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from prvp.data.errors import InputError, PrvpWarning, one_of
from prvp.data.files import FilePath, read_bytes
from prvp.data.numbers import Number
from prvp.data.readers import sources
from prvp.data.readers.cars import parse_csplib, refuse_collection, renault_contents
from prvp.data.readers.contents import Contents
from prvp.data.readers.table import table_contents
from prvp.data.readers.workbook import workbook_grids

if TYPE_CHECKING:
    import pandas as pd

FORMATS = ("csv", "tsv", "xlsx", "json", "csplib", "renault")
_APPLIES_TO = {
    "sheet": ("xlsx",),
    "encoding": ("csv", "tsv", "json", "csplib"),
    **dict.fromkeys(
        ("columns", "decimal", "time-unit", "sum-duplicates"), ("csv", "tsv", "xlsx", "json", "frame")
    ),
}


def is_renault_day(path: FilePath, format: str | None = None) -> bool:
    return os.path.isdir(path) or (not format and Path(path).name == "vehicles.txt")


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
    if format is not None:
        one_of(format, FORMATS, "format")
    if decimal is not None:
        one_of(decimal, (".", ","), "decimal mark")
    content, text = b"", ""
    notes: list[str] = []
    if not isinstance(source, str | os.PathLike):
        if format is not None or not hasattr(source, "columns"):
            raise InputError("read takes a path, or a DataFrame without a format")
        kind, place = "frame", "the frame"
    elif format == "renault" or is_renault_day(source, format):
        kind, place = "renault", str(source)
    else:
        content, place = read_bytes(source), "standard input" if source == "-" else str(source)
        kind = format or ("xlsx" if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else "")
        if kind != "xlsx":
            text = sources.decode(content, place, encoding, notes)
            kind = kind or _text_format(text, place)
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
        cars = parse_csplib(text, place) if kind == "csplib" else renault_contents(place)
        return _noticed(cars._replace(horizon=horizon), notes)
    if kind == "frame":
        grids = [sources.frame_grid(source)]
    elif kind == "xlsx":
        grids = workbook_grids(content, place, sheet)
    elif kind == "json":
        grids = [sources.json_grid(text, place)]
    else:
        grids = sources.text_grids(text, place, "\t" if format == "tsv" else None)
    return _noticed(
        table_contents(grids, horizon, columns or {}, decimal, time_unit, sum_duplicates, notes), notes
    )


def _noticed(contents: Contents, notes: list[str]) -> Contents:
    if notes:
        warnings.warn(f"{contents.place}: {'; '.join(notes)}", PrvpWarning, stacklevel=4)
    return contents


def _text_format(text: str, place: str) -> str:
    if place.lower().endswith(".json") or re.match(r'\s*(\{\s*"|\[\s*\{)', text):
        return "json"
    refuse_collection(text, place)
    return "csplib" if re.match(r"(\s*[#%].*)*\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]", text[:5000]) else "csv"
