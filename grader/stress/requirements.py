"""What a task must have for its inputs to be shrunk, which is told without running anything."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from grader.common.disk import naming_no_room
from grader.common.errors import GraderError
from grader.judge.reference import reference_code
from grader.task.cases import Case
from grader.task.programs import ValidatorCall
from grader.task.task import Task
from grader.task.toolkit import CannotShrinkError
from grader.verdicts.verdict import CaseResult, Verdict

NO_CASE = Case("", "", Path(os.devnull), Path(os.devnull), ())


def case_in(task: Task, subtask: int) -> Case:
    """Return a case whose settings a new input in that subtask takes.

    A case that belongs to no earlier subtask is best, since its header is this subtask's own.
    """
    cases = [case for case in task.cases if subtask in case.subtasks] or [NO_CASE]
    return next((case for case in cases if case.subtasks[:1] == (subtask,)), cases[0])


def validator_calls(task: Task, case: Case, subtask: int) -> Sequence[ValidatorCall]:
    """List a case's validators, or raise `CannotShrinkError` if it needs some and has none."""
    remedy = "name one with --validator FILE"
    try:
        with naming_no_room():
            validators = task.toolkit.input_validators
            calls = validators(case, subtask) if validators else ()
    except (GraderError, OSError) as error:
        raise CannotShrinkError(
            error.cause if isinstance(error, GraderError) else str(error), remedy
        ) from None
    if not (calls or task.toolkit.validator):
        raise CannotShrinkError("no input validator can tell which inputs are legal", remedy)
    return calls


def refuse_task_type(task: Task) -> None:
    """Raise `CannotShrinkError` unless a reference's output is all that judging an input takes."""
    if task.is_output_only or not task.type.can_be_stressed:
        raise CannotShrinkError(
            f"{task.title} is of the type {task.type_name}, and stress works only on batch and"
            " two-step tasks",
            "to look at one case, use dreaming run",
        )


def can_shrink(task: Task, case: Case, *, needs_validator: bool) -> bool:
    """Tell whether the task has all that shrinking this case takes, without running anything."""
    try:
        refuse_task_type(task)
        reference_code(task, None)
        if needs_validator:
            validator_calls(task, case, task.own_subtask(case))
    except CannotShrinkError:
        return False
    return not case.output_only


def easiest_to_shrink(failures: Iterable[CaseResult]) -> CaseResult:
    """Pick the smallest failure. A timeout comes last, since each try at it takes long."""
    return min(failures, key=lambda failure: (failure.verdict is Verdict.TLE, failure.case.size))
