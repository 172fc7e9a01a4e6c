"""An input that `stress` tries, and a failure on one."""

import math
from collections.abc import Iterator
from pathlib import Path

from grader.task.cases import Case
from grader.values import frozen
from grader.verdicts.verdict import CaseResult

SCREEN_LINES, SCREEN_COLUMNS = 20, 80
# The words of a larger input would take more than a GiB to hold.
MAX_SHRUNK_BYTES = 1 << 26
BLOCK_BYTES = 1 << 20


@frozen
class FileBlocks:
    """A file that is read block by block, as often as it is needed."""

    path: Path

    def __iter__(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            while block := file.read(BLOCK_BYTES):
                yield block

    def first(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(BLOCK_BYTES)


@frozen
class Input:
    """An input to try."""

    text: bytes
    origin: str  # where the input came from, as in "seed 7"
    like: Case  # the case whose arguments the input is judged with
    subtask: int
    answer: bytes | None = None  # None until the reference has given one
    # True for a case that is too large to shrink. `text` and `answer` then hold only the first
    # block of each, and the files of `like` hold the rest.
    is_truncated: bool = False

    @classmethod
    def of_case(cls, case: Case, subtask: int) -> "Input":
        is_truncated = case.size > MAX_SHRUNK_BYTES

        def read(path: Path) -> bytes:
            return FileBlocks(path).first() if is_truncated else path.read_bytes()

        answer = read(case.answer) if case.is_checked else None
        return cls(read(case.input), f"case {case.name}", case, subtask, answer, is_truncated)


@frozen
class Failure:
    input: Input
    result: CaseResult

    @property
    def text(self) -> bytes:
        return self.input.text

    @classmethod
    def on_case(cls, result: CaseResult, subtask: int) -> "Failure":
        return cls(Input.of_case(result.case, subtask), result)


def fits_on_screen(text: bytes) -> bool:
    if len(text) > SCREEN_LINES * SCREEN_COLUMNS:
        return False
    heights = (math.ceil(len(line) / SCREEN_COLUMNS) or 1 for line in text.splitlines())
    return sum(heights) <= SCREEN_LINES
