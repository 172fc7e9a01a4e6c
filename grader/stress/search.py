"""Searching for an input that a solution fails on: among generated ones, or a task's cases."""

import contextlib
import math
import time
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.stress.failure import Failure, Input
from grader.stress.input_tester import StressTest
from grader.task.cases import Case
from grader.verdicts.verdict import Verdict

EXAMPLES, EXAMPLE_BYTES = 200, 1 << 21

# Gives one job its share of the inputs: the number of each in the whole order, and its maker.
Share = Callable[[StressTest], Generator[tuple[int, Callable[[], Input]], None, None]]


class Search:
    """One search. What it has found so far can be read after an interruption too."""

    def __init__(self, test: StressTest, progress: Progress) -> None:
        self.made = 0  # how many inputs were generated
        self.distinct: set[int] = set()  # their hashes
        self.examples: dict[int, bytes] = {}  # the first few, by their numbers
        self.started = time.monotonic()
        self._test = test
        self._progress = progress
        self._failures: dict[int, Failure] = {}
        self._errors: dict[int, GraderError] = {}
        self._patience = 0

    @property
    def best(self) -> Failure | None:
        """Return the first failure, or the smallest within the patience. Jobs do not change it."""
        counted = [pair for pair in dict(self._failures).items() if pair[0] <= self._last_wanted()]
        return min(counted, key=lambda pair: (len(pair[1].text), pair[0]))[1] if counted else None

    def _last_wanted(self) -> float:
        first = min(list(self._failures), default=math.inf)
        return min([first + self._patience, *list(self._errors)])

    def side_by_side(self, share: Share, seconds: float, patience: int = 0) -> Failure | None:
        """Try inputs on every core. After a failure, try `patience` more for a smaller one."""
        self.started, self._patience = time.monotonic(), patience
        session = self._test.session
        while not (self.made and time.monotonic() > self.started + seconds):
            work = [self._work] * session.jobs
            session.workspace.parallel_map(lambda job: job(share, seconds), work, session.jobs)
            while (best := self.best) and best.result.verdict is Verdict.TLE and session.jobs > 1:
                if self._test.check(best.input):  # alone, since neighbours can slow a run down
                    break
                self._failures = {n: each for n, each in self._failures.items() if each is not best}
            if self.best:
                break
            if self._errors:
                raise self._errors[min(self._errors)]
        return self.best

    def _work(self, share: Share, seconds: float) -> None:
        with self._test.open_twin() as test, contextlib.closing(share(test)) as inputs:
            for number, make in inputs:
                elapsed = time.monotonic() - self.started
                if number > self._last_wanted() or (self.made and elapsed > seconds):
                    break
                self._progress(f"Searching: {self.made:,} tried", elapsed, seconds)
                try:
                    self._try(test, number, make())
                except GraderError as error:
                    self._errors[number] = error
            self._test.results += test.results

    def _try(self, test: StressTest, number: int, given: Input) -> None:
        self.made += 1
        if hash(given.text) in self.distinct:
            return
        self.distinct.add(hash(given.text))
        kept = list(self.examples.values())
        if len(kept) < EXAMPLES and sum(map(len, kept)) < EXAMPLE_BYTES:
            self.examples[number] = given.text
        earlier = (len(each.text) for at, each in list(self._failures.items()) if at < number)
        if len(given.text) < min(earlier, default=math.inf) and (failure := test.check(given)):
            self._failures[number] = failure

    def among_cases(self, cases: Iterable[Case], subtask: int | None) -> Failure | None:
        """Return the failure on the smallest case that has one."""
        test, ordered = self._test, sorted(cases, key=lambda case: case.size)
        for number, case in enumerate(ordered):
            self._progress("Trying its cases", number, len(ordered))
            own = test.session.task.subtask_to_shrink_in(case) if subtask is None else subtask
            if not case.is_checked:  # so the reference may answer it
                case = replace(test.write_case(test.input_of(case, own)), name=case.name)
            if not (result := test.run(case)).accepted:
                return Failure(test.input_of(case, own), result)
        return None
