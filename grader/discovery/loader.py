"""What a command needs in order to get its task, wherever that comes from."""

from abc import ABC, abstractmethod
from dataclasses import replace
from pathlib import Path

from grader.errors import GraderError
from grader.progress import Progress
from grader.task.task import Task


class Loader(ABC):
    """Loads the task that the user named."""

    @abstractmethod
    def load(self, scratch: Path, progress: Progress) -> Task:
        """Read the task, or raise `GraderError`. Files that it has to make go into `scratch`."""

    def preview(self) -> Task | None:
        """Return the task without its cases, if that is known before loading."""
        return None

    def with_advice(self, error: GraderError) -> GraderError:
        """Add one thing to try to an error of `load`. Finding that may take a while."""
        return error


def with_user_files(task: Task) -> Task:
    """Mark the files of the task's cases as the user's."""
    files = (file for case in task.cases for file in (case.location, case.input, case.answer))
    return replace(task, provenance=replace(task.provenance, user_files=tuple(map(str, files))))
