"""The words of `vocabulary.toml`, in the form in which they are compared."""

import re
import tomllib
import unicodedata
from importlib import resources

LONGEST_LABEL = 300
"""No header or label is longer. Only this much of a cell is compared, as a damaged file's can be huge."""


def words(text: object) -> list[str]:
    """Split a text into words, without case, accents and punctuation."""
    characters = unicodedata.normalize("NFKD", str(text)[:LONGEST_LABEL].casefold())
    without_accents = "".join(character for character in characters if not unicodedata.combining(character))
    return re.findall(r"[^\W_]+", without_accents)


def key(text: object) -> str:
    """Return the form in which texts are compared: "Set-up time" and "setup_time" both give "setuptime"."""
    return "".join(words(text))


def _keys_by_meaning(section: dict[str, list[str]]) -> dict[str, list[str]]:
    return {meaning: list(dict.fromkeys(map(key, spellings))) for meaning, spellings in section.items()}


def _meanings_by_key(section: dict[str, list[str]]) -> dict[str, str]:
    return {key(spelling): meaning for meaning, spellings in section.items() for spelling in spellings}


_SECTIONS = tomllib.loads(resources.files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))

COLUMNS = _keys_by_meaning(_SECTIONS["columns"])
"""The headers that each column of a table of products may have, the likeliest first."""
LINKS = _keys_by_meaning(_SECTIONS["links"])
"""The same for a bill of materials, a from-to table, and the order and the due date in a table of orders."""
TIME_LINKS = _keys_by_meaning(_SECTIONS["time_links"])
"""The headers that say that the values of a from-to table are times, the likeliest first."""
QUALIFIERS = _keys_by_meaning(_SECTIONS["qualifiers"])
"""The words that may stand before or after a header, such as "monthly"."""
WORDS = {meaning: frozenset(keys) for meaning, keys in _keys_by_meaning(_SECTIONS["words"]).items()}
"""Other words by their meaning, such as those for a total."""
UNITS = _meanings_by_key(_SECTIONS["time_units"])
"""The unit of time that a word means: "hours" gives "h"."""
RATE_HEADERS = _meanings_by_key(_SECTIONS["rate_headers"])
"""The unit of time of a header that abbreviates a rate: "uph" gives "h"."""
PERIODS = _meanings_by_key(_SECTIONS["periods"])
"""The length of the period that a word in a header names: "mon" gives "day"."""
MONTHS = {word: int(number) for word, number in _meanings_by_key(_SECTIONS["months"]).items()}
"""The number of the month that a word names: "okt" gives 10."""
SCALES = {word: int(factor) for word, factor in _meanings_by_key(_SECTIONS["scales"]).items()}
"""The factor that a word means: "dozen" gives 12."""
