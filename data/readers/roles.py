"""Which header holds which column of a list, such as the `from`, `to` and `cost` of a from-to table.

A column is the header that --columns names, or else one that is spelled as under `links` in
`vocabulary.toml`, or else the only one that has such a spelling at its start or its end, as "From colour"
has.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate

from prvp.data.basics.vocabulary import LINKS, TIME_LINKS, WORDS, words
from prvp.data.readers.headers import Column, Header, find_spelling, find_user_columns, free_headers, may_be


def match_list_columns(
    headers: list[Header],
    required: Sequence[str],
    optional: Sequence[str],
    user_titles: Mapping[str, str],
    *,
    prefers_times: bool = False,
) -> dict[str, Column]:
    """Return the columns that are found. Guesses count only if they complete the required ones."""
    columns = find_user_columns(headers, user_titles)
    for name in (*required, *optional):
        if name in user_titles:
            continue
        candidates = [header for header in free_headers(headers, columns.values()) if may_be(name, header)]
        matches = _find_times(candidates) if prefers_times and name == "cost" else []
        matches = matches or find_spelling(candidates, LINKS[name])
        if matches:
            columns[name] = Column((matches[0],))

    with_guesses = dict(columns)
    for name in required:
        if name not in with_guesses:
            free = free_headers(headers, with_guesses.values())
            similar = [header for header in free if _resembles(header, name)]
            if name in user_titles or len(similar) != 1:
                return columns
            with_guesses[name] = Column((similar[0],), is_guess=True)
    return with_guesses


def _find_times(headers: list[Header]) -> list[Header]:
    """Return the headers that are spelled as a time, or else the only one with a unit of time."""
    if matches := find_spelling(headers, TIME_LINKS["cost"]):
        return matches
    with_unit = [header for header in headers if header.has_time_unit]
    return with_unit if len(with_unit) == 1 else []


def _resembles(header: Header, column: str) -> bool:
    title_words = words(header.title)
    if column in ("quantity", "cost") and not WORDS["codes"].isdisjoint(title_words):
        return False
    return not set(LINKS[column]).isdisjoint([*accumulate(title_words), *title_words[-1:]])
