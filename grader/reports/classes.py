"""The report on a class, for people, programs and spreadsheets."""

import json
from collections.abc import Iterator
from dataclasses import replace

from rich.console import Console
from rich.text import Text

from grader.diagnosis.standings import Pick, Standing, Standings
from grader.reports.data import (
    csv_file,
    report_document,
    result_cells,
    result_columns,
    solution_document,
    subtask_document,
    summary_of,
    text_cell,
)
from grader.reports.scoreboard import print_scoreboard
from grader.scoring.results import NotGraded, Report, SolutionResult
from grader.text import counted, printable

PICKED = {
    Pick.SUBTASKS: "Each subtask counts with its best over a student's attempts.",
    Pick.BEST: "Each student's best attempt counts.",
    Pick.LAST: "Each student's last attempt counts.",
}


def print_class(console: Console, standings: Standings) -> None:
    students = standings.students
    absent = {each.student.label: each.verdict_name for each in students if not each.result}
    print_scoreboard(console, standings.scoreboard(), "Student", absent)
    for each in students:
        if each.remarks:
            name, remarks = printable(each.student.label), printable("; ".join(each.remarks))
            console.print(Text.assemble((f"{name}: ", "bold"), (remarks, "yellow")))
    if any(len(each.marks) > 1 for each in students):
        console.print(Text(PICKED[standings.pick], "dim"))
    attempts = sum(len(each.marks) for each in students)
    reused = f", {standings.reused:,} reused (--fresh grades them again)" * bool(standings.reused)
    counts = f"{counted(len(students), 'student')}, {counted(attempts, 'attempt')}{reused}."
    console.print(Text(counts, "bold"))


def class_csv(standings: Standings) -> bytes:
    """A row per student, best first."""
    figures = result_columns(standings.task)
    rows = []
    for rank, each in standings.ranked():
        student, result = each.student, each.result
        blank = [each.verdict_name, "" if each.score is None else 0, *[""] * (len(figures) - 2)]
        summary = summary_of(result) if result and result.verdict.name != "AC" else ""
        rows.append(
            [
                *(rank or "", text_cell(student.name), text_cell(student.id)),
                *(result_cells(result) if result else blank),
                *(len(each.marks), "late" * student.is_late),
                text_cell("; ".join(filter(None, [summary, *each.remarks]))),
            ]
        )
    return csv_file(["rank", "student", "id", *figures, "attempts", "late", "detail"], rows)


def class_json(standings: Standings) -> Iterator[bytes]:
    """In pieces, since all the cases of a large class would take much memory at once."""
    results: list[SolutionResult] = []
    errors: list[NotGraded] = []
    students = [_student(each, results, errors) for each in standings.students]
    document = report_document(Report(standings.sandbox, standings.task, (), tuple(errors)))
    del document["solutions"]
    document |= {"pick": standings.pick.value, "reused": standings.reused, "students": students}
    yield json.dumps(document).encode()[:-1] + b', "solutions": ['
    for index, result in enumerate(results):
        yield b", " * bool(index) + json.dumps(solution_document(result, standings.task)).encode()
    yield b"]}\n"


def _student(
    standing: Standing, results: list[SolutionResult], errors: list[NotGraded]
) -> dict[str, object]:
    """Adds its attempts to `results` and `errors`."""
    student, attempts = standing.student, []
    for index, mark in enumerate(standing.marks):
        result, name = mark.result, f"{student.label}/{mark.result.name}"
        attempt: dict[str, object] = {"name": printable(result.name), "reused": mark.is_reused}
        attempt["counted"] = index in standing.counted
        if isinstance(result, NotGraded):
            attempt |= {"verdict": "not graded", "score": None, "solution": None}
            errors.append(replace(result, name=name))
        else:
            attempt |= {"verdict": result.verdict.name, "score": result.score}
            attempt["solution"] = len(results)
            results.append(replace(result, name=name))
        attempts.append(attempt)
    return {
        "name": printable(student.name),
        "id": printable(student.id),
        "late": student.is_late,
        "verdict": standing.verdict_name,
        "score": standing.score,
        "subtasks": list(
            map(subtask_document, standing.result.subtasks if standing.result else ())
        ),
        "remarks": list(map(printable, standing.remarks)),
        "attempts": attempts,
    }
