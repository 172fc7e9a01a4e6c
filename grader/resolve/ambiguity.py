"""The error for files that can be read in several ways, with what would choose each reading."""

from collections.abc import Sequence
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen


@frozen
class Reading:
    """One way to read the files, as the change that would state it. One field is set."""

    tests: Path | None = None  # the path to name as the tests
    without: tuple[Path, ...] = ()  # the arguments to leave out
    options: tuple[str, ...] = ()  # the words to add to the command
    setting: tuple[str, object] | None = None  # a key of the task file, and its value


class AmbiguousError(GraderError):
    """Two readings would give different scores, and nothing decides between them."""

    def __init__(self, cause: str, remedy: str, readings: Sequence[Reading]) -> None:
        super().__init__(cause, remedy)
        self.readings = readings
        self.path: Path | None = None  # the argument that a reading's `tests` replace
        self.task_file: Path | None = None  # the new file that a reading's `setting` would go in
