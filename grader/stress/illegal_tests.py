"""Runs a task's input validators on all its cases, for the `validate` command."""

import contextlib
from collections.abc import Iterator, Sequence

from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.judge.selection import require_case_files
from grader.judge.session import Session
from grader.judge.statement_format import StatementFormat, infer_statement_format
from grader.stress.requirements import require_validator_calls
from grader.stress.validator_runner import ValidatorRunner
from grader.task.cases import Case
from grader.task.programs import ValidatorCall
from grader.task.task import Task
from grader.task.toolkit import CannotShrinkError


def _map_validator_calls_to_subtasks(task: Task, case: Case) -> dict[ValidatorCall, int]:
    """Return the validator commands that a case must pass, each with the subtask that requires it.

    If several subtasks require the same command, the first one is given.
    """
    calls: dict[ValidatorCall, int] = {}
    for subtask in case.subtasks or (0,):
        try:
            calls = dict.fromkeys(require_validator_calls(task, case, subtask), subtask) | calls
        except CannotShrinkError as error:
            raise GraderError(f"{task.title}: {error.cause}", error.remedy) from None
    return calls


def validate_all_cases(session: Session) -> list[tuple[Case, list[str]]]:
    """Return each case with the messages of the validators that reject it.

    Raise `GraderError` if the task has no usable validator.
    """
    task, jobs = session.task, session.jobs
    require_case_files(task, task.cases)
    calls = [_map_validator_calls_to_subtasks(task, case) for case in task.cases]
    statement_format = infer_statement_format(task)
    rejections: dict[int, list[str]] = {}

    def validate_cases(indexes: Sequence[int], progress: Progress) -> None:
        with contextlib.ExitStack() as stack:
            validators = ValidatorRunner(session, stack)
            for index in indexes:
                progress("Validating", len(rejections), len(calls))
                case = task.cases[index]
                rejections[index] = list(
                    _collect_rejection_messages(validators, statement_format, case, calls[index])
                )
            if indexes[0] == 0 and not any(rejections[index] for index in indexes):
                try:
                    validators.refuse_stub_validator(list(calls[0]))
                except CannotShrinkError as error:
                    raise GraderError(error.cause, error.remedy) from None

    with session.listener.progress() as progress:
        validate_cases([0], progress)  # builds the validators once, before the parallel jobs
        job_shares = filter(None, (range(1 + job, len(calls), jobs) for job in range(jobs)))
        session.workspace.parallel_map(
            lambda share: validate_cases(share, progress), list(job_shares), jobs
        )
    return [(case, rejections[index]) for index, case in enumerate(task.cases)]


def _collect_rejection_messages(
    validators: ValidatorRunner,
    statement_format: StatementFormat,
    case: Case,
    calls: dict[ValidatorCall, int],
) -> Iterator[str]:
    header, text = (
        statement_format.get_input_header(case),
        statement_format.read_input_without_header(case),
    )
    for subtask in dict.fromkeys(calls.values()):
        subtask_calls = [call for call in calls if calls[call] == subtask]
        subject = f"it for subtask {subtask}" if len(set(calls.values())) > 1 else "it"
        if message := validators.rejection_message(text, subtask_calls, subject, header):
            yield message
