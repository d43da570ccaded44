"""Whatever `previous=` and `initial=` take, as a sequence of names."""

import os
from collections.abc import Iterable
from dataclasses import replace

from prvp.data.basics.errors import InputError, give_notice, listed, located, quoted
from prvp.data.basics.files import FilePath
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.plan import Plan
from prvp.data.products.problem import Name
from prvp.data.readers.opening import is_renault_day
from prvp.data.readers.renault import renault_day_before
from prvp.data.readers.sequences import read_sequence

SequenceSource = FilePath | Plan | Iterable[Name] | None


def read_previous(previous: SequenceSource, instance: Instance) -> tuple[tuple[Name, ...], Instance]:
    """The sequence that ran before, and the instance.

    A Renault folder may add products without demand to it.
    """
    if previous is None:
        return (), instance
    if isinstance(previous, str | os.PathLike) and is_renault_day(previous):
        cars, products, rules = renault_day_before(previous, instance.products, instance.rules)
        return tuple(cars), replace(instance, products=tuple(products), rules=tuple(rules))
    sequence = as_sequence(previous, instance, "previous")
    known = {None, *instance.names}
    strangers = dict.fromkeys(
        repr(name) for name in sequence if not isinstance(name, str | None) or name not in known
    )
    if strangers:
        give_notice(f"{listed(strangers)} of the previous sequence: not in the table, so in no rule")
    return sequence, instance


def read_initial(initial: SequenceSource, instance: Instance) -> tuple[Name, ...]:
    return () if initial is None else as_sequence(initial, instance, "initial")


def as_sequence(source: SequenceSource, instance: Instance, option: str) -> tuple[Name, ...]:
    if isinstance(source, Plan):
        with located(option):
            source.require_plan()
        return tuple(source.sequence)
    if isinstance(source, str) and source in instance.names and not os.path.exists(source):
        return (source,)
    if isinstance(source, str | os.PathLike):
        sequence = read_sequence(source, instance.names)
        if not sequence:
            raise InputError(f"{source}: holds no sequence; leave out {option} if there is none")
        return tuple(sequence)
    if not isinstance(source, Iterable):
        raise InputError(f"{option} must be a file, a result or a list of names, not {quoted(source)}")
    return tuple(source)


def with_products_of(instance: Instance, batching: Batching) -> Batching:
    """The same batches for the instance that `read_previous` returned. Its added products have none."""
    added = len(instance.products) - len(batching.batches)
    return replace(batching, instance=instance, batches=(*batching.batches, *[0] * added))
