"""Bundled instances. The plants are invented."""

from importlib import resources

from prvp.data.basics.errors import one_of
from prvp.data.basics.numbers import Number
from prvp.data.instances.instance import Instance
from prvp.data.readers.reading import read

_HORIZONS: dict[str, Number | None] = {"tiny": 180, "pumps": 2400, "classic": None, "presses": "16h"}
EXAMPLES = tuple(_HORIZONS)


def example(name: str, horizon: Number | None = None) -> Instance:
    """A bundled instance.

    Args:
        name: `tiny` has two products. `pumps` has twelve, over a week of 2,400 minutes. `classic` has five,
            without times. `presses` has five over two shifts, in packs, and is so loaded that only packed
            timing has a plan.
        horizon: The time available, if it is to differ from the example's.
    """
    one_of(name, EXAMPLES, "example")
    if horizon is None:
        horizon = _HORIZONS[name]
    with resources.as_file(resources.files(__name__) / f"{name}.csv") as path:
        return read(path, horizon)
