"""Takes a task's limits and points from its problem statement, if no config file gives them.

Without a statement, a task gets default limits and equal points for each subtask. A statement can
be misread, so its values are still shown to the user as assumptions.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from grader.common.text import join_few
from grader.formats.manifests import Field
from grader.formats.package import ASSUMED_MIB, ASSUMED_SECONDS, Package, limit_assumptions
from grader.formats.registry import TASK_FILE
from grader.resolve.task_file.applying import apply_task_file
from grader.resolve.task_file.settings import TaskFile
from grader.task.score_rules import ScoreRule
from grader.task.task import MIB, Assumption, Task

if TYPE_CHECKING:
    from grader.resolve.locating import LocatedTask
    from grader.resolve.statements.statement import Statement
    from grader.resolve.statements.statement_files import StatementCandidates

# The end of the assumption's text, when the subtasks of bare tests have no known points.
EQUAL_POINTS_SUFFIX = ", with equal points."


def apply_statement(task: Task, located: "LocatedTask", task_file: TaskFile) -> Task:
    """Fill in the limits and points that no config file gives, from the problem statement.

    If no value is missing, no document is opened.
    """
    is_summed = _sums_cases_by_default(task, located, task_file)
    if not (_default_limit_assumptions(task) or _equal_points_assumption(task) or is_summed):
        return task
    from grader.resolve.statements import statement_files

    find_documents = (
        statement_files.documents_of_package
        if located.format
        else statement_files.documents_of_bare_tests
    )
    steps = [_with_statement_limits, _with_statement_points] + (
        [_warn_if_statement_has_subtasks] if is_summed else []
    )
    return _update_task_from_statement(
        task, located.package, find_documents(located, task.name), steps
    )


def apply_statement_beside_source(
    task: Task, folder: Package, source: Path, other_problems: Sequence[str]
) -> Task:
    """Read the time and memory limits from a problem statement in the same folder as `source`.

    This is for a contestant who keeps a few tests next to a solution, with no config file.
    """
    if not _default_limit_assumptions(task):
        return task
    from grader.resolve.statements import statement_files

    candidates = statement_files.documents_beside_source(folder, source, task.title, other_problems)
    return _update_task_from_statement(task, folder, candidates, [_with_statement_limits])


def _update_task_from_statement(
    task: Task,
    package: Package,
    candidates: "StatementCandidates",
    steps: "Sequence[Callable[[Task, Statement], Task]]",
) -> Task:
    if not candidates.documents:
        return task
    from grader.resolve.statements.statement import Statement  # a slow import

    statement = Statement(candidates, package.scratch)
    for step in steps:
        task = step(task, statement)
    package.listing.used_locations.update(statement.used_locations)
    return task


def _default_limit_assumptions(task: Task) -> dict[str, Assumption]:
    """Return our notes that a default time or memory limit is used, keyed like "time_limit".

    A limit is left out if any case has a different value, because that value came from elsewhere.
    """
    texts = {assumption.text for assumption in limit_assumptions()}
    assumed = {
        assumption.key: assumption
        for assumption in task.provenance.assumptions
        if assumption.text in texts
    }
    task_limits = (task.limits.cpu_seconds, task.limits.memory_bytes)
    limits = {
        task_limits,
        *(case_limits for case in task.cases for case_limits in case.limit_overrides.values()),
    }
    if any(seconds != ASSUMED_SECONDS for seconds, _ in limits):
        assumed.pop("time_limit", None)
    if any(memory != ASSUMED_MIB * MIB for _, memory in limits):
        assumed.pop("memory_limit", None)
    return assumed


def _with_statement_limits(task: Task, statement: "Statement") -> Task:
    from grader.resolve.statements.limits import MEMORY_LIMIT, TIME_LIMIT

    defaults = _default_limit_assumptions(task)
    for kind in (kind for kind in (TIME_LIMIT, MEMORY_LIMIT) if kind.key in defaults):
        default, limits = defaults[kind.key], statement.find_limit_values(kind)
        if len(limits) == 1 and (value := limits[0].value):
            text = (
                f"The {kind.key.replace('_', ' ')} is {value:g} {kind.unit},"
                f' because {limits[0].document.name} says "{limits[0].quote}".'
            )
            task = _with_setting(task, kind.key, value, default, Assumption(kind.key, text, value))
        elif limits or statement.unreadable_documents:
            remark = (
                f"We could not find one clear value in {limits[0].document.name}."
                if limits
                else f"We could not read {join_few(statement.unreadable_documents)}."
            )
            task = _replace_assumption(
                task, default, replace(default, text=f"{default.text} {remark}")
            )
    return task


def _equal_points_assumption(task: Task) -> Assumption | None:
    """Return our guess that all subtasks are worth the same, or None if we made no such guess."""
    return next(
        (guess for guess in task.provenance.assumptions if EQUAL_POINTS_SUFFIX in guess.text), None
    )


def _with_statement_points(task: Task, statement: "Statement") -> Task:
    equal = _equal_points_assumption(task)
    if not (
        equal and isinstance(equal.value, list) and len(lists := statement.find_points_lists()) == 1
    ):
        return task
    [stated] = lists
    subtasks: list[dict[str, Any]] = [dict(subtask) for subtask in equal.value]
    scored = [subtask for subtask in subtasks if subtask["points"]]
    points = _without_sample_points(stated.value, scored, subtasks)
    shown, document = ", ".join(f"{number:g}" for number in points), stated.document.name
    if len(points) != len(scored) or not _are_in_known_order(scored):
        text = f"{equal.text} The points in {document} ({shown}) do not fit these subtasks."
        return _replace_assumption(task, equal, replace(equal, text=text))
    for subtask, number in zip(scored, points, strict=True):
        subtask["points"] = int(number) if number.is_integer() else number
    source = f'. Their points are {shown}, because {document} says "{stated.quote}".'
    assumption = Assumption(equal.key, equal.text.replace(EQUAL_POINTS_SUFFIX, source), subtasks)
    all_points = [subtask["points"] for subtask in subtasks]
    return _with_setting(task, "points", all_points, equal, assumption)


def _without_sample_points(
    points: Sequence[float], scored: Sequence[object], subtasks: Sequence[object]
) -> Sequence[float]:
    """Drop the samples' 0 from a statement's points: (0, 30, 70) becomes (30, 70).

    This happens only if the task's first subtask earns no points, and the list has one extra value.
    """
    has_extra_zero = len(points) == len(scored) + 1 and not points[0]
    return points[1:] if has_extra_zero and scored[0] is not subtasks[0] else points


def _are_in_known_order(subtasks: Sequence[dict[str, Any]]) -> bool:
    """Return whether the subtasks are named 1, 2, 3 or a, b, c, and not "easy" and "hard".

    Only then can a statement's list of points be matched to the subtasks by position.
    """
    numbers = [subtask["number"] for subtask in subtasks]
    names = [subtask["name"] for subtask in subtasks if subtask["name"] != "all cases"]
    letters = [re.fullmatch(r"(?:subtask|group)[-_ ]?([a-z])", name.lower()) for name in names]
    marks = "".join(letter[1] for letter in letters if letter)
    is_lettered = len(marks) == len(names) and "abcdefghijklmnopqrstuvwxyz".startswith(marks)
    is_numbered = all(
        str(number) in re.findall(r"0*(\d+)", name)
        for number, name in zip(numbers, names, strict=False)
    )
    has_no_gap = numbers[0] <= 1 and numbers[-1] - numbers[0] + 1 == len(numbers)
    return has_no_gap and (is_lettered or is_numbered)


def _sums_cases_by_default(task: Task, located: "LocatedTask", task_file: TaskFile) -> bool:
    """Return whether each case scores separately only because no file defines any subtasks."""
    scored = [subtask for subtask in task.subtasks if subtask.points]
    manifests = (manifest.value for manifest in located.package.manifests.values())
    return (
        len(scored) == 1
        and scored[0].rule is ScoreRule.SUM
        and not task_file.has_any_key("subtasks", "points")
        and "points" not in task.assumed_keys
        and not any(
            isinstance(keys, dict) and "score_type_parameters" in keys for keys in manifests
        )
    )


def _warn_if_statement_has_subtasks(task: Task, statement: "Statement") -> Task:
    if not (document := statement.find_document_with_subtasks()):
        return task
    text = (
        f"Each case earns its points separately, although {document.name} lists subtasks."
        f" To score by subtasks, list them in {TASK_FILE}."
    )
    return task.with_assumptions(Assumption("subtasks", text))


def _with_setting(task: Task, key: str, value: object, old: Assumption, new: Assumption) -> Task:
    """Set `key` to `value` as dreaming.yaml would, and replace the assumption `old` with `new`."""
    changed = apply_task_file(task, TaskFile(Field({key: value}, TASK_FILE)))
    return _replace_assumption(replace(changed, provenance=task.provenance), old, new)


def _replace_assumption(task: Task, old: Assumption, new: Assumption) -> Task:
    assumptions = tuple(new if guess is old else guess for guess in task.provenance.assumptions)
    return replace(task, provenance=replace(task.provenance, assumptions=assumptions))
