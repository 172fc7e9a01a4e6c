"""Running a solution on one case, and keeping all that it prints."""

import contextlib

from grader.errors import GraderError
from grader.judge.session import Session
from grader.languages.program import Program
from grader.scoring.warnings import cms_notes_on_runs
from grader.submissions.solutions import Solution
from grader.task.cases import Case
from grader.tasktypes.transcript import Transcript
from grader.values import frozen
from grader.verdicts.verdict import CaseResult


@frozen
class RunResult:
    """One run in full."""

    program: Program
    result: CaseResult
    transcript: Transcript
    logged_run: tuple[CaseResult, Transcript] | None  # a second run, as logging costs time
    notes: list[str]  # to be shown whatever the verdict


def run_case(session: Session, solution: Solution, case: Case) -> RunResult:
    """Judge a solution on one case. Raise `CompileError` if it does not build."""
    submission = session.build(solution)
    program, logged_run = submission.program, None
    assert program  # only a folder of outputs has none
    with session.listener.progress() as progress:
        progress("Running", 0, 1)
        result, transcript = session.run_captured(submission, case)
        if session.task.type.is_interactive:
            with contextlib.suppress(GraderError):
                logged_run = session.run_captured(
                    submission, case, Transcript(logs_interaction=True)
                )
    notes = [*program.notes, *cms_notes_on_runs([result], program, session.task)]
    return RunResult(program, result, transcript, logged_run, notes)
