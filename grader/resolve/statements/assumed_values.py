"""Replacing our default limits and equal points with the statement's. They stay assumptions."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from grader.common.text import counted, listed
from grader.formats.manifests import Field
from grader.formats.package import ASSUMED_MIB, ASSUMED_SECONDS, Package, assumed_limits
from grader.formats.registry import TASK_FILE
from grader.resolve.task_file.applying import TaskFile, with_task_file
from grader.task.score_rules import Rule
from grader.task.task import MIB, Assumption, Task

if TYPE_CHECKING:
    from grader.resolve.locating import LocatedTask
    from grader.resolve.statements.statement import Statement
    from grader.resolve.statements.statement_files import Candidates

# How inference ends its assumption about subtasks whose points nothing gives.
EQUAL_POINTS = ", with equal points."


def with_statement(task: Task, found: "LocatedTask", given: TaskFile) -> Task:
    """Read what a download leaves to its statement. If it leaves nothing, open no document."""
    is_summed = _scores_cases_alone_by_default(task, found, given)
    if not (_default_limits(task) or _equal_points(task) or is_summed):
        return task
    from grader.resolve.statements import statement_files

    find = (
        statement_files.documents_of_package
        if found.format
        else statement_files.documents_of_bare_tests
    )
    steps = [_with_limits, _with_points] + ([_with_doubt_about_subtasks] if is_summed else [])
    return _apply(task, found.package, find(found, task.name), steps)


def with_statement_beside_source(
    task: Task, folder: Package, source: Path, other_problems: Sequence[str]
) -> Task:
    """Read the limits of a contestant's own tests from a statement in their folder."""
    if not _default_limits(task):
        return task
    from grader.resolve.statements import statement_files

    candidates = statement_files.documents_beside_source(folder, source, task.title, other_problems)
    return _apply(task, folder, candidates, [_with_limits])


def _apply(
    task: Task,
    package: Package,
    candidates: "Candidates",
    steps: "Sequence[Callable[[Task, Statement], Task]]",
) -> Task:
    if not candidates.documents:
        return task
    from grader.resolve.statements.statement import Statement  # which is slow to import

    statement = Statement(candidates, package.scratch)
    for step in steps:
        task = step(task, statement)
    package.listing.used.update(statement.used)
    return task


def _default_limits(task: Task) -> dict[str, Assumption]:
    """Return the limits that are our defaults for every case, by their keys."""
    texts = {assumption.text for assumption in assumed_limits()}
    assumed = {one.key: one for one in task.provenance.assumptions if one.text in texts}
    usual = (task.limits.cpu_seconds, task.limits.memory_bytes)
    limits = {usual, *(own for case in task.cases for own in case.own_limits.values())}
    if any(seconds != ASSUMED_SECONDS for seconds, _ in limits):
        assumed.pop("time_limit", None)
    if any(memory != ASSUMED_MIB * MIB for _, memory in limits):
        assumed.pop("memory_limit", None)
    return assumed


def _with_limits(task: Task, statement: "Statement") -> Task:
    from grader.resolve.statements.limits import MEMORY_LIMIT, TIME_LIMIT

    defaults = _default_limits(task)
    for kind in (kind for kind in (TIME_LIMIT, MEMORY_LIMIT) if kind.key in defaults):
        default, limits = defaults[kind.key], statement.limits(kind)
        if len(limits) == 1 and (value := limits[0].value):
            text = (
                f"The {kind.key.replace('_', ' ')} is {value:g} {kind.unit},"
                f' as {limits[0].document.name} says: "{limits[0].quote}".'
            )
            task = _with_setting(task, kind.key, value, default, Assumption(kind.key, text, value))
        elif limits or statement.unreadable:
            remark = (
                f"{limits[0].document.name} gives no single value."
                if limits
                else f"We could not read {listed(statement.unreadable)}."
            )
            task = _with_assumption(
                task, default, replace(default, text=f"{default.text} {remark}")
            )
    return task


def _equal_points(task: Task) -> Assumption | None:
    """Return the assumption that the subtasks of bare tests have equal points."""
    return next((one for one in task.provenance.assumptions if EQUAL_POINTS in one.text), None)


def _with_points(task: Task, statement: "Statement") -> Task:
    equal = _equal_points(task)
    if not (equal and isinstance(equal.value, list) and len(lists := statement.points()) == 1):
        return task
    [stated] = lists
    subtasks: list[dict[str, Any]] = [dict(subtask) for subtask in equal.value]
    scored = [subtask for subtask in subtasks if subtask["points"]]
    points, document = list(stated.value), stated.document.name
    if len(points) == len(scored) + 1 and not points[0] and scored[0] is not subtasks[0]:
        del points[0]  # the samples
    shown = ", ".join(f"{number:g}" for number in points)
    if len(points) != len(scored) or not _are_in_known_order(scored):
        text = f"{equal.text} The points in {document} ({shown}) do not fit them."
        return _with_assumption(task, equal, replace(equal, text=text))
    for subtask, number in zip(scored, points, strict=True):
        subtask["points"] = int(number) if number.is_integer() else number
    source = f'. Their points are {shown}, as {document} says: "{stated.quote}".'
    assumption = Assumption(equal.key, equal.text.replace(EQUAL_POINTS, source), subtasks)
    every = [subtask["points"] for subtask in subtasks]
    return _with_setting(task, "points", every, equal, assumption)


def _are_in_known_order(subtasks: Sequence[dict[str, Any]]) -> bool:
    """Tell whether subtasks are numbered or lettered with no gap, unlike "easy" and "hard"."""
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


def _scores_cases_alone_by_default(task: Task, found: "LocatedTask", given: TaskFile) -> bool:
    scored = [subtask for subtask in task.subtasks if subtask.points]
    manifests = (manifest.value for manifest in found.package.manifests.values())
    return (
        len(scored) == 1
        and scored[0].rule is Rule.SUM
        and not given.has("subtasks", "points")
        and "points" not in task.assumed_keys
        and not any(
            isinstance(keys, dict) and "score_type_parameters" in keys for keys in manifests
        )
    )


def _with_doubt_about_subtasks(task: Task, statement: "Statement") -> Task:
    if not (document := statement.document_with_subtasks()):
        return task
    text = (
        f"Each of the {counted(len(task.cases), 'case')} scores alone, though {document.name}"
        f" lists subtasks. To score by subtasks, list them in {TASK_FILE}."
    )
    return task.with_assumptions(Assumption("subtasks", text))


def _with_setting(task: Task, key: str, value: object, old: Assumption, new: Assumption) -> Task:
    """Apply one key of a task file, and replace the one assumption that it changes."""
    changed = with_task_file(task, TaskFile(Field({key: value}, TASK_FILE)))
    return _with_assumption(replace(changed, provenance=task.provenance), old, new)


def _with_assumption(task: Task, old: Assumption, new: Assumption) -> Task:
    assumptions = tuple(new if one is old else one for one in task.provenance.assumptions)
    return replace(task, provenance=replace(task.provenance, assumptions=assumptions))
