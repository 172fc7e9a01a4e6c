"""A Kattis package's own program that sums up a group of cases."""

import re
from collections.abc import Sequence
from functools import cached_property

from grader.common.text import shortened
from grader.system.measurement import Redirects, retry_if_starved
from grader.task.score_rules import WORST_FIRST, Grade
from grader.tasktypes.helpers import HelperProcess
from grader.tasktypes.worker_context import WorkerContext

GRADER_REPLY = re.compile(rf"\s*({'|'.join(WORST_FIRST)})\s+(-?\d{{1,15}}(?:\.\d*)?)\s*")


class GroupGrader:
    """Asks the package's grader. Its sandbox starts with the first question."""

    def __init__(self, worker: WorkerContext) -> None:
        self._worker = worker

    @cached_property
    def _process(self) -> HelperProcess:
        return self._worker.helper("grader")

    def __call__(self, grades: Sequence[Grade], flags: Sequence[str]) -> Grade:
        return retry_if_starved(lambda: _ask_grader(self._process, grades, flags))


def _ask_grader(process: HelperProcess, grades: Sequence[Grade], flags: Sequence[str]) -> Grade:
    process.sandbox.clear()
    question = process.sandbox.inbox / "grades"
    question.write_text("".join(f"{verdict} {score}\n" for verdict, score in grades))
    process.check_exit(process.run(flags, Redirects(question)), [0], "a group")
    reply = process.sandbox.read_stdout(1000).decode(errors="replace")
    if not (grade := GRADER_REPLY.fullmatch(reply)):
        shown = shortened(reply.strip(), 40)
        raise process.fault(f"it printed {shown!r}, not a verdict and a score", "a group")
    return grade[1], float(grade[2])
