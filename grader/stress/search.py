"""Searches generated inputs, or a task's own cases, for an input that a solution fails on."""

import contextlib
import math
import time
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.stress.failure import Failure, Input
from grader.stress.input_tester import InputTester
from grader.task.cases import Case
from grader.verdicts.verdict import Verdict

MAX_EXAMPLES, MAX_EXAMPLE_BYTES = 200, 1 << 21

# Called once by each job. Yields pairs of a number, which orders the inputs of all the jobs, and a
# function that produces the input.
InputSource = Callable[[InputTester], Generator[tuple[int, Callable[[], Input]], None, None]]


class Search:
    """A search for a failing input. Its results so far stay readable after Ctrl-C."""

    def __init__(self, tester: InputTester, progress: Progress) -> None:
        self.generated_count = 0
        self.input_hashes: set[int] = set()
        self.examples: dict[int, bytes] = {}  # the first inputs by number, to learn rules from
        self.started = time.monotonic()
        self._tester = tester
        self._progress = progress
        self._failures: dict[int, Failure] = {}
        self._errors: dict[int, GraderError] = {}
        self._extra_inputs = 0

    @property
    def best(self) -> Failure | None:
        """The smallest failure among the first one and the extra inputs that follow it.

        The choice depends only on the order of the inputs, and not on the number of jobs.
        """
        failures, last_number = dict(self._failures), self._last_needed_number()
        numbers = sorted(number for number in failures if number <= last_number)
        return min(
            map(failures.__getitem__, numbers), key=lambda failure: len(failure.text), default=None
        )

    def _last_needed_number(self) -> float:
        """Return the number of the last input that can still affect the result."""
        first_failure = min(list(self._failures), default=math.inf)
        return min([first_failure + self._extra_inputs, *list(self._errors)])

    def try_generated(
        self, source: InputSource, seconds: float, extra_inputs: int = 0
    ) -> Failure | None:
        """Try inputs in parallel until one fails or the time is up, and return the failure.

        After the first failure, try `extra_inputs` more in case a smaller one fails too.
        """
        self.started, self._extra_inputs = time.monotonic(), extra_inputs
        workspace, jobs = self._tester.session.workspace, self._tester.session.jobs
        while not (self.generated_count and time.monotonic() > self.started + seconds):
            workspace.parallel_map(lambda _: self._run_job(source, seconds), range(jobs), jobs)
            if jobs > 1:
                self._discard_false_timeouts()
            if self.best:
                break
            if self._errors:
                raise self._errors[min(self._errors)]
        return self.best

    def _discard_false_timeouts(self) -> None:
        """Repeat the best failure alone if it is a timeout, because parallel runs may cause one."""
        while (best := self.best) and best.result.verdict is Verdict.TLE:
            if self._tester.try_input(best.input):
                return
            failures = self._failures.items()
            self._failures = {number: other for number, other in failures if other is not best}

    def _run_job(self, source: InputSource, seconds: float) -> None:
        with self._tester.open_copy() as tester, contextlib.closing(source(tester)) as inputs:
            for number, make_input in inputs:
                elapsed = time.monotonic() - self.started
                is_out_of_time = self.generated_count and elapsed > seconds
                if number > self._last_needed_number() or is_out_of_time:
                    break
                self._progress(f"Searching: {self.generated_count:,} tried", elapsed, seconds)
                try:
                    self._try_input(tester, number, make_input())
                except GraderError as error:
                    self._errors[number] = error
            self._tester.results += tester.results

    def _try_input(self, tester: InputTester, number: int, test: Input) -> None:
        """Run the solution, unless the input is a repeat or no smaller than an earlier failure."""
        self.generated_count += 1
        if hash(test.text) in self.input_hashes:
            return
        self.input_hashes.add(hash(test.text))
        examples = list(self.examples.values())
        if len(examples) < MAX_EXAMPLES and sum(map(len, examples)) < MAX_EXAMPLE_BYTES:
            self.examples[number] = test.text
        failures = dict(self._failures)  # a copy, because other threads add to it
        sizes = (len(failures[earlier].text) for earlier in failures if earlier < number)
        if len(test.text) < min(sizes, default=math.inf) and (failure := tester.try_input(test)):
            self._failures[number] = failure

    def try_cases(self, cases: Iterable[Case], chosen_subtask: int | None) -> Failure | None:
        """Run the cases from the smallest to the largest, and return the first failure."""
        tester, ordered = self._tester, sorted(cases, key=lambda case: case.size)
        for index, case in enumerate(ordered):
            self._progress("Trying the task's cases", index, len(ordered))
            subtask = chosen_subtask
            if subtask is None:
                subtask = tester.session.task.subtask_to_shrink_in(case)
            if not case.is_checked:  # The case has no answer, but the reference may supply one.
                case = replace(
                    tester.write_case(tester.input_from_case(case, subtask)), name=case.name
                )
            if not (result := tester.run_case(case)).accepted:
                return Failure(tester.input_from_case(case, subtask), result)
        return None
