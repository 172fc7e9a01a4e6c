"""Running a task's validators on all of its tests."""

import contextlib
from collections.abc import Iterator, Sequence

from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.judge.selection import refuse_absent_cases
from grader.judge.session import Session
from grader.judge.statement_format import StatementFormat, learn_format
from grader.stress.requirements import validator_calls
from grader.stress.validator_runner import Validation
from grader.task.cases import Case
from grader.task.programs import ValidatorCall
from grader.task.task import Task
from grader.task.toolkit import CannotShrinkError


def calls_for(task: Task, case: Case) -> dict[ValidatorCall, int]:
    """Map each run that a case must pass to the first of its subtasks that asks for that."""
    calls: dict[ValidatorCall, int] = {}
    for subtask in case.subtasks or (0,):
        try:
            calls = dict.fromkeys(validator_calls(task, case, subtask), subtask) | calls
        except CannotShrinkError as error:
            raise GraderError(f"{task.title}: {error.cause}", error.remedy) from None
    return calls


def faults_of_cases(session: Session) -> list[tuple[Case, list[str]]]:
    """Return each case with the validators' complaints. Raise `GraderError` if none can tell."""
    task, jobs = session.task, session.jobs
    refuse_absent_cases(task, task.cases)
    calls = [calls_for(task, case) for case in task.cases]
    statement_format = learn_format(task)
    faults: dict[int, list[str]] = {}

    def check(indexes: Sequence[int], progress: Progress) -> None:
        with contextlib.ExitStack() as stack:
            validation = Validation(session, stack)
            for index in indexes:
                progress("Validating", len(faults), len(calls))
                case = task.cases[index]
                faults[index] = list(_faults(validation, statement_format, case, calls[index]))
            if indexes[0] == 0 and not any(faults[index] for index in indexes):
                try:
                    validation.refuse_if_lax(list(calls[0]))
                except CannotShrinkError as error:
                    raise GraderError(error.cause, error.remedy) from None

    with session.listener.progress() as progress:
        check([0], progress)  # which builds the validators once
        shares = filter(None, (range(1 + job, len(calls), jobs) for job in range(jobs)))
        session.workspace.parallel_map(lambda each: check(each, progress), list(shares), jobs)
    return [(case, faults[index]) for index, case in enumerate(task.cases)]


def _faults(
    validation: Validation,
    statement_format: StatementFormat,
    case: Case,
    calls: dict[ValidatorCall, int],
) -> Iterator[str]:
    header, text = statement_format.header_of(case), statement_format.input_of(case)
    for subtask in dict.fromkeys(calls.values()):
        own = [call for call in calls if calls[call] == subtask]
        subject = f"it for subtask {subtask}" if len(set(calls.values())) > 1 else "it"
        if complaint := validation.complaint(text, own, subject, header):
            yield complaint
