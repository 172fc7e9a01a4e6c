"""Checking an output, by a comparison or by the task's own checker."""

from abc import ABC, abstractmethod
from typing import BinaryIO

from grader.common.compare import WordRules, difference, near_miss
from grader.task.cases import Case
from grader.task.programs import Comparison
from grader.verdicts.verdict import CheckerResult


class OutputChecker(ABC):
    @abstractmethod
    def check(self, case: Case, output: BinaryIO) -> CheckerResult:
        """Check an output. Raise `GraderError` if the checker itself fails."""


class ComparisonChecker(OutputChecker):
    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison

    def check(self, case: Case, output: BinaryIO) -> CheckerResult:
        own = self._comparison
        rules = WordRules.from_flags((not own.by_lines and case.checker_arguments) or own.flags)
        with case.answer.open("rb") as answer:
            if not (found := difference(answer, output, rules, by_lines=own.by_lines)):
                return CheckerResult(1.0)
            miss = own.is_assumed and near_miss(answer, output, rules, by_lines=own.by_lines)
        if not miss:
            return CheckerResult(None, found)
        what, setting = miss
        advice = f"we only assumed that this counts; if it does not, put {setting} in dreaming.yaml"
        return CheckerResult(None, f"{found}; it differs only in {what}", advice=advice)
