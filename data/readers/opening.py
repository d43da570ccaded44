"""Tells a source's format, and gives its cells."""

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


def is_renault_day(path: FilePath, format: str | None = None) -> bool:
    return os.path.isdir(path) or (not format and Path(path).name == "vehicles.txt")


@dataclass(frozen=True)
class Opened:
    kind: str
    place: str
    content: Any = None
    """A workbook's bytes, or a frame."""
    text: str = ""

    @classmethod
    def of(cls, source: Any, format: str | None, encoding: str | None, notes: list[str]) -> "Opened":
        if format is not None:
            one_of(format, FORMATS, "format")
        if not isinstance(source, str | os.PathLike):
            if format is not None or not hasattr(source, "columns"):
                raise InputError("read takes a path, or a DataFrame without a format")
            return cls("frame", "the frame", source)
        if format == "renault" or is_renault_day(source, format):
            return cls("renault", str(source))
        content, place = read_bytes(source), "standard input" if source == "-" else str(source)
        if format == "xlsx" or (not format and content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))):
            return cls("xlsx", place, content)
        text = sources.decode(content, place, encoding, notes)
        return cls(format or _text_format(text, place), place, text=text)

    def grids(self, sheet: str | None, delimiter: str | None = None) -> list[sources.Grid]:
        if self.kind == "frame":
            return [sources.frame_grid(self.content)]
        if self.kind == "xlsx":
            return workbook_grids(self.content, self.place, sheet)
        if self.kind == "json":
            return [sources.json_grid(self.text, self.place)]
        return sources.text_grids(self.text, self.place, delimiter)


def give_notice(place: str, notes: list[str]) -> None:
    if notes:
        warnings.warn(f"{place}: {'; '.join(notes)}", PrvpWarning, stacklevel=5)


def _text_format(text: str, place: str) -> str:
    if place.lower().endswith(".json") or re.match(r'\s*(\{\s*"|\[\s*\{)', text):
        return "json"
    refuse_collection(text, place)
    return "csplib" if re.match(r"(\s*[#%].*)*\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]", text[:5000]) else "csv"
