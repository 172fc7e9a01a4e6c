"""Judging a program that runs on its own, from an input to an output."""

from dataclasses import dataclass
from functools import partial

from grader.task.task import Case
from grader.tasktypes.checkers import OutputChecker
from grader.tasktypes.solution_process import SolutionProcess
from grader.verdicts.verdict import Outcome


@dataclass(frozen=True)
class BatchJudge:
    process: SolutionProcess
    checker: OutputChecker

    def __call__(self, case: Case) -> Outcome:
        usage = self.process.run(case)
        return self.process.judge_output(usage, partial(self.checker.check, case))
