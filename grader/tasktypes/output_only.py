"""Judging outputs that were handed in finished, which a task of any type may allow."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from grader.common.frozen import frozen
from grader.common.text import printable
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.task_type import Judge
from grader.verdicts.verdict import CaseResult, Verdict


@frozen
class OutputsJudge:
    """Judges a case by a finished output, or else by a program where the case allows that."""

    outputs: Mapping[str, Path]  # by the names of their cases
    checker: OutputChecker
    run_program: Judge | None
    is_output_only: bool  # whether a program can only be meant to write the outputs

    def __call__(self, case: Case) -> CaseResult:
        if case.name in self.outputs:
            return self._check_file(case)
        if self.run_program and (self.is_output_only or not case.output_only):
            return self.run_program(case)
        missing = case.output_names[0] if case.output_names else "program"
        return CaseResult(case, Verdict.WA, printable(f"no {missing} was handed in"), Measurement())

    def _check_file(self, case: Case) -> CaseResult:
        as_told = case
        if case.checker_arguments == ("batch",):  # how CMS tells a mixed task's checker
            as_told = replace(case, checker_arguments=("outputonly",))
        with self.outputs[case.name].open("rb") as output:
            checked = self.checker.check(as_told, output)
        return CaseResult(case, checked.verdict, printable(checked.cause), Measurement(), checked)
