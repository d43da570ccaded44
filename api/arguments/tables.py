"""What a caller may give for the options that take a table or a cost."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from prvp.data.basics.files import FilePath
from prvp.data.basics.numbers import Number
from prvp.data.products.part import Part
from prvp.data.products.setup_times import SetupTable
from prvp.data.rules import Cost
from prvp.data.rules.costs import FromTo

if TYPE_CHECKING:
    import pandas as pd

PartSource: TypeAlias = "FilePath | pd.DataFrame | Iterable[Part] | Mapping[str, Mapping[str, Number]] | None"
OrderSource: TypeAlias = "FilePath | pd.DataFrame | None"
CostSource: TypeAlias = Cost | str | Mapping[str, Any] | None
TableSource: TypeAlias = "FilePath | pd.DataFrame | FromTo | None"
SetupSource: TypeAlias = "TableSource | SetupTable"
