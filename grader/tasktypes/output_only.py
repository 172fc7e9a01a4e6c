"""Judges output files that were submitted instead of a program. Any task type may allow them."""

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
    """Judges a submission that contains ready-made output files.

    If a case has no output file, the submitted program is run instead, where the task allows that.
    """

    outputs: Mapping[str, Path]  # by case name
    checker: OutputChecker
    run_program: Judge | None
    is_output_only: bool  # if so, a submitted program is run to produce the outputs

    def __call__(self, case: Case) -> CaseResult:
        if case.name in self.outputs:
            return self._check_submitted_output(case)
        if self.run_program and (self.is_output_only or not case.output_only):
            return self.run_program(case)
        missing = case.output_names[0] if case.output_names else "program"
        return CaseResult(case, Verdict.WA, printable(f"no {missing} was handed in"), Measurement())

    def _check_submitted_output(self, case: Case) -> CaseResult:
        checker_case = case
        # If a task takes both programs and output files, CMS tells the checker which one it got.
        if case.checker_arguments == ("batch",):
            checker_case = replace(case, checker_arguments=("outputonly",))
        with self.outputs[case.name].open("rb") as output:
            checker_result = self.checker.check_output(checker_case, output)
        return CaseResult(
            case,
            checker_result.verdict,
            printable(checker_result.cause),
            Measurement(),
            checker_result,
        )
