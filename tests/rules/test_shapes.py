import random
from dataclasses import dataclass

import numpy as np
import pytest

import prvp
import solving_oracle as oracle
from known_cases import long_after
from prvp.data.constraints import ConstrainedProblem, Shape


@dataclass(frozen=True)
class Says(prvp.Rule):
    state: object

    def constraints(self, line):
        return self.state(line)


def constrained(counts, *rules):
    batching = prvp.Batching(prvp.Instance.from_demands(counts), sum(counts.values()), tuple(counts.values()))
    return ConstrainedProblem.of(batching, batching.problem(), rules)


def meets(shapes, order, counts):
    """Each shape by the definition in its docstring."""

    def made(group, k):
        return sum(product in group for product in order[:k])

    return all(
        [
            *(
                low <= made({bounds.product}, k) <= high
                for bounds in shapes.count_bounds
                for k, low, high in zip(bounds.buckets, bounds.least, bounds.greatest, strict=True)
            ),
            *(shapes.open_buckets(product, len(order))[k] for k, product in enumerate(order, 1)),
            *(
                min(made({lead.follower}, k), counts[lead.leader] + lead.slack)
                <= made({lead.leader}, k - lead.lag) + lead.slack
                for lead in shapes.leads
                for k in lead.buckets
            ),
            *(
                made(arcs.group, head) - made(arcs.group, tail) <= most
                for arcs in shapes.differences
                for tail, head, most in zip(arcs.tails, arcs.heads, arcs.most, strict=True)
            ),
            *(
                not (order[k - 1] in pairs.before and order[k] in pairs.after)
                for pairs in shapes.pairs
                for k in pairs.buckets
            ),
            *(
                sum(factor * made(group, start + offset) for group, offset, factor in rows.terms)
                <= rows.limit
                for rows in shapes.general
                for start in rows.starts
            ),
        ]
    )


@pytest.mark.parametrize("seed", long_after(1, range(4)))
def test_the_shapes_allow_the_same_sequences_as_the_rule(seed):
    rng, seen = random.Random(seed), Shape.NONE
    for _ in range(250):
        counts = {name: rng.randint(1, 2) for name in "ABC"[: rng.randint(2, 3)]}
        counts[rng.choice("AB")] += 1
        kind = rng.choice([*oracle.RULE_KINDS, *["linear", "lead"] * 5])
        rule = oracle.random_rule(rng, kind, counts, soft=rng.random() < 0.5)
        problem = constrained(counts, rule)
        seen |= problem.shapes
        for sequence in oracle.sequences(counts):
            order = [problem.problem.names.index(name) for name in sequence]
            broken = problem.violations(np.array(order))[not rule.soft]
            count, expected = sum(violation.count for violation in broken), oracle.violations(rule, sequence)
            assert count == expected if rule.soft else bool(count) == bool(expected)
            assert meets(problem.strict, order, problem.problem.counts) == (not broken), (rule, sequence)
        assert broken == rule.violations(sequence, problem.batching)
    assert seen == Shape.LINEAR


EVERY = range(1, 13)


@pytest.mark.parametrize(
    ("rule", "shape"),
    [
        (prvp.Due("A", 3, 5), Shape.COUNT_BOUND),
        (Says(lambda line: [2 * line.count("B", 7, 12) < 5]), Shape.COUNT_BOUND),
        (Says(lambda line: [sum(line.at("A", k) for k in range(1, 6)) == 3]), Shape.COUNT_BOUND),
        (prvp.Prefix(["A", "B", "A"]), Shape.CLOSED_CELL),
        (prvp.Forbidden(["A", "B"], 3, 4), Shape.CLOSED_CELL),
        (Says(lambda line: [line.at("A", 3) + line.at("B", 9) <= 0]), Shape.CLOSED_CELL),
        (Says(lambda line: [line.made(["C", "D"], 6) >= 3]), Shape.CLOSED_CELL),
        (prvp.Precedence("C", "A"), Shape.LEAD),
        (prvp.Precedence("A", "C"), Shape.LEAD | Shape.CLOSED_CELL),
        (Says(lambda line: [line.count("B", 1, k) <= line.count("A", 1, k) for k in EVERY]), Shape.LEAD),
        (Says(lambda line: [line.made("A", k) - line.made("B", k) <= 2 for k in EVERY]), Shape.LEAD),
        (Says(lambda line: [line.count("A", 3, 8) >= 3]), Shape.DIFFERENCE),
        (prvp.NoTransition("A", "B"), Shape.PAIR),
        (Says(lambda line: [line.at("C", 4) <= line.at("D", 5)]), Shape.PAIR),
        (Says(lambda line: [line.at("A", 3) + line.at("B", 9) <= 1]), Shape.GENERAL),
        (prvp.Ratio("A", 3, 3), Shape.NONE),
    ],
)
def test_a_shape_follows_from_what_is_said(rule, shape):
    assert constrained({"A": 5, "B": 4, "C": 2, "D": 1}, rule).shapes == shape


def beyond_64_bits(line):
    return 10**19 * line.at("A", 1) + line.at("B", 2) <= 10**19


def first_or_last(line, name):
    return prvp.any_of(line.count(name, 1, 2) >= 2, line.count(name, 5, 6) >= 2)


UNUSUAL = {
    "a row beyond 64 bits": (beyond_64_bits, lambda text: not text.startswith("AB")),
    "an option beyond 64 bits": (
        lambda line: prvp.any_of(beyond_64_bits(line), line.at("C", 3) >= 1),
        lambda text: not text.startswith("AB") or text[2] == "C",
    ),
    "logic within an option": (
        lambda line: prvp.any_of([first_or_last(line, "A"), line.at("B", 3) >= 1], line.at("C", 3) >= 1),
        lambda text: ("AA" in (text[:2], text[4:]) and text[2] == "B") or text[2] == "C",
    ),
    "a lead of more than all batches": (
        lambda line: line.made("A", 4) >= line.made("B", 4) + 3,
        lambda text: False,
    ),
    "a true comparison of numbers": (lambda line: [line.batches("A") == 2], lambda text: True),
    "a false one as an option": (
        lambda line: prvp.any_of(line.batches("A") > 2, +line.at("B", 1) >= 1),
        lambda text: text[0] == "B",
    ),
    "products as the keys of a dictionary": (
        lambda line: line.at({"A": 5, "C": 7}, 1) >= 1,
        lambda text: text[0] in "AC",
    ),
}


@pytest.mark.parametrize("name", UNUSUAL)
def test_an_unusual_statement_allows_just_what_it_says(name):
    state, holds = UNUSUAL[name]
    counts = {"A": 2, "B": 2, "C": 2}
    problem = constrained(counts, Says(state, name=name))
    for sequence in oracle.sequences(counts):
        indices = ["ABC".index(product) for product in sequence]
        _, broken = problem.violations(np.array(indices))
        assert (not broken) == holds("".join(sequence)), sequence
        if Shape.LOGIC not in problem.shapes:
            assert meets(problem.strict, indices, problem.problem.counts) == (not broken), sequence
