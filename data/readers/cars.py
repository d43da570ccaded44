"""The two public car-sequencing formats, as products with ratio rules."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from prvp.data.basics.errors import InputError, located, one_of, quoted
from prvp.data.basics.files import FilePath, read_bytes
from prvp.data.basics.numbers import whole
from prvp.data.products.product import Product
from prvp.data.readers.contents import Contents
from prvp.data.readers.sources import decode
from prvp.data.rules import Ratio

CarClass = tuple[str, int, Sequence[int]]


def _contents(
    name: str, classes: list[CarClass], options: list[tuple[str, int, int]], place: str
) -> Contents:
    with located(place):
        rules = [
            Ratio(products, at_most, window, name=option)
            for position, (option, at_most, window) in enumerate(options)
            if (products := [product for product, _, flags in classes if flags[position]])
        ]
        return Contents(
            place, [Product(product, cars) for product, cars, _ in classes], rules=rules, name=name
        )


def refuse_collection(text: str, place: str) -> None:
    """Each instance opens with three numbers, two lines of ratios and a class."""
    lines = [(number, line.split()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    starts = [
        number
        for at, (number, first) in enumerate(lines)
        if len(first) == 3 and all(word.isascii() and word.isdigit() and len(word) < 9 for word in first)
        if [len(own) - int(first[1]) for _, own in lines[at + 1 : at + 4]] == [0, 0, 2]
    ]
    if len(starts) > 1:
        raise InputError(
            f"{place}: holds {len(starts)} car-sequencing instances, from lines {starts[0]}, "
            f"{starts[1]} and so on; save the one that you want as a file of its own"
        )


def parse_csplib(text: str, place: str) -> Contents:
    lines = [
        (f"{place}, line {number}", line.split())
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip() and line.lstrip()[0] not in "#%"
    ]

    def numbers(position: int, count: int, what: str) -> list[int]:
        if position >= len(lines):
            raise InputError(f"{place}: the file ends before {what}")
        where, words = lines[position]
        if len(words) != count:
            raise InputError(f"{where}: expected {count} numbers for {what}, found {len(words)}")
        return [whole(word, f"{where}: each value") for word in words]

    cars, option_count, class_count = numbers(0, 3, "cars, options and classes")
    limits = zip(numbers(1, option_count, "each p"), numbers(2, option_count, "each q"), strict=True)
    classes: list[CarClass] = []
    for position in range(3, 3 + class_count):
        name, demand, *flags = numbers(position, option_count + 2, "a class")
        if max(flags, default=0) > 1:
            raise InputError(f"{lines[position][0]}: an option's flag must be 0 or 1")
        classes.append((str(name), demand, flags))
    if len(lines) > 3 + class_count:
        raise InputError(f"{lines[3 + class_count][0]}: more than the {class_count} classes announced")
    if (total := sum(demand for _, demand, _ in classes)) != cars:
        raise InputError(f"{lines[0][0]}: {cars} cars are announced, but the classes hold {total}")
    options = [(f"option {number}", p, q) for number, (p, q) in enumerate(limits, 1)]
    return _contents(Path(place).stem, classes, options, place)


def _records(path: Path, needed: Sequence[str]) -> list[tuple[str, dict[str, str]]]:
    rows = [
        (f"{path}, line {number}", [cell.strip() for cell in line.strip().rstrip(";").split(";")])
        for number, line in enumerate(decode(read_bytes(path), str(path)).splitlines(), 1)
        if line.strip("; \t")
    ]
    header = rows[0][1] if rows else []
    for column in needed:
        if column not in header:
            raise InputError(f"{path}: the column {column!r} is missing from the first line (split at ;)")
    for where, cells in rows:
        if len(cells) != len(header):
            raise InputError(f"{where}: expected {len(header)} values, found {len(cells)}")
    return [(where, dict(zip(header, cells, strict=True))) for where, cells in rows[1:]]


def _day_folder(folder: FilePath) -> Path:
    return Path(folder) if Path(folder).is_dir() else Path(folder).parent


def renault_options(folder: FilePath, priorities: str) -> list[tuple[str, int, int]]:
    one_of(priorities, ("high", "all"), "priorities")
    options = []
    for where, row in _records(_day_folder(folder) / "ratios.txt", ["Ratio", "Prio", "Ident"]):
        at_most, _, window = row["Ratio"].partition("/")
        if whole(row["Prio"], f"{where}: Prio", most=1) or priorities == "all":
            options.append((row["Ident"], whole(at_most, f"{where}: p"), whole(window, f"{where}: q", 1)))
    return options


def renault_cars(folder: FilePath, options: list[str]) -> dict[tuple[int, ...], list[tuple[int, ...]]]:
    """By date, each car's flags for these options, in the order in which they ran."""
    days: dict[tuple[int, ...], list[tuple[str, tuple[int, ...]]]] = {}
    for where, row in _records(_day_folder(folder) / "vehicles.txt", ["Date", *options]):
        if not re.fullmatch(r"[0-9]{1,8}( +[0-9]{1,8})*", row["Date"]):
            raise InputError(f"{where}: the date {quoted(row['Date'])} is not year, week and day")
        flags = tuple(whole(row[name], f"{where}: {name}", most=1) for name in options)
        days.setdefault(tuple(map(int, row["Date"].split())), []).append(
            (row.get("SeqRank", "").zfill(9), flags)
        )
    return {day: [flags for _, flags in sorted(cars, key=lambda car: car[0])] for day, cars in days.items()}


def class_name(options: list[str], flags: Sequence[int]) -> str:
    return "+".join(name for name, flag in zip(options, flags, strict=True) if flag) or "base"


def renault_contents(folder: FilePath, priorities: str = "high") -> Contents:
    options, folder = renault_options(folder, priorities), _day_folder(folder)
    days = renault_cars(folder, names := [name for name, _, _ in options])
    counts = Counter(days[max(days)] if days else ())
    classes: list[CarClass] = [
        (class_name(names, flags), cars, flags) for flags, cars in sorted(counts.items())
    ]
    return _contents(folder.resolve().name, classes, options, str(folder))
