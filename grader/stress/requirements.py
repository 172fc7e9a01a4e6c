"""Checks whether a task has the validator and the correct solution needed to shrink an input.

No program is run.
"""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from grader.common.disk import converting_disk_full_errors
from grader.common.errors import GraderError
from grader.judge.reference import find_reference_source
from grader.task.cases import Case
from grader.task.programs import ValidatorCall
from grader.task.task import Task
from grader.task.toolkit import CannotShrinkError
from grader.verdicts.verdict import CaseResult, Verdict

EMPTY_CASE = Case("", "", Path(os.devnull), Path(os.devnull), ())


def base_case_for(task: Task, subtask: int) -> Case:
    """Return an existing case of a subtask, to use as a template for a generated input.

    The new input copies its checker arguments and any header lines. A case that is in no earlier
    subtask is preferred, because a header line may state the subtask.
    """
    cases = [case for case in task.cases if subtask in case.subtasks] or [EMPTY_CASE]
    return next((case for case in cases if case.subtasks[:1] == (subtask,)), cases[0])


def require_validator_calls(task: Task, case: Case, subtask: int) -> Sequence[ValidatorCall]:
    """Return the validator commands that check the input of a case.

    The list is empty if the task validates with a built-in Python function instead. Raise
    `CannotShrinkError` if the task has no validator of either kind.
    """
    remedy = "use --validator FILE to name a program that exits 0 if its input is legal"
    try:
        with converting_disk_full_errors():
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
    """Raise `CannotShrinkError` if `stress` cannot test this type of task, such as output-only.

    A generated input must be judged either against a correct solution's output or by an interactor.
    """
    if task.is_output_only or not (task.type.can_be_stressed or task.type.is_interactive):
        raise CannotShrinkError(
            f"stress cannot test {task.title}, because its task type is {task.type_name}. Only"
            " batch, two-step and interactive tasks are supported",
            "to try a solution on a single test, use dreaming run",
        )


def can_shrink(task: Task, case: Case, *, needs_validator: bool) -> bool:
    """Return whether the task has the programs that are needed to shrink a failing case.

    It needs a correct solution, unless it is interactive. Set `needs_validator` if the result is
    for a student, who must get a validated input and its answer. An interactive task has no answer
    to show, so the result is then False.
    """
    if task.type.is_interactive:
        return not (needs_validator or case.output_only)
    try:
        refuse_unsupported_task_type(task)
        find_reference_source(task, None)
        if needs_validator:
            require_validator_calls(task, case, task.primary_subtask_id(case))
    except CannotShrinkError:
        return False
    return not case.output_only


def easiest_to_shrink(failures: Iterable[CaseResult]) -> CaseResult:
    """Return the failure with the smallest input. Timeouts come last, because they run slowly."""
    return min(failures, key=lambda failure: (failure.verdict is Verdict.TLE, failure.case.size))
