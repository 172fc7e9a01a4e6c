"""Prints a task's settings for `dreaming inspect`, and shows which of them we had to guess."""

from collections import Counter

from rich.console import Console
from rich.table import Column
from rich.text import Text

from grader.common.text import join_few, pluralize, printable
from grader.reports.cells import format_subtask_label, make_borderless_table
from grader.reports.conditions import print_assumptions
from grader.reports.json_and_csv import SCHEMA, list_assumption_texts, task_to_json
from grader.resolve.bare_tests import inference
from grader.resolve.task_file.writing import TaskSetting, list_task_settings, scoring_rule_name
from grader.scoring.points import round_points
from grader.task.labels import AuthorSolution
from grader.task.task import OWN_TESTS, Task

UNIT_SUFFIXES = {"time_limit": " s", "memory_limit": " MiB"}
MAX_SOLUTIONS_LISTED = 12


def _label_stated_or_assumed(is_assumed: bool) -> str:
    return "assumed" if is_assumed else "stated"


def _case_counts_by_subtask(task: Task) -> Counter[int]:
    return Counter(number for case in task.cases for number in case.subtasks)


def _is_assumed_correct(author: AuthorSolution) -> bool:
    return author.is_correct and not author.label


def _has_manifest(task: Task) -> bool:
    return task.provenance.format not in (inference.FORMAT, OWN_TESTS)


def inspection_to_json(task: Task) -> dict[str, object]:
    """Return the JSON object that `inspect --json` prints for one task."""
    counts, origin = (
        _case_counts_by_subtask(task),
        _label_stated_or_assumed("subtasks" in task.assumed_keys),
    )
    return {
        "schema": SCHEMA,
        "task": task_to_json(task) | {"origin": _label_stated_or_assumed(not _has_manifest(task))},
        "settings": {
            fact.key: {"value": fact.value, "origin": fact.origin}
            for fact in list_task_settings(task)
        },
        "subtasks": [
            {
                "id": subtask.id,
                "name": printable(subtask.name or subtask.condition),
                "points": round_points(subtask.points),
                "cases": counts[subtask.id],
                "scoring": scoring_rule_name(task, subtask),
                "requires": subtask.requires,
                "origin": origin,
            }
            for subtask in task.subtasks
        ],
        "cases": {
            "count": len(task.cases),
            "to_generate": sum(bool(case.recipe or case.needs_answer) for case in task.cases),
            "absent": sum(bool(case.missing_file_error) for case in task.cases),
            "complete": not task.input_writer,
        },
        "solutions": [
            {
                "name": printable(author.name),
                "label": printable(author.label),
                "is_right": author.is_model or author.is_correct,
                "origin": _label_stated_or_assumed(_is_assumed_correct(author)),
            }
            for author in task.authors
        ],
        "assumptions": list_assumption_texts(task),
        "warnings": list(map(printable, task.provenance.warnings)),
        "task_note": printable(task.provenance.headline),
        "tests": [
            {
                "name": printable(case.name),
                "input": printable(case.location),
                "checked": case.is_checked,
            }
            for case in task.cases
        ],
    }


def print_inspection(console: Console, task: Task) -> None:
    table = make_borderless_table(
        Column("Setting", no_wrap=True),
        Column("Value", overflow="fold"),
        Column("Origin", no_wrap=True),
    )
    inferred_origin = "" if _has_manifest(task) else "assumed"
    is_stated_interactive = task.uses_contestant_tests and task.type.is_interactive
    rows = [
        ("task", task.title, inferred_origin),
        ("format", task.provenance.format, ""),
        ("type", task.type_name, "" if is_stated_interactive else inferred_origin),
        (
            "tests",
            _describe_cases(task),
            "assumed" * bool({"tests", "answers"} & task.assumed_keys),
        ),
    ]
    if task.time_rule:
        rule = f"{task.time_rule.factor:g} times the time of its slowest solution"
        rows.append(("time_limit", rule, "derived"))
    rows += ((fact.key, _format_setting(fact), fact.origin) for fact in list_task_settings(task))
    for key, value, origin in rows:
        table.add_row(key, Text(printable(value)), _make_origin_cell(origin))
    console.print(table)
    console.print()
    (_print_contestant_tests if task.uses_contestant_tests else _print_subtasks)(console, task)
    if task.authors:
        names = [_describe_author_solution(author) for author in task.authors]
        console.print(Text(printable(f"Solutions: {join_few(names, MAX_SOLUTIONS_LISTED)}.")))
    print_assumptions(console, task, has_score=not task.uses_contestant_tests)


def _make_origin_cell(origin: str) -> Text:
    return Text(origin, "yellow" if origin == "assumed" else "dim")


def _format_setting(fact: TaskSetting) -> str:
    if isinstance(fact.value, bool):
        return str(fact.value).lower()
    if isinstance(fact.value, list):
        return ", ".join(fact.value)
    if isinstance(fact.value, str):
        return fact.value
    return f"{fact.value:g}{UNIT_SUFFIXES.get(fact.key, '')}"


def _describe_author_solution(author: AuthorSolution) -> str:
    label = "assumed right" if _is_assumed_correct(author) else author.label
    return f"{author.name} ({label})" if label else author.name


def _describe_cases(task: Task) -> str:
    if task.input_writer:
        return (
            f"written by {task.input_writer.title or task.input_writer.code.main.name} on first use"
        )
    counts = {
        "made on first use": sum(bool(case.recipe or case.needs_answer) for case in task.cases),
        "with a file absent": sum(bool(case.missing_file_error) for case in task.cases),
    }
    details = (f"{count:,} {description}" for description, count in counts.items() if count)
    return ", ".join([pluralize(len(task.cases), "case"), *details])


def _print_contestant_tests(console: Console, task: Task) -> None:
    if not task.cases:
        return
    checked = "not needed" if task.type.is_interactive else "yes"
    table = make_borderless_table(
        *(Column(title, overflow="fold") for title in ("Case", "Input", "Answer"))
    )
    for case in task.cases:
        is_from_cph = case.name.startswith("cph-")
        cells = case.name, "in .cph" if is_from_cph else case.location
        table.add_row(*map(Text, map(printable, cells)), checked if case.is_checked else "none")
    console.print(table)
    console.print()


def _print_subtasks(console: Console, task: Task) -> None:
    counts, is_assumed = _case_counts_by_subtask(task), "subtasks" in task.assumed_keys
    labels = [format_subtask_label(subtask, console.width - 43) for subtask in task.subtasks]
    table = make_borderless_table(
        Column("Subtask", justify="right"),
        Column("Name" if any(labels) else "", overflow="fold"),
        *(Column(heading, justify="right", no_wrap=True) for heading in ("Cases", "Points")),
        Column("Scoring", overflow="fold"),
        Column("Origin", no_wrap=True),
    )
    for subtask, label in zip(task.subtasks, labels, strict=True):
        requirements = (
            f", requires {' '.join(map(str, subtask.requires))}" if subtask.requires else ""
        )
        table.add_row(
            str(subtask.id),
            Text(label),
            "?" if task.input_writer else str(counts[subtask.id]),
            str(round_points(subtask.points, 2)),
            scoring_rule_name(task, subtask) + requirements,
            _make_origin_cell(_label_stated_or_assumed(is_assumed)),
        )
    if task.subtasks:
        console.print(table)
        console.print()
