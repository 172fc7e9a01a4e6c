"""Searching for an input that a program fails on, and shrinking it."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Generic, TypeVar

from grader.progress import Progress
from grader.sandbox.runs import retry_if_starved
from grader.task.task import Case
from grader.tasktypes.base import Judge
from grader.verdicts.verdict import CaseResult, Verdict

Instance = TypeVar("Instance")

# Above this size, a crash or a timeout that stops getting smaller by a good share has stalled.
LARGE, GOOD_SHARE = 100, 0.25
STALL_SECONDS, STALL_RUNS = 1.5, 3


class StopReason(Enum):
    MINIMAL = "minimal"
    STALLED = "stalled"
    OUT_OF_TIME = "out of time"


@dataclass(frozen=True)
class Shrinker(Generic[Instance]):
    """What the loops need to know of a task's inputs.

    Each of `steps` yields valid inputs that are strictly simpler than the one it is given, the
    boldest first. `allowed` narrows them further, for instance to a subtask.

    `traits` yields what stands out in a large input, in words, each with a twin that lacks it.
    """

    encode: Callable[[Instance], bytes]
    answer: Callable[[Instance], bytes]
    steps: Sequence[Callable[[Instance], Iterator[Instance]]]
    allowed: Callable[[Instance], bool]
    size: Callable[[Instance], int]
    traits: Callable[[Instance], Iterator[tuple[str, Instance]]]


@dataclass(frozen=True)
class Failure(Generic[Instance]):
    instance: Instance
    outcome: CaseResult


@dataclass(frozen=True)
class _Checkpoint:
    size: int
    seconds: float
    runs: int


class StressTest(Generic[Instance]):
    """`outcomes` are those of the inputs tried so far."""

    def __init__(
        self, judge: Judge, shrinker: Shrinker[Instance], scratch: Path, progress: Progress
    ) -> None:
        self._scratch = scratch
        self._judge = judge
        self._shrinker = shrinker
        self._progress = progress
        self._started = time.monotonic()
        self.outcomes: list[CaseResult] = []

    @property
    def runs(self) -> int:
        return len(self.outcomes)

    def elapsed(self) -> float:
        """Seconds since the search, or else the shrinking, began."""
        return time.monotonic() - self._started

    def case_for(self, instance: Instance, name: str, text: bytes = b"") -> Case:
        """`text` spares encoding it again."""
        case = Case(name, "", self._scratch / f"{name}.in", self._scratch / f"{name}.out", ())
        case.input.write_bytes(text or self._shrinker.encode(instance))
        case.answer.write_bytes(self._shrinker.answer(instance))
        return case

    def _check(self, instance: Instance, text: bytes = b"") -> Failure[Instance] | None:
        case = self.case_for(instance, "input", text)
        outcome = retry_if_starved(lambda: self._judge(case))
        self.outcomes.append(outcome)
        return None if outcome.verdict is Verdict.AC else Failure(instance, outcome)

    def repeat(self, failure: Failure[Instance]) -> str:
        """How a second run on the failure's input differs, or ""."""
        self._check(failure.instance)
        return failure.outcome.change_in(self.outcomes[-1])

    def search(self, instances: Iterable[Instance], seconds: float) -> Failure[Instance] | None:
        self._started = time.monotonic()
        for instance in instances:
            self._progress(f"Searching: {self.runs:,} tried", self.elapsed(), seconds)
            failure = self._check(instance)
            if failure or self.elapsed() > seconds:
                return failure
        return None

    def shrink(
        self, failure: Failure[Instance], seconds: float
    ) -> tuple[Failure[Instance], StopReason]:
        """The simplest input found with the same verdict, and why the search for it ended."""
        self._started = time.monotonic()
        tried: set[int] = set()
        steps = self._shrinker.steps
        index = 0
        checkpoint = _Checkpoint(self._shrinker.size(failure.instance), 0.0, self.runs)
        while index < len(steps):
            before = failure
            candidates = steps[index](failure.instance)
            while (candidate := next(candidates, None)) is not None:
                self._progress(
                    f"Shrinking a {failure.outcome.verdict.name}", self.elapsed(), seconds
                )
                if self.elapsed() > seconds:
                    return failure, StopReason.OUT_OF_TIME
                if failure.outcome.verdict is not Verdict.WA and self._has_stalled(checkpoint):
                    return failure, StopReason.STALLED
                text = self._shrinker.encode(candidate)
                fingerprint = hash(text)
                if fingerprint in tried or not self._shrinker.allowed(candidate):
                    continue
                tried.add(fingerprint)
                simpler = self._check(candidate, text)
                if simpler and _fails_alike(simpler.outcome, failure.outcome):
                    failure = simpler
                    candidates = steps[index](candidate)
                    size = self._shrinker.size(candidate)
                    if size <= max(checkpoint.size * (1 - GOOD_SHARE), LARGE):
                        checkpoint = _Checkpoint(size, self.elapsed(), self.runs)
            # Progress may have unblocked the earlier, bolder steps.
            index = index + 1 if failure is before else 0
        return failure, StopReason.MINIMAL

    def _has_stalled(self, since: _Checkpoint) -> bool:
        is_long = self.elapsed() - since.seconds > STALL_SECONDS
        return since.size > LARGE and is_long and self.runs - since.runs >= STALL_RUNS

    def needs(self, failure: Failure[Instance]) -> list[str]:
        """The traits of a large input without which its verdict goes away."""
        needed = []
        if self._shrinker.size(failure.instance) > LARGE:
            for trait, twin in self._shrinker.traits(failure.instance):
                self._progress("Finding what it needs", 0, 1)
                other = self._check(twin)
                if not other or other.outcome.verdict is not failure.outcome.verdict:
                    needed.append(trait)
        return needed


def _fails_alike(new: CaseResult, old: CaseResult) -> bool:
    # A run that only just misses the time limit might pass when the user repeats it.
    barely = new.verdict is Verdict.TLE and old.usage.stopped_for and not new.usage.stopped_for
    return new.verdict is old.verdict and not barely
