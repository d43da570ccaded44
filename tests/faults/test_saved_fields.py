"""The fields of a user's rule or cost come back from a file as they were, or are refused when saved."""

import datetime
import enum
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, make_dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import pytest

import prvp

LINE = prvp.Instance.from_demands({"A": 3, "B": 2, "C": 2})


@dataclass(frozen=True)
class EarlyShare(prvp.Rule):
    share: Fraction

    def constraints(self, line):
        yield line.made("A", 3) >= self.share * line.batches("A")


@dataclass(frozen=True)
class PriceByBucket(prvp.Cost):
    prices: "dict[int, Fraction]"

    def expression(self, line):
        return sum(price * line.at("B", bucket) for bucket, price in self.prices.items())


@dataclass(frozen=True)
class UntypedPrices(PriceByBucket):
    prices: dict


def test_a_plan_with_a_fraction_and_a_dictionary_by_bucket_verifies(tmp_path):
    cost = PriceByBucket({2: Fraction(1, 3), 6: Fraction(5)})
    rules = (EarlyShare(Fraction(2, 3)), cost.at_most(5))
    prvp.solve(LINE, rules=rules, cost=cost, objective="cost-then-max", out=tmp_path / "plan.json", threads=1)
    plan, report = prvp.load_plan(tmp_path / "plan.json"), prvp.verify(tmp_path / "plan.json")
    assert (plan.rules, plan.settings.cost) == (rules, cost)
    assert (report.failed, report.unconfirmed) == ([], [])


class Shift(enum.Enum):
    EARLY = 1


def rule_with(declared_type, value):
    namespace = {"__module__": __name__}
    fields = [("value", declared_type)]
    return make_dataclass("OneField", fields, bases=(prvp.Rule,), namespace=namespace, frozen=True)(value)


@pytest.mark.parametrize(
    ("declared_type", "value"),
    [
        (Fraction | None, Fraction(-1, 3)),
        (float, Fraction(1, 3)),
        (Decimal, Decimal("0.10")),
        (tuple[str, Fraction], ("1/2", Fraction(1, 2))),
        (Sequence[Fraction], [Fraction(1, 2), 3]),
        (frozenset[int], frozenset([10, 9])),
        (range, range(2, 9, 3)),
        (Mapping[tuple[str, int], float], {("A", 1): 0.5}),
        (dict[str | None, dict[int, int]], {None: {1: 2}, "7": {}}),
        (datetime.date, datetime.date(2026, 3, 2)),
        (Path, Path("prices.csv")),
        (Shift, Shift.EARLY),
        ("NotImported", ["A", 1]),
        (Literal["1/2", "all"], "1/2"),
        (datetime.date, "today"),
    ],
    ids=str,
)
def test_a_field_is_read_back_by_its_declared_type(declared_type, value, tmp_path):
    rule = rule_with(declared_type, value)
    prvp.write_rules([rule], tmp_path / "rules.json")
    assert prvp.read_rules(tmp_path / "rules.json") == [rule]


@pytest.mark.parametrize(
    ("declared_type", "value"),
    [(Any, Fraction(1, 3)), (dict, {1: 2}), (list, [Fraction(1, 2)]), (object, len)],
)
def test_a_field_that_would_come_back_as_something_else_is_refused(declared_type, value, tmp_path):
    with pytest.raises(prvp.InputError, match="cannot be saved: its field value would be read back as"):
        prvp.write_rules([rule_with(declared_type, value)], tmp_path / "rules.json")
    assert not list(tmp_path.iterdir())


def test_any_mapping_of_attributes_is_saved_as_an_object(tmp_path):
    prvp.write_rules([prvp.Ratio(MappingProxyType({"colour": "red"}), 1, 2)], tmp_path / "rules.json")
    assert prvp.read_rules(tmp_path / "rules.json") == [prvp.Ratio({"colour": "red"}, 1, 2)]


def test_a_cost_that_cannot_be_saved_still_solves(tmp_path):
    cost = UntypedPrices({2: 1})
    result = prvp.solve(LINE, rules=[cost.at_most(0)], solver="exact")
    assert result.sequence[1] != "B"
    with pytest.raises(prvp.InputError, match=r"prices would be read back as .* dict\[int, Fraction\]"):
        result.save(tmp_path / "plan.json")
    with pytest.raises(prvp.InputError, match="cannot be saved"):
        prvp.solve(LINE, cost=cost, out=tmp_path / "plan.json")


@dataclass(frozen=True)
class ReadsItself(prvp.Rule):
    share: Any
    rest: Any = field(init=False)

    def validate(self):
        vars(self).update(share=Fraction(self.share), rest=1 - Fraction(self.share))


def test_a_class_may_read_and_work_out_its_fields_itself(tmp_path):
    prvp.write_rules([ReadsItself("1/3")], tmp_path / "rules.json")
    assert prvp.read_rules(tmp_path / "rules.json") == [ReadsItself(Fraction(1, 3))]


def unreduced(text):
    number = Fraction(text)
    return f"{2 * number.numerator}/{2 * number.denominator}"


def test_the_computed_numbers_of_a_plan_are_compared_as_numbers():
    plant = prvp.Instance([prvp.Product("A", 4, 1, 1), prvp.Product("B", 3, 1, "0.5")], 10)
    plan = prvp.solve(plant, timing="packed", parts={"bolt": {"A": 1}}, solver="exact").to_dict()
    respelled = {
        "time_deviation": unreduced(plan["time_deviation"]),
        "starts": [0, *map(unreduced, plan["starts"][1:])],
        "part_deviations": {"bolt": unreduced(plan["part_deviations"]["bolt"])},
    }
    assert prvp.verify(plan | respelled).ok
    wrong = {"time_deviation": "99", "starts": plan["starts"][:-1], "part_deviations": {"bolt": "99"}}
    for key, value in wrong.items():
        assert prvp.verify(plan | {key: value}).failed[0].startswith(f"{key} is stated as")


def test_an_array_is_saved_as_a_list_and_read_back_as_an_array(tmp_path):
    prvp.write_rules([rule_with(np.ndarray, np.array([3, 1]))], tmp_path / "rules.json")
    (rule,) = prvp.read_rules(tmp_path / "rules.json")
    assert isinstance(rule.value, np.ndarray)
    assert rule.value.tolist() == [3, 1]


def test_a_result_of_a_local_function_can_be_pickled_and_keeps_its_name():
    result = prvp.solve(LINE, solver=lambda *_: list("ABCABCA"))
    copy = pickle.loads(pickle.dumps(result))
    assert copy.sequence == list("ABCABCA")
    assert copy.settings.solver.endswith("<lambda>")
