"""An input that `stress` tries, and a failure on one."""

import math

from grader.task.cases import Case
from grader.values import frozen
from grader.verdicts.verdict import CaseResult

SCREEN_LINES, SCREEN_COLUMNS = 20, 80


@frozen
class Input:
    """An input to try."""

    text: bytes
    origin: str  # where the input came from, as in "seed 7"
    like: Case  # the case whose arguments the input is judged with
    subtask: int
    answer: bytes | None = None  # None until the reference has given one


@frozen
class Failure:
    input: Input
    result: CaseResult

    @property
    def text(self) -> bytes:
        return self.input.text

    @classmethod
    def on_case(cls, result: CaseResult, subtask: int) -> "Failure":
        case = result.case
        text, answer = case.read_input(), case.answer.read_bytes() if case.is_checked else None
        return cls(Input(text, f"case {case.name}", case, subtask, answer), result)


def fits_on_screen(text: bytes) -> bool:
    if len(text) > SCREEN_LINES * SCREEN_COLUMNS:
        return False
    heights = (math.ceil(len(line) / SCREEN_COLUMNS) or 1 for line in text.splitlines())
    return sum(heights) <= SCREEN_LINES
