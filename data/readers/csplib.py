"""A car-sequencing instance in the format of CSPLib's problem 001."""

import re
from pathlib import Path
from typing import NamedTuple

from prvp.data.basics.errors import InputError
from prvp.data.basics.numbers import whole
from prvp.data.readers.cars import CarClass, CarOption, build_contents
from prvp.data.readers.contents import Contents

_THREE_NUMBERS = re.compile(r"[0-9][ \t]+[0-9]{1,8}[ \t]+[0-9]")
_HEAD_LINES = 3
"""Before its classes, an instance has a line of counts, a line with each p, and a line with each q."""


class _Line(NamedTuple):
    place: str
    values: list[str]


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
    _refuse_missing_ratios(lines[1:_HEAD_LINES], option_count)
    limits = read_numbers(1, option_count, "each p")
    windows = read_numbers(2, option_count, "each q")
    options = [CarOption(f"option {i + 1}", limits[i], windows[i]) for i in range(option_count)]

    end = _HEAD_LINES + class_count
    classes = []
    for index in range(_HEAD_LINES, end):
        class_id, demand, *flags = read_numbers(index, option_count + 2, "a class")
        if any(flag > 1 for flag in flags):
            raise InputError(f"{lines[index].place}: an option's flag must be 0 or 1")
        classes.append(CarClass(str(class_id), demand, tuple(flags)))

    if len(lines) > end:
        raise InputError(f"{lines[end].place}: more than the {class_count} classes announced")
    total = sum(car_class.demand for car_class in classes)
    if total != car_count:
        raise InputError(f"{lines[0].place}: {car_count} cars are announced, but the classes hold {total}")
    return build_contents(Path(place).stem, classes, options, place)


def _refuse_missing_ratios(lines: list[_Line], option_count: int) -> None:
    """The lines are those after the counts. One with an id, a demand and the flags is a class already."""
    missing = ("the two lines of ratios are missing", "one of the two lines of ratios is missing")
    for line, problem in zip(lines, missing, strict=False):
        if len(line.values) == option_count + 2 and set(line.values[2:]) <= {"0", "1"}:
            raise InputError(
                f"{line.place}: this is a class, so {problem}: for at most p of q cars with an option, "
                "a line with each option's p and a line with each q come before the classes"
            )
