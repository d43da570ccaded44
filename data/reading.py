"""Instances from the files that people have."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from prvp.data.files import FilePath
from prvp.data.instance import Instance, from_contents
from prvp.data.numbers import Number
from prvp.data.readers import contents_of
from prvp.data.readers.cars import renault_contents

if TYPE_CHECKING:
    import pandas as pd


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
    """Read a file, a Renault folder, standard input ('-') or a DataFrame. See docs/files.md."""
    return from_contents(
        contents_of(source, horizon, format, sheet, columns, decimal, encoding, time_unit, sum_duplicates)
    )


def read_csplib(path: FilePath) -> Instance:
    """CSPLib problem 001. A product is a class, named by its id."""
    return read(path, format="csplib")


def read_renault(folder: FilePath, *, priorities: str = "high") -> Instance:
    """A ROADEF 2005 day: the cars of the last date, a product for each set of options.

    `priorities` is `high` for the priority-1 ratios alone, or `all`. The day before is left out.
    """
    return from_contents(renault_contents(folder, priorities))
