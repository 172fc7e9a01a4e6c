"""Prints what `dreaming inspect` found: the tasks, source files, students and unused files."""

import json
from collections.abc import Iterator

from rich.console import Console
from rich.table import Column
from rich.text import Text

from grader.common.text import join_few, printable
from grader.reports.cells import make_borderless_table
from grader.reports.class_report import print_submission_remarks
from grader.reports.conditions import group_paths_by_reason, print_task_choice_note
from grader.reports.contest_report import choose_missing_source_mark, print_missing_source_legend
from grader.reports.inspection import inspection_to_json, print_inspection
from grader.reports.json_and_csv import SCHEMA, unused_files_to_json
from grader.resolve.plan import Plan
from grader.task.task import UnusedFile

MAX_FILES_LISTED = 20


def _list_unused_files(plan: Plan) -> list[UnusedFile]:
    tasks = filter(None, plan.loaded_tasks.values())
    unused_tests = (file for task in tasks for file in task.provenance.unused)
    return list(dict.fromkeys([*unused_tests, *plan.unused_sources]))


def render_plan_json(plan: Plan) -> bytes:
    tasks = {name: inspection_to_json(task) for name, task in plan.loaded_tasks.items() if task}
    if plan.is_contest:
        document = {
            "schema": SCHEMA,
            "contest": printable(plan.title),
            "tasks": [task | {"name": printable(name)} for name, task in tasks.items()],
            "errors": [
                {"name": printable(name), "error": printable(cause)}
                for name, cause in plan.errors.items()
            ],
        }
    else:
        [document] = tasks.values()
    document["sources"] = [printable(solution.name) for solution in plan.solutions]
    document["students"] = _students_to_json(plan) if plan.class_files else []
    document["unused"] = unused_files_to_json(_list_unused_files(plan))
    return json.dumps(document).encode() + b"\n"


def _students_to_json(plan: Plan) -> list[dict[str, object]]:
    return [
        {
            "name": printable(entrant.student.name),
            "id": printable(entrant.student.id),
            "sources": {
                printable(task): [printable(attempt.name) for attempt in work.attempts]
                for task, work in entrant.by_task.items()
            },
            "remarks": list(map(printable, entrant.student.remarks)),
        }
        for entrant in plan.school_class.entrants
    ]


def print_plan(console: Console, plan: Plan) -> None:
    for name, task in plan.loaded_tasks.items():
        if task and plan.is_contest:
            console.print(Text(printable(f"Task {name}"), "bold underline"))
            for line in _describe_listed_task(plan, name):
                console.print(Text(printable(line)))
            print_inspection(console, task)
            console.print()
        elif task:
            print_task_choice_note(console, task)
            print_inspection(console, task)
    if names := [solution.name for solution in plan.solutions]:
        console.print(Text(printable(f"Would be graded: {join_few(names, MAX_FILES_LISTED)}.")))
    if plan.class_files:
        _print_students(console, plan)
    _print_unused_files(console, _list_unused_files(plan))


def _describe_listed_task(plan: Plan, name: str) -> Iterator[str]:
    """Yield what the contest file says about a task."""
    aliases = plan.contest_file.aliases if plan.contest_file else {}
    if other_names := [alias for alias, task in aliases.items() if task == name]:
        yield f"Students may also call it {' or '.join(other_names)}."
    if name in plan.weights:
        yield f"It is worth {plan.weights[name]:g} points in this contest."


def _print_students(console: Console, plan: Plan) -> None:
    entrants = plan.school_class.entrants
    table = make_borderless_table(
        *(Column(title, overflow="fold") for title in ("Student", "Task", "Sources"))
    )
    for entrant in entrants:
        for index, (task, work) in enumerate(entrant.by_task.items()):
            sources = join_few([attempt.name for attempt in work.attempts], MAX_FILES_LISTED)
            cells = (
                "" if index else entrant.student.label,
                task,
                sources or choose_missing_source_mark(work),
            )
            table.add_row(*(Text(printable(cell)) for cell in cells))
    if not plan.is_contest:
        console.print()
    console.print(table)
    print_missing_source_legend(
        console, (work for entrant in entrants for work in entrant.by_task.values())
    )
    print_submission_remarks(console, [entrant.student for entrant in entrants])


def _print_unused_files(console: Console, files: list[UnusedFile]) -> None:
    by_reason = group_paths_by_reason(files)
    if by_reason:
        console.print(Text("\nNot used", "bold"))
    for reason, paths in by_reason.items():
        console.print(Text(printable(f"- {join_few(paths, MAX_FILES_LISTED)}: {reason}")))
