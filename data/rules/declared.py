"""What a user declares, in Python or in a file: a frozen dataclass with a type and a name."""

from __future__ import annotations

import builtins
import json
import os
import re
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, dataclass, field, fields
from fractions import Fraction
from typing import Any, ClassVar, Self

from prvp.data.basics.errors import InputError, quoted, suggestion
from prvp.data.basics.numbers import exact_text

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def _place(error: Exception) -> str:
    """The last line of a user's own code that the error passed."""
    frames = [
        f" ({os.path.basename(frame.f_code.co_filename)}, line {number})"
        for frame, number in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in ("prvp", "contextlib")
    ]
    return frames[-1] if frames else ""


def as_json(value: Any) -> Any:
    """A field as JSON holds it."""
    if isinstance(value, Fraction):
        return exact_text(value)
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(as_json, value), key=str)
    if isinstance(value, list | tuple | range):
        return [as_json(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return value if value is None or isinstance(value, str | int | float) else str(value)


@dataclass(frozen=True)
class Declared:
    noun: ClassVar[str]
    types: ClassVar[dict[str, builtins.type[Any]]]
    """Of all that share the noun."""
    type: ClassVar[str]
    """The name in files: the class's name in snake case, unless the class sets it."""
    name: str | None = field(default=None, kw_only=True)
    soft = False
    """Only a `Rule` makes it a field."""

    def __init_subclass__(cls, *, abstract: bool = False) -> None:
        if abstract:
            return
        if "type" not in vars(cls):
            cls.type = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
        taken = cls.types.get(cls.type)
        if taken is not None and taken.__module__.startswith("prvp."):
            raise InputError(
                f"the {cls.noun} type {cls.type!r} is built in: give {cls.__name__} another `type`"
            )
        cls.types[cls.type] = cls

    def __post_init__(self) -> None:
        try:
            if not isinstance(self.name, str | None) or _CONTROL.search(self.name or ""):
                raise InputError(f"name must be printable text, not {quoted(self.name)}")
            if not isinstance(self.soft, bool):
                raise InputError("soft must be true or false")
            self.validate()
        except InputError as error:
            title = f"{self.type} {self.noun}" + (f" {quoted(self.name)}" if self.name else "")
            raise InputError(f"{title}: {error}") from None

    def validate(self) -> None:
        """Raise InputError if a field is wrong whatever the instance."""

    @classmethod
    def is_unknown(cls, record: Mapping[str, Any]) -> bool:
        """Whether it names a type whose class is not imported."""
        return isinstance(record.get("type"), str) and record["type"] not in cls.types

    @classmethod
    def from_dict(cls, record: object) -> Self:
        """The inverse of `to_dict`, for any type that is imported."""
        if not isinstance(record, Mapping):
            raise InputError(f"a {cls.noun} must be an object with a type, not {quoted(record)}")
        values = dict(record)
        kind = values.pop("type", None)
        named = cls.noun + (f" {quoted(values['name'])}" if values.get("name") else "")
        if not isinstance(kind, str):
            raise InputError(f"{named} needs a type: {suggestion('', cls.types)}")
        if kind not in cls.types:
            raise InputError(f"{named} has the unknown type {quoted(kind)}: {suggestion(kind, cls.types)}")
        known = {own.name.removesuffix("_"): own for own in fields(cls.types[kind]) if own.init}
        if "soft" not in known and values.pop("soft", False):
            raise InputError(f"{kind} {named}: only sequencing rules can be soft")
        for key in values:
            if key not in known:
                raise InputError(f"{kind} {named}: unknown field {quoted(key)}: {suggestion(key, known)}")
        for key, own in known.items():
            if key not in values and own.default is MISSING and own.default_factory is MISSING:
                raise InputError(f"{kind} {named}: the field {key!r} is missing")
        declared: Self = cls.types[kind](**{known[key].name: value for key, value in values.items()})
        return declared

    def to_dict(self) -> dict[str, Any]:
        """As a file holds it."""
        if "__dataclass_fields__" not in vars(type(self)) and set(vars(self)) - {
            f.name for f in fields(self)
        }:
            raise InputError(f"the {self.noun} class {type(self).__name__} needs @dataclass(frozen=True)")
        record = {"type": self.type}
        for own in sorted(fields(self), key=lambda own: bool(own.kw_only)):
            value = getattr(self, own.name)
            if not (value is own.default and (value is None or value is False)):
                record[own.name.removesuffix("_")] = as_json(value)
        return record

    @property
    def label(self) -> str:
        """How messages call it: its name, or else its type and fields."""
        if self.name:
            return self.name
        record = {key: value for key, value in self.to_dict().items() if key not in ("type", "soft")}
        shown = (f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in record.items())
        return f"{self.type}({', '.join(shown)})"

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Any error in the block becomes an InputError with this label and the user's line of code."""
        try:
            yield
        except InputError as error:
            raise type(error)(f"{self.noun} {self.label}{_place(error)}: {error}") from None
        except Exception as error:  # the user's own code can raise anything
            place = f"{self.noun} {self.label}{_place(error)}"
            raise InputError(f"{place}: {type(error).__name__}: {error}") from error


@dataclass(frozen=True)
class Unknown(Declared, abstract=True):
    """A saved one whose class is not imported. It keeps its place in the plan but cannot be checked."""

    type: ClassVar[str] = "unknown"
    record: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        return dict(as_json(self.record))

    @property
    def label(self) -> str:
        return self.name or quoted(self.record["type"])
