"""Checking an output, by a comparison or by the task's own checker."""

from abc import ABC, abstractmethod
from typing import BinaryIO

from grader.compare import WordRules, line_difference, word_difference
from grader.task.cases import Case
from grader.verdicts.verdict import CheckerResult


class OutputChecker(ABC):
    @abstractmethod
    def check(self, case: Case, output: BinaryIO) -> CheckerResult:
        """Check an output. Raise `GraderError` if the checker itself fails."""


class LineChecker(OutputChecker):
    def check(self, case: Case, output: BinaryIO) -> CheckerResult:
        with case.answer.open("rb") as answer:
            return _ruling_on(line_difference(answer, output))


class WordChecker(OutputChecker):
    def __init__(self, flags: tuple[str, ...]) -> None:
        self._flags = flags

    def check(self, case: Case, output: BinaryIO) -> CheckerResult:
        rules = WordRules.from_flags(case.checker_arguments or self._flags)
        with case.answer.open("rb") as answer:
            return _ruling_on(word_difference(answer, output, rules))


def _ruling_on(difference: str) -> CheckerResult:
    return CheckerResult(None if difference else 1.0, difference)
