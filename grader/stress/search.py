"""Searches generated inputs, or a task's own cases, for an input that a solution fails on."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Generator, Iterable
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.stress.failure import Failure, StressInput
from grader.stress.input_tester import InputTester
from grader.task.cases import Case
from grader.verdicts.verdict import Verdict

MAX_EXAMPLES, MAX_EXAMPLE_BYTES = 200, 1 << 21
# The search gives up after this many skipped seeds, if it has fewer than one input for every
# MAX_SKIPS_PER_INPUT of them.
MIN_SKIPS_TO_GIVE_UP, MAX_SKIPS_PER_INPUT = 200, 100

# Called once by each job. Yields pairs of a number, which orders the inputs of all the jobs, and a
# function that produces the input.
InputSource = Callable[[InputTester], Generator[tuple[int, Callable[[], StressInput]], None, None]]


class SkippedSeedError(GraderError):
    """The user's generator produced no input for one seed, and asked for the next seed.

    The search continues, unless this happens for nearly every seed.
    """


class FailureSearch:
    """Searches for a failing input. Its attributes keep the results so far, even after Ctrl-C."""

    def __init__(self, tester: InputTester, progress: Progress) -> None:
        self.generated_count = self.skipped_count = self.case_count = 0
        self.input_hashes: set[int] = set()
        self.examples: dict[int, bytes] = {}  # the first inputs by number, to learn rules from
        self.started = time.monotonic()
        self._tester = tester
        self._progress = progress
        self._failures: dict[int, Failure] = {}
        self._errors: dict[int, GraderError] = {}
        self._extra_inputs = 0
        self._max_count = math.inf
        self._reserved_count = 0  # the inputs that have been generated, or are being generated
        self._lock = threading.Lock()  # guards the counts

    @property
    def best(self) -> Failure | None:
        """The shortest failing input found so far, or None.

        Only the first failure and a fixed number of inputs after it count. That makes the result
        the same for any number of parallel jobs.
        """
        failures, last_number = dict(self._failures), self._last_needed_input_number()
        numbers = sorted(number for number in failures if number <= last_number)
        return min(
            map(failures.__getitem__, numbers), key=lambda failure: len(failure.text), default=None
        )

    def _last_needed_input_number(self) -> float:
        """Return the sequence number of the last input worth trying, given the failures so far."""
        first_failure = min(list(self._failures), default=math.inf)
        return min([first_failure + self._extra_inputs, *list(self._errors)])

    def try_generated_inputs(
        self, source: InputSource, seconds: float, extra_inputs: int = 0, count: int | None = None
    ) -> Failure | None:
        """Try inputs in parallel, and return the failure if there is one.

        Stop when the time is up, or after the first `count` inputs. After the first failure, try
        `extra_inputs` more in case a smaller one fails too.
        """
        self.started, self._extra_inputs = time.monotonic(), extra_inputs
        self._max_count = count or math.inf
        workspace, jobs = self._tester.session.workspace, self._tester.session.jobs
        while self.generated_count < self._max_count and not self._is_out_of_time(seconds):
            workspace.parallel_map(
                lambda _: self._run_search_worker(source, seconds), range(jobs), jobs
            )
            if jobs > 1:
                self._discard_false_timeouts()
            if self.best:
                break
            if self._errors:
                raise self._errors[min(self._errors)]
        return self.best

    def _is_out_of_time(self, seconds: float) -> bool:
        return bool(self.generated_count) and time.monotonic() > self.started + seconds

    def _discard_false_timeouts(self) -> None:
        """Rerun a timed-out input with nothing else running, and forget it if it now passes.

        Parallel jobs slow each other down, which can cause a false timeout.
        """
        while (best := self.best) and best.result.verdict is Verdict.TLE:
            if self._tester.try_input(best.input):
                return
            failures = self._failures.items()
            self._failures = {number: other for number, other in failures if other is not best}

    def _run_search_worker(self, source: InputSource, seconds: float) -> None:
        with self._tester.open_copy() as tester, contextlib.closing(source(tester)) as inputs:
            # Reserving before taking a seed makes the set of inputs the same for any job count.
            while self._reserve_input():
                number, make_input = next(inputs)
                if number > self._last_needed_input_number() or self._is_out_of_time(seconds):
                    self._cancel_reservation()
                    break
                self._show_progress(seconds)
                try:
                    self._try_input_if_useful(tester, number, make_input())
                except SkippedSeedError as error:
                    self._skip_seed(number, error)
                except GraderError as error:
                    self._errors[number] = error
            self._tester.results += tester.results

    def _reserve_input(self) -> bool:
        """Add one to the count of started inputs. Return False if the --count limit is reached."""
        with self._lock:
            is_needed = self._reserved_count < self._max_count
            self._reserved_count += is_needed
        return is_needed

    def _cancel_reservation(self) -> None:
        with self._lock:
            self._reserved_count -= 1

    def _skip_seed(self, number: int, error: SkippedSeedError) -> None:
        self._cancel_reservation()
        with self._lock:
            self.skipped_count += 1
        skipped, generated = self.skipped_count, self.generated_count
        if skipped >= max(MIN_SKIPS_TO_GIVE_UP, MAX_SKIPS_PER_INPUT * generated):
            cause = f"{error.cause} {skipped:,} of {skipped + generated:,} seeds"
            self._errors[number] = GraderError(cause, error.remedy)

    def _show_progress(self, seconds: float) -> None:
        elapsed, generated = time.monotonic() - self.started, self.generated_count
        done = max(elapsed / seconds, generated / self._max_count)
        self._progress(f"Searching: {generated:,} tried", done, 1)

    def _try_input_if_useful(self, tester: InputTester, number: int, test: StressInput) -> None:
        """Run the solution on an input, and record a failure.

        Skip an input that was already tried, or that is no shorter than an earlier failing input.
        """
        with self._lock:
            self.generated_count += 1
        if hash(test.text) in self.input_hashes:
            return
        self.input_hashes.add(hash(test.text))
        examples = list(self.examples.values())
        if len(examples) < MAX_EXAMPLES and sum(map(len, examples)) < MAX_EXAMPLE_BYTES:
            self.examples[number] = test.text
        failures = dict(self._failures)  # a copy, because other threads add to it
        sizes = (len(failures[earlier].text) for earlier in failures if earlier < number)
        with tester.attach_input_to_errors(test):
            if len(test.text) < min(sizes, default=math.inf) and (
                failure := tester.try_input(test)
            ):
                self._failures[number] = failure

    def try_cases(self, cases: Iterable[Case], chosen_subtask: int | None) -> Failure | None:
        """Run the cases from the smallest to the largest, and return the first failure."""
        tester, ordered = self._tester, sorted(cases, key=lambda case: case.size)
        for index, case in enumerate(ordered):
            self._progress("Trying the task's cases", index, len(ordered))
            self.case_count += 1
            subtask = chosen_subtask
            if subtask is None:
                subtask = tester.session.task.subtask_to_shrink_in(case)
            if not case.is_checked:  # The case has no answer, but the reference may supply one.
                with tester.attach_input_to_errors(test := tester.input_from_case(case, subtask)):
                    case = replace(tester.write_case(test), name=case.name)
            if not (result := tester.run_case(case)).accepted:
                return Failure(tester.input_from_case(case, subtask), result)
        return None
