"""Bundled instances. The plants are invented."""

from contextlib import AbstractContextManager
from dataclasses import replace
from importlib import resources
from pathlib import Path

from prvp.data.basics.errors import one_of
from prvp.data.basics.numbers import Number
from prvp.data.instances.instance import Instance
from prvp.data.readers.reading import read, read_setups

_HORIZONS: dict[str, Number | None] = {
    "tiny": 180,
    "pumps": 2400,
    "classic": None,
    "presses": "16h",
    "week": "67.5h",
}
EXAMPLES = tuple(_HORIZONS)
_WEEK_START = "2026-03-02T06:00"
_WEEK_SHIFTS = "Mo-Th 06:00-12:00,12:30-18:00,18:30-22:00; Fr 06:00-12:00,12:30-14:00"


def example(name: str, horizon: Number | None = None, *, time_unit: str | None = None) -> Instance:
    """A bundled instance.

    Args:
        name: `tiny` has two products. `pumps` has twelve, over a week of 2,400 minutes. `classic` has five,
            without times. `presses` has five over two shifts, in packs, and is so loaded that only packed
            timing has a plan. `week` has six drinks, with from-to setups, shifts and dated orders.
        horizon: The time available, if it is to differ from the example's.
        time_unit: As for `read`. The times of `tiny` and `pumps` name no unit.
    """
    one_of(name, EXAMPLES, "example")
    if horizon is None:
        horizon = _HORIZONS[name]
    with _path_of(f"{name}.csv") as path:
        if name == "week":
            return _read_week(path, horizon, time_unit)
        return read(path, horizon, time_unit=time_unit)


def _read_week(products: Path, horizon: Number | None, time_unit: str | None) -> Instance:
    with _path_of("week-orders.csv") as orders, _path_of("week-setups.csv") as setups:
        plant = read(
            products, horizon, time_unit=time_unit, orders=orders, start=_WEEK_START, shifts=_WEEK_SHIFTS
        )
        return replace(plant, setups=read_setups(setups, plant))


def _path_of(file_name: str) -> AbstractContextManager[Path]:
    return resources.as_file(resources.files(__name__) / file_name)
