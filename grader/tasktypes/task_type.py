"""Defines the base class of task types, and `Batch`, which runs a solution once per case."""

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
    def open_case_judge(self, program: Program, worker: WorkerContext) -> Judge:
        """Open the sandboxes for `program`, and return a function that judges a case in them."""


def open_judge_for_type(kind: TaskKind, program: Program, worker: WorkerContext) -> Judge:
    """Return a function that judges `program` on a case, using the task type `kind`.

    `kind` is always a `TaskType`. It is annotated with the base class `TaskKind`, because it comes
    from `grader.task`, which must not import this package.
    """
    assert isinstance(kind, TaskType)
    return kind.open_case_judge(program, worker)


@frozen
class Batch(TaskType):
    """The usual task type: the solution runs once on each input, and its output is checked."""

    name = "batch"
    can_be_stressed = True

    def open_case_judge(self, program: Program, worker: WorkerContext) -> Judge:
        checker, process = worker.checker, worker.open_solution(program)
        return lambda case: process.judge_output(case, process.run_on_case(case), checker)
