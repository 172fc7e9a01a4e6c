"""Finds out whether a generated input needs an answer file in order to be judged.

Most checkers need one, but some checkers and interactors never read it.
"""

import contextlib
from dataclasses import replace
from enum import Enum, auto
from functools import partial

from grader.common.errors import GraderError, MachineTooBusyError
from grader.judge.reference import ReferenceSolution
from grader.judge.session import Session
from grader.submissions.solutions import Submission
from grader.system.measurement import retry_if_machine_too_busy
from grader.task.cases import Case
from grader.task.programs import CheckerProgram
from grader.task.task import Task
from grader.tasktypes.communication import Communication
from grader.tasktypes.protocols import needs_answer
from grader.tasktypes.task_type import Judge

MAX_PROBED_CASES = 5


class AnswerUse(Enum):
    """Which of the task's programs reads a test's answer file: the checker, interactor or neither.

    This decides how `stress` computes the answer file for a generated input.
    """

    CHECKER = auto()  # the answer is the output of the reference, which runs as a solution does
    INTERACTOR = auto()  # the answer is the output of a reference that reads the input file
    NONE = auto()


def detect_answer_use(
    session: Session, submission: Submission, *, has_users_reference: bool
) -> tuple[AnswerUse, str]:
    """Return which program reads a test's answer file, and a note if that is only a guess.

    An interactor is always given the answer file, but may ignore it. To find out, the solution is
    judged with the real answer and with an empty one, and the verdicts are compared.
    """
    task = session.task
    if not task.type.is_interactive:
        return AnswerUse.CHECKER if needs_answer(task.checker) else AnswerUse.NONE, ""
    reader = AnswerUse.INTERACTOR
    if _has_checker_after_dialogue(task):
        reader = AnswerUse.CHECKER
        if has_users_reference or ReferenceSolution(session, None, contextlib.ExitStack()).exists:
            return reader, ""
    elif isinstance(task.type, Communication):  # a manager gets only the input
        return AnswerUse.NONE, ""
    cases = [case for case in task.cases if not case.missing_file_error]
    cases.sort(key=lambda case: case.size)
    if not (answered := list(filter(_has_nonempty_answer_file, cases))):
        # With no answers to leave out, the user's reference is the only sign that they are needed.
        is_needed = has_users_reference and not _passes_any_case(session, submission, cases)
        return reader if is_needed else AnswerUse.NONE, ""
    depends_on_answer = _verdict_depends_on_answer(session, submission, answered)
    if depends_on_answer is None:
        return AnswerUse.NONE, "Assumed: the interactor does not read the answer file."
    return reader if depends_on_answer else AnswerUse.NONE, ""


def _has_checker_after_dialogue(task: Task) -> bool:
    """Return whether an interactive task also runs a checker, after the interaction has ended."""
    if isinstance(task.type, Communication):
        return task.type.is_checked
    return isinstance(task.checker, CheckerProgram)


def _has_nonempty_answer_file(case: Case) -> bool:
    return case.answer.is_file() and bool(case.answer.stat().st_size)


def _passes_any_case(session: Session, submission: Submission, cases: list[Case]) -> bool:
    with session.open_judge(submission) as judge:
        return any(_judge_score_fraction(judge, case) for case in cases[:MAX_PROBED_CASES])


def _verdict_depends_on_answer(
    session: Session, submission: Submission, cases: list[Case]
) -> bool | None:
    """Return whether the solution's score changes when a case's answer file is made empty.

    Only the first few cases are tried. Return None if the solution passes none of them, because the
    interactor may have stopped before it read the answer file.
    """
    empty_answer = session.workspace.scratch / "empty.ans"
    empty_answer.touch()
    with session.open_judge(submission) as judge:
        for case in cases[:MAX_PROBED_CASES]:
            result = retry_if_machine_too_busy(partial(judge, case))
            if result.usage.stopped_for:  # more runs would be slow
                break
            # A second try keeps a randomised solution from looking like a use of the answer.
            unanswered = replace(case, answer=empty_answer)
            if all(_judge_score_fraction(judge, unanswered) != result.fraction for _ in range(2)):
                return True
            if result.passed:
                return False
    return None


def _judge_score_fraction(judge: Judge, case: Case) -> float | None:
    """Return the share of the case's points that the solution earns, or None if judging fails."""
    try:
        return retry_if_machine_too_busy(partial(judge, case)).fraction
    except MachineTooBusyError:
        raise
    except GraderError:
        return None
