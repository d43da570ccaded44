"""A rule or a cost that cannot be meant is refused: when it is made, or else when it meets a plant."""

from dataclasses import dataclass

import pytest

import prvp

LINE = prvp.Instance.from_demands({"A": 2, "B": 1})
BATCHING = prvp.Batching(LINE, 3, (2, 1))
PLANT = prvp.example("tiny", time_unit="min")
CARS = prvp.Instance(
    [
        prvp.Product("A", 2, attributes={"colour": "red", "roof": "open"}),
        prvp.Product("B", 1, attributes={"colour": "blue", "roof": "closed"}),
        prvp.Product("C", 1, attributes={"colour": "blue"}),
    ]
)


@dataclass(frozen=True)
class Weightless(prvp.Rule):
    violation_weight = 0


class WithoutDataclass(prvp.Rule):
    def __init__(self, product):
        self.product = product


@dataclass(frozen=True)
class OnSequence(prvp.Rule):
    state: object

    def constraints(self, line):
        return self.state(line)


@dataclass(frozen=True)
class OnBatches(prvp.BatchingRule):
    state: object

    def constraints(self, plan):
        return self.state(plan)


CALLS = [
    (lambda: prvp.BatchSize("A"), "batch_size rule: give min, max or both"),
    (lambda: prvp.Quota("A"), "quota rule: give min, max or both"),
    (lambda: prvp.Precedence("A", "A"), "before and after are the same product"),
    (lambda: prvp.Due("A", 1, time="-2h"), "time must not be negative: '-2h'"),
    (lambda: prvp.MaxRun("A", 1, each="yes"), "each must be true or false"),
    (lambda: prvp.Fixed(10**5000, 1), "a product's name in quotes .*, not a number of over 100 digits"),
    (lambda: prvp.Changeovers(by=3), "by must be the header of a column, not 3"),
    (lambda: prvp.Changeovers([1]), r"table must be a dictionary, a file or a DataFrame, not \[1\]"),
    (lambda: prvp.Changeovers({"A": 2}), "table must be {before: {after: cost}}, but 'A' has 2"),
    (lambda: prvp.Changeovers({"A": {"A": 2}}), "from 'A' to itself is no changeover, and cannot cost 2"),
    (lambda: Weightless(soft=True), "violation_weight must be a whole number from 1 to 1,000,000"),
    (lambda: WithoutDataclass("A").to_dict(), r"class WithoutDataclass needs @dataclass\(frozen=True\)"),
    (lambda: type("Ratio", (prvp.Rule,), {}), "the rule type 'ratio' is built in: give Ratio another `type`"),
    (lambda: prvp.Fixed("A", 1).violations("AB", BATCHING), "the sequence has 2 buckets, the batching 3"),
    (
        lambda: OnSequence(lambda line: [line.variable(0, 1) >= 1], name="mine").violations("ABA", BATCHING),
        "rule mine: it has variables of its own, whose values only a solver can give",
    ),
    (
        lambda: prvp.Changeovers("prices.csv").expression(prvp.Line(BATCHING)),
        "here the table must be a dictionary: see prvp.read_changeovers",
    ),
    (
        lambda: prvp.Line(prvp.Batching(PLANT, 9, (5, 4))).bucket_at("4h"),
        "the time '4h' is outside the horizon of 180min",
    ),
]


@pytest.mark.parametrize(("call", "words"), CALLS, ids=[words for _, words in CALLS])
def test_a_faulty_rule_is_refused_without_a_solve(call, words):
    with pytest.raises(prvp.InputError, match=words):
        call()


class SilentRule(prvp.Rule):
    pass


class SilentBatchingRule(prvp.BatchingRule):
    pass


class SilentCost(prvp.Cost):
    pass


class HairSplitting(prvp.Cost):
    def expression(self, line):
        return 10**18 * line.at("A", 1) + line.at("B", 2)


def requires_a_first(line):
    line.require(line.at("A", 1) >= 1)
    return []


FEW_SETUPS = OnBatches(lambda plan: [plan.setup_share <= 0.5])
SOLVES = [
    (LINE, {"rules": SilentRule()}, r"SilentRule must define constraints\(self, line\)"),
    (PLANT, {"rules": SilentBatchingRule()}, r"SilentBatchingRule must define constraints\(self, plan\)"),
    (LINE, {"cost": SilentCost()}, r"SilentCost must define expression\(self, line\)"),
    (LINE, {"cost": HairSplitting()}, "cost hair_splitting.*: its numbers have too many digits: round them"),
    (LINE, {"rules": OnSequence(requires_a_first, soft=True)}, "cannot be soft, as line.require must always"),
    (LINE, {"rules": OnSequence(lambda line: [line.count("A", 3, 2) <= 1])}, "bucket, 3, is after the last"),
    (LINE, {"rules": OnSequence(lambda line: [line.at("A", 1) / 0 <= 1])}, "an expression is divided by 0"),
    (LINE, {"rules": FEW_SETUPS}, "the table has no setup times"),
    (PLANT, {"rules": FEW_SETUPS, "timing": "clock"}, "phase 1 cannot tell: use max_setup_share"),
    (CARS, {"rules": prvp.MaxRun({"colour": "red", "roof": "closed"}, 1)}, "no product has all of {'colour'"),
    (CARS, {"cost": prvp.Changeovers(by="roof")}, "product 'C' has no roof"),
    (LINE, {"cost": prvp.Changeovers({"A": {"Z": 1}}, name="paint")}, "cost paint: unknown product .* 'Z'"),
]


@pytest.mark.filterwarnings("ignore::prvp.PrvpWarning")
@pytest.mark.parametrize(("plant", "options", "words"), SOLVES, ids=[words for *_, words in SOLVES])
def test_a_rule_that_cannot_be_stated_for_the_plant_is_refused(plant, options, words):
    with pytest.raises(prvp.InputError, match=words):
        prvp.solve(plant, solver="exact", **options)


def test_no_table_of_changes_is_made_for_over_2000_products():
    plant = prvp.Instance([prvp.Product(f"P{number}", 1, 1, 1) for number in range(2001)], 5000)
    line = prvp.Line(prvp.Batching(plant, 2001, (1,) * 2001, "packed"))
    with pytest.raises(prvp.InputError, match="2,001 kinds are above the limit of 2,000"):
        prvp.Changeovers().expression(line)
    with pytest.raises(prvp.TooLargeError, match="2,001 products are above the limit of 2,000"):
        line.setup_time()


def test_only_the_first_hundred_faulty_rules_are_listed():
    with pytest.raises(prvp.InputError) as caught:
        LINE.with_rules([{"type": "quota", "products": "A"}] * 103)
    *faults, rest = str(caught.value).splitlines()
    assert (len(faults), rest) == (100, "... and 3 more")
