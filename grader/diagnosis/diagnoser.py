"""What a closer look at a failed solution adds to its verdicts, for its author's page."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from grader.diagnosis.faults import Fault, cases_to_check, find_fault
from grader.errors import CompileError, GraderError
from grader.judge.session import Jury
from grader.scoring.results import SolutionResult
from grader.submissions.solutions import Solution, Submission
from grader.verdicts.verdict import CaseResult


@dataclass(frozen=True)
class Example:
    """A tiny input that the solution fails on. `svg` draws it, and holds no user's text."""

    input: str
    answer: str
    verdict: str
    cause: str
    svg: str


@dataclass(frozen=True)
class Diagnosis:
    fault: Fault | None = None
    example: Example | None = None


# Only a task that can shrink its inputs has one.
Illustrator = Callable[[Jury, Submission, Sequence[CaseResult]], Example | None]
Looker = Callable[[Solution, SolutionResult], Diagnosis]


def look_into(
    jury: Jury, illustrator: Illustrator | None, solution: Solution, result: SolutionResult
) -> Diagnosis:
    fault = example = None
    if result.failures:
        with contextlib.suppress(CompileError, GraderError):  # the verdicts stand without it
            submission = solution.prepare(jury.task, jury.workspace)
            if program := submission.program:
                fault = find_fault(jury, program, cases_to_check(result.failures, program))
                example = illustrator(jury, submission, result.failures) if illustrator else None
    return Diagnosis(fault, example)
