"""Reports the results of a class of students on one task, as a table, CSV or JSON."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from rich.console import Console
from rich.text import Text

from grader.common.text import join_few, pluralize, printable
from grader.reports.json_and_csv import (
    encode_csv,
    errors_to_json,
    escape_csv_text,
    judging_conditions_to_json,
    list_result_cells,
    list_result_headings,
    solution_to_json,
    subtask_result_to_json,
    summarize_first_failure,
)
from grader.reports.ranking_table import print_scoreboard
from grader.scoring.results import NotGraded, SolutionResult
from grader.scoring.scoreboard import Pick, Scoreboard, Standing
from grader.scoring.suspect_cases import SuspectCase, find_suspect_cases
from grader.submissions.solutions import Participant
from grader.task.programs import CheckerProgram
from grader.task.task import Task

MAX_SUSPECT_CASES_IN_DETAIL = 3
PICK_DESCRIPTIONS = {
    Pick.SUBTASKS: "For each subtask, the student's best attempt on that subtask counts.",
    Pick.BEST: "Each student's best attempt counts.",
    Pick.LAST: "Each student's last attempt counts.",
}


def print_class_report(console: Console, scoreboard: Scoreboard) -> None:
    rows = scoreboard.rows
    print_scoreboard(console, scoreboard)
    print_class_flags(console, [scoreboard])
    if any(len(row.attempts) > 1 for row in rows):
        console.print(Text(PICK_DESCRIPTIONS[scoreboard.pick], "dim"))
    attempt_count = sum(len(row.attempts) for row in rows)
    print_attempt_counts(console, len(rows), attempt_count, scoreboard.reused_result_count)
    print_submission_remarks(console, [row.participant for row in rows])
    print_suspect_cases(console, {"": scoreboard})


def describe_class_flags(scoreboards: Iterable[Scoreboard]) -> list[str]:
    """Return the lines that say which of the coach's --flags the students' programs got."""
    lines = []
    for scoreboard in scoreboards:
        if scoreboard.flags:
            lines.append(f"Every C and C++ source is built with the flags: {scoreboard.flags}")
        lines += (
            f"For {language}, we leave out the flags that do not suit it: {flags}"
            for language, flags in scoreboard.flags_left_out.items()
        )
    return list(dict.fromkeys(lines))


def print_class_flags(console: Console, scoreboards: Iterable[Scoreboard]) -> None:
    for line in describe_class_flags(scoreboards):
        console.print(Text(printable(line), "yellow"))


def describe_suspect_case(suspect: SuspectCase, task: Task) -> str:
    """Return the sentences that tell the coach why a case's answer is probably wrong."""
    subject = "answer or the checker" if isinstance(task.checker, CheckerProgram) else "answer"
    return (
        f"For the case {suspect.case.name}, the {subject} is probably wrong."
        f" {pluralize(len(suspect.students), 'student')} fail it with the same output"
        f" ({suspect.cause}), and fail no case that anyone else passes."
    )


def print_suspect_cases(console: Console, scoreboards: Mapping[str, Scoreboard]) -> None:
    """Print the cases whose answer is probably wrong.

    The keys of `scoreboards` are the tasks' names in a contest, or "" for a lone task.
    """
    lines: list[Text] = []
    for name, scoreboard in scoreboards.items():
        suspects = find_suspect_cases(scoreboard)
        texts = [
            describe_suspect_case(suspect, scoreboard.task)
            for suspect in suspects[:MAX_SUSPECT_CASES_IN_DETAIL]
        ]
        if others := [suspect.case.name for suspect in suspects[MAX_SUSPECT_CASES_IN_DETAIL:]]:
            texts.append(f"The same is true of {join_few(others, len(others))}.")
        heading = printable(name and f"{name}: ")
        lines += (Text.assemble((heading, "bold"), (printable(text), "yellow")) for text in texts)
    if lines:
        advice = "If the answer is right, these students all make the same mistake."
        for line in (Text("\nCheck these tests", "bold"), *lines, Text(advice, "dim")):
            console.print(line)


def print_attempt_counts(console: Console, students: int, attempts: int, reused: int) -> None:
    reused_note = f", {reused:,} reused (--fresh grades them again)" if reused else ""
    counts = f"{pluralize(students, 'student')}, {pluralize(attempts, 'attempt')}{reused_note}."
    console.print(Text(counts, "bold"))


def print_submission_remarks(console: Console, students: Sequence[Participant]) -> None:
    """Print warnings about the students' submitted files, for their coach to check.

    Students with the same warning share a line.
    """
    labels_by_remark: dict[str, list[str]] = defaultdict(list)
    for student in students:
        for remark in student.remarks:
            labels_by_remark[remark].append(student.label)
    if labels_by_remark:
        console.print(Text("\nCheck these submissions", "bold"))
    for remark, labels in labels_by_remark.items():
        heading = printable(", ".join(labels))
        console.print(Text.assemble((f"{heading}: ", "bold"), (printable(remark), "yellow")))


def render_class_csv(scoreboard: Scoreboard) -> bytes:
    """Return a CSV file with one row per student, highest score first."""
    columns = list_result_headings(scoreboard.task)
    rows = [
        _make_student_csv_row(rank, standing, len(columns))
        for rank, standing in scoreboard.ranked()
    ]
    return encode_csv(["rank", "student", "id", *columns, "attempts", "late", "detail"], rows)


def _make_student_csv_row(
    rank: int | None, standing: Standing, result_column_count: int
) -> list[object]:
    student, result = standing.participant, standing.result
    if result:
        cells = list_result_cells(result)
    else:
        score = "" if standing.score is None else 0
        cells = [standing.verdict_name, score, *[""] * (result_column_count - 2)]
    summary = summarize_first_failure(result) if result and result.verdict.name != "AC" else ""
    return [
        *(rank or "", escape_csv_text(student.name), escape_csv_text(student.id)),
        *cells,
        *(len(standing.attempts), "late" if student.is_late else ""),
        escape_csv_text("; ".join(filter(None, [summary, *standing.remarks]))),
    ]


def render_class_json(scoreboard: Scoreboard, **extra_fields: object) -> Iterator[bytes]:
    """Yield the class's JSON report in chunks, so that a large class needs little memory."""
    results: list[SolutionResult] = []
    document = judging_conditions_to_json(scoreboard.task, scoreboard.isolation) | {
        "errors": errors_to_json(scoreboard.errors),
        "flags": printable(scoreboard.flags),
        "flags_left_out": {
            language: printable(flags) for language, flags in scoreboard.flags_left_out.items()
        },
        "pick": scoreboard.pick.value,
        "reused": scoreboard.reused_result_count,
        "suspect_cases": list(map(_suspect_case_to_json, find_suspect_cases(scoreboard))),
        "students": [_student_to_json(row, results) for row in scoreboard.rows],
    }
    yield json.dumps(document | extra_fields).encode()[:-1] + b', "solutions": ['
    for index, result in enumerate(results):
        if index:
            yield b", "
        yield json.dumps(solution_to_json(result, scoreboard.task)).encode()
    yield b"]}\n"


def _suspect_case_to_json(suspect: SuspectCase) -> dict[str, object]:
    return {
        "name": printable(suspect.case.name),
        "students": list(map(printable, suspect.students)),
        "detail": printable(suspect.cause),
    }


def _student_to_json(standing: Standing, results: list[SolutionResult]) -> dict[str, object]:
    """Return the JSON object for one student, and append their graded submissions to `results`.

    The object refers to each submission by its index in `results`, in a field named "solution".
    """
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
            map(subtask_result_to_json, standing.result.subtasks if standing.result else ())
        ),
        "remarks": list(map(printable, standing.remarks)),
        "attempts": attempts,
    }
