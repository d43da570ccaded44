"""Reading a file within a size limit, and writing one whole or not at all."""

import json
import os
import re
import shutil
import sys
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from prvp.data.basics.errors import InputError, TooLargeError, quoted
from prvp.data.basics.limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

_CLOSING_COMMA = re.compile(r",\s*[\]}]")


def read_bytes(path: FilePath, limit: int = MAX_FILE_BYTES) -> bytes:
    """Return the content of a file, or of standard input if the path is "-"."""
    try:
        if path == "-":
            content = sys.stdin.buffer.read(limit + 1)
        elif os.stat(path).st_size > limit:
            content = None
        else:
            # A pipe reports no size, so the read itself must be limited too.
            with open(path, "rb") as file:
                content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {reason}") from None
    if content is None or len(content) > limit:
        raise TooLargeError(f"{path}: larger than the limit of {limit // 10**6:,} MB")
    return content


def split_sheet(path: FilePath) -> tuple[FilePath, str | None]:
    """Split FILE#SHEET into the file and the sheet. The names of both may hold a # themselves."""
    text = os.fspath(path)
    if not os.path.exists(text):
        for position, character in enumerate(text):
            if character == "#" and (text[:position] == "-" or os.path.isfile(text[:position])):
                return text[:position], text[position + 1 :]
    return path, None


def unicode_text(content: bytes, source: object) -> str:
    """Decode a format that is Unicode by definition: UTF-8, -16 or -32, with or without a BOM."""
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: not UTF-8 text; save the file as UTF-8") from None


def parse_json(text: str, source: object) -> Any:
    """Parse JSON. Decimals stay exact, and a key that stands twice in one object is refused."""

    def build_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record: dict[str, Any] = {}
        for key, value in pairs:
            if key in record:
                raise InputError(f"{source}: the key {quoted(key)} stands twice in one object")
            record[key] = value
        return record

    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=build_object)
    except json.JSONDecodeError as error:
        # Python 3.13 points at a closing comma, and earlier versions at the bracket after it.
        comma = text.rfind(",", 0, error.pos + 1)
        after_comma = _CLOSING_COMMA.match(text, comma) if comma >= 0 else None
        if after_comma and error.pos < after_comma.end():
            error = json.JSONDecodeError(
                "remove the comma before the closing bracket", text, after_comma.end() - 1
            )
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
        ) from None
    except InputError:  # It is a ValueError, which the next clause would catch.
        raise
    except (ValueError, ArithmeticError, RecursionError):
        raise TooLargeError(f"{source}: holds a number too long or lists nested too deeply") from None


def read_json(path: FilePath, limit: int = MAX_FILE_BYTES) -> Any:
    return parse_json(unicode_text(read_bytes(path, limit), path), path)


def check_output(path: FilePath, suffixes: Collection[str], inputs: Iterable[FilePath] = ()) -> Path:
    """Return the path after checking that it has one of the suffixes, is writable, and is no input file."""
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"{target}: the name must end in one of {', '.join(suffixes)}")
    folder = Path(os.path.realpath(target)).parent
    try:
        if not folder.is_dir():
            raise InputError(f"{target}: the folder {target.parent} does not exist")
        if target.is_dir():
            raise InputError(f"{target}: is a folder")
        if not os.access(folder, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise InputError(f"{target}: no permission to write there")
        if target.exists() and any(os.path.exists(source) and target.samefile(source) for source in inputs):
            raise InputError(f"{target}: is an input file and will not be overwritten")
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror}") from None
    return target


@contextmanager
def atomic_write(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which takes the place of `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{uuid.uuid4().hex}.partial{Path(path).suffix.lower()}")
    try:
        try:
            yield scratch
            with open(scratch, "rb+") as file:
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def write_text(path: FilePath, text: str) -> None:
    """Write a UTF-8 file whole or not at all.

    Invalid Unicode is escaped. It can occur in a file's name, and so in a label that is made from one.
    """
    with atomic_write(path) as scratch:
        scratch.write_bytes(text.encode("utf-8", "backslashreplace"))


def is_table(source: object) -> bool:
    """Tell whether the source is a path or a DataFrame, without importing pandas."""
    return isinstance(source, str | os.PathLike) or hasattr(source, "columns")
