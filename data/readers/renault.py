"""A day of Renault's cars from the ROADEF 2005 challenge: a folder with ratios.txt and vehicles.txt."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

from prvp.data.basics.errors import InputError, listed, located, one_of, quoted
from prvp.data.basics.files import FilePath, read_bytes
from prvp.data.basics.numbers import whole
from prvp.data.instances.orders import CustomerOrder
from prvp.data.plans.table_options import PRIORITIES
from prvp.data.products.product import Product
from prvp.data.readers.cars import CarClass, CarOption, Flags, build_contents
from prvp.data.readers.contents import Contents
from prvp.data.readers.sources import decode
from prvp.data.rules import AnyRule, Ratio

Date = tuple[int, ...]
"""A year, a week and a day."""

HIGH_PRIORITY_WEIGHT = 1000
"""What a violation of a priority-1 ratio weighs against one of the others, as in the ROADEF challenge."""


class _Line(NamedTuple):
    place: str
    values: list[str]


class _Car(NamedTuple):
    rank: str
    """Its position in the day, padded with zeros so that it sorts as a number does."""
    flags: Flags
    ident: str
    """Its number, or empty text if the file has none."""


def describe_unused_renault_data(folder: FilePath, rules: Sequence[AnyRule]) -> list[str]:
    """Return a note on what the folder of a day holds beyond these rules, if there is anything."""
    folder = _day_folder(folder)
    unused = []
    cars = [record for _, record in _read_records(folder / "vehicles.txt", [])]
    if cars and any("colo" in title.lower() for title in cars[0]):
        unused.append("the paint colours")
    if (folder / "paint_batch_limit.txt").exists():
        unused.append("the paint batch limit")
    taken = {option.name for option in read_renault_options(folder, "high")} | {rule.name for rule in rules}
    last_date = max(
        (car["Date"].split() for car in cars), key=lambda date: list(map(int, date)), default=None
    )
    last_cars = [car for car in cars if car["Date"].split() == last_date]
    left_out = [
        option.name
        for option in read_renault_options(folder, "all")
        if option.name not in taken and any(car.get(option.name) == "1" for car in last_cars)
    ]
    if left_out:
        unused.append(f"the low-priority ratios {listed(left_out)} (--priorities all takes them)")
    return [f"unused: {', '.join(unused)}"] if unused else []


def read_renault_contents(folder: FilePath, priorities: str = "high") -> Contents:
    """Read the cars of the last date. Those of earlier dates have already run."""
    options = read_renault_options(folder, priorities)
    option_names = [option.name for option in options]
    folder = _day_folder(folder)
    cars_by_date = _read_cars(folder, option_names)
    cars = cars_by_date[max(cars_by_date)] if cars_by_date else []
    classes = [
        CarClass(class_name(option_names, flags), demand, flags)
        for flags, demand in sorted(Counter(car.flags for car in cars).items())
    ]
    with located(str(folder)):
        orders = [CustomerOrder(car.ident, class_name(option_names, car.flags)) for car in cars if car.ident]
    return build_contents(folder.resolve().name, classes, options, str(folder))._replace(orders=orders)


def read_renault_options(folder: FilePath, priorities: str) -> list[CarOption]:
    one_of(priorities, PRIORITIES, "priorities")
    options = []
    for place, record in _read_records(_day_folder(folder) / "ratios.txt", ["Ratio", "Prio", "Ident"]):
        has_high_priority = whole(record["Prio"], f"{place}: Prio", most=1) == 1
        if has_high_priority or priorities != "high":
            p, _, q = record["Ratio"].partition("/")
            at_most = whole(p, f"{place}: p")
            window = whole(q, f"{place}: q", least=1)
            weight = None
            if priorities == "ranked":
                weight = HIGH_PRIORITY_WEIGHT if has_high_priority else 1
            options.append(CarOption(record["Ident"], at_most, window, weight))
    return options


def read_renault_cars(folder: FilePath, option_names: list[str]) -> dict[Date, list[Flags]]:
    """Return the cars of each date in the order in which they ran, each as its flags for these options."""
    return {date: [car.flags for car in cars] for date, cars in _read_cars(folder, option_names).items()}


def _read_cars(folder: FilePath, option_names: list[str]) -> dict[Date, list[_Car]]:
    cars_by_date: dict[Date, list[_Car]] = {}
    for place, record in _read_records(_day_folder(folder) / "vehicles.txt", ["Date", *option_names]):
        if not re.fullmatch(r"[0-9]{1,8}( +[0-9]{1,8})*", record["Date"]):
            raise InputError(f"{place}: the date {quoted(record['Date'])} is not year, week and day")
        date = tuple(map(int, record["Date"].split()))
        rank = record.get("SeqRank", "").zfill(9)
        flags = tuple(whole(record[name], f"{place}: {name}", most=1) for name in option_names)
        cars_by_date.setdefault(date, []).append(_Car(rank, flags, record.get("Ident", "")))
    return {date: sorted(cars, key=lambda car: car.rank) for date, cars in cars_by_date.items()}


def class_name(option_names: list[str], flags: Flags) -> str:
    """Name a Renault class after its options, as "HPRC1+HPRC3", or "base" if it has none."""
    return "+".join(name for name, flag in zip(option_names, flags, strict=True) if flag) or "base"


def _day_folder(path: FilePath) -> Path:
    """Return the folder of a Renault day, which the user may also name by a file in it."""
    return Path(path) if Path(path).is_dir() else Path(path).parent


def _read_records(path: Path, required_columns: Sequence[str]) -> list[tuple[str, dict[str, str]]]:
    """Read a Renault file. Each line under the header gives its place and its values by column."""
    lines = []
    for number, text in enumerate(decode(read_bytes(path), str(path)).splitlines(), 1):
        if text.strip("; \t"):
            values = [value.strip() for value in text.strip().rstrip(";").split(";")]
            lines.append(_Line(f"{path}, line {number}", values))
    header = lines[0].values if lines else []
    for column in required_columns:
        if column not in header:
            raise InputError(f"{path}: the column {column!r} is missing from the first line (split at ;)")
    records = []
    for line in lines[1:]:
        if len(line.values) != len(header):
            raise InputError(f"{line.place}: expected {len(header)} values, found {len(line.values)}")
        records.append((line.place, dict(zip(header, line.values, strict=True))))
    return records


def renault_day_before(
    folder: FilePath, products: Sequence[Product], rules: Sequence[AnyRule]
) -> tuple[list[str], list[Product], list[AnyRule]]:
    """Return the sequence of the day before, and the instance's products and rules extended to cover it.

    A class of cars that ran only on that day becomes a product without demand, and joins the ratio rules of
    its options, so that its cars count in the windows that reach back into that day.
    """
    all_options = [option.name for option in read_renault_options(folder, "all")]
    ratios = {rule.name: rule for rule in rules if isinstance(rule, Ratio) and rule.name in all_options}
    options = [name for name in all_options if name in ratios]
    product_names = {product.name for product in products}

    cars_by_date = read_renault_cars(folder, options)
    dates = sorted(cars_by_date)
    if len(dates) < 2 or any(
        class_name(options, car) not in product_names for car in cars_by_date[dates[-1]]
    ):
        raise InputError(f"{folder}: has no day before, or is not the folder of this instance")
    earlier_cars = [car for date in dates[:-1] for car in cars_by_date[date]]
    sequence = [class_name(options, car) for car in earlier_cars]
    new_classes = {
        name: flags for name, flags in zip(sequence, earlier_cars, strict=True) if name not in product_names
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
