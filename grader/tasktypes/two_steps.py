"""The two-step task type: a solution writes a message, and a second run gets only that message."""

import shutil
from dataclasses import replace

from grader.common.frozen import frozen
from grader.languages.executable import Program
from grader.sandbox.untrusted_files import open_plain_file
from grader.task.cases import Case
from grader.tasktypes.task_type import Judge, TaskType
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult, CheckerResult, merge_runs_of_case

CHANNEL = "channel"


@frozen
class TwoSteps(TaskType):
    """A task type that runs the solution twice. The first run passes a file to the second.

    It comes from TPS, the IOI's Task Preparation System.
    """

    name = "two-step"
    can_be_stressed = True

    def open_case_judge(self, program: Program, worker: WorkerContext) -> Judge:
        checker, process = worker.checker, worker.open_solution(program)
        message_copy = worker.make_folder() / CHANNEL
        no_input = worker.make_folder() / "empty"
        no_input.touch()

        def judge(case: Case) -> CaseResult:
            usage = process.run_on_case(case, "0", CHANNEL)
            first = process.judge_with_check(case, usage, lambda: CheckerResult(1.0))
            if not first.passed:
                return first
            message_file = process.sandbox.folder / CHANNEL
            with open_plain_file(message_file) as message, message_copy.open("wb") as file:
                shutil.copyfileobj(message, file)
            usage = process.run_on_case(
                replace(case, input=no_input, files=message_copy.parent), "1", CHANNEL
            )
            return merge_runs_of_case(case, [first, process.judge_output(case, usage, checker)])

        return judge
