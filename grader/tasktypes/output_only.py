"""Judging outputs that were handed in finished."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from grader.sandbox.runs import Measurement
from grader.task.task import Case
from grader.tasktypes.checkers import OutputChecker
from grader.text import printable
from grader.verdicts.verdict import Outcome, Verdict


@dataclass(frozen=True)
class OutputsJudge:
    """A file wins. Without one, the case goes to `run_program`, where there is one and it may.

    If the whole task `is_output_only`, a program can only be meant to write the outputs.
    """

    outputs: Mapping[str, Path]
    checker: OutputChecker
    run_program: Callable[[Case], Outcome] | None
    is_output_only: bool

    def __call__(self, case: Case) -> Outcome:
        if case.name in self.outputs:
            if case.checker_arguments == ("batch",):  # how CMS tells a mixed task's checker
                case = replace(case, checker_arguments=("outputonly",))
            with self.outputs[case.name].open("rb") as output:
                checker_result = self.checker.check(case, output)
            return Outcome(
                checker_result.verdict,
                printable(checker_result.cause),
                Measurement(),
                checker_result,
            )
        if self.run_program and (self.is_output_only or not case.output_only):
            return self.run_program(case)
        missing = case.output_names[0] if case.output_names else "program"
        return Outcome(Verdict.WA, printable(f"no {missing} was handed in"), Measurement())
