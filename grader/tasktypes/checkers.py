"""Defines the base class of output checkers, and the built-in one that compares with the answer."""

from abc import ABC, abstractmethod
from typing import BinaryIO

from grader.common.compare import WordRules, find_difference, find_near_miss
from grader.task.cases import Case
from grader.task.programs import Comparison
from grader.verdicts.verdict import CheckerResult

MATCHES = CheckerResult(1.0)  # shared, to save memory when many students are graded


class OutputChecker(ABC):
    @abstractmethod
    def check_output(self, case: Case, output: BinaryIO) -> CheckerResult:
        """Check a solution's output for a case. Raise `GraderError` if the checker itself fails."""


class ComparisonChecker(OutputChecker):
    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison

    def check_output(self, case: Case, output: BinaryIO) -> CheckerResult:
        comparison, by_lines = self._comparison, self._comparison.by_lines
        rules = WordRules.from_flags((not by_lines and case.checker_arguments) or comparison.flags)
        with case.answer.open("rb") as answer:
            if not (difference := find_difference(answer, output, rules, by_lines=by_lines)):
                return MATCHES
            from grader.common.snippets import snippets_around

            snippets, mismatch = snippets_around(difference, answer, output), difference.description
            miss = comparison.is_assumed and find_near_miss(
                answer, output, rules, by_lines=by_lines
            )
        if not miss:
            return CheckerResult(None, mismatch, snippets=snippets)
        aspect, setting = miss
        key, _, value = setting.partition(": ")
        option = {"ignore_case": "--ignore-case", "tolerance": f"--tolerance {value}"}.get(key)
        remedy = f"add {option}, or put" if option else "put"
        advice = (
            "we only assumed that this difference is an error; if the task allows it,"
            f" {remedy} {setting} in dreaming.yaml"
        )
        message = f"{mismatch}; it differs only in {aspect}"
        return CheckerResult(None, message, advice=advice, snippets=snippets)
