"""The two public car-sequencing formats, as instances with ratio rules."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from prvp.data.errors import InputError, one_of, quoted
from prvp.data.files import FilePath, read_bytes
from prvp.data.instance import Instance, Product
from prvp.data.numbers import whole
from prvp.data.readers.sources import decode
from prvp.data.rules import Ratio

CarClass = tuple[str, int, Sequence[int]]


def _instance(
    name: str, classes: list[CarClass], options: list[tuple[str, int, int]], place: str
) -> Instance:
    try:
        rules = [
            Ratio(products, at_most, window, name=option)
            for position, (option, at_most, window) in enumerate(options)
            if (products := [product for product, _, flags in classes if flags[position]])
        ]
        return Instance((Product(product, cars) for product, cars, _ in classes), rules=rules, name=name)
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def read_csplib(path: FilePath) -> Instance:
    """CSPLib problem 001. A product is a class, named by its id."""
    return parse_csplib(decode(read_bytes(path), str(path)), str(path))


def parse_csplib(text: str, place: str) -> Instance:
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
    return _instance(Path(place).stem, classes, options, place)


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


def read_renault(folder: FilePath, *, priorities: str = "high") -> Instance:
    """A ROADEF 2005 day: the cars of the last date, a product for each set of options.

    `priorities` is `high` for the priority-1 ratios alone, or `all`. The day before is left out.
    """
    one_of(priorities, ("high", "all"), "priorities")
    folder = Path(folder) if Path(folder).is_dir() else Path(folder).parent
    options = []
    for where, row in _records(folder / "ratios.txt", ["Ratio", "Prio", "Ident"]):
        at_most, _, window = row["Ratio"].partition("/")
        if whole(row["Prio"], f"{where}: Prio", most=1) or priorities == "all":
            options.append((row["Ident"], whole(at_most, f"{where}: p"), whole(window, f"{where}: q", 1)))
    names = [name for name, _, _ in options]
    days: dict[tuple[int, ...], Counter[tuple[int, ...]]] = {}
    for where, row in _records(folder / "vehicles.txt", ["Date", *names]):
        if not re.fullmatch(r"[0-9]{1,8}( +[0-9]{1,8})*", row["Date"]):
            raise InputError(f"{where}: the date {quoted(row['Date'])} is not year, week and day")
        flags = tuple(whole(row[name], f"{where}: {name}", most=1) for name in names)
        days.setdefault(tuple(map(int, row["Date"].split())), Counter())[flags] += 1
    classes: list[CarClass] = [
        ("+".join(name for name, flag in zip(names, flags, strict=True) if flag) or "base", cars, flags)
        for flags, cars in sorted(days[max(days)].items() if days else ())
    ]
    return _instance(folder.resolve().name, classes, options, str(folder))
