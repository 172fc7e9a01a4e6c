"""The report of `inspect` on one task: its settings, and where each is from."""

from collections import Counter

from rich.console import Console
from rich.table import Column
from rich.text import Text

from grader.common.text import counted, listed, printable
from grader.reports.cells import plain_table, subtask_name
from grader.reports.conditions import print_assumptions
from grader.reports.json_and_csv import SCHEMA, assumption_texts, task_document
from grader.resolve.bare_tests import inference
from grader.resolve.task_file.writing import Fact, facts_of, scoring_of
from grader.scoring.points import round_points
from grader.task.labels import AuthorSolution
from grader.task.task import OWN_TESTS, Task

UNITS = {"time_limit": " s", "memory_limit": " MiB"}
SOLUTIONS_LISTED = 12


def _origin(is_assumed: bool) -> str:
    return "assumed" if is_assumed else "stated"


def _case_counts(task: Task) -> Counter[int]:
    return Counter(number for case in task.cases for number in case.subtasks)


def _is_guessed(author: AuthorSolution) -> bool:
    return author.is_correct and not author.label


def has_manifest(task: Task) -> bool:
    return task.provenance.format not in (inference.FORMAT, OWN_TESTS)


def inspection_document(task: Task) -> dict[str, object]:
    counts, origin = _case_counts(task), _origin("subtasks" in task.assumed_keys)
    return {
        "schema": SCHEMA,
        "task": task_document(task) | {"origin": _origin(not has_manifest(task))},
        "settings": {
            fact.key: {"value": fact.value, "origin": fact.origin} for fact in facts_of(task)
        },
        "subtasks": [
            {
                "id": each.id,
                "name": printable(each.name or each.condition),
                "points": round_points(each.points),
                "cases": counts[each.id],
                "scoring": scoring_of(task, each),
                "requires": each.requires,
                "origin": origin,
            }
            for each in task.subtasks
        ],
        "cases": {
            "count": len(task.cases),
            "to_generate": sum(bool(case.recipe or case.needs_answer) for case in task.cases),
            "absent": sum(bool(case.absence) for case in task.cases),
            "complete": not task.input_writer,
        },
        "solutions": [
            {
                "name": printable(each.name),
                "label": printable(each.label),
                "is_right": each.is_model or each.is_correct,
                "origin": _origin(_is_guessed(each)),
            }
            for each in task.authors
        ],
        "assumptions": assumption_texts(task),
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
    table = plain_table(
        Column("Setting", no_wrap=True),
        Column("Value", overflow="fold"),
        Column("Origin", no_wrap=True),
    )
    inferred = "" if has_manifest(task) else "assumed"
    rows = [
        ("task", task.title, inferred),
        ("format", task.provenance.format, ""),
        ("type", task.type_name, inferred),
        ("tests", _about_cases(task), "assumed" * bool({"tests", "answers"} & task.assumed_keys)),
    ]
    if task.time_rule:
        rule = f"{task.time_rule.factor:g} times its slowest solution"
        rows.append(("time_limit", rule, "derived"))
    rows += ((fact.key, _shown(fact), fact.origin) for fact in facts_of(task))
    for key, value, origin in rows:
        table.add_row(key, Text(printable(value)), _origin_cell(origin))
    console.print(table)
    console.print()
    (_print_own_tests if task.is_own else _print_subtasks)(console, task)
    if task.authors:
        names = [
            f"{each.name} ({_about(each)})" if _about(each) else each.name for each in task.authors
        ]
        console.print(Text(printable(f"Solutions: {listed(names, SOLUTIONS_LISTED)}.")))
    print_assumptions(console, task)


def _origin_cell(origin: str) -> Text:
    return Text(origin, "yellow" if origin == "assumed" else "dim")


def _shown(fact: Fact) -> str:
    if isinstance(fact.value, bool):
        return str(fact.value).lower()
    if isinstance(fact.value, list):
        return ", ".join(fact.value)
    return fact.value if isinstance(fact.value, str) else f"{fact.value:g}{UNITS.get(fact.key, '')}"


def _about(author: AuthorSolution) -> str:
    return "assumed right" if _is_guessed(author) else author.label


def _about_cases(task: Task) -> str:
    if task.input_writer:
        return (
            f"written by {task.input_writer.title or task.input_writer.code.main.name} on first use"
        )
    counts = {
        "made on first use": sum(bool(case.recipe or case.needs_answer) for case in task.cases),
        "with a file absent": sum(bool(case.absence) for case in task.cases),
    }
    return ", ".join(
        [counted(len(task.cases), "case"), *(f"{n:,} {k}" for k, n in counts.items() if n)]
    )


def _print_own_tests(console: Console, task: Task) -> None:
    table = plain_table(*(Column(title, overflow="fold") for title in ("Case", "Input", "Answer")))
    for case in task.cases:
        is_from_cph = case.name.startswith("cph-")
        cells = case.name, "in .cph" if is_from_cph else case.location
        table.add_row(*map(Text, map(printable, cells)), "yes" if case.is_checked else "none")
    console.print(table)
    console.print()


def _print_subtasks(console: Console, task: Task) -> None:
    counts, is_assumed = _case_counts(task), "subtasks" in task.assumed_keys
    table = plain_table(
        Column("Subtask", justify="right"),
        Column("Name", overflow="fold"),
        *(Column(heading, justify="right", no_wrap=True) for heading in ("Cases", "Points")),
        Column("Scoring", overflow="fold"),
        Column("Origin", no_wrap=True),
    )
    for each in task.subtasks:
        needs = f", after {' '.join(map(str, each.requires))}" if each.requires else ""
        table.add_row(
            str(each.id),
            Text(printable(each.condition) or subtask_name(each, console.width - 43)),
            "?" if task.input_writer else str(counts[each.id]),
            str(round_points(each.points, 2)),
            scoring_of(task, each) + needs,
            _origin_cell(_origin(is_assumed)),
        )
    if task.subtasks:
        console.print(table)
        console.print()
