"""Reports the results of a class on a contest of several tasks, as a table, CSV or JSON."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from grader.common.text import join_few, printable
from grader.reports.cells import make_borderless_table, style_for_verdict
from grader.reports.class_report import (
    PICK_DESCRIPTIONS,
    print_attempt_counts,
    print_class_flags,
    print_submission_remarks,
    print_suspect_cases,
    render_class_json,
)
from grader.reports.conditions import (
    describe_task_and_limits,
    list_task_notes,
    print_assumption_list,
    print_missing_sandbox_note,
)
from grader.reports.json_and_csv import (
    SCHEMA,
    encode_csv,
    escape_csv_text,
    make_task_keys,
    summarize_first_failure,
)
from grader.reports.ranking_table import (
    MAX_RESERVED_NAME_WIDTH,
    format_participant_label,
    print_late_legend,
)
from grader.scoring.contest_totals import Contest, StudentTotal
from grader.scoring.points import round_points
from grader.scoring.scoreboard import Scoreboard, Standing
from grader.submissions.solutions import Participant
from grader.task.task import Assumption

# A task's name that is wider than its column takes several lines.
MAX_HEADING_WIDTH, MIN_HEADING_WIDTH = 16, 4
MARK_EXPLANATIONS = {
    "-": "A dash means that the student has no source for that task. It counts as 0.",
    "!": "A ! counts as 0, but the student has an ungraded file that may be for that task.",
}

TableColumn = tuple[str, list[Text], int]  # the heading, one cell per student, and the width


def format_task_points(total: StudentTotal, name: str) -> str:
    """Format a student's points on one task, for the ranking table.

    The text is "?" if the task was not judged, and "-" or "!" if the student has no source file for
    the task. "40+?" means that one submission earned 40 and another could not be graded.
    """
    standing, score = total.standings[name], total.points_on(name)
    if not standing or score is None:
        return "?"
    points = f"{round_points(score, 2)}{'+?' if standing.errors else ''}"
    return points if standing.attempts else choose_missing_source_mark(standing.participant)


def choose_missing_source_mark(student: Participant) -> str:
    """Return the symbol that the table shows if a student has no graded source file for a task.

    It is "!" if the student handed in an ungraded file that may be for this task, and otherwise
    "-".
    """
    return "!" if student.has_unused_source else "-"


def format_total(total: StudentTotal) -> str:
    """Format a student's contest total. Append "+?" if some of their work was not judged."""
    return f"{round_points(total.known, 2)}{'' if total.is_final else '+?'}"


def merge_task_lines(
    contest: Contest, list_lines: Callable[[Scoreboard], Iterable[str]]
) -> dict[str, str]:
    """Map each distinct line that the tasks have to that line with its tasks' names in front.

    An example is "add, mul: No time limit is stated.". The names are in the contest's order.
    """
    names_by_line: dict[str, list[str]] = defaultdict(list)
    for name, scoreboard in contest.scoreboards.items():
        for line in dict.fromkeys(list_lines(scoreboard)):
            names_by_line[line].append(name)
    return {line: f"{_name_tasks(contest, names)}: {line}" for line, names in names_by_line.items()}


def _name_tasks(contest: Contest, names: Sequence[str]) -> str:
    return "All tasks" if len(names) == len(contest.names) > 1 else ", ".join(names)


def describe_weights(contest: Contest) -> list[str]:
    """Return a sentence for each task whose score is scaled to the contest file's points."""
    return [
        f"{name} is worth {round_points(contest.weights[name])} points in this contest, so its"
        f" score out of {round_points(contest.scoreboards[name].task.scoring.max_score)} is scaled."
        for name in contest.scales
    ]


def list_contest_assumptions(contest: Contest) -> list[Assumption]:
    """Return each distinct assumption once, with the names of its tasks in front of its text."""
    keys = {
        assumption.text: assumption.key
        for scoreboard in contest.scoreboards.values()
        for assumption in scoreboard.task.provenance.assumptions
    }
    lines = merge_task_lines(
        contest, lambda board: (guess.text for guess in board.task.provenance.assumptions)
    )
    return [Assumption(keys[text], line) for text, line in lines.items()]


def print_contest_report(console: Console, contest: Contest) -> None:
    """Print each task's limits, the ranking, and any warnings about the students' files."""
    for name, scoreboard in contest.scoreboards.items():
        console.print(Text(printable(describe_task_and_limits(scoreboard.task, name)), "dim"))
    for table in _make_ranking_tables(contest, console.width):
        console.print()
        console.print(table)
    console.print()
    scoreboards = contest.scoreboards.values()
    rows = [row for scoreboard in scoreboards for row in scoreboard.rows]
    print_missing_source_legend(console, [row.participant for row in rows])
    print_late_legend(console, contest.students)
    _print_which_submissions_count(console, contest)
    _print_shared_conditions(console, contest)
    if any(row.result and row.result.failures for row in rows):
        console.print(Text("The files from --csv and --report say why points were lost.", "dim"))
    attempt_count = sum(len(row.attempts) for row in rows)
    reused_count = sum(scoreboard.reused_result_count for scoreboard in scoreboards)
    print_attempt_counts(console, len(contest.students), attempt_count, reused_count)
    if not contest.is_final:
        note = "A total with a ? is not final, because some sources were not judged."
        console.print(Text(note, "bold yellow"))
    print_submission_remarks(console, contest.students)
    print_suspect_cases(console, contest.scoreboards)


def _print_shared_conditions(console: Console, contest: Contest) -> None:
    """Print the sandbox, the compilers, and the tasks' notes and assumptions, each only once."""
    scoreboards = contest.scoreboards.values()
    for scoreboard in list(scoreboards)[:1]:  # all the tasks are judged on one machine
        print_missing_sandbox_note(console, scoreboard.isolation)
    toolchains = {result.toolchain for board in scoreboards for result in board.results} - {""}
    notes = describe_weights(contest)
    notes += [f"Judged with {', '.join(sorted(toolchains))}."] if toolchains else []
    notes += merge_task_lines(contest, lambda board: list_task_notes(board.task)).values()
    for note in notes:
        console.print(Text(printable(note), "dim"))
    print_class_flags(console, scoreboards)
    print_assumption_list(console, list_contest_assumptions(contest), has_score=True)


def _print_which_submissions_count(console: Console, contest: Contest) -> None:
    """Print which submission counts if a student has several, such as the best or the last.

    If the tasks have different rules, each rule is printed with the names of its tasks.
    """
    rules_in_use = dict.fromkeys(
        scoreboard.pick
        for scoreboard in contest.scoreboards.values()
        if any(len(row.attempts) > 1 for row in scoreboard.rows)
    )
    for rule in rules_in_use:
        names = [name for name, board in contest.scoreboards.items() if board.pick is rule]
        prefix = f"{join_few(names, len(names))}: " if len(names) < len(contest.scoreboards) else ""
        console.print(Text(printable(prefix + PICK_DESCRIPTIONS[rule]), "dim"))


def print_missing_source_legend(console: Console, students: Iterable[Participant]) -> None:
    """Explain the table's symbols for a missing source file, "-" and "!", if they are used."""
    used_marks = {
        choose_missing_source_mark(student) for student in students if not student.attempts
    }
    for mark, explanation in MARK_EXPLANATIONS.items():
        if mark in used_marks:
            console.print(Text(explanation, "dim"))


def _make_ranking_tables(contest: Contest, width: int) -> Iterator[Table]:
    """Yield the ranking, split into several tables if the tasks do not fit in `width` columns.

    Every table repeats the ranks, the names and the totals.
    """
    ranked = contest.ranked()
    names = [format_participant_label(total.student) for _, total in ranked]
    totals = [Text(format_total(total), "bold") for _, total in ranked]
    task_cells = {
        task: [_make_task_points_cell(total, task) for _, total in ranked] for task in contest.names
    }
    rank_width = len(str(len(ranked)))
    name_width = min(max(map(cell_len, ["Student", *names])), MAX_RESERVED_NAME_WIDTH)
    total_width = max(len("Total"), *map(len, totals))
    for group in _lay_out_columns(task_cells, width - rank_width - name_width - total_width - 4):
        columns = [*group, ("Total", totals, total_width)]
        table = make_borderless_table(
            Column("#", justify="right", no_wrap=True),
            Column("Student", overflow="fold"),
            *(
                Column(Text(heading), justify="right", overflow="fold", width=column_width)
                for heading, _, column_width in columns
            ),
        )
        for index, (rank, _) in enumerate(ranked):
            row = (cells[index] for _, cells, _ in columns)
            table.add_row(str(rank or ""), Text(names[index]), *row)
        yield table


def _lay_out_columns(task_cells: Mapping[str, list[Text]], width: int) -> list[list[TableColumn]]:
    """Return the tasks' columns in as few groups as possible, with the widest headings that fit."""
    layouts = (
        _split_columns(
            [_make_column(printable(task), cells, limit) for task, cells in task_cells.items()],
            width,
        )
        for limit in range(MAX_HEADING_WIDTH, MIN_HEADING_WIDTH - 1, -1)
    )
    return min(layouts, key=len)


def _make_column(heading: str, cells: list[Text], max_heading_width: int) -> TableColumn:
    """Return a column that is just wide enough for its heading to fold into lines of equal size."""
    line_count = math.ceil(cell_len(heading) / max_heading_width) or 1
    characters_per_line = math.ceil(len(heading) / line_count)
    heading_width = min(cell_len(heading[:characters_per_line]), max_heading_width)
    return heading, cells, max(heading_width, *map(len, cells))


def _split_columns(columns: Sequence[TableColumn], width: int) -> list[list[TableColumn]]:
    """Split table columns into groups that fit in `width`. A group has at least one column."""
    groups: list[list[TableColumn]] = [[]]
    free_width = width
    for heading, cells, column_width in columns:
        if 2 + column_width > free_width and groups[-1]:
            groups.append([])
            free_width = width
        groups[-1].append((heading, cells, column_width))
        free_width -= 2 + column_width
    return groups


def _make_task_points_cell(total: StudentTotal, name: str) -> Text:
    standing = total.standings[name]
    result = standing and standing.result
    style = style_for_verdict(result.verdict) if result else "dim"
    return Text(format_task_points(total, name), style)


def render_contest_csv(contest: Contest) -> bytes:
    """Return a CSV file with one row per student, highest total first.

    A student's total is left empty if some of their work was not judged.
    """
    first, last = ["rank", "student", "id"], ["total", "late", "detail"]
    # Spreadsheets and databases ignore letter case and outer spaces in a column's name.
    task_names = make_task_keys(
        list(map(escape_csv_text, contest.names)),
        first + last,
        lambda name: name.strip().casefold(),
    )
    rows = [_make_student_csv_row(contest, rank, total) for rank, total in contest.ranked()]
    return encode_csv([*first, *task_names, *last], rows)


def _make_student_csv_row(contest: Contest, rank: int | None, total: StudentTotal) -> list[object]:
    student, scores, details = total.student, list[object](), list[str]()
    for name, standing in total.standings.items():
        score, causes = (
            _get_task_score_and_causes(standing, total.points_on(name))
            if standing
            else ("not graded", [contest.errors[name]])
        )
        scores.append(score)
        details += (f"{name}: {cause}" for cause in causes)
    return [
        *(rank or "", escape_csv_text(student.name), escape_csv_text(student.id), *scores),
        *(total.known if total.is_final else "", "late" if student.is_late else ""),
        escape_csv_text("; ".join([*details, *student.remarks])),
    ]


def _get_task_score_and_causes(
    standing: Standing, points: float | None
) -> tuple[object, list[str]]:
    """Return the CSV cell for a student's score on one task, and the causes of any lost points."""
    if standing.errors:
        return "not graded", [error.cause for error in standing.errors]
    if not standing.result:
        return "", []
    if standing.verdict_name == "AC":
        return points, []
    return points, [f"{standing.verdict_name}, {summarize_first_failure(standing.result)}"]


def render_contest_json(contest: Contest) -> Iterator[bytes]:
    """Yield the contest's JSON report in chunks, so that a large contest needs little memory."""
    ranks = {total.student.label: rank for rank, total in contest.ranked()}
    # Two names may be equal once their control characters are escaped.
    keys = dict(
        zip(contest.names, make_task_keys(list(map(printable, contest.names))), strict=True)
    )
    students = [
        _student_total_to_json(total, ranks[total.student.label], keys) for total in contest.totals
    ]
    document = {
        "schema": SCHEMA,
        "contest": printable(contest.title),
        "complete": contest.is_final,
        "flags": printable(next((board.flags for board in contest.scoreboards.values()), "")),
        "weights": {keys[name]: round_points(points) for name, points in contest.weights.items()},
        "errors": [
            {"name": keys[name], "error": printable(cause)}
            for name, cause in contest.errors.items()
        ],
        "students": students,
    }
    yield json.dumps(document).encode()[:-1] + b', "tasks": ['
    for index, (name, scoreboard) in enumerate(contest.scoreboards.items()):
        if index:
            yield b", "
        yield from (chunk.rstrip(b"\n") for chunk in render_class_json(scoreboard, name=keys[name]))
    yield b"]}\n"


def _student_total_to_json(
    total: StudentTotal, rank: int | None, task_keys: Mapping[str, str]
) -> dict[str, object]:
    student = total.student
    return {
        "name": printable(student.name),
        "id": printable(student.id),
        "late": student.is_late,
        "rank": rank,
        "score": total.known if total.is_final else None,
        "scores": {
            task_keys[name]: total.points_on(name) if standing and not standing.errors else None
            for name, standing in total.standings.items()
        },
        "passed_over": [
            task_keys[name]
            for name, standing in total.standings.items()
            if standing and not standing.attempts and standing.participant.has_unused_source
        ],
        "remarks": list(map(printable, student.remarks)),
    }
