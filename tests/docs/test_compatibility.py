"""The table of what goes with what, cell by cell."""

import re
import shutil
import warnings
from dataclasses import dataclass
from pathlib import Path

import pytest

import prvp
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans import settings
from prvp.data.plans.aims import OBJECTIVES
from prvp.data.products.timing import TIMINGS
from prvp.solvers.methods import table

PAGE = (Path(__file__).parents[2] / "docs/solving.md").read_text("utf-8")
HEADER, _, *ROWS = (
    [cell.strip() for cell in row.strip("|").split("|")]
    for row in re.search(r"^\| \| `cpsat`.*?(?=\n\n)", PAGE, re.S | re.M)[0].splitlines()
)
SOLVERS = [cell.strip("`") for cell in HEADER[1:]]
TABLE = {(label.split()[0], name): cells for label, *cells in ROWS for name in re.findall("`(.*?)`", label)}
LINE = prvp.Instance.from_demands({"A": 4, "B": 3, "C": 2})


@dataclass(frozen=True)
class EarlyOrLate(prvp.Rule):
    def constraints(self, line):
        yield prvp.any_of(line.made("A", 5) >= 4, line.made("A", 4) <= 0)


@dataclass(frozen=True)
class EvenHalf(prvp.Rule):
    def constraints(self, line):
        yield line.made("B", 4) == 2 * line.variable(0, 2)


# No sequence that is optimal without them meets these rules, so a bound is not enough.
RULES = {
    "count bound": prvp.Due("C", 2, 3),
    "closed cell": prvp.Forbidden(["A"], 1, 4),
    "lead": prvp.Precedence("C", "A"),
    "difference": prvp.MinGap(["C"], 6),
    "pair": prvp.NoTransition("A", "B"),
    "general": prvp.MinRun(["A"], 4),
    "logic": EarlyOrLate(),
    "changeovers": prvp.MaxChangeovers(3),
    "soft": prvp.MinRun(["A"], 4, soft=True),
    "helper": EvenHalf(),
}


def keywords(kind, name):
    if name in RULES:
        return {"instance": LINE, "rules": [RULES[name]]}
    if name == "due time":
        plant = prvp.Instance([prvp.Product(name, 3, 1, 2) for name in "AB"], 18)
        return {"instance": plant, "timing": "packed", "rules": [prvp.Due("B", 3, time=7)]}
    if name == "parts":
        return {"instance": LINE, "parts": {"bolt": {"A": 1, "C": 4}}}
    if name == "native":
        return {"instance": LINE, "edit_sequencing": lambda model: model.add(model.at["C", 1] == 1)}
    if name == "clock":
        return {"instance": prvp.Instance([prvp.Product(name, 2, 1, 3) for name in "AB"], 24), "timing": name}
    if kind == "timing":
        return {"example": "tiny", "timing": name}
    return {"instance": LINE, kind: name, "cost": "changeovers" if "cost" in name else None}


def outcome(solver, optima, **options):
    with warnings.catch_warnings(action="error", category=prvp.PrvpWarning):
        try:
            result = prvp.solve(solver=solver, threads=1, **options)
        except prvp.PrvpWarning:
            return "unused"
        except prvp.InputError:
            return "no"
    if result.status == "optimal":
        optima.add((result.objective, result.total_deviation, result.cost, result.violation_count))
        return "yes"
    return "bound" if result.stop_reason == "method_limit" else result.status


def test_the_table_leaves_nothing_out():
    assert set(SOLVERS) == {*table.SOLVERS, "pyomo:NAME"}
    assert set(TABLE) >= {
        *(("timing", name) for name in TIMINGS),
        *(("formulation", name) for name in settings.FORMULATIONS),
        *(("objective", name) for name in OBJECTIVES),
    }
    assert {shape.name.lower().replace("_", " ") for shape in Shape} <= {name for _, name in TABLE}


@pytest.mark.parametrize("name", RULES)
def test_each_rule_has_the_shape_of_its_row(name):
    batching = prvp.solve(LINE, solver="exact").batching
    constrained = ConstrainedProblem.of(batching, batching.problem(), (RULES[name],))
    assert Shape[name.upper().replace(" ", "_")] in constrained.shapes


@pytest.mark.long
@pytest.mark.parametrize(("kind", "name"), TABLE)
def test_each_cell(kind, name):
    optima = set()
    for solver, cell in zip(SOLVERS, TABLE[kind, name], strict=True):
        if solver == "pyomo:NAME" and not shutil.which("glpsol"):
            continue
        ways = [{}]
        solver = solver.replace("NAME", "glpk")
        if table.solver_named(solver).library:
            ways = [
                {"formulation": formulation, "independent": True} for formulation in settings.FORMULATIONS[1:]
            ]
        for way in ways:
            assert outcome(solver, optima, **way | keywords(kind, name)) == cell, (solver, way)
    assert len(optima) == 1


def declared(solver, kind, name):
    """The cell that follows from the solver's entry in the table of solvers."""
    if kind == "formulation":
        return "yes" if "formulation" in solver.options or name in ("auto", "bands") else "unused"
    if kind == "objective":
        return "yes" if set(OBJECTIVES[name]) <= solver.aims else "no"
    shape = Shape.NONE if kind == "timing" and name != "clock" else Shape[name.upper().replace(" ", "_")]
    if shape not in solver.shapes:
        return "no"
    return "yes" if shape in solver.proves else "bound"


@pytest.mark.parametrize(("kind", "name"), TABLE)
def test_each_cell_is_what_the_solver_declares(kind, name):
    assert TABLE[kind, name] == [declared(table.solver_named(solver), kind, name) for solver in SOLVERS]
