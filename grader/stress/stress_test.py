"""Searching for an input that a program fails on, and shrinking it."""

import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path

from grader.judge.session import Session
from grader.progress import Progress
from grader.sandbox.runs import retry_if_starved
from grader.task.parts import LARGE_SIZE
from grader.task.task import Case
from grader.tasktypes.base import Judge
from grader.verdicts.verdict import CaseResult, Verdict

# A large input of a crash or a timeout that stops getting smaller by a good share has stalled.
GOOD_SHARE = 0.25
STALL_SECONDS, STALL_RUNS = 1.5, 3


class StopReason(Enum):
    MINIMAL = "minimal"
    STALLED = "stalled"
    OUT_OF_TIME = "out of time"


@dataclass(frozen=True)
class Failure:
    text: bytes
    result: CaseResult


@dataclass(frozen=True)
class _Checkpoint:
    size: int
    seconds: float
    runs: int


class StressTest:
    """Tries inputs of one subtask on a solution. `results` are those of all that were tried.

    The task must have a validator, a reference solver and a shrinker.
    """

    def __init__(self, session: Session, judge: Judge, subtask: int, progress: Progress) -> None:
        task = session.task
        assert task.validator and task.reference and task.shrinker
        self._validator, self._reference, self._shrinker = (
            task.validator,
            task.reference,
            task.shrinker,
        )
        self._scratch = Path(tempfile.mkdtemp(dir=session.workspace.scratch))
        self._judge = judge
        self._subtask = subtask
        self._progress = progress
        self._started = time.monotonic()
        self.results: list[CaseResult] = []

    @property
    def runs(self) -> int:
        return len(self.results)

    def elapsed(self) -> float:
        """Return the seconds since the search, or else the shrinking, began."""
        return time.monotonic() - self._started

    def size(self, failure: Failure) -> int:
        return self._shrinker.size(failure.text)

    def kept_as(self, name: str, failure: Failure) -> CaseResult:
        """Return a failure's result with a case of that name, which later runs leave alone."""
        return replace(failure.result, case=self._write_case(failure.text, name))

    def _write_case(self, text: bytes, name: str) -> Case:
        """Write an input and its answer as the case of that name, in place of any earlier one."""
        case = Case(name, "", self._scratch / f"{name}.in", self._scratch / f"{name}.out", ())
        case.input.write_bytes(text)
        case.answer.write_bytes(self._reference.answer(text))
        return case

    def _is_allowed(self, text: bytes) -> bool:
        try:
            return self._subtask in self._validator.classify(text).subtasks
        except ValueError:
            return False

    def _check(self, text: bytes) -> Failure | None:
        case = self._write_case(text, "input")
        result = retry_if_starved(lambda: self._judge(case))
        self.results.append(result)
        return None if result.verdict is Verdict.AC else Failure(text, result)

    def repeat(self, failure: Failure) -> str:
        """Run the failure's input again, and return how that run differs, or ""."""
        self._check(failure.text)
        return failure.result.change_in(self.results[-1])

    def search(self, inputs: Iterable[bytes], seconds: float) -> Failure | None:
        self._started = time.monotonic()
        for text in inputs:
            self._progress(f"Searching: {self.runs:,} tried", self.elapsed(), seconds)
            failure = self._check(text)
            if failure or self.elapsed() > seconds:
                return failure
        return None

    def shrink(self, failure: Failure, seconds: float) -> tuple[Failure, StopReason]:
        """Return the simplest input found with the same verdict, and why the search ended."""
        self._started = time.monotonic()
        tried: set[int] = set()
        steps = self._shrinker.steps
        index = 0
        checkpoint = _Checkpoint(self.size(failure), 0.0, self.runs)
        while index < len(steps):
            before = failure
            candidates = steps[index](failure.text)
            while (candidate := next(candidates, None)) is not None:
                self._progress(
                    f"Shrinking a {failure.result.verdict.name}", self.elapsed(), seconds
                )
                if self.elapsed() > seconds:
                    return failure, StopReason.OUT_OF_TIME
                if failure.result.verdict is not Verdict.WA and self._has_stalled(checkpoint):
                    return failure, StopReason.STALLED
                fingerprint = hash(candidate)
                if fingerprint in tried or not self._is_allowed(candidate):
                    continue
                tried.add(fingerprint)
                simpler = self._check(candidate)
                if simpler and _fails_alike(simpler.result, failure.result):
                    failure = simpler
                    candidates = steps[index](candidate)
                    size = self.size(failure)
                    if size <= max(checkpoint.size * (1 - GOOD_SHARE), LARGE_SIZE):
                        checkpoint = _Checkpoint(size, self.elapsed(), self.runs)
            # Progress may have unblocked the earlier, bolder steps.
            index = index + 1 if failure is before else 0
        return failure, StopReason.MINIMAL

    def _has_stalled(self, since: _Checkpoint) -> bool:
        is_long = self.elapsed() - since.seconds > STALL_SECONDS
        return since.size > LARGE_SIZE and is_long and self.runs - since.runs >= STALL_RUNS

    def needs(self, failure: Failure) -> list[str]:
        """List the traits of a large input without which its verdict goes away."""
        needed = []
        if self.size(failure) > LARGE_SIZE:
            for trait, twin in self._shrinker.traits(failure.text):
                self._progress("Finding what it needs", 0, 1)
                other = self._check(twin)
                if not other or other.result.verdict is not failure.result.verdict:
                    needed.append(trait)
        return needed


def _fails_alike(new: CaseResult, old: CaseResult) -> bool:
    # A run that only just misses the time limit might pass when the user repeats it.
    barely = new.verdict is Verdict.TLE and old.usage.stopped_for and not new.usage.stopped_for
    return new.verdict is old.verdict and not barely


def easiest_to_shrink(failures: Iterable[CaseResult]) -> CaseResult:
    """Pick the smallest failure. A timeout comes last, since each try at it takes long."""
    return min(failures, key=lambda failure: (failure.verdict is Verdict.TLE, failure.case.size))
