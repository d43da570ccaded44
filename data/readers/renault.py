"""A day of Renault's cars from the ROADEF 2005 challenge: a folder with ratios.txt and vehicles.txt."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

from prvp.data.basics.errors import InputError, listed, located, quoted
from prvp.data.basics.files import FilePath, read_bytes
from prvp.data.basics.numbers import whole
from prvp.data.instances.orders import CustomerOrder
from prvp.data.products.product import Product
from prvp.data.readers.cars import CarClass, CarOption, Flags, build_contents
from prvp.data.readers.contents import Contents
from prvp.data.readers.sources import TableRow, decode
from prvp.data.rules import AnyRule, Ratio

Date = tuple[int, ...]
"""A year, a week and a day."""

HIGH_PRIORITY_WEIGHT = 1000
"""What a violation of a priority-1 ratio weighs against one of the others, as in the ROADEF challenge."""


class _Line(NamedTuple):
    place: str
    values: dict[str, str]
    """Its values by the titles of their columns."""


class _RatioLine(NamedTuple):
    option: CarOption
    has_high_priority: bool


class _Car(NamedTuple):
    flags: Flags
    values: dict[str, str]
    """Its line of vehicles.txt, which also has the options that are not planned."""


def read_renault_contents(folder: FilePath, priorities: str, notes: list[str]) -> Contents:
    """Read the cars of the last date. Those of earlier dates have already run."""
    folder = _day_folder(folder)
    options = []
    names_left_out = []
    for option, has_high_priority in _read_ratios(folder):
        if priorities == "ranked":
            options.append(option._replace(weight=HIGH_PRIORITY_WEIGHT if has_high_priority else 1))
        elif priorities == "all" or has_high_priority:
            options.append(option)
        else:
            names_left_out.append(option.name)
    option_names = [option.name for option in options]

    cars_by_date = _read_cars(folder, option_names)
    cars = cars_by_date[max(cars_by_date)] if cars_by_date else []
    classes = [
        CarClass(_class_name(option_names, flags), demand, flags)
        for flags, demand in sorted(Counter(car.flags for car in cars).items())
    ]
    with located(str(folder)):
        orders = [
            CustomerOrder(car.values["Ident"], _class_name(option_names, car.flags))
            for car in cars
            if car.values.get("Ident")
        ]
    _note_unused_data(folder, cars, names_left_out, notes)
    return build_contents(folder.resolve().name, classes, options, str(folder))._replace(orders=orders)


def _note_unused_data(folder: Path, cars: list[_Car], names_left_out: list[str], notes: list[str]) -> None:
    unused = []
    if cars and any("colo" in title.lower() for title in cars[0].values):
        unused.append("the paint colours")
    if (folder / "paint_batch_limit.txt").exists():
        unused.append("the paint batch limit")
    if in_use := [name for name in names_left_out if any(car.values.get(name) == "1" for car in cars)]:
        unused.append(f"the low-priority ratios {listed(in_use)} (--priorities all takes them)")
    if unused:
        notes.append(f"unused: {', '.join(unused)}")


def renault_day_before(
    folder: FilePath, products: Sequence[Product], rules: Sequence[AnyRule]
) -> tuple[list[str], list[Product], list[AnyRule]]:
    """Return the sequence of the day before, and the instance's products and rules extended to cover it.

    A class of cars that ran only on that day becomes a product without demand, and joins the ratio rules of
    its options, so that its cars count in the windows that reach back into that day.
    """
    all_options = [line.option.name for line in _read_ratios(_day_folder(folder))]
    ratios = {rule.name: rule for rule in rules if isinstance(rule, Ratio) and rule.name in all_options}
    options = [name for name in all_options if name in ratios]
    product_names = {product.name for product in products}

    days = [cars for _, cars in sorted(_read_cars(_day_folder(folder), options).items())]
    if len(days) < 2 or any(_class_name(options, car.flags) not in product_names for car in days[-1]):
        raise InputError(f"{folder}: has no day before, or is not the folder of this instance")
    earlier_flags = [car.flags for cars in days[:-1] for car in cars]
    sequence = [_class_name(options, flags) for flags in earlier_flags]
    new_classes = {
        name: flags for name, flags in zip(sequence, earlier_flags, strict=True) if name not in product_names
    }

    replacements = {}
    for position, option in enumerate(options):
        ratio = ratios[option]
        old_members = cast(Sequence[str], ratio.products)
        new_members = [name for name, flags in new_classes.items() if flags[position]]
        replacements[id(ratio)] = replace(ratio, products=[*old_members, *new_members])
    all_products = [*products, *(Product(name, 0) for name in new_classes)]
    all_rules = [replacements.get(id(rule), rule) for rule in rules]
    return sequence, all_products, all_rules


def _read_ratios(folder: Path) -> list[_RatioLine]:
    ratios = []
    for place, values in _read_lines(folder / "ratios.txt", ["Ratio", "Prio", "Ident"]):
        priority = whole(values["Prio"], f"{place}: Prio", most=1)
        p, _, q = values["Ratio"].partition("/")
        option = CarOption(values["Ident"], whole(p, f"{place}: p"), whole(q, f"{place}: q", least=1))
        ratios.append(_RatioLine(option, has_high_priority=priority == 1))
    return ratios


def _read_cars(folder: Path, option_names: list[str]) -> dict[Date, list[_Car]]:
    """Return the cars of each date in the order in which they ran, with their flags for these options."""
    cars_by_date: dict[Date, list[_Car]] = {}
    for place, values in _read_lines(folder / "vehicles.txt", ["Date", *option_names]):
        if not re.fullmatch(r"[0-9]{1,8}( +[0-9]{1,8})*", values["Date"]):
            raise InputError(f"{place}: the date {quoted(values['Date'])} is not year, week and day")
        date = tuple(map(int, values["Date"].split()))
        flags = tuple(whole(values[name], f"{place}: {name}", most=1) for name in option_names)
        cars_by_date.setdefault(date, []).append(_Car(flags, values))
    return {date: sorted(cars, key=_rank) for date, cars in cars_by_date.items()}


def _rank(car: _Car) -> str:
    """The car's position in its day, padded with zeros so that it sorts as a number does."""
    return car.values.get("SeqRank", "").zfill(9)


def _class_name(option_names: list[str], flags: Flags) -> str:
    """Name a class after its options, as "HPRC1+HPRC3", or "base" if it has none."""
    return "+".join(name for name, flag in zip(option_names, flags, strict=True) if flag) or "base"


def _day_folder(path: FilePath) -> Path:
    """Return the folder of a Renault day, which the user may also name by a file in it."""
    return Path(path) if Path(path).is_dir() else Path(path).parent


def _read_lines(path: Path, required_columns: Sequence[str]) -> list[_Line]:
    """Return the lines under the header of a file whose values are separated by semicolons."""
    rows = []
    for number, text in enumerate(decode(read_bytes(path), str(path)).splitlines(), 1):
        if text.strip("; \t"):
            rows.append(TableRow(number, [value.strip() for value in text.strip().rstrip(";").split(";")]))
    titles = rows[0].cells if rows else []
    for column in required_columns:
        if column not in titles:
            raise InputError(f"{path}: the column {column!r} is missing from the first line (split at ;)")
    lines = []
    for row in rows[1:]:
        place = f"{path}, line {row.number}"
        if len(row.cells) != len(titles):
            raise InputError(f"{place}: expected {len(titles)} values, found {len(row.cells)}")
        lines.append(_Line(place, dict(zip(titles, row.cells, strict=True))))
    return lines
