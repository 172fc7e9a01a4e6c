"""Shrinks a failing input, keeping each simpler input that is legal and gets the same verdict."""

import contextlib
import math
import re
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
from grader.stress.agreement import Agreement
from grader.stress.answer_use import AnswerUse
from grader.stress.failure import MAX_SHRUNK_BYTES, Failure, Input, fits_on_screen
from grader.stress.input_tester import InputTester
from grader.stress.legality import Legality
from grader.stress.shrinking.steps import text_shrinker
from grader.task.toolkit import LARGE_SIZE, CannotShrinkError, Shrinker
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult, CheckerResult, Verdict

# A large input makes progress each time it gets smaller by this fraction.
PROGRESS_FRACTION = 0.25
# Shrinking counts as stalled only after at least this many runs without progress.
STALL_RUNS = 3
# A trial of one subtask ends after this fraction of the time limit has passed without progress.
TRIAL_FRACTION = 0.125
WRONG_OUTPUT_VERDICTS = (Verdict.WA, Verdict.PA)
SKIPPED_INPUTS_NOTE = "Some smaller inputs were skipped"


class StopReason(Enum):
    """Why shrinking ended. The values appear in the JSON report."""

    MINIMAL = "minimal"
    STALLED = "stalled"
    OUT_OF_TIME = "out of time"
    NOT_SHRUNK = "not shrunk"
    INTERRUPTED = "interrupted"


@frozen
class _Checkpoint:
    """The input's size, the elapsed time and the number of runs when progress was last made."""

    size: int
    seconds: float
    runs: int


class Reduction:
    """Shrinks one failing input. `best` is always the simplest failure so far, even on Ctrl-C."""

    def __init__(self, tester: InputTester, failure: Failure, progress: Progress) -> None:
        self.original = self.best = failure
        self.is_validated = True  # false if learnt rules, and no validator, decide what is legal
        self._tester = tester
        self._progress = progress
        self._started = time.monotonic()
        self._reference_timeout_bytes = math.inf  # the reference timed out on an input of this size

    def shrink(
        self, seconds: float, examples: Sequence[bytes] | None = None, *, may_leave: bool = False
    ) -> StopReason:
        """Search for the simplest legal input with the same verdict, and return why that stopped.

        If there is no validator, legality is learnt from the task's cases and `examples`, unless
        `examples` is None. With `may_leave`, an input that cannot become small in its own subtask
        may move to another subtask. Raise `CannotShrinkError` if something needed is missing.
        """
        tester, start = self._tester, self.best.input
        options = [self._prepare(start, examples)]
        self._started = time.monotonic()
        if may_leave and self.is_validated and not tester.session.task.toolkit.shrinker:
            options += legality.for_other_subtasks(tester, start)
        for option in options if len(options) > 1 else ():
            if not fits_on_screen(self.best.text):
                self._shrink_in_subtask(option, seconds, is_trial=True)
        chosen = next(option for option in options if option.subtask == self.best.input.subtask)
        reason = self._shrink_in_subtask(chosen, seconds)
        if self.best.input.subtask != start.subtask:
            tester.notes.append(
                f"This input is from subtask {self.best.input.subtask}, because we found no small"
                f" one in subtask {start.subtask}."
            )
        return reason

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

    def _prepare(self, start: Input, examples: Sequence[bytes] | None) -> Legality:
        """Check that `start` can be shrunk, and return the legality test of its subtask."""
        tester = self._tester
        if start.is_truncated or len(start.text) > MAX_SHRUNK_BYTES:
            raise CannotShrinkError(
                f"it is over {MAX_SHRUNK_BYTES >> 20} MiB", "make smaller inputs with --gen FILE"
            )
        self._progress("Building the validator and reference", 0, 1)
        # A checker needs an answer only after a normal exit, but an interactor always needs it.
        is_wrong_output = self.best.result.verdict in WRONG_OUTPUT_VERDICTS
        if is_wrong_output or tester.answer_use is AnswerUse.INTERACTOR:
            tester.require_answers()
        try:
            start_legality = legality.from_validators(tester, start)
        except CannotShrinkError as error:
            if examples is None or isinstance(error, legality.RejectedStartError):
                raise
            start_legality = self._learn_legality(start, examples, error)
        if tester.computes_answers and tester.reference.is_model and _is_stored_case(start):
            self._verify_model_solution(start)
        return start_legality

    def _learn_legality(
        self, start: Input, examples: Sequence[bytes], validator_error: CannotShrinkError
    ) -> Legality:
        if self._tester.computes_answers:
            self._tester.reference.build()
        if not (learnt := legality.from_examples(self._tester, start, examples)):
            cause = f"{validator_error.cause}, and we found no format that all the inputs share"
            raise CannotShrinkError(cause, validator_error.remedy) from None
        self.is_validated = False
        return learnt

    def _shrink_in_subtask(
        self, rules: Legality, seconds: float, *, is_trial: bool = False
    ) -> StopReason:
        """Shrink under the rules of one subtask.

        A trial stops early: when the input fits on a screen, or when progress is slow.
        """
        shrinker = self._tester.session.task.toolkit.shrinker or text_shrinker(rules.is_legal)
        tried: set[int] = set()
        steps, index = shrinker.steps, 0
        checkpoint = self._checkpoint(shrinker)
        while index < len(steps):
            before = self.best
            candidates = steps[index](before.text)
            while (candidate := next(candidates, None)) is not None:
                self._progress("Shrinking the input", self._elapsed(), seconds)
                if reason := self._reason_to_stop(shrinker, checkpoint, seconds, is_trial=is_trial):
                    return reason
                if hash(candidate) in tried or not rules.is_legal(candidate):
                    continue
                tried.add(hash(candidate))
                if simpler := self._reproduce_failure(candidate, rules):
                    self.best = simpler
                    candidates = steps[index](candidate)
                    target_size = max(checkpoint.size * (1 - PROGRESS_FRACTION), LARGE_SIZE)
                    if shrinker.size(candidate) <= target_size:
                        checkpoint = self._checkpoint(shrinker)
            # After any success, the earlier steps, which remove more at once, may work again.
            index = index + 1 if self.best is before else 0
        return StopReason.MINIMAL

    def _checkpoint(self, shrinker: Shrinker) -> _Checkpoint:
        runs = len(self._tester.results)
        return _Checkpoint(shrinker.size(self.best.text), self._elapsed(), runs)

    def _reason_to_stop(
        self, shrinker: Shrinker, checkpoint: _Checkpoint, seconds: float, *, is_trial: bool
    ) -> StopReason | None:
        elapsed, is_readable = self._elapsed(), fits_on_screen(self.best.text)
        if elapsed > seconds * (shrinker.readable_share if is_readable else 1):
            return StopReason.OUT_OF_TIME
        idle_seconds = elapsed - checkpoint.seconds
        if is_trial and (is_readable or idle_seconds > TRIAL_FRACTION * seconds):
            return StopReason.STALLED
        # Unlike a wrong answer, a crash or a timeout may really need a large input.
        has_stalled = (
            self.best.result.verdict not in WRONG_OUTPUT_VERDICTS
            and checkpoint.size > LARGE_SIZE
            and idle_seconds > shrinker.stall_seconds
            and len(self._tester.results) - checkpoint.runs >= STALL_RUNS
        )
        return StopReason.STALLED if has_stalled else None

    def _reproduce_failure(self, text: bytes, rules: Legality) -> Failure | None:
        """Return the failure on a candidate input if it is like the current one, or else None."""
        candidate = replace(
            self.best.input,
            text=text,
            base_case=rules.base_case,
            subtask=rules.subtask,
            header=rules.header,
        )
        is_quiet = bool(rules.agreement)  # with no validator, many candidates are illegal
        try:
            failure = self._try_candidate(candidate, is_quiet=is_quiet)
            if not (failure and _is_same_failure(failure.result, self.best.result)):
                return None
            if rules.agreement and not self._seems_legal(failure, rules.agreement):
                return None
        except GraderError as error:  # for example, the checker crashed on an unexpected input
            self._note_skipped_input(error, is_quiet=is_quiet)
            return None
        return failure

    def _seems_legal(self, failure: Failure, agreement: Agreement) -> bool:
        """Return whether no program objects to the input of a failure, if there is no validator.

        An interactor may reject an illegal input with the exit code for a wrong answer. Only its
        message tells the two apart, so the message must be of the same kind as before.
        """
        is_interactive = self._tester.session.task.type.is_interactive
        if is_interactive and _rejection_kind(failure) != _rejection_kind(self.best):
            return False
        return agreement.accepts(failure.result.case)

    def _note_skipped_input(self, error: GraderError, *, is_quiet: bool) -> None:
        """Add a note to the report about the first input that could not be judged."""
        notes = self._tester.notes
        if not (is_quiet or any(note.startswith(SKIPPED_INPUTS_NOTE) for note in notes)):
            notes.append(f"{SKIPPED_INPUTS_NOTE}: {error}.")

    def _try_candidate(self, candidate: Input, *, is_quiet: bool = False) -> Failure | None:
        """Run the solution on a modified input. Skip the input if the reference fails on it."""
        if len(candidate.text) >= self._reference_timeout_bytes:
            return None
        unanswered = replace(candidate, origin="a shrunk input", answer=None)
        try:
            return self._tester.try_input(unanswered, short_timeout=True)
        except ReferenceFailedError as error:
            if error.result.verdict is Verdict.TLE and not fits_on_screen(candidate.text):
                self._reference_timeout_bytes = len(candidate.text)
            self._note_skipped_input(error, is_quiet=is_quiet)
            return None

    def _verify_model_solution(self, start: Input) -> None:
        """Check that the model solution passes the case, and that its output works as an answer."""
        session, title = self._tester.session, self._tester.reference.title
        case = self._tester.write_case(replace(start, answer=None))
        with WorkerContext(session.task, session.workspace, session.builder.helpers) as worker:

            def check_model_output(answer: Path) -> CheckerResult:
                with case.answer.open("rb") as output:
                    return worker.checker.check(replace(case, answer=answer), output)

            if start.base_case.is_checked:
                result = check_model_output(start.base_case.answer)
                if result.verdict is Verdict.WA:
                    raise GraderError(
                        f"{title} fails on {start.origin} ({result.cause})",
                        "name a correct solution with --reference FILE",
                    )
            with contextlib.suppress(GraderError):
                if check_model_output(case.answer).verdict is not Verdict.WA:
                    return
        raise CannotShrinkError(
            f"the checker cannot use the output of {title} as an answer file",
            "name a program that prints complete answer files with --reference FILE",
        )

    def required_traits(self) -> list[str]:
        """Return the traits of a large input, such as "a long path", that the failure depends on.

        A trait is required if the verdict changes on a similar input that lacks the trait.
        """
        shrinker, failure, required = self._tester.session.task.toolkit.shrinker, self.best, []
        if shrinker and shrinker.size(failure.text) > LARGE_SIZE:
            for trait, text_without_trait in shrinker.traits(failure.text):
                self._progress("Finding what causes the failure", 0, 1)
                other = self._try_candidate(replace(failure.input, text=text_without_trait))
                if not other or other.result.verdict is not failure.result.verdict:
                    required.append(trait)
        return required


def _is_stored_case(test: Input) -> bool:
    """Return whether an input is exactly the input file of its base case."""
    text = test.header + test.text
    return test.base_case.size == len(text) and test.base_case.read_input() == text


def _rejection_kind(failure: Failure) -> list[str]:
    """Return the parts of an interactor's messages that should not depend on the input's values.

    They are the first word of each message, and the place of a failed assert, as in "judge.py:3".
    """
    messages = failure.result.checker_result.message, failure.result.checker_result.reason
    return [
        part
        for message in messages
        for part in (*re.findall(r"[^\W\d]+", message)[:1], *re.findall(r"\.\w+:\d+", message))
    ]


def _is_same_failure(new: CaseResult, old: CaseResult) -> bool:
    """Return whether two runs have the same verdict, and a clear timeout has stayed clear."""
    # A run that only just exceeds the time limit might pass when the user repeats it.
    is_marginal = new.verdict is Verdict.TLE and old.usage.stopped_for and not new.usage.stopped_for
    return new.verdict is old.verdict and not is_marginal
