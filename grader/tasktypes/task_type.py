"""What a task type must provide, and the simplest one."""

from abc import abstractmethod
from collections.abc import Callable

from grader.common.frozen import frozen
from grader.languages.executable import Program
from grader.task.cases import Case
from grader.task.task import TaskKind
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult

# Judges one submission on one case at a time.
Judge = Callable[[Case], CaseResult]


class TaskType(TaskKind):
    """A way to run a solution on a case."""

    @abstractmethod
    def open(self, program: Program, worker: WorkerContext) -> Judge:
        """Open the sandboxes for judging `program`, and return what judges a case in them."""


def judge_for(kind: TaskKind, program: Program, worker: WorkerContext) -> Judge:
    """Open a task's type. `Task` knows only the `TaskKind`, so that it needs no later stage."""
    assert isinstance(kind, TaskType)
    return kind.open(program, worker)


@frozen
class Batch(TaskType):
    name = "batch"
    can_be_stressed = True

    def open(self, program: Program, worker: WorkerContext) -> Judge:
        checker, process = worker.checker, worker.solution(program)
        return lambda case: process.judge_output(case, process.run(case), checker)
