"""Every kernel, with a tiny piece of real work that calls it. `prvp compile` does these.

A new kernel needs a line in `REHEARSALS`. A test fails until it has one.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from prvp.data.basics import compiling
from prvp.data.basics.errors import InputError
from prvp.data.checks import checker
from prvp.data.constraints import ConstrainedProblem
from prvp.data.examples import example
from prvp.data.instances.batching import Batching
from prvp.data.instances.instance import Instance
from prvp.data.plans.aims import Aim
from prvp.data.products.part import Part
from prvp.models.question import Question
from prvp.solvers.core.clock import Clock
from prvp.solvers.exact import find_optimum
from prvp.solvers.exact.batching import feasible_batchings
from prvp.solvers.methods.annealing import Annealing
from prvp.solvers.methods.best_first import BestFirst
from prvp.solvers.methods.part_totals import PartTotals

WIDE_LINE, LONG_LINE = 160, 12
"""With fewer products, the best-first search and the search for a total would stay in plain Python."""


def _line_with_parts(products: int) -> ConstrainedProblem:
    """One unit of each product, and as many parts, each of which goes into one product."""
    instance = Instance.from_demands([1] * products)
    parts = tuple(Part(f"part of {name}", {name: 1}) for name in instance.names)
    batching = Batching(replace(instance, parts=parts), products, (1,) * products)
    return ConstrainedProblem(batching, batching.problem(Fraction(0), "both"))


def _match_and_check() -> None:
    problem = _line_with_parts(3).problem.without_parts
    checker.peak_gaps(problem, find_optimum(problem, use_compiler=True).sequence, use_compiler=True)


def _size_batches() -> None:
    list(feasible_batchings(example("tiny"), use_compiler=True))


def _search_best_first() -> None:
    BestFirst(_line_with_parts(WIDE_LINE)).ask(Question(), Clock())


def _search_for_a_total() -> None:
    PartTotals(_line_with_parts(LONG_LINE)).ask(Question(Aim.TOTAL), Clock())


def _anneal() -> None:
    Annealing(_line_with_parts(3)).ask(Question(Aim.TOTAL), Clock())


REHEARSALS: dict[str, Callable[[], None]] = {
    "earliest due date, and the check of a sequence": _match_and_check,
    "the sizing of batches": _size_batches,
    "the best-first search": _search_best_first,
    "the search for a total with parts": _search_for_a_total,
    "the annealing": _anneal,
}


def compile_kernels(progress: Callable[[str], None] | None = None) -> None:
    """Compile every kernel that the cache lacks, so that no later solve waits for the compiler.

    Args:
        progress: Gets the name of each algorithm once it is ready.

    Raises:
        InputError: The compiler is switched off, or the compiled code cannot be saved.
    """
    from prvp.data.basics.compiler import is_switched_off

    if is_switched_off():
        raise InputError("the kernels cannot be compiled while NUMBA_DISABLE_JIT is set")
    for name, rehearse in REHEARSALS.items():
        rehearse()
        if None in compiling.cache_folders.values():
            raise InputError("the kernels are not cached: NUMBA_CACHE_DIR names no writable folder")
        if progress is not None:
            progress(name)
