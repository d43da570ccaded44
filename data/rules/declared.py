"""What rules and costs share: a user declares one, in Python or in a file, as a type and some fields.

Defining a subclass registers its type, so a file can name any type whose class has been imported.
"""

from __future__ import annotations

import builtins
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import MISSING, Field, dataclass, field, fields
from typing import Any, ClassVar, Self

from prvp.data.basics.errors import InputError, quoted, suggestion
from prvp.data.basics.user_code import running_user_code
from prvp.data.rules.field_values import as_json, from_json, is_built_in, is_same, types_of_user_fields

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_OWN_TYPES = (
    "a type of your own must be loaded first: by --rule-types FILE.py, a grid's imports, or an import"
)


def _key_in_files(declared_field: Field[Any]) -> str:
    """A field such as `from_` has its underscore only because Python reserves the word."""
    return declared_field.name.removesuffix("_")


def _check_keys(values: Mapping[str, Any], field_by_key: Mapping[str, Field[Any]], title: str) -> None:
    """Raise InputError for a key that is no field, or a field that has neither a value nor a default."""
    for key in values:
        if key not in field_by_key:
            raise InputError(f"{title}: unknown field {quoted(key)}: {suggestion(key, field_by_key)}")
    for key, declared_field in field_by_key.items():
        is_required = declared_field.default is MISSING and declared_field.default_factory is MISSING
        if is_required and key not in values:
            raise InputError(f"{title}: the field {key!r} is missing")


@dataclass(frozen=True)
class Declared:
    """Base of rules and costs."""

    noun: ClassVar[str]
    """What messages call it: "rule" or "cost"."""
    types: ClassVar[dict[str, builtins.type[Any]]]
    """The registered classes, by their `type`. Rules have one such table, and costs another."""
    type: ClassVar[str]
    """The name in files: the class's name in snake case, unless the class sets it."""
    name: str | None = field(default=None, kw_only=True)
    soft = False
    """Only a `Rule` can be soft, and makes this a field."""
    _gives_way: ClassVar[bool] = False
    """Whether a user's class may replace it though it is built in, as it is younger than some users' code."""

    def __init_subclass__(cls, *, abstract: bool = False) -> None:
        """Register the class under its type. A user's class may replace another, but not a built-in one.

        An `abstract` class is not registered, so no file can name it.
        """
        if abstract:
            return
        if "type" not in vars(cls):
            cls.type = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()
        registered = cls.types.get(cls.type)
        if registered is not None and is_built_in(registered) and not registered._gives_way:
            raise InputError(
                f"the {cls.noun} type {cls.type!r} is built in: give {cls.__name__} another `type`"
            )
        cls.types[cls.type] = cls

    def __post_init__(self) -> None:
        try:
            self._validate_common_fields()
            self.validate()
        except InputError as error:
            title = f"{self.type} {self.noun}"
            if self.name:
                title += f" {quoted(self.name)}"
            raise InputError(f"{title}: {error}") from None

    def _validate_common_fields(self) -> None:
        if not isinstance(self.name, str | None) or _UNPRINTABLE.search(self.name or ""):
            raise InputError(f"name must be printable text, not {quoted(self.name)}")
        if not isinstance(self.soft, bool):
            raise InputError("soft must be true or false")

    def _common_fields(self) -> dict[str, Any]:
        """The defaults of the fields that every rule has, such as `soft`. A label leaves those out."""
        return {"soft": False}

    def validate(self) -> None:
        """Raise InputError if a field is wrong whatever the instance."""

    @classmethod
    def is_unknown(cls, record: Mapping[str, Any]) -> bool:
        """Whether the record names a type whose class is not imported."""
        return isinstance(record.get("type"), str) and record["type"] not in cls.types

    @classmethod
    def from_dict(cls, record: object) -> Self:
        """The inverse of `to_dict`, for any type that is imported."""
        if not isinstance(record, Mapping):
            raise InputError(f"a {cls.noun} must be an object with a type, not {quoted(record)}")
        values = dict(record)
        type_name = values.pop("type", None)
        title = cls.noun
        if values.get("name"):
            title += f" {quoted(values['name'])}"
        declared_class = cls._class_of_type(type_name, title)
        declared: Self = declared_class._from_values(values, f"{type_name} {title}")
        return declared

    @classmethod
    def _from_values(cls, values: dict[str, Any], title: str) -> Self:
        """`values` is a record without its type. A field that the class works out itself is not read."""
        field_by_key = {}
        for declared_field in fields(cls):
            if declared_field.init:
                field_by_key[_key_in_files(declared_field)] = declared_field
            else:
                values.pop(_key_in_files(declared_field), None)
        if "soft" not in field_by_key and values.pop("soft", False):
            raise InputError(f"{title}: only sequencing rules can be soft")
        _check_keys(values, field_by_key, title)
        arguments = {field_by_key[key].name: value for key, value in values.items()}
        for name, declared_type in types_of_user_fields(cls).items():
            if name in arguments:
                arguments[name] = from_json(arguments[name], declared_type)
        return cls(**arguments)

    @classmethod
    def _class_of_type(cls, type_name: object, title: str) -> builtins.type[Any]:
        if not isinstance(type_name, str):
            raise InputError(f"{title} needs a type: {suggestion('', cls.types)}")
        if type_name not in cls.types:
            hint = suggestion(type_name, cls.types)
            raise InputError(f"{title} has the unknown type {quoted(type_name)}: {hint} ({_OWN_TYPES})")
        return cls.types[type_name]

    def to_dict(self) -> dict[str, Any]:
        """The record that a file holds.

        Fields left at a default of None or False, or a weight of 1, are omitted.
        """
        self._check_fields_hold_all()
        record = {"type": self.type}
        common = self._common_fields()
        keywords_last = sorted(fields(self), key=lambda declared_field: bool(declared_field.kw_only))
        for declared_field in keywords_last:
            value = getattr(self, declared_field.name)
            is_unset = value is declared_field.default and (value is None or value is False)
            is_common_default = declared_field.name in common and value == common[declared_field.name]
            if not (is_unset or is_common_default):
                record[_key_in_files(declared_field)] = as_json(value)
        return record

    def _check_reloads(self) -> None:
        """Raise InputError if a field of a user's class would come back from a file as something else."""
        user_fields = types_of_user_fields(type(self))
        if not user_fields:
            return
        title = f"the {self.noun} {self.label} cannot be saved"
        with running_user_code(lambda: title):
            values = json.loads(json.dumps(self.to_dict()))
            del values["type"]
            reloaded = self._from_values(values, self.type)
        for name in (declared_field.name for declared_field in fields(self)):
            if name in user_fields and not is_same(getattr(self, name), getattr(reloaded, name)):
                raise InputError(
                    f"{title}: its field {name} would be read back as {quoted(getattr(reloaded, name))}. "
                    "Give it plain values, and a type that says what they are, such as dict[int, Fraction]"
                )

    def _check_fields_hold_all(self) -> None:
        """A subclass without @dataclass may hold values outside its fields, which a file would lose."""
        if "__dataclass_fields__" in vars(type(self)):
            return
        if set(vars(self)) - {declared_field.name for declared_field in fields(self)}:
            raise InputError(f"the {self.noun} class {type(self).__name__} needs @dataclass(frozen=True)")

    @property
    def label(self) -> str:
        """How messages call it: its name, or else its type and fields."""
        return self.name or describe(self)

    def naming_errors(self) -> AbstractContextManager[None]:
        """Any error in the block becomes an InputError with this label and the user's line of code."""
        return running_user_code(lambda: f"{self.noun} {self.label}")


def describe(declared: Declared) -> str:
    """Its type and the fields that say what it asks, such as `fixed(product="E", bucket=2)`."""
    record = declared.to_dict()
    hidden = {"type", *declared._common_fields()}
    if declared.name:
        hidden.add("name")
    shown = (
        f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in record.items() if key not in hidden
    )
    return f"{record['type']}({', '.join(shown)})"


def check_can_be_saved(rules_and_costs: Iterable[Declared | None]) -> None:
    """Raise InputError unless each is read back from a file as it is now."""
    for declared in rules_and_costs:
        if declared is not None:
            declared._check_reloads()


@dataclass(frozen=True)
class Unknown(Declared, abstract=True):
    """A saved rule or cost whose class is not imported. It stays in the plan but cannot be checked."""

    type: ClassVar[str] = "unknown"
    record: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        return dict(as_json(self.record))

    @property
    def label(self) -> str:
        return self.name or quoted(self.record["type"])
