"""What to tell a user whose table lacks a column that the reader needs.

A flag names a header only if the header itself shows that it is the right one. A column of numbers may as
well count doors or name a location, so any other hint has the placeholder HEADER, for the user to fill in.
"""

import re
import shlex
from collections.abc import Sequence

from prvp.data.basics import cells
from prvp.data.basics.errors import Caveat
from prvp.data.basics.vocabulary import COLUMNS, PERIODS, SCALES, WORDS, words
from prvp.data.readers.headers import Header, titles_of
from prvp.data.readers.sources import TableRow

PLACEHOLDER = "HEADER"

_DATE = re.compile(r"\d{4}([-/.]\d{1,2}){1,2}|\d{1,2}[-/.]\d{1,2}([-/.]\d{2,4}|\.)?|\d{1,2}[-/.]\d{4}")
_AMOUNT = re.compile(r"\d{1,9}([.,'\s]\d{3})*([.,]\d+)?( ?[^\W\d]+\.?)?")
"""A number that may have a word after it, as in "900 ctn"."""
_DEMAND_ENDINGS = ("menge", "bedarf", "qty", "quantity")
_MOST_JOINED_COLUMNS = 3
"""Of more columns than these, the user probably means only some to tell products apart."""


def columns_flag(name: str, title: str) -> str:
    """Return the flag that names a column's header, quoted for a shell."""
    return f"--columns {shlex.quote(f'{name}={title}')}"


def unread_caveat(consequence: str, headers: Sequence[Header], advice: str) -> Caveat:
    return Caveat(f"{consequence}: {titles_of(headers)} not read (see {advice})")


def time_column_flag(name: str, headers: Sequence[Header], rows: Sequence[TableRow]) -> str:
    """Return the flag for a missing column of times. `headers` are the unused ones with a unit of time."""
    if len(headers) != 1 or not all(map(cells.is_number, _values(headers[0], rows))):
        return columns_flag(name, PLACEHOLDER)
    (header,) = headers
    if name == "processing_time" and header.has_word(WORDS["totals"]):
        return columns_flag("total_time", header.title)
    return columns_flag(name, PLACEHOLDER if header.has_word(WORDS["other_times"]) else header.title)


def advise_on_columns(
    missing: Sequence[str], unused: Sequence[Header], rows: Sequence[TableRow], demand_name: str
) -> str:
    """Return advice on the missing columns, given the headers that are left and the rows under them."""
    titles = dict.fromkeys(missing, PLACEHOLDER)
    demand_title = _find_demand_title(unused, rows)
    may_count_rows = demand_name in missing and demand_title is None
    if demand_name in missing and demand_title is not None:
        titles[demand_name] = demand_title
    if "product" in missing and not may_count_rows:
        titles["product"] = _find_product_title(unused, rows) or PLACEHOLDER
    advice = "name yours, as in " + " ".join(columns_flag(name, title) for name, title in titles.items())
    if may_count_rows:
        advice += f" or, if each row counts as one unit, give {columns_flag(demand_name, '1')}"
        if "product" in missing:
            advice += f" {columns_flag('product', _join_features(unused, rows) or PLACEHOLDER)}"
    return advice


def headers_like_demand(headers: Sequence[Header], rows: Sequence[TableRow]) -> list[Header]:
    """Return those with a word for demand and amounts below, such as "Open qty kg" or "Liefermenge"."""
    return [
        header
        for header in headers
        if (header.has_word(COLUMNS["demand"]) or header.name.endswith(_DEMAND_ENDINGS))
        and not header.has_word(WORDS["other_amounts"] | WORDS["codes"] | SCALES.keys())
        and not header.rate_phrase
        and any(_AMOUNT.fullmatch(value) for value in _values(header, rows))
    ]


def headers_like_times(headers: Sequence[Header], rows: Sequence[TableRow]) -> list[Header]:
    """Return those that speak of a time or a rate, and have numbers below."""
    return [
        header
        for header in headers
        if header.has_word([*WORDS["times"], *COLUMNS["rate"]])
        or header.name.endswith(("zeit", "time"))
        or header.has_time_unit
        or header.is_time_per_amount
        or header.rate_phrase
        if _holds_numbers(header, rows)
    ]


def holds_amounts(header: Header, rows: Sequence[TableRow]) -> bool:
    """Times, dates and codes are no amounts, and a column of 0 and 1 holds an option."""
    amounts = {value for value in _values(header, rows) if _AMOUNT.fullmatch(value)}
    is_other = headers_like_times([header], rows) or _is_code(header, rows)
    return _holds_numbers(header, rows) and not amounts <= {"0", "1"} and not is_other


def _values(header: Header, rows: Sequence[TableRow]) -> list[str]:
    return [text for row in rows if (text := row.text(header.position))]


def _holds_numbers(header: Header, rows: Sequence[TableRow]) -> bool:
    return any(map(cells.is_number, _values(header, rows)))


def _is_code(header: Header, rows: Sequence[TableRow]) -> bool:
    has_leading_zeros = any(re.fullmatch(r"0\d+", value) for value in _values(header, rows))
    return has_leading_zeros or header.has_word(WORDS["codes"])


def _period_of(header: Header) -> str | None:
    """Return "day" for a header such as "Mon" or "01.06.2026", "week" for "KW 3", and so on."""
    if _DATE.fullmatch(header.title):
        return "day"
    letters = [word.strip("0123456789") for word in words(header.title) if not word.isdigit()]
    if len(letters) == 2 and letters[0] in COLUMNS["demand"]:  # as in "Qty Mon"
        letters = letters[1:]
    if len(letters) != 1:
        return None
    # A header "Week" has a week's number in each row, and "Week 3" has that week's demand.
    if letters[0] in WORDS["numbered_periods"] and not re.search(r"\d", header.title):
        return None
    return PERIODS.get(letters[0])


def _find_demand_title(headers: Sequence[Header], rows: Sequence[TableRow]) -> str | None:
    """Return a sum of periods of one length, or else the only header with a word for demand in it."""
    periods = [header for header in headers if _period_of(header)]
    if len(periods) > 1 and any(_holds_numbers(header, rows) for header in periods):
        titles = [header.title for header in periods]
        is_one_series = len(set(map(_period_of, periods))) == 1 and len(set(titles)) == len(titles)
        return "+".join(titles) if is_one_series else PLACEHOLDER
    amounts = {
        *headers_like_demand(headers, rows),
        *(period for period in periods if holds_amounts(period, rows)),
    }
    return amounts.pop().title if len(amounts) == 1 else None


def _find_product_title(headers: Sequence[Header], rows: Sequence[TableRow]) -> str | None:
    """Return the only column that could name the products, if it is text."""
    candidates = [
        header
        for header in headers
        if not header.has_word(WORDS["records"])
        and not _period_of(header)
        and (_is_code(header, rows) or not _holds_numbers(header, rows))
    ]
    if len(candidates) == 1 and not _is_code(candidates[0], rows):
        return candidates[0].title
    return None


def _join_features(headers: Sequence[Header], rows: Sequence[TableRow]) -> str | None:
    """In a list of single units, a column whose values repeat describes them. The others number them."""
    features = []
    for header in headers:
        values = _values(header, rows)
        if len(set(values)) < len(values) and not header.has_word(WORDS["records"]):
            features.append(header.title)
    return "+".join(features) if len(features) <= _MOST_JOINED_COLUMNS else None
