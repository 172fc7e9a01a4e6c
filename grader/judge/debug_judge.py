"""Judges cases under --debug, without letting the cost of run-time checks cause TLE or MLE.

Checks can slow a program by any factor, so raising the limits is not enough. If the debug build
comes near a limit on a case, the case is measured again with the normal build.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Protocol

from grader.common.errors import CompileError
from grader.common.progress import ProgressListener
from grader.judge.check_limits import CHECKED_RUN_SECONDS, raise_memory_limit_for_checks
from grader.languages import languages_for
from grader.languages.build_cache import build_program
from grader.languages.traces import STACK_OVERFLOW
from grader.sandbox.workspace import Workspace
from grader.submissions.solutions import Submission, convert_os_errors
from grader.task.cases import Case
from grader.task.task import MIB, Task
from grader.tasktypes.task_type import Judge
from grader.tasktypes.transcript import Transcript
from grader.verdicts.verdict import CaseResult, Verdict, allowed_memory_bytes

# Up to this share of a limit, a run gets no near-limit note and loses no points for its time.
SAFE_SHARE = 0.5
# A debug build that timed out is run again, with this multiple of the normal build's time added.
SLOWDOWN_FACTOR = 30
# Endless recursion should fill the stack, and so show its line, before the time runs out.
MAX_STACK_BYTES = 256 * MIB
UNFINISHED_CHECKS = "the debug build could not finish, so the normal build was judged"

OpenJudge = Callable[
    [Task, Submission, Transcript | None], contextlib.AbstractContextManager[Judge]
]


class DebugSession(Protocol):
    """The part of `Session` that `DebugJudge` uses."""

    workspace: Workspace
    listener: ProgressListener
    jobs: int


class DebugJudge(contextlib.ExitStack):
    """Judges cases with a debug build, and reruns those near a limit with the normal build.

    Use it in a `with` statement, which closes its sandboxes.
    """

    def __init__(
        self,
        session: DebugSession,
        task: Task,
        submission: Submission,
        transcript: Transcript | None,
        open_judge: OpenJudge,
    ) -> None:
        super().__init__()
        assert submission.program and submission.program.origin
        self._session = session
        self._task = task
        self._submission = submission
        self._program = submission.program
        self._code = submission.program.origin.code
        self._transcript = transcript
        self._open_judge = open_judge
        memory_bytes = task.limits.memory_bytes
        self._memory_bytes = max(
            memory_bytes, raise_memory_limit_for_checks(memory_bytes, session.jobs)
        )
        self._stack_bytes = min(self._memory_bytes // 2, MAX_STACK_BYTES)

    def __call__(self, case: Case) -> CaseResult:
        checked = _judge_ignoring_case_limits(self._debug_judge, case)
        if self._is_conclusive(checked):
            return checked
        normal = self._normal_judge(case)
        if normal.verdict in (Verdict.TLE, Verdict.MLE):
            return _copy_verdict_from_normal_run(normal, checked)
        if normal.passed and checked.verdict is Verdict.TLE:
            checked = self._run_with_more_time(case, normal)
        if self._exceeded_a_limit(checked):
            self._session.listener.warn(f"on {case.name}, {UNFINISHED_CHECKS}")
            return _note_unfinished_debug_run(self._rerun_for_transcript(normal))
        if not checked.passed:
            return checked
        return (
            _copy_verdict_from_normal_run(normal, checked)
            if normal.passed
            else self._rerun_for_transcript(normal)
        )

    def _is_conclusive(self, checked: CaseResult) -> bool:
        """Return whether a debug run's verdict stands, so that the normal build need not run.

        It stands if the run passed well within the limits, or failed for a reason other than a
        limit.
        """
        if not checked.passed:
            return not self._exceeded_a_limit(checked)
        task = self._task.with_case_limits(checked.case, languages_for(self._code.main)[0].key)
        seconds = min(task.limits.cpu_seconds, self._task.limits.cpu_seconds)
        return (
            checked.usage.cpu_seconds <= SAFE_SHARE * seconds
            and checked.usage.memory_bytes <= SAFE_SHARE * allowed_memory_bytes(task, self._program)
        )

    def _exceeded_a_limit(self, checked: CaseResult) -> bool:
        """Return whether a debug run ran out of time, memory or stack."""
        if checked.verdict is Verdict.RE:  # not every runtime reports a stack overflow as such
            return (
                STACK_OVERFLOW in checked.cause or checked.usage.memory_bytes >= self._stack_bytes
            )
        return checked.verdict in (Verdict.TLE, Verdict.MLE)

    def _open_debug_judge(self, seconds: float) -> contextlib.AbstractContextManager[Judge]:
        limits = replace(self._task.limits, cpu_seconds=seconds, memory_bytes=self._memory_bytes)
        program = replace(self._program, stack_bytes=self._stack_bytes)
        return self._open_judge(
            replace(self._task, limits=limits),
            replace(self._submission, program=program),
            self._transcript,
        )

    @cached_property
    def _debug_judge(self) -> Judge:
        """The judge for the debug build. It keeps the time limit, so an endless loop ends soon."""
        return self.enter_context(self._open_debug_judge(self._task.limits.cpu_seconds))

    def _run_with_more_time(self, case: Case, normal: CaseResult) -> CaseResult:
        if self._transcript:
            self._transcript.clear()
        seconds = CHECKED_RUN_SECONDS + SLOWDOWN_FACTOR * normal.usage.cpu_seconds
        with self._open_debug_judge(seconds) as judge:
            return _judge_ignoring_case_limits(judge, case)

    @cached_property
    def _normal_submission(self) -> Submission:
        try:
            with convert_os_errors(self._code.main):
                program = build_program(self._code, self._task, self._session.workspace)
        except CompileError as error:
            advice = "make it compile without --debug too; that build is used near a limit"
            raise CompileError(str(error), advice, error.toolchain) from None
        return replace(self._submission, program=program)

    @cached_property
    def _normal_judge(self) -> Judge:
        return self.enter_context(self._open_judge(self._task, self._normal_submission, None))

    def _rerun_for_transcript(self, normal: CaseResult) -> CaseResult:
        """Return the normal build's result. If output is being recorded, rerun the case first."""
        if not self._transcript:
            return normal
        self._transcript.clear()
        with self._open_judge(self._task, self._normal_submission, self._transcript) as judge:
            return judge(normal.case)


def _judge_ignoring_case_limits(judge: Judge, case: Case) -> CaseResult:
    """Judge a case, ignoring any time or memory limit that the task sets for this case alone."""
    return replace(judge(replace(case, limit_overrides={})), case=case)


def _copy_verdict_from_normal_run(normal: CaseResult, checked: CaseResult) -> CaseResult:
    """Return the debug run with the normal run's verdict, points, time and memory."""
    detail, advice, usage = normal.detail, normal.advice, normal.usage
    if STACK_OVERFLOW in checked.cause:  # the optimiser can turn endless recursion into a loop
        detail, advice = f"{normal.cause}; the debug build has a {checked.detail}", checked.advice
    else:
        usage = replace(usage, stderr_tail=checked.usage.stderr_tail)  # the user's debug output
    return replace(
        checked,
        verdict=normal.verdict,
        detail=detail,
        advice=advice,
        hint=normal.hint,
        usage=usage,
        checker_result=normal.checker_result,
        near_limit=normal.near_limit,
    )


def _note_unfinished_debug_run(normal: CaseResult) -> CaseResult:
    if not normal.accepted:
        return normal
    checker_result = replace(normal.checker_result, message=UNFINISHED_CHECKS)
    return replace(normal, detail=UNFINISHED_CHECKS, checker_result=checker_result)
