"""The ways in which a case is solved, and the refusals that the manual allows."""

from contextlib import ExitStack
from dataclasses import dataclass
from unittest import mock

import prvp
from prvp.solvers.methods import policy
from prvp.solvers.methods.table import SOLVERS

SECONDS_FOR_A_RUN = 60
"""No case takes a second. The limit only turns an endless run into a mismatch."""
SHARE_IN_A_HURRY = 0.3
"""This share of the cases is also solved with almost no time, which must not make a verdict false."""
OWN_METHOD = "own method"

_WITHOUT_A_MODEL = {"native constraint": "has no model to edit", "helper variables": "of its own"}
REFUSALS = {
    "exact": _WITHOUT_A_MODEL,
    "search": _WITHOUT_A_MODEL
    | {
        "aim total": "takes no total",
        "logic": "use --solver cpsat or highs",
        "due time": "is a due time",
        "timing clock": "takes no --timing clock",
    },
    "assignment": _WITHOUT_A_MODEL
    | {
        "sequencing rule": "takes no sequencing rules",
        "parts": "takes no parts",
        "packed setups": "takes no --setups",
        "aim cost": "takes no cost",
        "timing clock": "takes no --timing clock",
    },
    OWN_METHOD: _WITHOUT_A_MODEL | {"objective trade-off": "takes no method of your own"},
}
"""For each solver, the features that it may refuse, with words of the message. See docs/solving.md."""


@dataclass(frozen=True)
class Run:
    solver: str
    independent: bool = False
    threads: int | None = None
    time_limit: float = SECONDS_FOR_A_RUN
    all_at_once: bool = False
    """No method waits for the cheaper ones, which would otherwise settle every tiny case by themselves."""

    @property
    def has_model(self):
        return self.solver in SOLVERS and SOLVERS[self.solver].library is not None

    @property
    def must_prove(self):
        return self.solver not in ("exact", OWN_METHOD) and self.time_limit == SECONDS_FOR_A_RUN

    def may_refuse(self, case, error):
        refusals = REFUSALS.get(self.solver, {})
        return any(feature in case.features and words in str(error) for feature, words in refusals.items())


def runs_for(case):
    """A solver with a model runs supported and independent: the one on one thread, and the other on two."""
    rng, runs = case.rng("runs"), []
    for name, solver in SOLVERS.items():
        if solver.library is not None:
            supported, alone = rng.sample([1, 2], 2)
            runs.append(Run(name, threads=supported, all_at_once=supported == 2))
            runs.append(Run(name, independent=True, threads=alone))
        elif solver.leader is not None:
            runs += [Run(name, all_at_once=True), Run(name, independent=True)]
        else:
            runs.append(Run(name))
    runs.append(Run(OWN_METHOD))
    if rng.random() < SHARE_IN_A_HURRY:
        runs.append(Run("cpsat", threads=1, time_limit=0.001))
    return [run for run in runs if run.has_model or case.entry != "build"]


def solve(case, run, own_sequence):
    """A result or a trade-off.

    The user's method returns `own_sequence`, and always calls it optimal.
    """

    def own_method(problem, rules, settings):
        return {"sequence": own_sequence, "optimal": True}

    problem = {"solver": own_method if run.solver == OWN_METHOD else run.solver, **case.options}
    if run.has_model:
        problem["formulation"] = case.formulation
    method = {"independent": run.independent, "threads": run.threads, "time_limit": run.time_limit}
    with ExitStack() as patches:
        if run.all_at_once:
            delays = [name for name in vars(policy) if "DELAY_FOR" in name]
            patches.enter_context(mock.patch.multiple(policy, MOST_TINY_CELLS=0, **dict.fromkeys(delays, 0)))
        if case.entry == "build":
            return _build_and_solve(case, problem, method)
        if case.pinned is not None:
            problem["edit_sequencing"] = lambda model: _pin(case, model)
        if case.entry == "tradeoff":
            del problem["objective"]
            return prvp.tradeoff(case.instance, **problem, **method)
        return prvp.solve(case.instance, **problem, **method)


def _pin(case, model):
    model.add(model.at[case.pinned] == 1)


def _build_and_solve(case, problem, method):
    source = case.instance
    if source.has_times:
        rules = [rule for rule in problem.get("rules", ()) if isinstance(rule, prvp.BatchingRule)]
        sizes = {"timing": problem.pop("timing"), "buckets": problem.pop("buckets", None)}
        first_model = prvp.build_batching(source, solver=problem["solver"], rules=rules, **sizes)
        source = prvp.solve_batching(first_model, pick=problem.pop("pick", None), threads=method["threads"])
    model = prvp.build_sequencing(source, **problem)
    if case.pinned is not None:
        _pin(case, model)
    return prvp.solve_sequencing(model, **method)
