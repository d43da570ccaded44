"""Puts questions to a list of methods, and has every answer checked and recorded."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from threading import Event, Lock

from prvp.data.basics.errors import CheckError, TooLargeError
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock, OutOfTime
from prvp.solvers.driver.ledger import Found, Ledger
from prvp.solvers.driver.method import Method, Questions
from prvp.solvers.driver.totals import Totals

CHARGE_FOR_PROGRESS = 0.25
"""Of a probe's time, if it moved a bound: a method that gets on keeps its turn four times as long."""


@dataclass(eq=False)
class _Runner:
    method: Method
    questions: Questions
    charged: float
    """The runner with the fewest seconds is next."""
    answer: Answer | None = None


@dataclass
class _Stage:
    book: Ledger | Totals
    methods: Sequence[Method]
    probes_of: Callable[[Method], Questions]
    done: Callable[[], bool]
    wanted: Callable[[Found], bool]
    abandoned: bool = False
    """An error or Ctrl-C has ended one of two threads."""


class Driver:
    """The last method is the one that the user chose; those before it help."""

    def __init__(self, constrained: ConstrainedProblem, methods: Sequence[Method], cores: int = 1) -> None:
        self.constrained, self.methods, self.ledger = constrained, methods, Ledger(constrained)
        self.out_of_time = False
        self.obstacle: str | None = None
        """The rule that the latest relaxation's sequence broke."""
        self._asked: dict[tuple[Method, Question], Answer] = {}
        self._under_way: dict[Method, tuple[Question, Event]] = {}
        self._cores, self._lock = cores, Lock()

    def level(self, clock: Clock) -> None:
        """Work until the fewest violations and the least bottleneck are proven, or no method can go on."""
        ledger = self.ledger
        self._on_ledger(
            lambda method: method.questions(ledger), lambda: ledger.closed, ledger.improves, clock
        )

    def find_plan(self, clock: Clock) -> None:
        """The same, but stop at a plan with the fewest violations."""
        ledger = self.ledger

        def done() -> bool:
            return ledger.closed or ledger.violations_settled

        self._on_ledger(lambda method: method.first_questions(ledger), done, ledger.improves, clock)

    def break_ties(self, clock: Clock) -> None:
        ledger = self.ledger
        if ledger.closed and ledger.best is not None:
            self._on_ledger(
                lambda method: method.last_questions(ledger), lambda: False, ledger.matches, clock
            )

    def minimise(self, totals: Totals, clock: Clock) -> None:
        """Work until the least total is proven, or no method can go on."""
        methods = [method for method in self.methods if totals.aim in method.adds_up]

        def questions(method: Method) -> Questions:
            return totals.questions(method, share=1 if method is methods[-1] else method.share_as_helper)

        def done() -> bool:
            # Without constraints, the chosen solver is to find the optimum itself.
            return totals.closed and bool(self.constrained.shapes or self.constrained.cost)

        self._run(_Stage(totals, methods, questions, done, totals.matches), clock)

    def put(
        self, method: Method, question: Question, clock: Clock, wanted: Callable[[Found], bool]
    ) -> tuple[Answer, Found | None]:
        """The method's answer, and its sequence if that is wanted and meets every rule and edit."""
        try:
            answer = method.ask(question, clock.share(question.share))
        except OutOfTime:
            return Answer(), None
        if answer.order is None:
            return answer, None
        found, unseen = (
            self.ledger.measure(answer.order, method.name, answer.helpers),
            self.constrained.shapes & ~method.shapes,
        )
        found = replace(found, formulation=answer.formulation)
        beyond_bound = question.bound is not None and found.bottleneck > question.bound
        broken = bool(found.breaks) or (
            question.max_violations is not None and found.excess > question.max_violations
        )
        if (beyond_bound and not unseen & Shape.PARTS) or (broken and not unseen & Shape.STATED):
            raise CheckError(f"{method.name} returned a sequence that fails the exact check")
        self.obstacle = next((own.rule for own in (*found.breaks, *found.violations)), self.obstacle)
        if found.breaks or beyond_bound or not wanted(found):
            return replace(answer, missed=broken or beyond_bound), None
        if unseen & Shape.NEEDS_MODEL:
            completed = self._completed(found, clock)
            missed = completed is None or (
                question.max_violations is not None and completed.excess > question.max_violations
            )
            return replace(answer, missed=missed), completed if completed and wanted(completed) else None
        return replace(answer, missed=broken), found

    def _completed(self, found: Found, clock: Clock) -> Found | None:
        """The sequence with values for the rules' own variables, if a model accepts it."""
        for judge in (method for method in self.methods if Shape.NEEDS_MODEL in method.shapes):
            question = Question(Aim.VIOLATIONS, found.bottleneck, fixed=tuple(found.order.tolist()))
            judged = self.put(judge, question, clock, lambda _: True)[1]
            return judged and replace(judged, by=found.by, formulation=None)
        return None

    def _on_ledger(
        self,
        probes_of: Callable[[Method], Questions],
        done: Callable[[], bool],
        wanted: Callable[[Found], bool],
        clock: Clock,
    ) -> None:
        self._run(_Stage(self.ledger, self.methods, probes_of, done, wanted), clock)

    def _run(self, stage: _Stage, clock: Clock) -> None:
        self.ledger.check_time = clock.check
        runners = [_Runner(method, stage.probes_of(method), method.handicap) for method in stage.methods]
        # Others' sequences may have to pass the model, which serves one question at a time.
        side_by_side = self._cores > 1 and not self.constrained.shapes & Shape.NEEDS_MODEL
        while runners and not stage.done():
            runner = min(runners, key=lambda own: own.charged)
            if side_by_side and runner.method.own_core and len(runners) > 1:
                runner.method.leave_a_core()
                self._run_side_by_side(runner, [own for own in runners if own is not runner], stage, clock)
                break
            if not self._turn(runner, stage, clock):
                runners.remove(runner)
        self.out_of_time |= clock.expired() and not stage.done()

    def _run_side_by_side(self, first: _Runner, others: list[_Runner], stage: _Stage, clock: Clock) -> None:
        def abandon() -> None:
            with self._lock:
                stage.abandoned = True
                self._call_off(stage)

        def lane(runners: list[_Runner]) -> None:
            try:
                while runners and not (stage.done() or stage.abandoned):
                    runner = min(runners, key=lambda own: own.charged)
                    if not self._turn(runner, stage, clock):
                        runners.remove(runner)
            except BaseException:
                abandon()
                raise

        with ThreadPoolExecutor(1) as pool:
            beside = pool.submit(lane, others)
            try:
                lane([first])
                beside.result()
            finally:
                abandon()

    def _turn(self, runner: _Runner, stage: _Stage, clock: Clock) -> bool:
        """Ask the runner its next question. Returns whether it can go on."""
        method, ledger, book, started = runner.method, self.ledger, stage.book, clock.elapsed
        before, clock = book.standing, clock.with_grace(method.grace)
        try:
            with self._lock:
                clock.check()
                if stage.done() or stage.abandoned:
                    return False
                question = (
                    next(runner.questions) if runner.answer is None else runner.questions.send(runner.answer)
                )
                runner.answer = ledger.known(question) or self._asked.get((method, question))
                if runner.answer is not None:
                    return True
                self._under_way[method] = question, (called_off := Event())
                clock.report(f"{method.name}: {book.progress}")
            answer, found = self.put(method, question, clock.until(called_off), stage.wanted)
        except (StopIteration, OutOfTime):
            return False
        except TooLargeError:
            if method is stage.methods[-1]:
                raise
            return False
        with self._lock:
            book.record(question, answer, found if found and stage.wanted(found) else None, method.name)
            self._call_off(stage)
            answer = Answer(missed=True) if (missed := answer.missed) else answer
            decided = answer.proven or answer.order is not None
            if decided or not (clock.expired() or called_off.is_set()):
                self._asked[method, question] = answer
            runner.answer = answer if decided else ledger.known(question) or answer
        runner.charged += (clock.elapsed - started) * (1 if book.standing == before else CHARGE_FOR_PROGRESS)
        # Each further try would cost a model, and the method is blind to what binds here.
        return not (missed and self.constrained.shapes & Shape.NEEDS_MODEL & ~method.shapes)

    def _call_off(self, stage: _Stage) -> None:
        """Stop the probes whose answers are no longer needed."""
        for question, called_off in self._under_way.values():
            if stage.abandoned or stage.done() or self.ledger.known(question):
                called_off.set()
