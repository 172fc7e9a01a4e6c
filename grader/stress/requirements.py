"""Checks whether a task has what shrinking needs, without running any program."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from grader.common.disk import report_full_disk
from grader.common.errors import GraderError
from grader.judge.reference import reference_code
from grader.task.cases import Case
from grader.task.programs import ValidatorCall
from grader.task.task import Task
from grader.task.toolkit import CannotShrinkError
from grader.verdicts.verdict import CaseResult, Verdict

EMPTY_CASE = Case("", "", Path(os.devnull), Path(os.devnull), ())


def base_case_for(task: Task, subtask: int) -> Case:
    """Return the case whose settings are used to judge a new input in a subtask.

    A case that belongs to no earlier subtask is preferred, because its header lines were written
    for this subtask.
    """
    cases = [case for case in task.cases if subtask in case.subtasks] or [EMPTY_CASE]
    return next((case for case in cases if case.subtasks[:1] == (subtask,)), cases[0])


def validator_calls(task: Task, case: Case, subtask: int) -> Sequence[ValidatorCall]:
    """Return the validator calls for a case. Raise `CannotShrinkError` if it has no validator.

    The list is empty if the task has only a built-in validator function.
    """
    remedy = "name a validator with --validator FILE"
    try:
        with report_full_disk():
            validators = task.toolkit.input_validators
            calls = validators(case, subtask) if validators else ()
    except (GraderError, OSError) as error:
        raise CannotShrinkError(
            error.cause if isinstance(error, GraderError) else str(error), remedy
        ) from None
    if not (calls or task.toolkit.validator):
        raise CannotShrinkError("the task has no input validator", remedy)
    return calls


def refuse_unsupported_task_type(task: Task) -> None:
    """Raise `CannotShrinkError` for a task, such as an output-only one, that cannot be stressed.

    Stress testing works only if a new input can be judged, by a reference's output or a dialogue.
    """
    if task.is_output_only or not (task.type.can_be_stressed or task.type.is_interactive):
        raise CannotShrinkError(
            f"{task.title} is of the type {task.type_name}, and stress works only on batch,"
            " two-step and interactive tasks",
            "to look at one case, use dreaming run",
        )


def can_shrink(task: Task, case: Case, *, needs_validator: bool) -> bool:
    """Return whether the task has the reference and, if needed, the validator to shrink a case.

    An interactive task needs no reference. But `needs_validator` asks for an example to give to a
    student, which is a legal input and its answer, and an interactive task has no such answer.
    """
    if task.type.is_interactive:
        return not (needs_validator or case.output_only)
    try:
        refuse_unsupported_task_type(task)
        reference_code(task, None)
        if needs_validator:
            validator_calls(task, case, task.primary_subtask_id(case))
    except CannotShrinkError:
        return False
    return not case.output_only


def easiest_to_shrink(failures: Iterable[CaseResult]) -> CaseResult:
    """Return the failure with the smallest input. Timeouts come last, because they run slowly."""
    return min(failures, key=lambda failure: (failure.verdict is Verdict.TLE, failure.case.size))
