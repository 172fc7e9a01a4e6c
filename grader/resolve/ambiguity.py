"""The error raised when the user's files can be understood in several ways."""

from collections.abc import Sequence
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen


@frozen
class Reading:
    """One way to understand ambiguous files, and what the user must change to choose it.

    For example, to choose one task of a contest, pass week1/road instead of week1. Exactly one
    field is set.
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
