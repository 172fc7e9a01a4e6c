"""An input that `stress` tries, and a failure on one."""

import math
from collections.abc import Iterator
from pathlib import Path

from grader.common.frozen import frozen
from grader.task.cases import Case
from grader.verdicts.verdict import CaseResult

SCREEN_LINES, SCREEN_COLUMNS = 20, 80
# The words of a larger input would take more than a GiB to hold.
MAX_SHRUNK_BYTES = 1 << 26
BLOCK_BYTES = 1 << 20


@frozen
class FileBlocks:
    """A file that is read block by block, as often as it is needed."""

    path: Path
    offset: int = 0  # how many bytes to skip

    def __iter__(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            file.seek(self.offset)
            while block := file.read(BLOCK_BYTES):
                yield block

    def first(self) -> bytes:
        return next(iter(self), b"")


@frozen
class Input:
    """An input to try."""

    text: bytes  # in the statement's format
    origin: str  # where the input came from, as in "seed 7"
    like: Case  # the case whose arguments the input is judged with
    subtask: int
    answer: bytes | None = None  # None until the reference has given one
    # True for a case that is too large to shrink. `text` and `answer` then hold only the first
    # block of each, and the files of `like` hold the rest.
    is_truncated: bool = False
    header: bytes = b""  # the lines that go before `text` in an official test

    @classmethod
    def of_case(cls, case: Case, subtask: int, header: bytes) -> "Input":
        is_truncated = case.size > MAX_SHRUNK_BYTES

        def read(path: Path) -> bytes:
            return FileBlocks(path).first() if is_truncated else path.read_bytes()

        answer = read(case.answer) if case.is_checked else None
        text = read(case.input)[len(header) :]
        return cls(text, f"case {case.name}", case, subtask, answer, is_truncated, header)


@frozen
class Failure:
    input: Input
    result: CaseResult

    @property
    def text(self) -> bytes:
        return self.input.text


def fits_on_screen(text: bytes) -> bool:
    if len(text) > SCREEN_LINES * SCREEN_COLUMNS:
        return False
    heights = (math.ceil(len(line) / SCREEN_COLUMNS) or 1 for line in text.splitlines())
    return sum(heights) <= SCREEN_LINES
