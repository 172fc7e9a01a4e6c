"""Looking into a failed solution for its author's page: the faulty line and a tiny input."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from grader.diagnosis.faults import find_fault
from grader.errors import CompileError, GraderError
from grader.judge.session import Session
from grader.scoring.results import AttemptResult, Diagnosis, Example, NotGraded, SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.stress.stress_test import Failure, StressTest
from grader.submissions.solutions import Solution, Submission
from grader.verdicts.verdict import CaseResult, Verdict

SMALL_BYTES, SHRINK_SECONDS = 1 << 16, 5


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
    """Shrink and draw the smallest wrong answer or crash. A timeout would take too long."""
    task = session.task
    if not (task.shrinker and task.reference and task.drawing):
        return None
    starts = [
        Failure(each.case.read_input(), each)
        for each in failures
        if each.verdict in (Verdict.WA, Verdict.RE) and each.case.size < SMALL_BYTES
    ]
    if not starts:
        return None
    size = task.shrinker.size
    start = min(starts, key=lambda failure: size(failure.text))
    with session.open_judge(submission) as judge:
        test = StressTest(session, judge, max(start.result.case.subtasks), lambda *_: None)
        shrunk, _ = test.shrink(start, SHRINK_SECONDS)
    if not (svg := task.drawing(shrunk.text)):
        return None
    answer, result = task.reference.answer(shrunk.text).decode().strip(), shrunk.result
    return Example(shrunk.text.decode(), answer, result.verdict.name, result.cause, svg)
