"""What a task type must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from grader.languages.program import Program
from grader.task.programs import Code
from grader.task.task import Case
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult

# Judges one submission on one case at a time.
Judge = Callable[[Case], CaseResult]


class TaskType(ABC):
    """A way to run a solution on a case, with the programs that it needs for that."""

    # How many processes of the solution run at once.
    processes = 1
    # Whether a right solution's output is all that judging a new input takes.
    can_be_stressed = False

    @property
    @abstractmethod
    def name(self) -> str:
        """What reports call it."""

    @property
    def is_interactive(self) -> bool:
        """Whether the solution talks to another program while it runs."""
        return False

    def programs(self) -> dict[str, Code]:
        """Return the programs that it needs beside the task's checker, by their roles."""
        return {}

    @abstractmethod
    def open(self, program: Program, worker: WorkerContext) -> Judge:
        """Open the sandboxes for judging `program`, and return what judges a case in them."""
