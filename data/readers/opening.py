"""Opening a source: telling its format, and getting at its text or its cells."""

import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prvp.data.basics.errors import InputError, PrvpWarning, one_of
from prvp.data.basics.files import FilePath, read_bytes
from prvp.data.readers import sources
from prvp.data.readers.cars import refuse_collection
from prvp.data.readers.workbook import workbook_grids

FORMATS = ("csv", "tsv", "xlsx", "json", "csplib", "renault")

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of an .xlsx file, and of an old .xls file, which is later refused with advice."""
_JSON_START = re.compile(r'\s*(\{\s*"|\[\s*\{)')
_CSPLIB_START = re.compile(r"(\s*[#%].*)*\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]")
"""A CSPLib file opens with any comments and then a line of three numbers."""
_CSPLIB_START_LENGTH = 5000
"""That line is sought only among this many characters, which is room enough for comments."""


@dataclass(frozen=True)
class Document:
    """A source whose format is known."""

    format: str
    """One of `FORMATS`, or "frame" for a DataFrame."""
    place: str
    content: Any = None
    """The bytes of a workbook, or the DataFrame."""
    text: str = ""
    """The content of a text file."""

    def grids(self, sheet: str | None) -> list[sources.Grid]:
        """Return the grids in which a table may stand: one for each sheet, or for each likely delimiter."""
        if self.format == "frame":
            return [sources.frame_grid(self.content)]
        if self.format == "xlsx":
            return workbook_grids(self.content, self.place, sheet)
        if self.format == "json":
            return [sources.json_grid(self.text, self.place)]
        delimiter = "\t" if self.format == "tsv" else None
        return sources.text_grids(self.text, self.place, delimiter)


def open_document(source: Any, format: str | None, encoding: str | None, notes: list[str]) -> Document:
    """Open a path or a DataFrame. If no format is given, it is told from the content."""
    if format is not None:
        one_of(format, FORMATS, "format")
    if not isinstance(source, str | os.PathLike):
        if format is not None or not hasattr(source, "columns"):
            raise InputError("read takes a path, or a DataFrame without a format")
        return Document("frame", "the frame", source)
    if format == "renault" or is_renault_day(source, format):
        return Document("renault", str(source))
    content = read_bytes(source)
    place = "standard input" if source == "-" else str(source)
    if format == "xlsx" or (not format and content.startswith(_WORKBOOK_SIGNATURES)):
        return Document("xlsx", place, content)
    text = sources.decode(content, place, encoding, notes)
    return Document(format or _detect_text_format(text, place), place, text=text)


def is_renault_day(path: FilePath, format: str | None = None) -> bool:
    """Tell whether the path is a folder, or a vehicles.txt for which no format is given."""
    return os.path.isdir(path) or (not format and Path(path).name == "vehicles.txt")


def give_notice(place: str, notes: list[str], stacklevel: int) -> None:
    """Issue all the notes as one warning."""
    if notes:
        warnings.warn(f"{place}: {'; '.join(notes)}", PrvpWarning, stacklevel=stacklevel)


def _detect_text_format(text: str, place: str) -> str:
    if place.lower().endswith(".json") or _JSON_START.match(text):
        return "json"
    refuse_collection(text, place)
    return "csplib" if _CSPLIB_START.match(text[:_CSPLIB_START_LENGTH]) else "csv"
