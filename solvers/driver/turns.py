"""Whose turn it is: the method that has used the least time asks its next question.

`solvers/methods/policy.py` says how each method's time is counted.

On one core the methods take turns, and their time is estimated from their work and not measured, so that a
run repeats. With more, a solver that needs no Python gets a thread of its own when its first turn comes, and
the other methods go on taking turns in a second thread.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from prvp.solvers.core.answer import Answer
from prvp.solvers.driver.method import Method, Questions


@dataclass(eq=False)
class Runner:
    """A method in one stage, with its place in its questions."""

    method: Method
    questions: Questions
    seconds_used: float = 0
    last_answer: Answer | None = None


@dataclass(frozen=True)
class Turns:
    """The turns of one stage. Its fields are the functions by which the driver has them taken."""

    take_turn: Callable[[Runner], bool]
    """Has a runner's next question answered, and returns whether the runner can go on."""
    reluctance: Callable[[Method], float]
    """Gives the factor on the time that a method has used."""
    is_done: Callable[[], bool]
    abandon: Callable[[], None]
    """Makes `is_done` true, and calls off the questions that are being answered."""

    def in_one_thread(self, runners: list[Runner]) -> None:
        while runners and not self.is_done():
            self._next_turn(runners)

    def in_two_threads(self, runners: list[Runner]) -> None:
        while runners and not self.is_done():
            runner = self._next_in_line(runners)
            if runner.method.needs_no_python and len(runners) > 1:
                runner.method.leave_a_core()
                self._side_by_side(runner, [other for other in runners if other is not runner])
                return
            self._next_turn(runners)

    def _next_turn(self, runners: list[Runner]) -> None:
        runner = self._next_in_line(runners)
        if not self.take_turn(runner):
            runners.remove(runner)

    def _side_by_side(self, solver: Runner, others: list[Runner]) -> None:
        """An error or Ctrl-C in either thread ends the other.

        A last resort waits for the solver to give up.
        """
        for other in others:
            other.method.cores = 1
        last_resorts = [other for other in others if other.method.priority.is_last_resort]
        others = [other for other in others if other not in last_resorts]

        def run_others() -> None:
            try:
                self.in_one_thread(others)
            except BaseException:
                self.abandon()
                raise

        with ThreadPoolExecutor(1) as pool:
            beside = pool.submit(run_others)
            try:
                self.in_one_thread([solver, *last_resorts])
                beside.result()
            finally:
                self.abandon()

    def _next_in_line(self, runners: list[Runner]) -> Runner:
        """Among equals it is the first, so the order of the methods is the order of their first turns."""
        return min(runners, key=self._place_in_line)

    def _place_in_line(self, runner: Runner) -> tuple[bool, float]:
        priority = runner.method.priority
        seconds = priority.delay - priority.head_start + runner.seconds_used
        return priority.is_last_resort, seconds * self.reluctance(runner.method)
