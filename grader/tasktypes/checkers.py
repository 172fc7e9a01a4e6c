"""The interface of output checkers, and the checker that compares an output with the answer."""

from abc import ABC, abstractmethod
from typing import BinaryIO

from grader.common.compare import WordRules, find_difference, find_near_miss
from grader.task.cases import Case
from grader.task.programs import Comparison
from grader.verdicts.verdict import CheckerResult


class OutputChecker(ABC):
    @abstractmethod
    def check(self, case: Case, output: BinaryIO) -> CheckerResult:
        """Check a solution's output for a case. Raise `GraderError` if the checker itself fails."""


class ComparisonChecker(OutputChecker):
    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison

    def check(self, case: Case, output: BinaryIO) -> CheckerResult:
        comparison, by_lines = self._comparison, self._comparison.by_lines
        rules = WordRules.from_flags((not by_lines and case.checker_arguments) or comparison.flags)
        with case.answer.open("rb") as answer:
            if not (difference := find_difference(answer, output, rules, by_lines=by_lines)):
                return CheckerResult(1.0)
            mismatch = difference.description
            miss = comparison.is_assumed and find_near_miss(
                answer, output, rules, by_lines=by_lines
            )
        if not miss:
            return CheckerResult(None, mismatch)
        aspect, setting = miss
        advice = (
            "we only assumed that this difference is an error; if the task allows it, put"
            f" {setting} in dreaming.yaml"
        )
        return CheckerResult(None, f"{mismatch}; it differs only in {aspect}", advice=advice)
