"""Whatever `setups=` takes, as the instance's table of setups, once `reading` has read any file."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from prvp.data.basics import cells
from prvp.data.basics.errors import InputError, give_notice, listed, one_of, quoted
from prvp.data.basics.numbers import non_negative
from prvp.data.instances.instance import Instance
from prvp.data.plans.settings import Settings
from prvp.data.products.attributes import kinds_by
from prvp.data.products.setup_times import SetupTable
from prvp.data.rules.costs import entries_of


def with_setups(instance: Instance, setups: Any, by: str | None, previous: str | None) -> Instance:
    """The instance with these setups, or with those that it has. `previous` is the product that ran last."""
    if setups is None:
        table = instance.setups
    elif isinstance(setups, SetupTable):
        table = setups
    elif isinstance(setups, Mapping):
        table = SetupTable(_parse_times(setups, instance, by, previous), by)
    else:
        raise InputError(f"setups must be a file, a DataFrame or a dictionary, not {quoted(setups)}")
    return instance if table is None else replace(instance, setups=replace(table, previous=previous))


def check_setups_go_with(instance: Instance, settings: Settings) -> None:
    table = instance.setups
    if table is None:
        return
    if settings.cyclic and settings.previous:
        raise InputError("--setups takes the first setup from --previous or from --cyclic: drop one of them")
    if settings.timing.has_takt:
        return
    if settings.pick == "deviation":
        raise InputError("--pick deviation does not see --setups under --timing packed: give --buckets")
    on_diagonal = [repr(name) for name, times in table.times.items() if times.get(name)]
    if on_diagonal and table.by is None:
        give_notice(f"unused, as packed batches run on: the setup from {listed(on_diagonal)} to itself")


def _parse_times(
    setups: Mapping[Any, Any], instance: Instance, by: str | None, previous: str | None
) -> dict[str, dict[str, Fraction]]:
    labels = dict.fromkeys(kinds_by(instance.products, by).values())
    times: dict[str, dict[str, Fraction]] = {}
    for before, after, given in entries_of(setups):
        for label in (before, after):
            if label != previous:
                one_of(label, labels, f"{by or 'product'} in the setups")
        what = f"the setup from {before!r} to {after!r}"
        duration = cells.typed_duration(given, what).assuming(instance.time_unit)
        non_negative(duration.amount, what)
        times.setdefault(before, {})[after] = duration.in_unit(instance.time_unit, what)
    return times
