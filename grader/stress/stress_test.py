"""Searching for an input that a program fails on, and shrinking it."""

import contextlib
import math
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from enum import Enum
from functools import partial
from itertools import count
from pathlib import Path

from grader.errors import GraderError
from grader.judge.reference import Reference, ReferenceFailedError
from grader.judge.session import Session
from grader.progress import Progress
from grader.sandbox.runs import retry_if_starved
from grader.stress.failure import Failure, Input, fits_on_screen
from grader.stress.requirements import validator_calls
from grader.stress.shrinking.steps import text_shrinker
from grader.stress.validation import Validation, patience_for
from grader.submissions.solutions import Submission
from grader.task.cases import Case
from grader.task.toolkit import LARGE_SIZE, CannotShrinkError, Shrinker
from grader.tasktypes.base import Judge
from grader.tasktypes.worker_context import WorkerContext
from grader.values import frozen
from grader.verdicts.verdict import CaseResult, CheckerResult, Verdict

# A large input of a crash or a timeout that stops getting smaller by a good share has stalled.
GOOD_SHARE, STALL_RUNS = 0.25, 3
# Its words would take more than a GiB to hold.
MAX_SHRUNK_BYTES = 1 << 26
PASSED_OVER = "Some inputs were passed over"


class StopReason(Enum):
    MINIMAL = "minimal"
    STALLED = "stalled"
    OUT_OF_TIME = "out of time"
    NOT_SHRUNK = "not shrunk"


@frozen
class _Checkpoint:
    size: int
    seconds: float
    runs: int


@contextlib.contextmanager
def open_stress_test(
    session: Session, submission: Submission, progress: Progress, reference: Path | None = None
) -> Iterator["StressTest"]:
    with contextlib.ExitStack() as stack:
        yield StressTest(session, submission, reference, progress, stack)


class StressTest:
    """Tries inputs on a solution. `results` are those of all that were tried."""

    def __init__(
        self,
        session: Session,
        submission: Submission,
        reference: Path | None,
        progress: Progress,
        stack: contextlib.ExitStack,
    ) -> None:
        self.reference = Reference(session, reference, stack)
        self.validation = Validation(session, stack)
        self.results: list[CaseResult] = []
        self.notes: list[str] = []
        self._session = session
        self._scratch = Path(tempfile.mkdtemp(dir=session.workspace.scratch))
        self._submission = submission
        self._judge = stack.enter_context(session.open_judge(submission))
        self._progress = progress
        self._started = time.monotonic()
        self._too_slow_bytes = math.inf

    @property
    def runs(self) -> int:
        return len(self.results)

    def elapsed(self) -> float:
        """Return the seconds since the search, or else the shrinking, began."""
        return time.monotonic() - self._started

    def kept_as(self, name: str, failure: Failure) -> CaseResult:
        """Return a failure's result with a case of that name, which later runs leave alone."""
        return replace(
            failure.result, case=self._write_case(replace(failure.input, origin=name), name)
        )

    def _write_case(self, given: Input, stem: str = "input", *, is_hurried: bool = False) -> Case:
        """Write an input and its answer under that stem, in place of any earlier ones."""
        files = self._scratch / f"{stem}.in", self._scratch / f"{stem}.out"
        case = replace(given.like, name=given.origin, location="", input=files[0], answer=files[1])
        for file in files:  # since ext4 writes a truncated file to the disk at once
            file.unlink(missing_ok=True)
        case.input.write_bytes(given.text)
        if given.answer is None:
            seconds = patience_for(self.reference.slowest_seconds) if is_hurried else 0
            self.reference.write_answer(case, given.text, seconds)
        else:
            case.answer.write_bytes(given.answer)
        return case

    def _run(self, case: Case, judge: Judge | None = None) -> CaseResult:
        result = retry_if_starved(partial(judge or self._judge, case))
        self.results.append(result)
        return result

    def _check(self, given: Input, *, is_hurried: bool = False) -> Failure | None:
        case = self._write_case(given, is_hurried=is_hurried)
        result = self._run(case)
        if result.accepted:
            return None
        return Failure(replace(given, answer=case.answer.read_bytes()), result)

    def search(self, inputs: Iterable[Input], seconds: float, patience: int = 0) -> Failure | None:
        """Return the first failure. With `patience`, try that many inputs for a smaller one."""
        self._started = time.monotonic()
        best, misses = None, 0
        for given in inputs:
            self._progress(f"Searching: {self.runs:,} tried", self.elapsed(), seconds)
            is_smaller = not best or len(given.text) < len(best.text)
            if is_smaller and (failure := self._check(given)):
                best, misses = failure, 0
            elif best and fits_on_screen(best.text):
                misses += 1
            if (best and misses >= patience) or self.elapsed() > seconds:
                break
        return best

    def search_side_by_side(self, inputs: Iterator[Input], seconds: float) -> Failure | None:
        """Return the first failure among endless inputs, which come with their answers."""
        self._started, lock, numbers = time.monotonic(), threading.Lock(), count()
        session = self._session
        failures: dict[int, Failure] = {}

        def worker(job: int) -> None:
            with session.open_judge(self._submission) as judge:
                while not failures and (not self.runs or self.elapsed() <= seconds):
                    with lock:
                        number, given = next(numbers), next(inputs)
                    self._progress(f"Searching: {self.runs:,} tried", self.elapsed(), seconds)
                    result = self._run(self._write_case(given, f"job-{job}"), judge)
                    if not result.accepted:
                        failures[number] = Failure(given, result)

        while not self.runs or self.elapsed() <= seconds:
            session.workspace.parallel_map(worker, range(session.jobs), session.jobs)
            for _, failure in sorted(failures.items()):
                if failure.result.verdict is not Verdict.TLE:
                    return failure
                if alone := self._check(failure.input):  # since neighbours can slow a run down
                    return alone
            failures.clear()
        return None

    def search_cases(self, cases: Iterable[Case], subtask: int | None) -> Failure | None:
        """Return the failure on the smallest case that has one."""
        task, ordered = self._session.task, sorted(cases, key=lambda case: case.size)
        for number, case in enumerate(ordered):
            self._progress("Trying its cases", number, len(ordered))
            if not (result := self._run(case)).accepted:
                return Failure.on_case(
                    result, task.subtask_to_shrink_in(case) if subtask is None else subtask
                )
        return None

    def shrink(self, failure: Failure, seconds: float) -> tuple[Failure, StopReason]:
        """Return the simplest legal input found with the same verdict, and why the search ended.

        Raise `CannotShrinkError` if there is no validator or no reference.
        """
        is_allowed = self._prepare_to_shrink(failure.input)
        shrinker = self._session.task.toolkit.shrinker or text_shrinker(is_allowed)
        self._started = time.monotonic()
        tried: set[int] = set()
        steps, index = shrinker.steps, 0
        checkpoint = _Checkpoint(shrinker.size(failure.text), 0.0, self.runs)
        while index < len(steps):
            before = failure
            candidates = steps[index](failure.text)
            while (candidate := next(candidates, None)) is not None:
                verdict = failure.result.verdict
                self._progress(f"Shrinking a {verdict.name}", self.elapsed(), seconds)
                share = shrinker.readable_share if fits_on_screen(failure.text) else 1
                if self.elapsed() > seconds * share:
                    return failure, StopReason.OUT_OF_TIME
                if verdict not in (Verdict.WA, Verdict.PA) and self._has_stalled(
                    checkpoint, shrinker
                ):
                    return failure, StopReason.STALLED
                fingerprint = hash(candidate)
                if fingerprint in tried or not is_allowed(candidate):
                    continue
                tried.add(fingerprint)
                simpler = self._check_variant(failure, candidate)
                if simpler and _fails_alike(simpler.result, failure.result):
                    failure = simpler
                    candidates = steps[index](candidate)
                    size = shrinker.size(candidate)
                    if size <= max(checkpoint.size * (1 - GOOD_SHARE), LARGE_SIZE):
                        checkpoint = _Checkpoint(size, self.elapsed(), self.runs)
            # Progress may have unblocked the earlier, bolder steps.
            index = index + 1 if failure is before else 0
        return failure, StopReason.MINIMAL

    def _prepare_to_shrink(self, start: Input) -> Callable[[bytes], bool]:
        """Build and try the validators and the reference. Return what tells a legal input."""
        session, task = self._session, self._session.task
        calls = validator_calls(task, start.like, start.subtask)
        if len(start.text) > MAX_SHRUNK_BYTES:
            raise CannotShrinkError(
                f"it is over {MAX_SHRUNK_BYTES >> 20} MiB", "try smaller ones with --gen"
            )
        self._progress("Building the validator and reference", 0, 1)
        builds = [*self.validation.builds(calls), self.reference.build]
        session.workspace.parallel_map(lambda build: build(), builds, session.jobs)
        text = start.text.replace(b"\r\n", b"\n")
        if complaint := self.validation.complaint(text, calls, start.origin):
            raise GraderError(complaint, "if the fault is the validator's, give --validator FILE")
        self.validation.refuse_if_lax(calls)
        if self.reference.is_model and start.text == start.like.read_input():
            self._try_the_model(start)
        known: dict[int, bool] = {}

        def is_allowed(text: bytes) -> bool:
            if (key := hash(text)) not in known:
                is_in_subtask = task.toolkit.allows(text, start.subtask)
                known[key] = is_in_subtask and self.validation.accepts(text, calls)
            return known[key]

        return is_allowed

    def _try_the_model(self, start: Input) -> None:
        """Make sure that the model passes the case, and that its output can serve as an answer."""
        session = self._session
        case = self._write_case(replace(start, answer=None))
        with WorkerContext(session.task, session.workspace, session.builder.helpers) as worker:

            def check(answer: Path) -> CheckerResult:
                with case.answer.open("rb") as output:
                    return worker.checker.check(replace(case, answer=answer), output)

            if (result := check(start.like.answer)).verdict is Verdict.WA:
                raise GraderError(
                    f"{self.reference.title} fails on {start.origin} ({result.cause})",
                    "name another with --reference FILE",
                )
            with contextlib.suppress(GraderError):
                if check(case.answer).verdict is not Verdict.WA:
                    return
        raise CannotShrinkError(
            f"the checker needs more in an answer than {self.reference.title} prints",
            "name a program that prints such answers with --reference FILE",
        )

    def _check_variant(self, failure: Failure, text: bytes) -> Failure | None:
        """Try an input of our own making. One that the reference cannot answer is passed over."""
        if len(text) >= self._too_slow_bytes:
            return None
        variant = replace(failure.input, text=text, origin="a shrunk input", answer=None)
        try:
            return self._check(variant, is_hurried=True)
        except ReferenceFailedError as error:
            if error.result.verdict is Verdict.TLE and not fits_on_screen(text):
                self._too_slow_bytes = len(text)
            if not any(note.startswith(PASSED_OVER) for note in self.notes):
                self.notes.append(f"{PASSED_OVER}: {error}.")
            return None

    def _has_stalled(self, since: _Checkpoint, shrinker: Shrinker) -> bool:
        is_long = self.elapsed() - since.seconds > shrinker.stall_seconds
        return since.size > LARGE_SIZE and is_long and self.runs - since.runs >= STALL_RUNS

    def needs(self, failure: Failure) -> list[str]:
        """List the traits of a large input without which its verdict goes away."""
        shrinker, needed = self._session.task.toolkit.shrinker, []
        if shrinker and shrinker.size(failure.text) > LARGE_SIZE:
            for trait, twin in shrinker.traits(failure.text):
                self._progress("Finding what it needs", 0, 1)
                other = self._check_variant(failure, twin)
                if not other or other.result.verdict is not failure.result.verdict:
                    needed.append(trait)
        return needed


def _fails_alike(new: CaseResult, old: CaseResult) -> bool:
    # A run that only just misses the time limit might pass when the user repeats it.
    barely = new.verdict is Verdict.TLE and old.usage.stopped_for and not new.usage.stopped_for
    return new.verdict is old.verdict and not barely
