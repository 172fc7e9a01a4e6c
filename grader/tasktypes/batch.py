"""The task type in which a program runs on its own, from an input to an output."""

from grader.languages.program import Program
from grader.tasktypes.base import Judge, TaskType
from grader.tasktypes.worker_context import WorkerContext
from grader.values import frozen


@frozen
class Batch(TaskType):
    name = "batch"
    can_be_stressed = True

    def open(self, program: Program, worker: WorkerContext) -> Judge:
        checker, process = worker.checker, worker.solution(program)
        return lambda case: process.judge_output(case, process.run(case), checker)
