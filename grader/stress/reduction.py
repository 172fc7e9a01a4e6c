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
from grader.stress.agreement import SolutionAgreement
from grader.stress.answer_use import AnswerUse
from grader.stress.failure import MAX_SHRUNK_BYTES, Failure, StressInput, fits_on_screen
from grader.stress.input_tester import InputTester
from grader.stress.legality import LegalityCheck
from grader.stress.shrinking.steps import make_text_shrinker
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
class _ProgressCheckpoint:
    """The input's size, the time and the run count when shrinking last made real progress."""

    size: int
    seconds: float
    runs: int


class Reduction:
    """Shrinks one failing input, and keeps the simplest failure so far in `best`.

    `best` can therefore be reported even if the user presses Ctrl-C.
    """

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
        """Search for the simplest legal input with the same verdict. Return why the search ended.

        If the task has no validator, the constraints are inferred from its cases and `examples`;
        pass None to forbid that. With `may_leave`, the result may be in another subtask,
        if the original one allows no small input. Raise `CannotShrinkError` if a needed validator
        or reference solution is missing.
        """
        tester, start = self._tester, self.best.input
        options = [self._prepare_legality_check(start, examples)]
        self._started = time.monotonic()
        if may_leave and self.is_validated and not tester.session.task.toolkit.load_shrinker:
            options += legality.make_checks_for_other_subtasks(tester, start)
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

    def _elapsed_seconds(self) -> float:
        return time.monotonic() - self._started

    def _prepare_legality_check(
        self, start: StressInput, examples: Sequence[bytes] | None
    ) -> LegalityCheck:
        """Check that the failing input `start` can be shrunk, and return its legality check."""
        tester = self._tester
        if start.is_truncated or len(start.text) > MAX_SHRUNK_BYTES:
            raise CannotShrinkError(
                f"the input is over {MAX_SHRUNK_BYTES >> 20} MiB, which is too large to shrink",
                "use --gen to name a generator that prints smaller inputs",
            )
        self._progress("Building the validator and reference", 0, 1)
        # A checker needs an answer only after a normal exit, but an interactor always needs it.
        is_wrong_output = self.best.result.verdict in WRONG_OUTPUT_VERDICTS
        if is_wrong_output or tester.answer_use is AnswerUse.INTERACTOR:
            tester.require_reference_if_needed()
        try:
            start_legality = legality.make_check_from_validators(tester, start)
        except CannotShrinkError as error:
            if examples is None or isinstance(error, legality.OriginalInputRejectedError):
                raise
            start_legality = self._infer_legality_check(start, examples, error)
        if tester.computes_answers and tester.reference.is_model and _is_unchanged_test_case(start):
            self._verify_model_solution(start)
        return start_legality

    def _infer_legality_check(
        self, start: StressInput, examples: Sequence[bytes], validator_error: CannotShrinkError
    ) -> LegalityCheck:
        if self._tester.computes_answers:
            self._tester.reference.build()
        if not (learnt := legality.infer_check_from_examples(self._tester, start, examples)):
            cause = f"{validator_error.cause}, and we found no format that all the inputs share"
            raise CannotShrinkError(cause, validator_error.remedy) from None
        self.is_validated = False
        return learnt

    def _shrink_in_subtask(
        self, rules: LegalityCheck, seconds: float, *, is_trial: bool = False
    ) -> StopReason:
        """Shrink the failing input, trying only inputs that are legal in one subtask.

        `is_trial` asks for a quick test of whether this subtask allows a small input. It stops as
        soon as the input fits on a screen, or progress is slow.
        """
        shrinker = self._load_built_in_shrinker() or make_text_shrinker(rules.is_legal)
        tried: set[int] = set()
        steps, index = shrinker.steps, 0
        checkpoint = self._make_checkpoint(shrinker)
        while index < len(steps):
            before = self.best
            candidates = steps[index](before.text)
            while (candidate := next(candidates, None)) is not None:
                self._progress("Shrinking the input", self._elapsed_seconds(), seconds)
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
                        checkpoint = self._make_checkpoint(shrinker)
            # After any success, the earlier steps, which remove more at once, may work again.
            index = index + 1 if self.best is before else 0
        return StopReason.MINIMAL

    def _load_built_in_shrinker(self) -> Shrinker | None:
        load_shrinker = self._tester.session.task.toolkit.load_shrinker
        return load_shrinker() if load_shrinker else None

    def _make_checkpoint(self, shrinker: Shrinker) -> _ProgressCheckpoint:
        runs = len(self._tester.results)
        return _ProgressCheckpoint(shrinker.size(self.best.text), self._elapsed_seconds(), runs)

    def _reason_to_stop(
        self, shrinker: Shrinker, checkpoint: _ProgressCheckpoint, seconds: float, *, is_trial: bool
    ) -> StopReason | None:
        elapsed, is_readable = self._elapsed_seconds(), fits_on_screen(self.best.text)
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

    def _reproduce_failure(self, text: bytes, rules: LegalityCheck) -> Failure | None:
        """Run the solution on the smaller input `text`. Return the failure if it is the same kind.

        Return None if the solution passes, or fails differently from the best failure so far.
        """
        candidate = replace(
            self.best.input,
            text=text,
            base_case=rules.base_case,
            subtask=rules.subtask,
            header=rules.header,
        )
        is_quiet = bool(rules.agreement)  # with no validator, many candidates are illegal
        try:
            failure = self._try_modified_input(candidate, is_quiet=is_quiet)
            if not (failure and _is_same_failure(failure.result, self.best.result)):
                return None
            if rules.agreement and not self._input_seems_legal(failure, rules.agreement):
                return None
        except GraderError as error:  # for example, the checker crashed on an unexpected input
            self._note_skipped_input(error, is_quiet=is_quiet)
            return None
        return failure

    def _input_seems_legal(self, failure: Failure, agreement: SolutionAgreement) -> bool:
        """Guess whether a failing input is legal, for a task that has no validator.

        The correct solutions must pass the input. Also, an interactor, or a checker with no
        reference, may report an illegal input as a wrong answer. So its message must resemble the
        message for the previous failing input.
        """
        tester = self._tester
        judges_alone = (
            tester.session.task.type.is_interactive or tester.answer_use is AnswerUse.NONE
        )
        if judges_alone and _message_signature(failure) != _message_signature(self.best):
            return False
        return agreement.accepts(failure.result.case)

    def _note_skipped_input(self, error: GraderError, *, is_quiet: bool) -> None:
        """Add a note to the report about the first input that could not be judged."""
        notes = self._tester.notes
        if not (is_quiet or any(note.startswith(SKIPPED_INPUTS_NOTE) for note in notes)):
            notes.append(f"{SKIPPED_INPUTS_NOTE}: {error}.")

    def _try_modified_input(
        self, candidate: StressInput, *, is_quiet: bool = False
    ) -> Failure | None:
        """Run the solution on a modified input, and return the failure if there is one.

        Also return None if the reference solution cannot compute the answer.
        """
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

    def _verify_model_solution(self, start: StressInput) -> None:
        """Check that the task author's solution can supply the answers for shrunk inputs.

        It must pass the case `start`, and the checker must accept its output as an answer file.
        """
        session, title = self._tester.session, self._tester.reference.title
        case = self._tester.write_case(replace(start, answer=None))
        with WorkerContext(session.task, session.workspace, session.builder.helpers) as worker:

            def check_model_output(answer: Path) -> CheckerResult:
                with case.answer.open("rb") as output:
                    return worker.checker.check_output(replace(case, answer=answer), output)

            if start.base_case.is_checked:
                result = check_model_output(start.base_case.answer)
                if result.verdict is Verdict.WA:
                    raise GraderError(
                        f"{title} fails on {start.origin} ({result.cause}), so it cannot supply"
                        " the expected answers",
                        "name a correct solution with --reference FILE",
                    )
            with contextlib.suppress(GraderError):
                if check_model_output(case.answer).verdict is not Verdict.WA:
                    return
        raise CannotShrinkError(
            f"the checker does not accept the output of {title} as an expected answer",
            "use --reference to name a program whose output has the format of the answer files",
        )

    def find_required_traits(self) -> list[str]:
        """Return the traits of a large input, such as "a long path", that the failure depends on.

        A trait is required if the verdict changes on a similar input that lacks the trait.
        """
        shrinker, failure, required = self._load_built_in_shrinker(), self.best, []
        if shrinker and shrinker.size(failure.text) > LARGE_SIZE:
            for trait, text_without_trait in shrinker.traits(failure.text):
                self._progress("Finding what causes the failure", 0, 1)
                other = self._try_modified_input(replace(failure.input, text=text_without_trait))
                if not other or other.result.verdict is not failure.result.verdict:
                    required.append(trait)
        return required


def _is_unchanged_test_case(test: StressInput) -> bool:
    """Return whether an input is one of the task's test files, and not generated or shrunk."""
    text = test.header + test.text
    return test.base_case.size == len(text) and test.base_case.read_input() == text


def _message_signature(failure: Failure) -> list[str]:
    """Summarize a checker's or interactor's messages, to compare two failures by their cause.

    Values from the input are left out. Only the first word of each message is kept, and the
    location of a failed assert, such as "judge.py:3".
    """
    messages = failure.result.checker_result.message, failure.result.checker_result.reason
    return [
        part
        for message in messages
        for part in (*re.findall(r"[^\W\d]+", message)[:1], *re.findall(r"\.\w+:\d+", message))
    ]


def _is_same_failure(new: CaseResult, old: CaseResult) -> bool:
    """Return whether two runs have the same verdict.

    If the old run was killed for taking too long, the new one must have been killed too.
    """
    # A run that only just exceeds the time limit might pass when the user repeats it.
    is_marginal = new.verdict is Verdict.TLE and old.usage.stopped_for and not new.usage.stopped_for
    return new.verdict is old.verdict and not is_marginal
