"""Creates a test's expected answer by running the authors' correct ("model") solution on it."""

import shutil
from dataclasses import replace
from typing import BinaryIO

from grader.languages.build_cache import build_program
from grader.languages.executable import Program
from grader.languages.python_2 import with_python_2_if_needed
from grader.sandbox.workspace import Workspace
from grader.system.measurement import retry_if_machine_too_busy
from grader.task.cases import Case
from grader.task.programs import ProgramFiles
from grader.task.task import Task
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.helpers import HELPER_LIMITS, HelperProgram
from grader.tasktypes.task_type import Judge
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult, CheckerResult


class _AnswerWriter(OutputChecker):
    """A fake checker that saves the output as the case's expected answer, and accepts it."""

    def check_output(self, case: Case, output: BinaryIO) -> CheckerResult:
        output.seek(0)
        with case.answer.open("wb") as answer:
            shutil.copyfileobj(output, answer)
        return CheckerResult(1.0)


def _relax_limits_and_io(task: Task) -> Task:
    """Return the task with higher limits, and with both standard I/O and file I/O allowed.

    This is for the solution that writes the expected answers, which must not fail on a limit.
    """
    original, streams = task.limits, task.streams
    limits = replace(
        original,
        cpu_seconds=max(original.generator_seconds, 3 * original.cpu_seconds),
        memory_bytes=max(HELPER_LIMITS.memory_bytes // 2, original.memory_bytes),
        output_bytes=HELPER_LIMITS.output_bytes,
    )
    streams = replace(streams, stdin=True, stdout=True, takes_any_name=bool(streams.output_name))
    return replace(
        task,
        limits=limits,
        streams=streams,
        rules=replace(task.rules, strict=False),
        scoring=replace(task.scoring, slow_runs_earn_less=False),
    )


def build_model_solution(code: ProgramFiles, task: Task, workspace: Workspace) -> Program:
    task = with_python_2_if_needed(code, replace(_relax_limits_and_io(task), streams=task.streams))
    return build_program(code, task, workspace)


def make_answer_writing_worker(
    task: Task, workspace: Workspace, helpers: dict[str, HelperProgram]
) -> WorkerContext:
    """Return a `WorkerContext` that saves each output as the expected answer, unchecked."""
    worker = WorkerContext(_relax_limits_and_io(task), workspace, helpers)
    worker.checker = _AnswerWriter()
    return worker


def write_answer(case: Case, judge: Judge, seconds: float = 0) -> CaseResult:
    """Run the correct solution on a case, and save its output as the expected answer.

    `judge` runs that solution, and must have been opened with `make_answer_writing_worker`.
    `seconds`, if given, replaces the time limit.
    """
    case.answer.touch()
    overrides = {"": (seconds, HELPER_LIMITS.memory_bytes // 2)} if seconds else {}
    return retry_if_machine_too_busy(lambda: judge(replace(case, limit_overrides=overrides)))
