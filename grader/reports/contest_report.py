"""The report on a contest, for people, programs and spreadsheets."""

import json
from collections.abc import Iterable, Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from grader.common.text import listed, printable, without_middle
from grader.reports.cells import plain_table, verdict_style
from grader.reports.class_report import PICKED, class_json, print_counts, print_remarks
from grader.reports.conditions import print_conditions
from grader.reports.json_and_csv import SCHEMA, csv_file, summary_of, text_cell
from grader.reports.ranking_table import ROOM_FOR_A_NAME
from grader.scoring.contest_totals import Contest, Total
from grader.scoring.points import round_points
from grader.scoring.scoreboard import Standing
from grader.submissions.solutions import Participant

TASK_NAME_WIDTH = 16
MARKS = {
    "-": "A dash means no source for that task, and counts as 0.",
    "!": "A ! counts as 0 too, but we passed over a source that may be for that task.",
}


def cell_text(standing: Standing | None) -> str:
    """Show a task's points, or the mark for a task with no source, or with no verdict."""
    if not standing or standing.score is None:
        return "?"
    points = f"{round_points(standing.score, 2)}{'+?' if standing.errors else ''}"
    return points if standing.attempts else empty_mark(standing.participant)


def empty_mark(student: Participant) -> str:
    """Return the mark for a task on which none of a student's sources is graded."""
    return "!" if student.has_unused_source else "-"


def total_text(total: Total) -> str:
    return f"{round_points(total.known, 2)}{'' if total.is_final else '+?'}"


def print_contest(console: Console, contest: Contest) -> None:
    """Show what the scores rest on, then the ranking, and last what the coach must check."""
    for name, scoreboard in contest.scoreboards.items():
        print_conditions(console, scoreboard.task, scoreboard.isolation, name)
    for table in _tables(contest, console.width):
        console.print()
        console.print(table)
    console.print()
    rows = [(its, row) for its in contest.scoreboards.values() for row in its.rows]
    print_marks(console, [row.participant for _, row in rows])
    picks = {name: its.pick for name, its in contest.scoreboards.items()}
    for pick in dict.fromkeys(its.pick for its, row in rows if len(row.attempts) > 1):
        names = [name for name in picks if picks[name] is pick]
        start = f"{listed(names, len(names))}: " if len(names) < len(picks) else ""
        console.print(Text(printable(start + PICKED[pick]), "dim"))
    if any(row.result and row.result.failures for _, row in rows):
        console.print(Text("--csv or --report gives the cause of each lost point.", "dim"))
    reused = sum(each.reused for each in contest.scoreboards.values())
    print_counts(console, len(contest.students), sum(len(row.attempts) for _, row in rows), reused)
    if not contest.is_final:
        console.print(Text("No total with a ? is final, as not all was judged.", "bold yellow"))
    print_remarks(console, contest.students)


def print_marks(console: Console, students: Iterable[Participant]) -> None:
    used = {empty_mark(student) for student in students if not student.attempts}
    for mark in filter(used.__contains__, MARKS):
        console.print(Text(MARKS[mark], "dim"))


def _tables(contest: Contest, width: int) -> Iterator[Table]:
    """Make a table of as many tasks as fit beside the names and the totals, and so on."""
    ranked = contest.ranked()
    names = [printable(row.student.label) for _, row in ranked]
    totals = [Text(total_text(row), "bold") for _, row in ranked]
    fixed = min(max(map(cell_len, ["Student", *names])), ROOM_FOR_A_NAME) + len(str(len(ranked)))
    room = width - fixed - 4 - max(len("Total"), *map(len, totals))
    parts: list[list[tuple[str, list[Text]]]] = [[]]
    left = room
    for task in contest.names:
        title = without_middle(printable(task), TASK_NAME_WIDTH)
        cells = [_cell(row.standings[task]) for _, row in ranked]
        needed = 2 + max(cell_len(title), *map(len, cells))
        if needed > left and parts[-1]:
            parts, left = [*parts, []], room
        parts[-1].append((title, cells))
        left -= needed
    for part in parts:
        columns = [*part, ("Total", totals)]
        table = plain_table(
            Column("#", justify="right"),
            Column("Student", overflow="fold"),
            *(Column(Text(title), justify="right", no_wrap=True) for title, _ in columns),
        )
        for at, (rank, _) in enumerate(ranked):
            table.add_row(str(rank or ""), Text(names[at]), *(its[at] for _, its in columns))
        yield table


def _cell(standing: Standing | None) -> Text:
    result = standing and standing.result
    return Text(cell_text(standing), verdict_style(result.verdict) if result else "dim")


def contest_csv(contest: Contest) -> bytes:
    """Write a row per student, best first."""
    rows = []
    for rank, total in contest.ranked():
        student, cells, details = total.student, list[object](), list[str]()
        for name, standing in total.standings.items():
            if not standing or standing.errors:
                cells.append("not graded")
                causes = [each.cause for each in standing.errors] if standing else []
                details += (f"{name}: {each}" for each in causes or [contest.errors[name]])
                continue
            cells.append(standing.score if standing.attempts else "")
            if standing.result and standing.verdict_name != "AC":
                details.append(f"{name}: {standing.verdict_name}, {summary_of(standing.result)}")
        rows.append(
            [
                *(rank or "", text_cell(student.name), text_cell(student.id), *cells),
                *(total.known if total.is_final else "", "late" if student.is_late else ""),
                text_cell("; ".join([*details, *student.remarks])),
            ]
        )
    tasks = map(text_cell, contest.names)
    return csv_file(["rank", "student", "id", *tasks, "total", "late", "detail"], rows)


def contest_json(contest: Contest) -> Iterator[bytes]:
    """Yield the JSON in pieces, as a class's is."""
    ranks = {row.student.label: rank for rank, row in contest.ranked()}
    document = {
        "schema": SCHEMA,
        "contest": printable(contest.title),
        "complete": contest.is_final,
        "errors": [
            {"name": printable(name), "error": printable(cause)}
            for name, cause in contest.errors.items()
        ],
        "students": [_student(each, ranks[each.student.label]) for each in contest.totals],
    }
    yield json.dumps(document).encode()[:-1] + b', "tasks": ['
    for index, (name, scoreboard) in enumerate(contest.scoreboards.items()):
        if index:
            yield b", "
        yield from (each.rstrip(b"\n") for each in class_json(scoreboard, name=printable(name)))
    yield b"]}\n"


def _student(total: Total, rank: int | None) -> dict[str, object]:
    student = total.student
    return {
        "name": printable(student.name),
        "id": printable(student.id),
        "late": student.is_late,
        "rank": rank,
        "score": total.known if total.is_final else None,
        "scores": {
            printable(name): each.score if each and not each.errors else None
            for name, each in total.standings.items()
        },
        "passed_over": [
            printable(name)
            for name, standing in total.standings.items()
            if standing and not standing.attempts and standing.participant.has_unused_source
        ],
        "remarks": list(map(printable, student.remarks)),
    }
