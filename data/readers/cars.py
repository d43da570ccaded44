"""The two public car-sequencing formats, CSPLib and Renault, as products with ratio rules.

An option, such as a sunroof, may be on at most p of any q cars in a row. Cars with the same options form a
class. Each class becomes a product, and each option a ratio rule on the classes that have it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from prvp.data.basics.errors import InputError, listed, located, one_of, quoted
from prvp.data.basics.files import FilePath, read_bytes
from prvp.data.basics.numbers import whole
from prvp.data.instances.orders import CustomerOrder
from prvp.data.plans.table_options import PRIORITIES
from prvp.data.products.product import Product
from prvp.data.readers.contents import Contents
from prvp.data.readers.sources import decode
from prvp.data.rules import AnyRule, Ratio

Flags = tuple[int, ...]
"""For each option, 1 if a car has it and 0 if not."""
Date = tuple[int, ...]
"""A Renault date: year, week and day."""

_THREE_NUMBERS = re.compile(r"[0-9][ \t]+[0-9]{1,8}[ \t]+[0-9]")
HIGH_PRIORITY_WEIGHT = 1000
"""What a violation of a priority-1 ratio weighs against one of the others, as in the ROADEF challenge."""
_CSPLIB_HEAD_LINES = 3
"""Before its classes, an instance has a line of counts, a line with each p, and a line with each q."""


class CarOption(NamedTuple):
    name: str
    at_most: int
    window: int
    weight: int | None = None
    """That of its rule if it is soft."""


class _CarClass(NamedTuple):
    name: str
    demand: int
    flags: Flags


class _Line(NamedTuple):
    place: str
    values: list[str]


class _Car(NamedTuple):
    rank: str
    """Its position in the day, padded with zeros so that it sorts as a number does."""
    flags: Flags
    ident: str
    """Its number, or empty text if the file has none."""


def _build_contents(name: str, classes: list[_CarClass], options: list[CarOption], place: str) -> Contents:
    with located(place):
        rules = []
        for position, option in enumerate(options):
            with_option = [car_class.name for car_class in classes if car_class.flags[position]]
            if with_option:
                rule = Ratio(with_option, option.at_most, option.window, name=option.name)
                rules.append(
                    rule if option.weight is None else replace(rule, soft=True, weight=option.weight)
                )
        products = [Product(car_class.name, car_class.demand) for car_class in classes]
    return Contents(place, products, rules=rules, name=name)


def refuse_collection(text: str, place: str) -> None:
    """Refuse a text with several CSPLib instances, which is how that library publishes them."""
    if not _THREE_NUMBERS.search(text):
        return
    lines = [(number, line.split()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    starts = []
    for index, (number, values) in enumerate(lines):
        if _is_line_of_counts(values):
            # A p and a q for each option follow, and then a class: its id, its demand and its flags.
            option_count = int(values[1])
            next_widths = [len(later_values) for _, later_values in lines[index + 1 : index + 4]]
            if next_widths == [option_count, option_count, option_count + 2]:
                starts.append(number)
    if len(starts) > 1:
        raise InputError(
            f"{place}: holds {len(starts)} car-sequencing instances, from lines {starts[0]}, "
            f"{starts[1]} and so on; save the one that you want as a file of its own"
        )


def _is_line_of_counts(values: list[str]) -> bool:
    """Tell whether the values could be the numbers of cars, options and classes."""
    return len(values) == 3 and all(re.fullmatch(r"[0-9]{1,8}", value) for value in values)


def parse_csplib(text: str, place: str) -> Contents:
    lines = [
        _Line(f"{place}, line {number}", line.split())
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip() and not line.lstrip().startswith(("#", "%"))
    ]

    def read_numbers(index: int, count: int, what: str) -> list[int]:
        if index >= len(lines):
            raise InputError(f"{place}: the file ends before {what}")
        line = lines[index]
        if len(line.values) != count:
            raise InputError(f"{line.place}: expected {count} numbers for {what}, found {len(line.values)}")
        return [whole(value, f"{line.place}: each value") for value in line.values]

    car_count, option_count, class_count = read_numbers(0, 3, "cars, options and classes")
    _refuse_missing_ratios(lines[1:_CSPLIB_HEAD_LINES], option_count)
    limits = read_numbers(1, option_count, "each p")
    windows = read_numbers(2, option_count, "each q")
    options = [CarOption(f"option {i + 1}", limits[i], windows[i]) for i in range(option_count)]

    end = _CSPLIB_HEAD_LINES + class_count
    classes = []
    for index in range(_CSPLIB_HEAD_LINES, end):
        class_id, demand, *flags = read_numbers(index, option_count + 2, "a class")
        if any(flag > 1 for flag in flags):
            raise InputError(f"{lines[index].place}: an option's flag must be 0 or 1")
        classes.append(_CarClass(str(class_id), demand, tuple(flags)))

    if len(lines) > end:
        raise InputError(f"{lines[end].place}: more than the {class_count} classes announced")
    total = sum(car_class.demand for car_class in classes)
    if total != car_count:
        raise InputError(f"{lines[0].place}: {car_count} cars are announced, but the classes hold {total}")
    return _build_contents(Path(place).stem, classes, options, place)


def _refuse_missing_ratios(lines: list[_Line], option_count: int) -> None:
    """The lines are those after the counts. One with an id, a demand and the flags is a class already."""
    missing = ("the two lines of ratios are missing", "one of the two lines of ratios is missing")
    for line, problem in zip(lines, missing, strict=False):
        if len(line.values) == option_count + 2 and set(line.values[2:]) <= {"0", "1"}:
            raise InputError(
                f"{line.place}: this is a class, so {problem}: for at most p of q cars with an option, "
                "a line with each option's p and a line with each q come before the classes"
            )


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
        _CarClass(class_name(option_names, flags), demand, flags)
        for flags, demand in sorted(Counter(car.flags for car in cars).items())
    ]
    with located(str(folder)):
        orders = [CustomerOrder(car.ident, class_name(option_names, car.flags)) for car in cars if car.ident]
    return _build_contents(folder.resolve().name, classes, options, str(folder))._replace(orders=orders)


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
