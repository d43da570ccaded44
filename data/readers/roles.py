"""Which header holds which column of a list, such as the `from`, `to` and `cost` of a from-to table.

A column is the header that --columns names, or else one that is spelled as under `links` in
`vocabulary.toml`, or else the only one that has such a spelling at its start or its end, as "From colour"
has.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate

from prvp.data.basics.vocabulary import LINKS, TIME_LINKS, WORDS, words
from prvp.data.readers.headers import Column, Header, find_user_column


def match_list_columns(
    headers: list[Header],
    required: Sequence[str],
    optional: Sequence[str],
    user_titles: Mapping[str, str],
    *,
    prefers_times: bool = False,
) -> dict[str, Column]:
    """Return the columns that are found. Guesses count only if they complete the required ones."""
    columns = {}
    for name, title in user_titles.items():
        if column := find_user_column(headers, name, title):
            columns[name] = column
    for name in (*required, *optional):
        free = _free(headers, columns.values())
        header = _find_time(free) if prefers_times and name == "cost" else None
        header = header or _find_spelling(free, name)
        if name not in user_titles and header:
            columns[name] = Column((header,))

    with_guesses = dict(columns)
    for name in required:
        if name not in with_guesses:
            similar = [header for header in _free(headers, with_guesses.values()) if _resembles(header, name)]
            if name in user_titles or len(similar) != 1:
                return columns
            with_guesses[name] = Column((similar[0],), is_guess=True)
    return with_guesses


def _free(headers: list[Header], columns: Collection[Column]) -> list[Header]:
    taken = {header.position for column in columns for header in column.headers}
    return [header for header in headers if header.position not in taken]


def _find_spelling(headers: list[Header], column: str) -> Header | None:
    """Return the first header with the likeliest spelling of the column that occurs among them."""
    if column == "weight":
        headers = [header for header in headers if not header.remark]  # "Weight (kg)" is a mass.
    first_by_name = {header.name: header for header in reversed(headers)}
    return next((first_by_name[spelling] for spelling in LINKS[column] if spelling in first_by_name), None)


def _find_time(headers: list[Header]) -> Header | None:
    """Return the header that is spelled as a time, or else the only one with a unit of time."""
    first_by_name = {header.name: header for header in reversed(headers)}
    for spelling in TIME_LINKS["cost"]:
        if spelling in first_by_name:
            return first_by_name[spelling]
    with_unit = [header for header in headers if header.has_time_unit]
    return with_unit[0] if len(with_unit) == 1 else None


def _resembles(header: Header, column: str) -> bool:
    title_words = words(header.title)
    if column in ("quantity", "cost") and not WORDS["codes"].isdisjoint(title_words):
        return False
    return not set(LINKS[column]).isdisjoint([*accumulate(title_words), *title_words[-1:]])
