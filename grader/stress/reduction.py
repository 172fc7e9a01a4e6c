"""Shrinking a failure: keeping each simpler input that is legal and fails in the same way."""

import contextlib
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.progress import Progress
from grader.judge.reference import ReferenceFailedError
from grader.stress import legality
from grader.stress.failure import MAX_SHRUNK_BYTES, Failure, Input, fits_on_screen
from grader.stress.input_tester import StressTest
from grader.stress.legality import Legality
from grader.stress.shrinking.steps import text_shrinker
from grader.task.toolkit import LARGE_SIZE, CannotShrinkError, Shrinker
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult, CheckerResult, Verdict

# A large input of a crash or a timeout that stops getting smaller by a good share has stalled.
GOOD_SHARE, STALL_RUNS = 0.25, 3
# The share of the time that a subtask gets to make a large input smaller, before the next is tried.
TRIAL_SHARE = 0.125
PASSED_OVER = "Some inputs were passed over"


class StopReason(Enum):
    MINIMAL = "minimal"
    STALLED = "stalled"
    OUT_OF_TIME = "out of time"
    NOT_SHRUNK = "not shrunk"
    INTERRUPTED = "interrupted"


@frozen
class _Checkpoint:
    size: int
    seconds: float
    runs: int


class Reduction:
    """Shrinks one failure. `best` is the simplest so far, after an interruption too."""

    def __init__(self, test: StressTest, failure: Failure, progress: Progress) -> None:
        self.first = self.best = failure
        self.is_validated = True  # false if the rules of a legal input are only learnt
        self._test = test
        self._progress = progress
        self._started = time.monotonic()
        self._too_slow_bytes = math.inf

    def shrink(
        self, seconds: float, examples: Sequence[bytes] | None = None, *, may_leave: bool = False
    ) -> StopReason:
        """Look for the simplest legal input with the same verdict, and say why the search ended.

        With `examples`, rules are learnt where there is no validator. A large input goes on in
        other subtasks if it `may_leave` its own. Raise `CannotShrinkError` for what is missing.
        """
        start = self.best.input
        own = self._prepare(start, examples)
        self._started = time.monotonic()
        can_leave = may_leave and self.is_validated and not self._test.session.task.toolkit.shrinker
        others = list(legality.in_other_subtasks(self._test, start)) if can_leave else []
        for legal in [own, *others] if others else []:
            if not fits_on_screen(self.best.text):
                self._shrink_within(legal, seconds, is_a_trial=True)
        chosen = next(each for each in [own, *others] if each.subtask == self.best.input.subtask)
        reason = self._shrink_within(chosen, seconds)
        if self.best.input.subtask != start.subtask:
            self._test.notes.append(
                f"This input is of subtask {self.best.input.subtask}, as subtask {start.subtask}"
                " holds it large."
            )
        return reason

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

    def _prepare(self, start: Input, examples: Sequence[bytes] | None) -> Legality:
        test, reference = self._test, self._test.reference
        if start.is_truncated or len(start.text) > MAX_SHRUNK_BYTES:
            raise CannotShrinkError(
                f"it is over {MAX_SHRUNK_BYTES >> 20} MiB", "try smaller ones with --gen"
            )
        self._progress("Building the validator and reference", 0, 1)
        if self.best.result.verdict in (Verdict.WA, Verdict.PA):  # which only an answer shows
            reference.require()
        try:
            found = legality.by_validators(test, start)
        except CannotShrinkError as lack:
            if examples is None or isinstance(lack, legality.RejectedStartError):
                raise
            if reference.exists:
                reference.build()
            if not (learnt := legality.by_learnt_rules(test, start, examples)):
                cause = f"{lack.cause}, and we find no layout that all the inputs share"
                raise CannotShrinkError(cause, lack.remedy) from None
            found, self.is_validated = learnt, False
        if reference.exists and reference.is_model and _is_a_case(start):
            self._try_the_model(start)
        return found

    def _shrink_within(
        self, legal: Legality, seconds: float, *, is_a_trial: bool = False
    ) -> StopReason:
        """Shrink under one subtask's rules. A trial ends at a screenful, or if it gains little."""
        shrinker = self._test.session.task.toolkit.shrinker or text_shrinker(legal.allows)
        tried: set[int] = set()
        steps, index = shrinker.steps, 0
        checkpoint = self._checkpoint(shrinker)
        while index < len(steps):
            before = self.best
            candidates = steps[index](before.text)
            while (candidate := next(candidates, None)) is not None:
                verdict = self.best.result.verdict
                self._progress(f"Shrinking a {verdict.name}", self._elapsed(), seconds)
                share = shrinker.readable_share if fits_on_screen(self.best.text) else 1
                if self._elapsed() > seconds * share:
                    return StopReason.OUT_OF_TIME
                is_idle = self._elapsed() - checkpoint.seconds > TRIAL_SHARE * seconds
                if is_a_trial and (is_idle or fits_on_screen(self.best.text)):
                    return StopReason.STALLED
                if verdict not in (Verdict.WA, Verdict.PA) and self._has_stalled(
                    checkpoint, shrinker
                ):
                    return StopReason.STALLED
                if hash(candidate) in tried or not legal.allows(candidate):
                    continue
                tried.add(hash(candidate))
                if simpler := self._fails_alike(candidate, legal):
                    self.best = simpler
                    candidates = steps[index](candidate)
                    if shrinker.size(candidate) <= max(
                        checkpoint.size * (1 - GOOD_SHARE), LARGE_SIZE
                    ):
                        checkpoint = self._checkpoint(shrinker)
            # Progress may have unblocked the earlier, bolder steps.
            index = index + 1 if self.best is before else 0
        return StopReason.MINIMAL

    def _checkpoint(self, shrinker: Shrinker) -> _Checkpoint:
        return _Checkpoint(shrinker.size(self.best.text), self._elapsed(), len(self._test.results))

    def _has_stalled(self, since: _Checkpoint, shrinker: Shrinker) -> bool:
        is_long = self._elapsed() - since.seconds > shrinker.stall_seconds
        runs = len(self._test.results) - since.runs
        return since.size > LARGE_SIZE and is_long and runs >= STALL_RUNS

    def _fails_alike(self, text: bytes, legal: Legality) -> Failure | None:
        given = replace(
            self.best.input, text=text, like=legal.like, subtask=legal.subtask, header=legal.header
        )
        try:
            failure = self._check_variant(given, is_quiet=bool(legal.agreement))
            if not (failure and _is_alike(failure.result, self.best.result)):
                return None
            if legal.agreement and not legal.agreement.accepts(failure.result.case):
                return None
        except GraderError as error:  # such as a checker's, which may not expect this input
            self._pass_over(error, is_quiet=bool(legal.agreement))
            return None
        return failure

    def _pass_over(self, error: GraderError, *, is_quiet: bool) -> None:
        notes = self._test.notes
        if not (is_quiet or any(note.startswith(PASSED_OVER) for note in notes)):
            notes.append(f"{PASSED_OVER}: {error}.")

    def _check_variant(self, given: Input, *, is_quiet: bool = False) -> Failure | None:
        """Try an input of our own making. One that the reference cannot answer is passed over."""
        if len(given.text) >= self._too_slow_bytes:
            return None
        variant = replace(given, origin="a shrunk input", answer=None)
        try:
            return self._test.check(variant, is_hurried=True)
        except ReferenceFailedError as error:
            if error.result.verdict is Verdict.TLE and not fits_on_screen(given.text):
                self._too_slow_bytes = len(given.text)
            self._pass_over(error, is_quiet=is_quiet)
            return None

    def _try_the_model(self, start: Input) -> None:
        """Make sure that the model passes the case, and that its output can serve as an answer."""
        session, title = self._test.session, self._test.reference.title
        case = self._test.write_case(replace(start, answer=None))
        with WorkerContext(session.task, session.workspace, session.builder.helpers) as worker:

            def check(answer: Path) -> CheckerResult:
                with case.answer.open("rb") as output:
                    return worker.checker.check(replace(case, answer=answer), output)

            if start.like.is_checked and (result := check(start.like.answer)).verdict is Verdict.WA:
                raise GraderError(
                    f"{title} fails on {start.origin} ({result.cause})",
                    "name another with --reference FILE",
                )
            with contextlib.suppress(GraderError):
                if check(case.answer).verdict is not Verdict.WA:
                    return
        raise CannotShrinkError(
            f"the checker needs more in an answer than {title} prints",
            "name a program that prints such answers with --reference FILE",
        )

    def needs(self) -> list[str]:
        """List the traits of a large input without which its verdict goes away."""
        shrinker, failure, needed = self._test.session.task.toolkit.shrinker, self.best, []
        if shrinker and shrinker.size(failure.text) > LARGE_SIZE:
            for trait, twin in shrinker.traits(failure.text):
                self._progress("Finding what it needs", 0, 1)
                other = self._check_variant(replace(failure.input, text=twin))
                if not other or other.result.verdict is not failure.result.verdict:
                    needed.append(trait)
        return needed


def _is_a_case(given: Input) -> bool:
    text = given.header + given.text
    return given.like.size == len(text) and given.like.read_input() == text


def _is_alike(new: CaseResult, old: CaseResult) -> bool:
    # A run that only just misses the time limit might pass when the user repeats it.
    barely = new.verdict is Verdict.TLE and old.usage.stopped_for and not new.usage.stopped_for
    return new.verdict is old.verdict and not barely
