"""The report on a class, for people, programs and spreadsheets."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from rich.console import Console
from rich.text import Text

from grader.common.text import counted, printable
from grader.reports.json_and_csv import (
    conditions_document,
    csv_file,
    error_documents,
    result_cells,
    result_columns,
    solution_document,
    subtask_document,
    summary_of,
    text_cell,
)
from grader.reports.ranking_table import print_scoreboard
from grader.scoring.results import NotGraded, SolutionResult
from grader.scoring.scoreboard import Pick, Scoreboard, Standing
from grader.submissions.solutions import Participant

PICKED = {
    Pick.SUBTASKS: "Each subtask counts with its best over a student's attempts.",
    Pick.BEST: "Each student's best attempt counts.",
    Pick.LAST: "Each student's last attempt counts.",
}


def print_class(console: Console, scoreboard: Scoreboard) -> None:
    students = scoreboard.rows
    print_scoreboard(console, scoreboard)
    if any(len(each.attempts) > 1 for each in students):
        console.print(Text(PICKED[scoreboard.pick], "dim"))
    attempts = sum(len(each.attempts) for each in students)
    print_counts(console, len(students), attempts, scoreboard.reused)
    print_remarks(console, [each.participant for each in students])


def print_counts(console: Console, students: int, attempts: int, reused: int) -> None:
    again = f", {reused:,} reused (--fresh grades them again)" if reused else ""
    counts = f"{counted(students, 'student')}, {counted(attempts, 'attempt')}{again}."
    console.print(Text(counts, "bold"))


def print_remarks(console: Console, students: Sequence[Participant]) -> None:
    """Print last what the coach may have to act on: each remark once, with all whom it concerns."""
    names: dict[str, list[str]] = defaultdict(list)
    for each in students:
        for remark in each.remarks:
            names[remark].append(each.label)
    if names:
        console.print(Text("\nCheck these submissions", "bold"))
    for remark, its in names.items():
        heading = printable(", ".join(its))
        console.print(Text.assemble((f"{heading}: ", "bold"), (printable(remark), "yellow")))


def class_csv(scoreboard: Scoreboard) -> bytes:
    """Write a row per student, best first."""
    figures = result_columns(scoreboard.task)
    rows = []
    for rank, each in scoreboard.ranked():
        student, result = each.participant, each.result
        blank = [each.verdict_name, "" if each.score is None else 0, *[""] * (len(figures) - 2)]
        summary = summary_of(result) if result and result.verdict.name != "AC" else ""
        rows.append(
            [
                *(rank or "", text_cell(student.name), text_cell(student.id)),
                *(result_cells(result) if result else blank),
                *(len(each.attempts), "late" if student.is_late else ""),
                text_cell("; ".join(filter(None, [summary, *each.remarks]))),
            ]
        )
    return csv_file(["rank", "student", "id", *figures, "attempts", "late", "detail"], rows)


def class_json(scoreboard: Scoreboard, **more: object) -> Iterator[bytes]:
    """Yield the JSON in pieces, since all the cases of a large class would take much memory."""
    results: list[SolutionResult] = []
    document = conditions_document(scoreboard.task, scoreboard.isolation) | {
        "errors": error_documents(scoreboard.errors),
        "pick": scoreboard.pick.value,
        "reused": scoreboard.reused,
        "students": [_student(row, results) for row in scoreboard.rows],
    }
    yield json.dumps(document | more).encode()[:-1] + b', "solutions": ['
    for index, result in enumerate(results):
        if index:
            yield b", "
        yield json.dumps(solution_document(result, scoreboard.task)).encode()
    yield b"]}\n"


def _student(standing: Standing, results: list[SolutionResult]) -> dict[str, object]:
    """Describe a student, and add the results of their attempts to `results`."""
    student, attempts = standing.participant, []
    for index, result in enumerate(standing.attempts):
        attempt: dict[str, object] = {"name": printable(result.name), "reused": False}
        attempt["counted"] = index in standing.counted
        if isinstance(result, NotGraded):
            attempt |= {"verdict": "not graded", "score": None, "solution": None}
        else:
            attempt |= {"reused": result.is_reused, "verdict": result.verdict.name}
            attempt |= {"score": result.score, "solution": len(results)}
            results.append(replace(result, name=f"{student.label}/{result.name}"))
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
