"""What a task must have for its inputs to be shrunk, which is told without running anything."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from grader.errors import GraderError
from grader.submissions.solutions import model_author
from grader.task.cases import Case
from grader.task.programs import Code, ValidatorCall
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, Verdict


class CannotShrinkError(GraderError):
    """Something that shrinking needs is missing. The message says what would supply it."""


def validator_calls(task: Task, case: Case, subtask: int) -> Sequence[ValidatorCall]:
    """List a case's validators, or raise `CannotShrinkError` if it needs some and has none."""
    remedy = "name one with --validator FILE"
    try:
        calls = (
            task.toolkit.input_validators(case, subtask) if task.toolkit.input_validators else ()
        )
    except (GraderError, OSError) as error:
        raise CannotShrinkError(getattr(error, "cause", str(error)), remedy) from None
    if not (calls or task.toolkit.validator):
        raise CannotShrinkError("no input validator can tell which inputs are legal", remedy)
    return calls


def reference_code(task: Task, path: Path | None) -> Code | None:
    """Choose the user's file, or else the model solution. None is for a built-in solver."""
    if path:
        return Code(path, is_users=True)
    try:
        return None if task.toolkit.reference else model_author(task, "").code
    except GraderError:
        raise CannotShrinkError(
            "there is no model solution to answer other inputs", "name one with --reference FILE"
        ) from None


def refuse_task_type(task: Task) -> None:
    """Raise `CannotShrinkError` unless a reference's output is all that judging an input takes."""
    if task.is_output_only or not task.type.can_be_stressed:
        raise CannotShrinkError(
            f"{task.title} is of the type {task.type_name}, and stress works only on batch and"
            " two-step tasks",
            "to look at one case, use dreaming run",
        )


def can_shrink(task: Task, case: Case) -> bool:
    """Tell whether the task has all that shrinking this case takes, without running anything."""
    try:
        refuse_task_type(task)
        reference_code(task, None)
        validator_calls(task, case, task.own_subtask(case))
    except CannotShrinkError:
        return False
    return not case.output_only


def easiest_to_shrink(failures: Iterable[CaseResult]) -> CaseResult:
    """Pick the smallest failure. A timeout comes last, since each try at it takes long."""
    return min(failures, key=lambda failure: (failure.verdict is Verdict.TLE, failure.case.size))
