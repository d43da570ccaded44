"""Logic, quotas, runs, groups and seams against their plain definitions on every sequence."""

import json
import random
import shutil
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, product

import pytest

import prvp
import solving_oracle as oracle
from known_cases import ALONE, long_after
from prvp.data.constraints import ConstrainedProblem, Shape

COLOURS = {"A": "red", "B": "blue", "C": "red"}


@dataclass(frozen=True)
class CleanAfter(prvp.Rule):
    product: str

    def constraints(self, line):
        for k, after in line.windows(2):
            yield prvp.implies(line.at(self.product, k) >= 1, line.at([self.product, None], after) >= 1)


@dataclass(frozen=True)
class Formula(prvp.Rule):
    """In every window of 3. A tree of ["any", ...], ["all", ...], ["implies", a, b] and comparisons."""

    tree: list

    def constraints(self, line):
        for first, _ in line.windows(3):
            yield prvp.any_of([self.stated_tree(self.tree, line, first)])

    def stated_tree(self, tree, line, first):
        kind, *rest = tree
        if kind in ("any", "all", "implies"):
            parts = [self.stated_tree(part, line, first) for part in rest]
            return {"any": prvp.any_of, "all": list, "implies": lambda pair: prvp.implies(*pair)}[kind](parts)
        terms, limit = rest
        return getattr(sum(f * line.at(name, first + at) for name, at, f in terms), kind)(limit)


def holds(tree, window):
    kind, *rest = tree
    if kind in ("any", "all", "implies"):
        parts = [holds(part, window) for part in rest]
        return {"any": any, "all": all, "implies": lambda pair: not pair[0] or pair[1]}[kind](parts)
    side = sum(Fraction(str(f)) * (window[at] == name) for name, at, f in rest[0])
    return getattr(Fraction(side), kind)(Fraction(str(rest[1])))


@dataclass(frozen=True)
class Balanced(prvp.Rule):
    """Each half holds an even number of the product, by a helper, or the plan opens with it."""

    product: str

    def constraints(self, line):
        pairs = line.variable(0, line.buckets)
        yield prvp.any_of(
            line.made(self.product, line.buckets // 2) == 2 * pairs, line.at(self.product, 1) == 1
        )


def random_tree(rng, names, depth):
    if depth and rng.random() < 0.8:
        return [
            rng.choice(["any", "any", "all", "implies"]),
            *(random_tree(rng, names, depth - 1) for _ in "ab"),
        ]
    terms = [
        [rng.choice(names), rng.randint(0, 2), rng.choice([1, 1, 1, -1, 0.1, 1.5])]
        for _ in range(rng.choice([1, 1, 2, 3]))
    ]
    return [
        rng.choice(["__le__", "__le__", "__ge__", "__lt__", "__gt__", "__eq__", "__ne__"]),
        terms,
        rng.choice([0, 1, 1, 0.1, 1.6]),
    ]


def random_rule(rng, kind, names, buckets):
    options = {"soft": rng.random() < 0.25}
    if kind in ("clean", "helper", "formula", "transition"):
        made = rng.choice([name for name in names if name])
        fields = {
            "formula": [random_tree(rng, names, rng.randint(0, 2))],
            "transition": rng.choices(names, k=2),
        }
        kinds = {"clean": CleanAfter, "helper": Balanced, "formula": Formula, "transition": prvp.NoTransition}
        return kinds[kind](*fields.get(kind, [made]), **options)
    group = rng.choice([rng.sample(names, 1), rng.sample(names, 2), "all", {"colour": "red"}])
    options["each"] = rng.random() < 0.4
    if kind == "quota":
        first, least = rng.randint(1, 3), rng.choice([None, 0, 1])
        return prvp.Quota(
            group,
            least,
            rng.randint(1, 2),
            first,
            rng.choice([None, buckets]),
            rng.choice([None, 2, 3]),
            **options,
        )
    if kind == "ratio":
        return prvp.Ratio(group, rng.randint(1, 3), rng.choice([3, 4, 11]), **options)
    return {"min_run": prvp.MinRun, "max_run": prvp.MaxRun, "max_gap": prvp.MaxGap}[kind](
        group, rng.randint(2, 3), **options
    )


KINDS = [
    "clean",
    "formula",
    "formula",
    "helper",
    "quota",
    "min_run",
    "max_run",
    "max_gap",
    "ratio",
    "transition",
]


def violations(rule, sequence, cyclic, previous):
    """On the line as it runs: what came before, the plan, and with `cyclic` the plan again and again."""
    start, buckets = len(previous), len(sequence)
    running = [*previous, *sequence * (5 if cyclic else 1)]

    def windows(length):
        firsts = range(max(0, start - length + 1), min(start + buckets, len(running) - length + 1))
        return [running[first : first + length] for first in firsts]

    match rule:
        case CleanAfter():
            return sum(a == rule.product and b not in (a, None) for a, b in windows(2))
        case Formula():
            return sum(not holds(rule.tree, window) for window in windows(3))
        case Balanced():
            return int(sequence[: buckets // 2].count(rule.product) % 2 and sequence[0] != rule.product)
        case prvp.NoTransition():
            return windows(2).count([rule.from_, rule.to])
    names = rule.products
    if not isinstance(names, tuple):
        names = [name for name in COLOURS if names == "all" or COLOURS[name] == "red"]
    total = 0
    for group in [[name] for name in names] if rule.each else [names]:

        def held(window, group=group):
            return sum(name in group for name in window)

        match rule:
            case prvp.Quota():
                inside = sequence[rule.first - 1 : rule.last]
                size = rule.every or len(inside)
                counts = [held(inside[at : at + size]) for at in range(0, len(inside) - size + 1, size)]
                total += sum(max(0, n - rule.max, (rule.min or 0) - n) for n in counts)
            case prvp.Ratio():
                total += sum(
                    max(0, held(window) - rule.at_most) for window in windows(rule.window) or [running]
                )
            case prvp.MaxRun() | prvp.MaxGap():
                full = rule.buckets + 1 if isinstance(rule, prvp.MaxRun) else 0
                total += sum(held(window) == full for window in windows(rule.buckets + 1))
            case prvp.MinRun():
                first = 0
                for inside, run in groupby(running, lambda name, group=group: name in group):
                    length = len(list(run))
                    # In a cycle, the stretch at the plan's start is met again across its end.
                    conflict = (
                        first + length >= start
                        and first <= start + buckets
                        and (first or start or not cyclic)
                    )
                    total += bool(inside and length < rule.buckets and conflict)
                    first += length
    return total


def agree(seed, kinds, methods):
    rng = random.Random(str(seed))
    counts = {"A": rng.randint(1, 3), "B": rng.randint(1, 2), "C": rng.randint(0, 2), None: rng.randint(1, 2)}
    counts["A"] -= sum(counts.values()) > 7
    weights, buckets = {name: rng.randint(1, 5) for name in COLOURS}, sum(counts.values())
    line = prvp.Instance(
        prvp.Product(n, counts[n], weight=weights[n], attributes={"Colour": COLOURS[n]}) for n in COLOURS
    )
    rules = [random_rule(rng, kind, list(counts), buckets) for kind in kinds]
    cyclic, previous = rng.random() < 0.5, rng.choices(list(counts), k=rng.choice([0, 0, 1, 3]))
    scores = []
    for sequence in oracle.sequences(counts):
        found = [violations(rule, list(sequence), cyclic, previous) for rule in rules]
        if not any(count for count, rule in zip(found, rules, strict=True) if not rule.soft):
            scores.append((sum(found), sequence))
    fewest = min((count for count, _ in scores), default=None)
    values = [max(oracle.deviations(sequence, weights)) for count, sequence in scores if count == fewest]
    for method in methods:
        options = method | {"formulation": rng.choice(["auto", "bands", "counters", "textbook"])}
        result = prvp.solve(line, buckets=buckets, rules=rules, cyclic=cyclic, previous=previous, **options)
        assert oracle.outcome(result) == ((fewest, min(values)) if values else None), (seed, options, rules)
    saved = json.loads(json.dumps(result.to_dict()))
    assert prvp.verify(saved).failed == []


@pytest.mark.parametrize("kind", dict.fromkeys(KINDS))
def test_each_construct_agrees_with_trying_every_sequence(kind):
    for seed in range(12):
        agree((kind, seed), [kind], [{}, *ALONE])


@pytest.mark.parametrize("part", long_after(1, range(4)))
def test_combinations_agree_with_trying_every_sequence(part):
    for seed in range(10):
        agree((part, seed), random.Random(f"{part}{seed}").sample(KINDS, 2 + seed % 2), [{}, *ALONE])


@pytest.mark.long
@pytest.mark.parametrize(("solver", "program"), [("pyomo:glpk", "glpsol"), ("pyomo:cbc", "cbc")])
class TestOtherSolvers:
    @pytest.fixture(autouse=True)
    def installed(self, program):
        if not shutil.which(program):
            pytest.skip(f"needs {program}")

    def test_rules_agree_with_trying_every_sequence(self, solver):
        for seed, kind in enumerate(KINDS):
            agree((solver, seed), [kind], [{"solver": solver, "independent": True}])

    def test_both_phases_agree_with_the_reference(self, solver):
        for pick, objective in product(["buckets", "idle-share"], ["max", "max-then-sum"]):
            options = {"example": "tiny", "pick": pick, "objective": objective}
            result = prvp.solve(solver=solver, independent=True, time_limit=600, **options)
            assert oracle.outcome(result) == oracle.outcome(prvp.solve(solver="exact", **options))
            assert result.found_by == solver

    def test_an_option_that_it_cannot_take_is_refused(self, solver):
        for option in ("threads", "seed"):
            with pytest.raises(prvp.InputError, match=f"takes no {option}"):
                prvp.solve(example="tiny", solver=solver, **{option: 2})


def test_a_solver_that_pyomo_cannot_reach_is_named():
    with pytest.raises(prvp.InputError, match="cannot reach the solver 'nothing'"):
        prvp.solve(example="tiny", solver="pyomo:nothing")


def test_logic_is_recognised_as_the_shape_that_it_amounts_to():
    batching = prvp.Batching(prvp.example("classic"), 22, (7, 6, 4, 2, 1))
    cell = ["__ge__", [["A", 0, 1]], 1]
    shapes = {
        Shape.PAIR: CleanAfter("A"),
        Shape.CLOSED_CELL: Formula(["__ne__", [["A", 0, 1]], 1]),
        Shape.GENERAL: Formula(["implies", cell, ["__le__", [["B", 1, 1], ["B", 2, 1]], 0]]),
        Shape.LOGIC: Formula(["__ne__", [["A", 0, 1], ["B", 1, 1], ["C", 2, 1]], 1]),
    }
    for shape, rule in shapes.items():
        assert ConstrainedProblem.of(batching, batching.problem(), [rule]).shapes == shape


def test_a_plan_stores_its_helpers_and_they_are_checked(tmp_path):
    line, rules = prvp.example("classic"), [prvp.BatchSize("A", max=1), prvp.Fixed("A", 1), Balanced("C")]
    result = prvp.solve(line, rules=rules, out=tmp_path / "plan.json")
    assert prvp.load_plan(tmp_path / "plan.json").helpers == {2: (result.sequence[:10].count("C") // 2,)}
    for helpers in ({"2": [0]}, {"2": [99]}, {}):
        assert prvp.verify(result.to_dict() | {"helpers": helpers}).failed
    for solver in ("exact", "search"):
        with pytest.raises(prvp.InputError, match=r"balanced.*variables of its own"):
            prvp.solve(line, rules=rules, solver=solver)
    check = prvp.crosscheck(line, rules=rules)
    assert (check.agree, len(check.results)) == (True, 6)


@pytest.mark.parametrize(
    ("products", "message"),
    [({"shade": "red"}, "no column 'shade'"), ({"colour": "rde"}, "did you mean 'red'"), ([], "empty")],
)
def test_a_faulty_group_is_named(products, message):
    line = prvp.Instance([prvp.Product("A", 2, attributes={"colour": "red"})])
    with pytest.raises(prvp.InputError, match=message):
        prvp.solve(line, rules=[{"type": "max_run", "products": products, "buckets": 1}])
