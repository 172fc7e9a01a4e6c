"""Runs a model solution on an input, and saves its output as the answer."""

import shutil
from dataclasses import replace
from typing import BinaryIO

from grader.languages.build_cache import build_program
from grader.languages.executable import Program
from grader.languages.python_2 import with_python_2_if_needed
from grader.sandbox.workspace import Workspace
from grader.system.measurement import retry_if_starved
from grader.task.cases import Case
from grader.task.programs import Code
from grader.task.task import Task
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.helpers import HELPER_LIMITS, Helper
from grader.tasktypes.task_type import Judge
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult, CheckerResult


class _AnswerWriter(OutputChecker):
    """A replacement for the checker that saves the output as the case's answer."""

    def check(self, case: Case, output: BinaryIO) -> CheckerResult:
        output.seek(0)
        with case.answer.open("wb") as answer:
            shutil.copyfileobj(output, answer)
        return CheckerResult(1.0)


def _relaxed_for_model(task: Task) -> Task:
    """Return the task with generous limits and any I/O method, for running a model solution."""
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


def build_model(code: Code, task: Task, workspace: Workspace) -> Program:
    task = with_python_2_if_needed(code, replace(_relaxed_for_model(task), streams=task.streams))
    return build_program(code, task, workspace)


def answer_worker(task: Task, workspace: Workspace, helpers: dict[str, Helper]) -> WorkerContext:
    """Return a worker context in which a program's output is saved as the case's answer."""
    worker = WorkerContext(_relaxed_for_model(task), workspace, helpers)
    worker.checker = _AnswerWriter()
    return worker


def write_answer(case: Case, judge: Judge, seconds: float = 0) -> CaseResult:
    """Write a case's answer, using a judge from `answer_worker`.

    `seconds`, if given, replaces the time limit.
    """
    case.answer.touch()
    overrides = {"": (seconds, HELPER_LIMITS.memory_bytes // 2)} if seconds else {}
    return retry_if_starved(lambda: judge(replace(case, limit_overrides=overrides)))
