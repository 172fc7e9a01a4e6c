"""Data types for an input that `stress` tries, and for a solution's failure on such an input."""

import math
from collections.abc import Iterator
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.task.cases import Case
from grader.verdicts.verdict import CaseResult

SCREEN_LINES, SCREEN_COLUMNS = 20, 80
# Splitting a larger input into words would take more than 1 GiB of memory.
MAX_SHRUNK_BYTES = 1 << 26
BLOCK_BYTES = 1 << 20


@frozen
class FileBlocks:
    """An iterable over a file's contents in blocks. Each iteration reads the file again."""

    path: Path
    offset: int = 0  # the number of bytes to skip at the start

    def __iter__(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            file.seek(self.offset)
            while block := file.read(BLOCK_BYTES):
                yield block

    def first_block(self) -> bytes:
        return next(iter(self), b"")


@frozen
class StressInput:
    """An input to run the solution on, with the settings that are needed to judge the run."""

    text: bytes  # in the statement's format, without `header`
    origin: str  # where the input came from, as in "seed 7"
    base_case: Case  # supplies the settings for judging, such as the checker's arguments
    subtask: int
    answer: bytes | None = None  # None until the reference has computed the answer
    # True for a case that is too large to shrink. `text` and `answer` then hold only the first
    # block of each file, and the rest must be read from the files of `base_case`.
    is_truncated: bool = False
    header: bytes = b""  # the extra lines that come before `text` in an official test

    @classmethod
    def from_case(cls, case: Case, subtask: int, header: bytes) -> "StressInput":
        is_truncated = case.size > MAX_SHRUNK_BYTES

        def read(path: Path) -> bytes:
            return FileBlocks(path).first_block() if is_truncated else path.read_bytes()

        answer = read(case.answer) if case.is_checked else None
        text = read(case.input)[len(header) :]
        return cls(text, f"case {case.name}", case, subtask, answer, is_truncated, header)


@frozen
class Failure:
    """An input that the solution fails on, with the result of that run."""

    input: StressInput
    result: CaseResult

    @property
    def text(self) -> bytes:
        return self.input.text


class UnjudgedInputError(GraderError):
    """An input cannot be judged, because a program such as the reference solution failed on it.

    `text` is that input, which is printed with the error.
    """

    def __init__(self, cause: str, remedy: str, text: bytes) -> None:
        super().__init__(cause, remedy)
        self.text = text


def fits_on_screen(text: bytes) -> bool:
    """Return whether a text takes at most 20 lines when it is wrapped at 80 columns."""
    if len(text) > SCREEN_LINES * SCREEN_COLUMNS:
        return False
    heights = (math.ceil(len(line) / SCREEN_COLUMNS) or 1 for line in text.splitlines())
    return sum(heights) <= SCREEN_LINES
