"""The words of `vocabulary.toml`, in the form in which they are compared."""

import re
import tomllib
import unicodedata
from importlib import resources

_LONGEST = 300
"""No header or label is longer, and a damaged file's cell can be huge."""


def words(text: object) -> list[str]:
    """Without case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", str(text)[:_LONGEST].casefold())
    return re.findall(r"[^\W_]+", "".join(own for own in letters if not unicodedata.combining(own)))


def key(text: object) -> str:
    return "".join(words(text))


def _keys(table: dict[str, list[str]]) -> dict[str, list[str]]:
    return {name: list(dict.fromkeys(map(key, spellings))) for name, spellings in table.items()}


def _meanings(table: dict[str, list[str]]) -> dict[str, str]:
    return {key(spelling): meaning for meaning, spellings in table.items() for spelling in spellings}


_TABLES = tomllib.loads(resources.files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))
COLUMNS = _keys(_TABLES["columns"])
LINKS = _keys(_TABLES["links"])
QUALIFIERS = _keys(_TABLES["qualifiers"])
WORDS = {name: frozenset(spellings) for name, spellings in _keys(_TABLES["words"]).items()}
UNITS = _meanings(_TABLES["time_units"])
RATE_HEADERS = _meanings(_TABLES["rate_headers"])
SCALES = {spelling: int(factor) for spelling, factor in _meanings(_TABLES["scales"]).items()}
