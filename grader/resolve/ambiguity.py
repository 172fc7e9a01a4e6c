"""The error for files that have several interpretations, and how the user can choose one."""

from collections.abc import Sequence
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen


@frozen
class Reading:
    """One interpretation of ambiguous files, stored as the change that would select it.

    Exactly one field is set.
    """

    tests: Path | None = None  # the path to pass as the tests
    dropped_arguments: tuple[Path, ...] = ()  # the arguments to leave out
    options: tuple[str, ...] = ()  # the options to add to the command
    setting: tuple[str, object] | None = None  # a key of the task file, and its value


class AmbiguousError(GraderError):
    """The files have several interpretations with different scores, so the user must choose."""

    def __init__(self, cause: str, remedy: str, readings: Sequence[Reading]) -> None:
        super().__init__(cause, remedy)
        self.readings = readings
        self.path: Path | None = None  # the argument that `Reading.tests` replaces
        self.task_file: Path | None = None  # the new task file for `Reading.setting`
