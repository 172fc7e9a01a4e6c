"""The report of `inspect`: a plan's tasks, whose source counts for which, and what is unused."""

import json
from collections import defaultdict

from rich.console import Console
from rich.table import Column
from rich.text import Text

from grader.common.text import listed, printable
from grader.reports.cells import plain_table
from grader.reports.class_report import print_remarks
from grader.reports.conditions import print_headline
from grader.reports.contest_report import empty_mark, print_marks
from grader.reports.inspection import inspection_document, print_inspection
from grader.reports.json_and_csv import SCHEMA, unused_documents
from grader.resolve.plan import Plan
from grader.task.task import UnusedFile

FILES_LISTED = 20


def _unused(plan: Plan) -> list[UnusedFile]:
    tasks = filter(None, plan.loaded_tasks.values())
    tests = (file for task in tasks for file in task.provenance.unused)
    return list(dict.fromkeys([*tests, *plan.unused_sources]))


def plan_json(plan: Plan) -> bytes:
    tasks = {name: inspection_document(task) for name, task in plan.loaded_tasks.items() if task}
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
    document["students"] = _students(plan) if plan.class_files else []
    document["unused"] = unused_documents(_unused(plan))
    return json.dumps(document).encode() + b"\n"


def _students(plan: Plan) -> list[dict[str, object]]:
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
            print_inspection(console, task)
            console.print()
        elif task:
            print_headline(console, task)
            print_inspection(console, task)
    if names := [solution.name for solution in plan.solutions]:
        console.print(Text(printable(f"Would be graded: {listed(names, FILES_LISTED)}.")))
    if plan.class_files:
        _print_students(console, plan)
    _print_unused(console, _unused(plan))


def _print_students(console: Console, plan: Plan) -> None:
    entrants = plan.school_class.entrants
    table = plain_table(
        *(Column(title, overflow="fold") for title in ("Student", "Task", "Sources"))
    )
    for entrant in entrants:
        for place, (task, work) in enumerate(entrant.by_task.items()):
            sources = listed([attempt.name for attempt in work.attempts], FILES_LISTED)
            cells = "" if place else entrant.student.label, task, sources or empty_mark(work)
            table.add_row(*(Text(printable(cell)) for cell in cells))
    if not plan.is_contest:
        console.print()
    console.print(table)
    print_marks(console, (work for entrant in entrants for work in entrant.by_task.values()))
    print_remarks(console, [entrant.student for entrant in entrants])


def _print_unused(console: Console, files: list[UnusedFile]) -> None:
    by_reason: dict[str, list[str]] = defaultdict(list)
    for file in files:
        by_reason[file.reason].append(file.path)
    if by_reason:
        console.print(Text("\nNot used", "bold"))
    for reason, paths in by_reason.items():
        console.print(Text(printable(f"- {listed(paths, FILES_LISTED)}: {reason}")))
