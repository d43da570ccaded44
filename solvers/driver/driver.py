"""Runs one stage: it hands the methods their questions, checks every answer, and records it in the ledger."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from threading import Event, Lock

from prvp.data.basics.compiling import stoppable_by
from prvp.data.basics.errors import CheckError, OutOfTime, TooLargeError
from prvp.data.constraints import ConstrainedProblem, Shape
from prvp.data.plans.aims import Aim
from prvp.data.plans.plan import ModelSize
from prvp.models.question import Question
from prvp.solvers.core.answer import Answer
from prvp.solvers.core.clock import Clock
from prvp.solvers.driver.ledger import Ledger
from prvp.solvers.driver.measured_sequence import MeasuredSequence
from prvp.solvers.driver.method import Method, leader_among
from prvp.solvers.driver.turns import Runner, Turns

TIME_COUNTED_FOR_PROGRESS = 0.25
"""Only this fraction of a turn's time counts if it moved the ledger, so a method that gets on keeps going."""
ROUNDING_LEAVES_IT_OPEN = (
    "the setup times have too many digits to tell whether a better sequence just fits: round them"
)


@dataclass
class _Stage:
    """The work on one aim, as the threads share it."""

    ledger: Ledger
    clock: Clock
    is_finished: Callable[[], bool]
    wants: Callable[[MeasuredSequence], bool]
    """Whether a sequence should replace the best."""
    abandoned: bool = False
    """Whether an error or Ctrl-C has ended one of two threads."""
    under_way: dict[Method, tuple[Question, Event]] = field(default_factory=dict)
    """Each method's latest question, with the event that calls it off."""
    too_large_for: set[Method] = field(default_factory=set)
    """The methods that have given up because of the size of the problem."""

    def is_done(self) -> bool:
        return self.abandoned or self.is_finished()

    def call_off_needless_questions(self) -> None:
        for question, called_off in self.under_way.values():
            if self.is_done() or self.ledger.known_answer(question):
                called_off.set()


class Driver:
    """Has the methods work on a problem, one stage at a time.

    `methods_for` gives the methods for a problem. The last of them that works on an aim leads, and those
    before it support it.
    """

    def __init__(
        self,
        constrained: ConstrainedProblem,
        methods_for: Callable[[ConstrainedProblem], Sequence[Method]],
        cores: int = 1,
        seed: int = 0,
    ) -> None:
        self._original = constrained
        self._methods_for = methods_for
        self._cores = cores
        self._seed = seed
        self._lock = Lock()
        """Guards the ledger and the runners' generators. It is not held while a method works on an answer."""
        self._answers: dict[tuple[Method, Question], Answer] = {}
        """What each method has answered so far, so that it is asked no question twice."""
        self.ran_out_of_time = False
        """Whether some stage was cut short by its clock."""
        self.refusal: str | None = None
        """Why the leading method gave up, if the problem proved too large for it."""
        self.obstacle: str | None = None
        """The name of the rule that a method's sequence broke most recently, for advice to the user."""
        self.largest_model: ModelSize | None = None
        self.nodes: int | None = None
        """The nodes of all models together, or None if no solver has counted any."""
        self._work_on(constrained)
        self._original_methods = self.methods

    def settle(self, ledger: Ledger, clock: Clock) -> None:
        """Work on the ledger's last aim, until it is settled, the time is up, or no method can go on."""
        try:
            self._impose_cost_limit(ledger, clock)
        except OutOfTime:
            self.ran_out_of_time = True
            return
        methods = [method for method in self.methods if ledger.aim in method.aims]
        runners = [Runner(method, method.questions(ledger)) for method in methods]
        self._run(self._stage_for(ledger, clock), runners)

    def break_ties(self, ledger: Ledger, clock: Clock) -> None:
        """Let the methods replace an optimal sequence by another, such as one whose products bunch less."""
        if ledger.is_optimal:
            runners = [Runner(method, method.tie_questions(ledger)) for method in self.methods]
            self._run(_Stage(ledger, clock, lambda: False, ledger.is_matched_by), runners)

    def complete(self, found: MeasuredSequence, ledger: Ledger, clock: Clock) -> MeasuredSequence | None:
        """The sequence with the best values for the rules' and the cost's own variables.

        A model finds these, with the user's edits on it. It is None if that does not accept the sequence.
        Raises OutOfTime if the model has not decided that.
        """
        if not self.constrained.shapes & Shape.NEEDS_MODEL:
            return found
        model = next((method for method in self.methods if Shape.NEEDS_MODEL in method.shapes), None)
        if model is None:
            return None
        question = Question(Aim.VIOLATIONS, found.bottleneck, fixed=tuple(found.sequence.tolist()))
        answer, completed = self._ask(model, question, clock, ledger, lambda _: True)
        if completed is None:
            if not answer.is_decided:
                raise OutOfTime
            return None
        if self.constrained.cost_has_variables:
            question = replace(question, aim=Aim.COST, max_violations=completed.violation_count)
            answer, cheapest = self._ask(model, question, clock, ledger, lambda _: True)
            completed = replace(cheapest, has_least_cost=answer.proven) if cheapest else completed
        return replace(completed, by=found.by, formulation=found.formulation)

    def leader_for(self, aim: Aim) -> Method:
        return leader_among(self.methods, aim)

    def _work_on(self, constrained: ConstrainedProblem) -> None:
        self.constrained = constrained
        self.methods = self._methods_for(constrained)
        for method in self.methods:
            method.seed = self._seed

    def _impose_cost_limit(self, ledger: Ledger, clock: Clock) -> None:
        """A limit on the cost reaches the methods as one more rule, so they are made anew for it."""
        limit = ledger.limits.get(Aim.COST)
        if limit is None:
            self.constrained = self._original
            self.methods = self._original_methods
        elif limit != self.constrained.cost_limit:
            self._work_on(self._original.with_cost_limit(int(limit), clock.with_grace().check))

    def _stage_for(self, ledger: Ledger, clock: Clock) -> _Stage:
        if ledger.aim in (Aim.VIOLATIONS, Aim.BOTTLENECK):
            return _Stage(ledger, clock, lambda: ledger.is_closed, ledger.is_improved_by)
        if ledger.aim is Aim.TOTAL and not self.constrained.shapes:
            # The exact reference settles a plain total at once. The solver that the user chose is still to
            # reach it, so the stage goes on, and an equally good sequence replaces the reference's.
            return _Stage(ledger, clock, lambda: False, ledger.is_matched_by)
        return _Stage(ledger, clock, lambda: ledger.is_settled(ledger.aim), ledger.is_matched_by)

    def _run(self, stage: _Stage, runners: list[Runner]) -> None:
        def abandon() -> None:
            with self._lock:
                stage.abandoned = True
                stage.call_off_needless_questions()

        def reluctance(method: Method) -> float:
            with self._lock:
                return method.priority.reluctance(stage.ledger)

        stage.ledger.check_time = stage.clock.check
        for runner in runners:
            runner.method.cores = self._cores
        turns = Turns(lambda runner: self._take_turn(runner, stage), reluctance, stage.is_done, abandon)
        # Where only a model can judge a sequence, the other methods need it too, and it serves one at a time.
        if self._cores > 1 and not self.constrained.shapes & Shape.NEEDS_MODEL:
            turns.in_two_threads(runners)
        else:
            turns.in_one_thread(runners)
        if stage.clock.expired() and not stage.is_finished():
            self.ran_out_of_time = True

    def _take_turn(self, runner: Runner, stage: _Stage) -> bool:
        """Have the runner's next question answered. Returns whether the runner can go on."""
        method = runner.method
        ledger = stage.ledger
        clock = stage.clock.with_grace() if method.priority.has_grace else stage.clock
        started = clock.elapsed
        called_off = Event()
        try:
            with self._lock:
                standing = ledger.standing
                question = self._next_question(runner, stage, clock)
                runner.last_answer = ledger.known_answer(question) or self._answers.get((method, question))
                if runner.last_answer is not None:
                    return True
                stage.under_way[method] = question, called_off
                clock.report(f"{method.name}: {ledger.progress}")
            answer, found = self._ask(method, question, clock.until(called_off), ledger, stage.wants)
        except (StopIteration, OutOfTime):
            return False
        except TooLargeError as error:
            self._give_up(method, stage, error)
            return False
        with self._lock:
            if found is not None and stage.wants(found):
                ledger.record_sequence(found)
            ledger.record_answer(question, answer, method.name)
            stage.call_off_needless_questions()
            was_cut_short = clock.expired() or called_off.is_set()
            runner.last_answer = self._reply(method, question, answer, ledger, was_cut_short=was_cut_short)
            made_progress = ledger.standing != standing
        seconds = method.work_for(question, answer) if self._cores == 1 else clock.elapsed - started
        if made_progress:
            seconds *= TIME_COUNTED_FOR_PROGRESS
        runner.seconds_used += seconds
        if answer.missed and self._sees_all_but_the_rounding(method):
            self.refusal = ROUNDING_LEAVES_IT_OPEN
            return False  # It would only come back with the same sequence.
        # A method that cannot see what a model has just objected to would only cost more models.
        return not (answer.missed and self._ignored_by(method) & Shape.NEEDS_MODEL)

    def _give_up(self, method: Method, stage: _Stage, error: TooLargeError) -> None:
        """Note that the problem is too large for the method. The error is raised if that leaves nothing."""
        ledger = stage.ledger
        stage.too_large_for.add(method)
        # A plan under constraints is worth keeping. Without any, the message names a quick way to one.
        has_plan_to_keep = ledger.best is not None and (self.constrained.shapes or self.constrained.cost)
        if self._leaves_no_method(stage) and not has_plan_to_keep:
            raise error
        if method is self.leader_for(ledger.aim):
            self.refusal = str(error)

    def _leaves_no_method(self, stage: _Stage) -> bool:
        """Whether the problem is too large for the leading method, and for all that could stand in."""
        aim = stage.ledger.aim
        leader = self.leader_for(aim)
        needed = {leader}
        if leader.priority.stands_in:
            needed = {method for method in self.methods if method.priority.stands_in and aim in method.aims}
        return needed <= stage.too_large_for

    def _next_question(self, runner: Runner, stage: _Stage, clock: Clock) -> Question:
        """Raises StopIteration if the runner has none or the stage is done, and OutOfTime if time is up."""
        clock.check()
        if stage.is_done():
            raise StopIteration
        if runner.last_answer is None:
            return next(runner.questions)
        return runner.questions.send(runner.last_answer)

    def _reply(
        self, method: Method, question: Question, answer: Answer, ledger: Ledger, *, was_cut_short: bool
    ) -> Answer:
        """What the method's generator is told. It is remembered, unless the stage's end left it undecided."""
        if answer.missed:
            answer = Answer(missed=True)
        if answer.is_decided or not was_cut_short:
            self._answers[method, question] = answer
        if answer.is_decided:
            return answer
        # Another method may have decided the question in the meantime.
        return ledger.known_answer(question) or answer

    def _sees_all_but_the_rounding(self, method: Method) -> bool:
        return self.constrained.has_rounded_setups and method.proves and not self._ignored_by(method)

    def _ignored_by(self, method: Method) -> Shape:
        return self.constrained.shapes & ~method.shapes

    def _ask(
        self,
        method: Method,
        question: Question,
        clock: Clock,
        ledger: Ledger,
        wants: Callable[[MeasuredSequence], bool],
    ) -> tuple[Answer, MeasuredSequence | None]:
        """The method's answer, and its sequence if that is wanted and is a plan within the bound."""
        try:
            with stoppable_by(clock.check_stop):
                answer = method.ask(question, clock.share(question.share))
        except OutOfTime:
            return Answer(), None
        if answer.model_size is not None:
            self.largest_model = max(self.largest_model or answer.model_size, answer.model_size)
        if answer.nodes is not None:
            self.nodes = (self.nodes or 0) + answer.nodes
        if not method.proves:
            answer = Answer(answer.sequence)
        if answer.sequence is None:
            return answer, None
        found = MeasuredSequence.measure(
            self.constrained, ledger.power, answer.sequence, method.name, answer.helpers, bound=question.bound
        )
        found = replace(found, formulation=answer.formulation)
        answer = replace(answer, missed=self._misses(found, question, method))
        if found.breaks or _is_beyond_bound(found, question) or not wants(found):
            return answer, None
        if self._ignored_by(method) & Shape.NEEDS_MODEL:
            completed = self.complete(found, ledger, clock)
            missed = completed is None or _has_too_many_violations(completed, question)
            return replace(answer, missed=missed), completed
        return answer, found

    def _misses(self, found: MeasuredSequence, question: Question, method: Method) -> bool:
        """Whether the sequence breaks a hard rule or the question's limits.

        That is to be expected of a method that ignores parts, the clock or some rules. From any other it is
        a fault, and raises CheckError.
        """
        ignored = self._ignored_by(method)
        is_beyond_bound = _is_beyond_bound(found, question)
        breaks_rules = bool(found.breaks) or _has_too_many_violations(found, question)
        may_pass_bound = bool(ignored & (Shape.PARTS | Shape.CLOCK))
        may_break_rules = (
            bool(ignored & (Shape.FROM_RULES | Shape.CLOCK)) or self.constrained.has_rounded_setups
        )
        if (is_beyond_bound and not may_pass_bound) or (breaks_rules and not may_break_rules):
            model = f" on formulation {found.formulation}" if found.formulation else ""
            raise CheckError(f"{method.name}{model} returned a sequence that fails the exact check")
        broken = (*found.breaks, *found.violations)
        if broken:
            self.obstacle = broken[0].rule
        return is_beyond_bound or breaks_rules


def _is_beyond_bound(found: MeasuredSequence, question: Question) -> bool:
    return question.bound is not None and found.bottleneck > question.bound


def _has_too_many_violations(found: MeasuredSequence, question: Question) -> bool:
    return question.max_violations is not None and found.violation_count > question.max_violations
