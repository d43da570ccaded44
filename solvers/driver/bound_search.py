"""The anytime search on the bound.

It works in rounds of growing effort. In each, every method first looks for a plan (with soft rules, for
fewer violations), then bisects. A probe that stays undecided is passed over until the next round, so no
hard probe takes the whole limit, and only proofs move the lower bound.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import count

from prvp.data import checker
from prvp.data.errors import CheckError
from prvp.data.numbers import rounded_text
from prvp.data.problem import Order
from prvp.models.bands import narrowest_bound
from prvp.models.question import Goal, Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.core.ladder import Ladder
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.methods import Method, ModelMethod, SearchMethod

_WIDENINGS = (Fraction(1), Fraction(5, 4), Fraction(2), Fraction(6))
_UNDECIDED_PER_SWEEP = 3
_STEERED_PROBES = 6
_ZOOM = Fraction(3, 4)
"""A steered plan is near the optimum, so the next probe spends its steps on the top quarter."""
_SEARCH_HEAD_START = 2
"""Rounds that the state search has to itself: they cost less than building one model."""


class BoundSearch:
    def __init__(
        self, ledger: Ledger, clock: Clock, solver: ModelMethod | None, search: SearchMethod | None
    ) -> None:
        self.ledger, self.clock, self.solver, self.search = ledger, clock, solver, search
        self.hint: Order | None = None
        self.plain = not (ledger.rules or (solver and solver.edited))
        self.cap = ledger.problem.buckets - 1 if self.plain else None
        """Against bunching. Without rules it rarely costs the optimum."""
        self._ladder = Ladder(ledger.problem)
        self._narrowest = narrowest_bound(ledger.problem)
        self._asked: dict[tuple[str, Question, int | None], Answer] = {}
        self._levelling = True

    def run(self, *, levelling: bool = True) -> None:
        """Search until all is proven or the clock or the width runs out.

        Without `levelling`, stop at a plan with the fewest violations.
        """
        self._levelling = levelling
        head_start = _SEARCH_HEAD_START if self.search else 0
        for effort in count():
            if self.search and not self.search.can_widen_to(effort):
                self.search = None
            if self._done or not (self.search or self.solver):
                break
            if self.search:
                self._round(self.search, effort)
            if self.solver and (effort >= head_start or not self.search):
                self._solver_round(self.solver, max(0, effort - head_start))
        if levelling and self.ledger.closed:
            self._unbunch()

    def offer(self, order: Order, by: str) -> None:
        """Take a sequence of the project's own algorithms, if it meets the rules and any native edits."""
        found = self.ledger.measure(order, by)
        if not found.breaks and self.ledger.improves(found) and self.passes_edits(order):
            self.ledger.accept(found)

    def passes_edits(self, order: Order) -> bool:
        if self.solver is None or not self.solver.edited:
            return True
        question = Question(bound=checker.bottleneck(self.ledger.problem, order), fixed=tuple(order.tolist()))
        return self.solver.ask(question, None).order is not None

    @property
    def _done(self) -> bool:
        ledger = self.ledger
        return ledger.closed or self.clock.expired() or (ledger.violations_settled and not self._levelling)

    def _round(self, method: Method, effort: int | None) -> None:
        self._find_plan(method, effort)
        if self._levelling and self.ledger.best is not None:
            if self.ledger.lower < self._narrowest:  # the cheapest proof, lest a time limit leave no bound
                self._ask(method, Question(bound=self._ladder.below(self._narrowest)), effort)
            self._raise_lower(method, effort, undecided=self._lower_upper(method, effort))

    def _solver_round(self, solver: ModelMethod, effort: int) -> None:
        if solver.formulation == "textbook" and self._levelling:
            self._textbook_round(solver)
        elif self.plain:
            self._flow_round(solver)
        else:
            self._round(solver, effort)

    def _textbook_round(self, solver: ModelMethod) -> None:
        ledger = self.ledger
        if ledger.soft and not ledger.violations_settled:
            with self.clock.share(0.5):
                self._ask(solver, Question(Goal.VIOLATIONS), None)
        hint = ledger.best.order if ledger.best else self.hint
        question = Question(Goal.BOTTLENECK, budget=self._budget, at_least=ledger.lower)
        self._ask(solver, replace(question, hint=None if hint is None else tuple(hint.tolist())), None)
        # The solver's own optimum rests on floats or rounded weights; whole-number probes settle it.
        self._raise_lower(solver, None, undecided=False)

    def _flow_round(self, solver: ModelMethod) -> None:
        """No probe of a network flow is hard, but a large one is slow: after a short try, the hint helps."""
        if self.hint is not None:
            question = Question(bound=self.ledger.lower, cap=self.cap)
            self._ask(solver, question, 0)
            self._ask(solver, replace(question, hint=tuple(self.hint.tolist())), None)
        start = max(self.ledger.lower, self._narrowest)
        for factor in _WIDENINGS:
            if self.ledger.best is None:
                self._steer(solver, start, self._ladder.floor(start * factor))
        self._descend(solver, start)
        self._round(solver, None)

    def _steer(self, solver: ModelMethod, floor: Fraction, bound: Fraction) -> Answer:
        """Ask for a plan within `bound`, and near `floor` if it can be. It is often the optimum."""
        if floor >= bound:
            return self._ask(solver, Question(bound=bound, cap=self.cap), None)
        return self._ask(solver, Question(Goal.PEAKS, bound, self.cap, at_least=floor), None)

    def _descend(self, solver: ModelMethod, floor: Fraction) -> None:
        """Try to prove the best plan, and else steer lower. A few such probes do the work of a bisection."""
        for _ in range(_STEERED_PROBES):
            if self._done or self.ledger.best is None:
                return
            self._ask(solver, Question(bound=self._upper()), None)
            floor += (self._upper() - floor) * _ZOOM
            if self._steer(solver, floor, self._upper()).order is None:
                return

    @property
    def _budget(self) -> int | None:
        return self.ledger.best.excess if self.ledger.soft and self.ledger.best else None

    def _ask(self, method: Method, question: Question, effort: int | None) -> Answer:
        if self._done:
            return Answer()
        key, ledger = (method.name, question, effort), self.ledger
        if key in self._asked:
            return self._asked[key]
        self._report(method)
        answer = method.ask(question, effort)
        if answer.order is not None:
            found = ledger.measure_answer(answer.order, question, method.name)
            if ledger.improves(found):
                if method is self.solver or self.passes_edits(found.order):
                    ledger.accept(found)
                else:
                    self.search, answer = None, Answer()  # it is blind to the edits that bind here
        ledger.record_bounds(question, answer, method.name)
        self._asked[key] = answer
        return answer

    def _report(self, method: Method) -> None:
        best = self.ledger.best
        reached = f"best {rounded_text(best.bottleneck)}" if best else "no plan yet"
        violations = f" with {best.excess} violations" if best and self.ledger.soft else ""
        self.clock.report(f"{method.name}: {reached}{violations}, bound {rounded_text(self.ledger.lower)}")

    def _find_plan(self, method: Method, effort: int | None) -> None:
        """Tight bounds first, as their models are small; rules can need far wider ones, or none."""
        ledger, start = self.ledger, max(self.ledger.lower, self._narrowest)
        bounds = [*(self._ladder.floor(start * factor) for factor in _WIDENINGS), None]
        if method is self.solver and effort is not None:
            bounds = [bounds[0], bounds[2], None]
        for bound in bounds:
            if ledger.violations_settled:
                return
            if not ledger.soft:
                self._ask(method, Question(bound=bound, cap=self._cap_for(method)), effort)
                continue
            self._ask(
                method, Question(Goal.VIOLATIONS, bound, budget=self._budget and self._budget - 1), effort
            )
            if ledger.fewest == 0 and not ledger.violations_settled and method is not self.solver:
                self._ask(method, Question(bound=bound, budget=0), effort)  # as hard rules, they prune more

    def _cap_for(self, method: Method) -> int | None:
        return self.cap if method is self.solver else None

    def _upper(self) -> Fraction:
        """The largest value that would improve on the best."""
        assert self.ledger.best is not None
        return self._ladder.below(self.ledger.best.bottleneck)

    def _lower_upper(self, method: Method, effort: int | None) -> bool:
        """Bisect for better plans, reading undecided as no. Returns whether any probe was undecided."""
        target = floor = max(self.ledger.lower, self._narrowest)
        undecided = 0
        while floor <= self._upper() and undecided < _UNDECIDED_PER_SWEEP + (method is not self.solver) * 3:
            answer = self._ask(
                method, Question(bound=target, cap=self._cap_for(method), budget=self._budget), effort
            )
            if answer.order is None:
                floor = max(self._ladder.above(target), self.ledger.lower)
                undecided += not answer.proven
            elif self._done:
                break
            target = self._ladder.floor((floor + self._upper()) / 2)
        return undecided > 0

    def _raise_lower(self, method: Method, effort: int | None, *, undecided: bool) -> None:
        """Bisect for proofs, reading undecided as yes."""
        if self.ledger.best is None:
            return
        ceiling, setbacks = self._upper(), 0
        target = self._ladder.floor((3 * self.ledger.lower + ceiling) / 4) if undecided else ceiling
        while self.ledger.lower <= ceiling and setbacks < 2 and not self._done:
            answer = self._ask(method, Question(bound=target, budget=self._budget), effort)
            if not answer.infeasible:
                ceiling = min(self._ladder.below(target), self._upper())
                setbacks += answer.order is None
            target = self._ladder.floor((self.ledger.lower + ceiling) / 2)

    def _unbunch(self) -> None:
        """Briefly ask the solver for an equally good sequence that keeps light products near their ideal."""
        best, solver, ledger = self.ledger.best, self.solver, self.ledger
        if best is None or solver is None or best.by != solver.name or solver.formulation == "textbook":
            return
        spread, cap = max(checker.peak_gaps(ledger.problem, best.order)), ledger.problem.buckets - 1
        if self.cap is not None and spread <= self.cap:
            return
        with self.clock.share(0.5, at_most=2 + self.clock.elapsed):
            while cap < spread and not self.clock.expired():
                order = solver.ask(Question(bound=best.bottleneck, cap=cap, budget=self._budget), None).order
                if order is not None:
                    found = ledger.measure(order, solver.name)
                    if (found.excess, found.bottleneck) != (best.excess, best.bottleneck):
                        raise CheckError(f"{solver.name} contradicts the optimum that it proved")
                    ledger.accept(found)
                    return
                cap = 2 * cap + 1
