"""Looking into a failed solution for its author's page: the faulty line and a tiny input."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from grader.common.errors import CompileError, GraderError
from grader.common.text import printable, shortened
from grader.diagnosis.faults import find_fault
from grader.judge.session import Session
from grader.scoring.results import AttemptResult, Diagnosis, Example, NotGraded, SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.stress.failure import Failure, fits_on_screen
from grader.stress.input_tester import open_stress_test
from grader.stress.reduction import Reduction
from grader.stress.requirements import can_shrink, easiest_to_shrink
from grader.submissions.solutions import Solution, Submission
from grader.verdicts.verdict import CaseResult, Verdict

SHRINK_SECONDS = 8
MAX_ANSWER_LENGTH = 1000


def diagnose(session: Session, solution: Solution, result: SolutionResult) -> Diagnosis:
    """Find what can be found. An error on the way is dropped, as the verdicts stand without it."""
    fault = example = None
    if result.failures:
        with contextlib.suppress(CompileError, GraderError):
            submission = session.build(solution)
            if submission.program:
                fault = find_fault(session, submission.program, result.failures)
                example = _tiny_example(session, submission, result.failures)
    return Diagnosis(fault, example)


def with_diagnoses(session: Session, scoreboard: Scoreboard) -> Scoreboard:
    """Diagnose each attempt on a scoreboard, side by side."""
    attempts = [
        pair
        for row in scoreboard.rows
        for pair in zip(row.participant.attempts, row.attempts, strict=True)
    ]
    with session.listener.progress() as progress:

        def diagnosed(index: int) -> AttemptResult:
            progress("Looking into the failures", index, len(attempts))
            solution, result = attempts[index]
            if isinstance(result, NotGraded):
                return result
            return replace(result, diagnosis=diagnose(session, solution, result))

        results = session.workspace.parallel_map(diagnosed, range(len(attempts)), session.jobs)
    return scoreboard.with_attempts(results)


def _tiny_example(
    session: Session, submission: Submission, failures: Sequence[CaseResult]
) -> Example | None:
    """Shrink the smallest wrong answer or crash, and draw it. A timeout would take too long."""
    task = session.task
    most = task.toolkit.example_bytes
    starts = [
        each
        for each in failures
        if each.verdict in (Verdict.WA, Verdict.RE) and each.case.size < most
    ]
    start = easiest_to_shrink(starts) if starts else None
    if not (start and can_shrink(task, start.case, needs_validator=True)):
        return None
    subtask = task.subtask_to_shrink_in(start.case)
    with open_stress_test(session, submission) as test:
        reduction = Reduction(
            test, Failure(test.input_of(start.case, subtask), start), lambda *_: None
        )
        reduction.shrink(SHRINK_SECONDS, may_leave=True)
    shrunk = reduction.best
    svg = task.toolkit.draw(shrunk.text) if task.toolkit.draw else ""
    if not (svg or fits_on_screen(shrunk.text)):
        return None
    expected = test.statement_format.without_answer_header(shrunk.input.answer or b"")
    text, answer = (printable(part, multiline=True) for part in (shrunk.text, expected))
    result = test.statement_format.shown_result(shrunk.result)
    answer = shortened(answer.strip(), MAX_ANSWER_LENGTH)
    return Example(text, answer, result.verdict.name, result.cause, svg)
