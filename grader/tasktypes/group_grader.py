"""Runs a Kattis package's custom grader: a program that scores a group of test cases."""

import re
from collections.abc import Sequence
from functools import cached_property

from grader.common.text import truncate
from grader.system.measurement import Redirects, retry_if_machine_too_busy
from grader.task.score_rules import WORST_FIRST, Grade
from grader.tasktypes.helpers import HelperProcess
from grader.tasktypes.worker_context import WorkerContext

GRADER_REPLY = re.compile(rf"\s*({'|'.join(WORST_FIRST)})\s+(-?\d{{1,15}}(?:\.\d*)?)\s*")


class GroupGrader:
    """Computes a test group's verdict and score by running a Kattis package's custom grader.

    The grader's sandbox is opened on the first call.
    """

    def __init__(self, worker: WorkerContext) -> None:
        self._worker = worker

    @cached_property
    def _grader_process(self) -> HelperProcess:
        return self._worker.open_helper("grader")

    def __call__(self, grades: Sequence[Grade], flags: Sequence[str]) -> Grade:
        return retry_if_machine_too_busy(lambda: _run_grader(self._grader_process, grades, flags))


def _run_grader(process: HelperProcess, grades: Sequence[Grade], flags: Sequence[str]) -> Grade:
    process.sandbox.clear()
    grades_file = process.sandbox.inbox / "grades"
    grades_file.write_text("".join(f"{verdict} {score}\n" for verdict, score in grades))
    process.raise_if_failed(process.run_and_wait(flags, Redirects(grades_file)), [0], "a group")
    reply = process.sandbox.read_stdout(1000).decode(errors="replace")
    if not (grade := GRADER_REPLY.fullmatch(reply)):
        excerpt = truncate(reply.strip(), 40)
        raise process.make_error(f"it printed {excerpt!r}, not a verdict and a score", "a group")
    return grade[1], float(grade[2])
