"""Each key of each kind of saved plan, changed in turn: caught, listed as not confirmed, or no claim."""

import copy
import json
from fractions import Fraction
from functools import cache

import pytest

import prvp

TINY, CLASSIC = prvp.example("tiny"), prvp.example("classic")
SHORT = prvp.Instance.from_demands({"A": 3, "B": 3, "C": 2})
PAINT = prvp.Ratio(["A", "B"], 1, 2, name="paint", soft=True)
CLASH = [prvp.Fixed("A", 3, name="a"), prvp.Fixed("E", 9, name="e"), prvp.Fixed("B", 3, name="b")]
KINDS = {
    "plain": lambda: prvp.solve(TINY, solver="exact", buckets=13),
    "picked": lambda: prvp.solve(TINY, solver="exact", pick="idle", objective="max-then-sum"),
    "total": lambda: prvp.solve(CLASSIC, solver="exact", objective="sum", power=2),
    "placed": lambda: prvp.solve(CLASSIC.with_rules([prvp.Forbidden(["A", "B"], 8, 12)]), solver="exact"),
    "soft": lambda: prvp.solve(SHORT, rules=[PAINT]),
    "costed": lambda: prvp.solve(
        SHORT, parts={"bolt": {"A": 3, "C": 1}}, cost="changeovers", objective="cost-then-max"
    ),
    "no sequence": lambda: prvp.solve(CLASSIC, solver="exact", rules=CLASH),
    "no batching": lambda: prvp.solve(TINY, rules=[prvp.BatchSize("A", max=1), prvp.MinIdle("1/2")]),
    "unknown": lambda: prvp.solve(CLASSIC, solver="exact", rules=[prvp.MaxGap("D", 6)]),
}
LABELS = {"instance.name", "instance.time_unit"}
WEAKER_CLAIMS = {
    *(f"{key}=None" for key in ("without_rules", "cycle_length", "certificate", "conflict")),
    *("status=feasible", "conflict.minimal=False"),
}
# Other problems, for which everything in the file is just as true.
UNAFFECTED = {
    "plain": "settings.idle_weight",
    "picked": "",
    "total": "settings.idle_weight settings.pick",
    "placed": "settings.idle_weight settings.pick instance.rules",
    "soft": "settings.idle_weight settings.pick",
    "costed": "settings.idle_weight settings.pick",
    "no sequence": "settings.idle_weight settings.pick",
    "no batching": "settings.idle_weight settings.pick settings.objective settings.power instance.products",
    "unknown": "settings.idle_weight settings.pick rules lower_bound",
}


@cache
def saved(kind):
    return json.loads(json.dumps(KINDS[kind]().to_dict()))


def changes(key, value):
    if key == "status":
        return [status.value for status in prvp.Status if status != value]
    if key in ("pick", "objective") and not (value and value[0].isdigit()):
        return [other for other in ("idle-share", "idle", "sum", "max", "7/3") if other != value]
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + 1, value - 1, None]
    if isinstance(value, str) and value[:1].isdigit():
        return [str(Fraction(value) * 3 + 1), None]
    if isinstance(value, list) and value:
        return [[], [*value[1:], value[0]] if key in ("sequence", "quantities") else value[:-1]]
    forged = {
        "violations": [{"rule": "paint", "first": 1, "last": 2, "count": 1}],
        "conflict": {"rules": [], "minimal": True},
        "certificate": {"type": "overfull_interval", "first": 1, "last": 2},
        "rules": [{"type": "forbidden", "products": ["A"], "first": 1, "last": 6}],
    }
    return [None] if isinstance(value, dict) else [forged.get(key, 99), forged.get(key, "99")]


def paths(plan):
    nested = ("settings", "instance", "conflict", "batches")
    return [(key,) for key in plan] + [(outer, key) for outer in nested for key in plan[outer] or ()]


@pytest.mark.parametrize("kind", KINDS)
def test_a_changed_key_does_not_pass_in_silence(kind):
    plan, passed = saved(kind), []
    honest = prvp.verify(plan)
    assert (honest.failed, honest.unconfirmed) == ([], [])
    for path in paths(plan):
        *outer, key = path
        old = plan[outer[0]][key] if outer else plan[key]
        for new in changes(key, old) if ".".join(path) not in honest.unchecked else ():
            doctored = copy.deepcopy(plan)
            (doctored[outer[0]] if outer else doctored)[key] = new
            try:
                report = prvp.verify(doctored)
            except prvp.InputError:
                continue
            if new != old and not (report.failed or report.unconfirmed):
                passed.append(f"{'.'.join(path)}={new}")
    harmless = LABELS | set(UNAFFECTED[kind].split())
    not_weaker = [change for change in passed if change not in WEAKER_CLAIMS]
    assert [change for change in not_weaker if change.split("=")[0] not in harmless] == []


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("soft", lambda p: p.update(violations=[], rules=[*p["rules"], {"type": "other", "soft": True}])),
        ("soft", lambda p: p.update(violations=[], rules=[*p["rules"], PAINT.to_dict() | {"type": "other"}])),
        ("total", lambda p: p["instance"].update(rules=[prvp.Fixed("E", 1).to_dict()])),
        ("plain", lambda p: p["settings"].update(buckets=20)),
        ("plain", lambda p: p["settings"].update(buckets=None)),
        ("picked", lambda p: p["settings"].update(pick="deviation")),
        ("no sequence", lambda p: p["conflict"].update(rules=["a", "e"])),
        ("no sequence", lambda p: p["conflict"].update(rules=["a", "e", "b"])),
        ("no batching", lambda p: p["conflict"]["rules"].pop()),
        ("unknown", lambda p: p.update(lower_bound="9")),
    ],
)
def test_a_lie_is_refuted(kind, change):
    plan = copy.deepcopy(saved(kind))
    change(plan)
    assert prvp.verify(plan).failed


def test_a_given_batching_is_no_lie_and_is_not_confirmed():
    report = prvp.verify(prvp.solve(prvp.front(TINY)[0].batching, solver="exact"))
    assert report.ok
    assert "the caller" in report.unconfirmed[0]


def test_a_key_from_elsewhere_is_not_confirmed():
    assert "savings" in prvp.verify(saved("plain") | {"savings": 10**6}).unconfirmed[0]
