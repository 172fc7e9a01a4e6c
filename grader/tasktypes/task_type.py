"""The interface of task types, and the batch type, which runs a solution once for each case."""

from abc import abstractmethod
from collections.abc import Callable

from grader.common.frozen import frozen
from grader.languages.executable import Program
from grader.task.cases import Case
from grader.task.task import TaskKind
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult

# A function that judges one submission on the given case.
Judge = Callable[[Case], CaseResult]


class TaskType(TaskKind):
    """The base class of task types. A task type defines how a solution is run on a case."""

    @abstractmethod
    def open(self, program: Program, worker: WorkerContext) -> Judge:
        """Open the sandboxes for `program`, and return a function that judges a case in them."""


def judge_for(kind: TaskKind, program: Program, worker: WorkerContext) -> Judge:
    """Return a function that judges `program` on a case, by the given task type.

    The type is passed as a `TaskKind`, because `grader.task` must not import this package.
    """
    assert isinstance(kind, TaskType)
    return kind.open(program, worker)


@frozen
class Batch(TaskType):
    name = "batch"
    can_be_stressed = True

    def open(self, program: Program, worker: WorkerContext) -> Judge:
        checker, process = worker.checker, worker.open_solution(program)
        return lambda case: process.judge_output(case, process.run(case), checker)
