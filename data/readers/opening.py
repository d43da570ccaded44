"""Opening a source: telling its format, and getting at its text or its cells."""

import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from prvp.data.basics.errors import Caveat, InputError, give_notice, one_of
from prvp.data.basics.files import FilePath, read_bytes, split_sheet
from prvp.data.plans.table_options import TableOptions
from prvp.data.readers import sources
from prvp.data.readers.csplib import refuse_collection
from prvp.data.readers.workbook import load_workbook, workbook_grids

FORMATS = ("csv", "tsv", "xlsx", "json", "csplib", "renault")

_TABLE_FORMATS = ("csv", "tsv", "xlsx", "json", "frame")
_FORMATS_BY_OPTION = {
    "format": FORMATS,
    "sheet": ("xlsx",),
    "encoding": ("csv", "tsv", "json", "csplib"),
    "priorities": ("renault",),
}
"""Any other option applies to the formats of tables."""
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
    options: TableOptions
    """How it is to be read."""
    content: Any = None
    """The workbook or the DataFrame."""
    text: str = ""
    """The content of a text file."""
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    """What its reader has assumed or left unused."""

    @property
    def caveats(self) -> list[str]:
        return [str(note) for note in self.notes if isinstance(note, Caveat)]

    def grids(self) -> list[sources.Grid]:
        """Return the grids in which a table may stand: one for each sheet, or for each likely delimiter."""
        if self.format == "frame":
            return [sources.frame_grid(self.content)]
        if self.format == "xlsx":
            return workbook_grids(self.content, self.place, self.sheet)
        if self.format == "json":
            return [sources.json_grid(self.text, self.place)]
        delimiter = "\t" if self.format == "tsv" else None
        return sources.text_grids(self.text, self.place, delimiter)

    def takes(self, option: str) -> bool:
        return self.format in _FORMATS_BY_OPTION.get(option, _TABLE_FORMATS)

    def refuse_options_of_other_formats(self) -> None:
        for option in self.options.given:
            if not self.takes(option):
                flag = "--" + option.replace("_", "-")
                raise InputError(f"{self.place}: {flag} does not apply to the format {self.format}")

    def check_user_titles(self, columns: Collection[str], required: Collection[str]) -> None:
        for name, title in self.options.user_titles.items():
            one_of(name, columns, "column in --columns")
            if name in required and not title.strip():
                raise InputError(f"--columns {name}= takes a header")

    def give_notice(self, place: str | None = None) -> None:
        """Issue all the notes as one warning."""
        if self.notes:
            give_notice(f"{place or self.place}: {'; '.join(self.notes)}")


def open_document(source: Any, options: TableOptions) -> Document:
    """Open a path, FILE#SHEET or a DataFrame. If no format is given, it is told from the content."""
    format = options.format
    if format is not None:
        one_of(format, FORMATS, "format")
    if not isinstance(source, str | os.PathLike):
        if format is not None or not hasattr(source, "columns"):
            raise InputError("read takes a path, or a DataFrame without a format")
        return Document("frame", "the frame", options, source)
    if format == "renault" or is_renault_day(source, format):
        return Document("renault", str(source), options)

    path, sheet = split_sheet(source)
    content = read_bytes(path)
    place = "standard input" if path == "-" else str(path)
    if sheet is not None and options.sheet not in (None, sheet):
        raise InputError(f"{source}: names a sheet, and --sheet names another: drop one")
    if format == "xlsx" or (not format and content.startswith(_WORKBOOK_SIGNATURES)):
        sheet = options.sheet if sheet is None else sheet
        return Document("xlsx", place, options, load_workbook(content, place), sheet=sheet)
    if sheet is not None:
        raise InputError(f"{source}: only a workbook has sheets")
    notes: list[str] = []
    text = sources.decode(content, place, options.encoding, notes)
    return Document(format or _detect_text_format(text, place), place, options, text=text, notes=notes)


def is_renault_day(path: FilePath, format: str | None = None) -> bool:
    """Tell whether the path is a folder, or a vehicles.txt for which no format is given."""
    return os.path.isdir(path) or (not format and Path(path).name == "vehicles.txt")


def _detect_text_format(text: str, place: str) -> str:
    if place.lower().endswith(".json") or _JSON_START.match(text):
        return "json"
    refuse_collection(text, place)
    return "csplib" if _CSPLIB_START.match(text[:_CSPLIB_START_LENGTH]) else "csv"
