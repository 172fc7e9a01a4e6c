"""Finds the faulty line and a tiny failing input of a solution, for a student's HTML page."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from grader.common.errors import CompileError, GraderError
from grader.common.text import printable, truncate
from grader.diagnosis.faults import fault_from_hint, find_fault, has_file_hint
from grader.judge.session import Session
from grader.scoring.results import AttemptResult, Diagnosis, Example, NotGraded, SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.stress.failure import Failure, fits_on_screen
from grader.stress.input_tester import open_input_tester
from grader.stress.reduction import Reduction
from grader.stress.requirements import can_shrink, easiest_to_shrink
from grader.submissions.solutions import Solution, Submission
from grader.verdicts.verdict import CaseResult, Verdict

SHRINK_SECONDS = 8
MAX_ANSWER_LENGTH = 1000


def diagnose_solution(session: Session, solution: Solution, result: SolutionResult) -> Diagnosis:
    """Return the source line at which a solution fails, and a tiny input on which it fails.

    Either may be missing. Errors during the search are ignored, because no verdict depends on them.
    """
    fault = example = None
    failures = result.failures
    if failures and not all(map(has_file_hint, failures)):  # or else every input fails
        with contextlib.suppress(CompileError, GraderError):
            submission = session.build_solution(solution)
            if submission.program:
                fault = find_fault(session, submission.program, failures)
                example = _shrink_to_example(session, submission, failures)
    if result.program and not fault:
        fault = fault_from_hint(result.program, failures)
    return Diagnosis(fault, example)


def add_diagnoses(session: Session, scoreboard: Scoreboard) -> Scoreboard:
    """Return the scoreboard with a faulty line and a tiny failing input for each failed solution.

    The solutions are examined in parallel.
    """
    attempts = [
        pair
        for row in scoreboard.rows
        for pair in zip(row.participant.attempts, row.attempts, strict=True)
    ]
    with session.listener.progress() as progress:

        def diagnose_attempt(index: int) -> AttemptResult:
            progress("Looking into the failures", index, len(attempts))
            solution, result = attempts[index]
            if isinstance(result, NotGraded):
                return result
            return replace(result, diagnosis=diagnose_solution(session, solution, result))

        results = session.workspace.parallel_map(
            diagnose_attempt, range(len(attempts)), session.jobs
        )
    return scoreboard.with_attempts(results)


def _shrink_to_example(
    session: Session, submission: Submission, failures: Sequence[CaseResult]
) -> Example | None:
    """Shrink the input of a WA or RE case until a student can read it. Return None on failure.

    Cases that timed out are not shrunk, because each try would take the whole time limit.
    """
    task = session.task
    max_bytes = task.toolkit.example_bytes
    candidates = [
        failure
        for failure in failures
        if failure.verdict in (Verdict.WA, Verdict.RE) and failure.case.size < max_bytes
    ]
    start = easiest_to_shrink(candidates) if candidates else None
    if not (start and can_shrink(task, start.case, needs_validator=True)):
        return None
    subtask = task.subtask_to_shrink_in(start.case)
    with open_input_tester(session, submission) as test:
        reduction = Reduction(
            test, Failure(test.input_from_case(start.case, subtask), start), lambda *_: None
        )
        reduction.shrink(SHRINK_SECONDS, may_leave=True)
    shrunk = reduction.best
    svg = task.toolkit.draw(shrunk.text) if task.toolkit.draw else ""
    if not (svg or fits_on_screen(shrunk.text)):
        return None
    expected = test.statement_format.without_answer_header(shrunk.input.answer or b"")
    text, answer = (printable(part, multiline=True) for part in (shrunk.text, expected))
    result = test.statement_format.result_without_header(shrunk.result)
    answer = truncate(answer.strip(), MAX_ANSWER_LENGTH)
    return Example(text, answer, result.verdict.name, result.cause, svg)
