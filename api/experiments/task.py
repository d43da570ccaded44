"""One run as a value that needs no file, and what comes back from it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from prvp.data.instances.instance import Instance
from prvp.data.plans.option import Role
from prvp.data.plans.settings import OPTIONS, Settings
from prvp.data.rules import AnyRule
from prvp.data.rules.costs import MaxCost
from prvp.experiments.user_code import Code, Function

RunRecord = dict[str, Any]
ERROR = "error"
"""The status of a run that gave no result."""


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:24]


def _fingerprint(code: Code) -> str | None:
    """Changes when a user edits their code, so that the runs that use it are done again."""
    return _digest({name: content.splitlines() for name, content in code.items()}) if code else None


def _identity(function: Function) -> dict[str, str | None]:
    return {"name": function.name, "source": _fingerprint(function.code)}


@dataclass(frozen=True)
class Task:
    instance: Instance
    rules: tuple[AnyRule, ...]
    rule_code: dict[type, Code]
    """The source of each type of rule or cost in force."""
    settings: Settings
    functions: dict[str, Function]
    """The options that are a user's code, by name: the method, the formulation and the edits."""
    verbose: bool = False
    former_settings: Settings | None = None
    """What the same grid meant before a default changed."""

    @property
    def code(self) -> Code:
        """All the user's source that the run needs."""
        sources = [*self.rule_code.values(), *(function.code for function in self.functions.values())]
        return {name: content for source in sources for name, content in source.items()}

    @cached_property
    def problem_key(self) -> str:
        """The same for all runs that must have the same optimum. Names of files play no part."""
        return self._problem_key([product.attributes for product in self.instance.products])

    @cached_property
    def key(self) -> str:
        """The name of the stored run. It covers the problem, the method and the other settings."""
        return self._key(self.problem_key, self.settings)

    @property
    def former_key(self) -> str:
        """The key from before products had attributes, and before the default formulation changed."""
        return self._key(self._problem_key([]), self.former_settings or self.settings)

    def _problem_key(self, attributes: list[Mapping[str, str]]) -> str:
        rules = (*self.instance.rules, *self.rules)
        costs = [rule.cost for rule in rules if isinstance(rule, MaxCost)]
        if self.settings.cost is not None:
            costs.append(self.settings.cost)
        # These came after the first release. Where they are empty they are left out, so older keys stay.
        later = {
            "attributes": attributes if any(attributes) else None,
            "parts": [vars(part) for part in self.instance.parts],
            "orders": self._orders(),
            "setups": vars(self.instance.setups) if self.instance.setups else None,
            "cost_code": [_fingerprint(self.rule_code[type(cost)]) for cost in costs],
        }
        return _digest(
            {
                "products": self.instance.to_records(),
                **{key: value for key, value in later.items() if value},
                "horizon": self.instance.horizon,
                "time_unit": self.instance.time_unit,
                "rules": [(rule.to_dict(), _fingerprint(self.rule_code[type(rule)])) for rule in rules],
                "edits": self._identities(Role.PROBLEM),
                **self.settings.to_record(Role.PROBLEM),
            }
        )

    def _orders(self) -> list[object]:
        """The orders that were read from a table, and the calendar that gives their dates a meaning.

        A Renault day's cars are no part of its key, as they were not in the runs that are stored.
        """
        orders = [order.to_dict() for order in self.instance.orders if order.place]
        return [*orders, self.settings.calendar] if orders else []

    def _key(self, problem_key: str, settings: Settings) -> str:
        identities = self._identities(Role.METHOD)
        method = identities.pop("solver", None)
        # A user's formulation came later, and without one the key is as it was before.
        return _digest([problem_key, settings.to_record(), method, *identities.values()])

    def _identities(self, role: Role) -> dict[str, dict[str, str | None]]:
        return {
            name: _identity(function)
            for name, function in self.functions.items()
            if OPTIONS[name].role is role
        }


@dataclass(frozen=True)
class RunStart:
    """The imports are done, and a run begins."""

    bytes: int
    """The memory that is in use before the run."""
    pid: int
    """On Windows, the process that was started may be a launcher, and this its child."""


@dataclass(frozen=True)
class Loading:
    """A kernel begins or ceases to load. The time between is not the run's."""

    has_begun: bool


@dataclass(frozen=True)
class Outcome:
    row: RunRecord
    """JSON values, with exact numbers as text."""
    plan: str | None = None
    """The text of a plan file."""

    @classmethod
    def failure(cls, stop_reason: str, cause: str) -> "Outcome":
        return cls({"status": ERROR, "stop_reason": stop_reason, "cause": cause})
