"""The report on several solutions."""

from collections import defaultdict

from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from grader.reports.cells import plain_table, show_mebibytes, show_seconds, verdict_style
from grader.reports.conditions import print_conditions, print_skipped
from grader.reports.failures import (
    describe_failure,
    print_compile_error,
    print_hints,
)
from grader.scoring.points import SubtaskResult, round_points
from grader.scoring.scoreboard import Scoreboard
from grader.text import listed, printable
from grader.verdicts.verdict import Verdict

SUBTASK_COLUMNS = 7
ROOM_FOR_A_NAME = 26
NAMES_LISTED = 8
COMPILER_LINES_AMONG_MANY = 6


def print_scoreboard(console: Console, scoreboard: Scoreboard) -> None:
    """Show why each participant lost points, then the ranking."""
    heading = "Student" if scoreboard.is_class else "Solution"
    absent = {row.participant.label: row.verdict_name for row in scoreboard.rows if not row.result}
    for _, solution in scoreboard.ranked_results():
        name = printable(solution.name)
        if solution.compile_error is not None:
            print_compile_error(console, name, solution.compile_error, COMPILER_LINES_AMONG_MANY)
        elif solution.failures and solution.verdict is not Verdict.AC:
            console.print(
                Text.assemble((f"{name}: ", "bold"), describe_failure(solution.failures[0]))
            )
            print_hints(console, solution.failures[0], solution.warnings[:1])
    _print_shared_notes(console, scoreboard)
    console.print()
    console.print(_ranking(scoreboard, heading, console.width))
    indent = " " * (len(str(len(scoreboard.results))) + 2)
    for name, why in absent.items():
        console.print(Text(f"{indent}{printable(name)} ({why})", "dim"))
    console.print()
    print_conditions(console, scoreboard.task, scoreboard.sandbox)
    print_skipped(console, sum(solution.skipped for solution in scoreboard.results))
    if not all(solution.points.is_whole for solution in scoreboard.results):
        console.print(Text("No score where too few cases ran: ? marks what is undecided.", "bold"))


def _ranking(scoreboard: Scoreboard, heading: str, width: int) -> Table:
    """Make the table. Where names would be squeezed, the figures go, and then the subtasks."""
    ranked = scoreboard.ranked_results()
    names = [printable(solution.name) for _, solution in ranked]
    subtasks = {
        f"S{subtask.id}": [_points_or_verdict(each.subtasks[place]) for _, each in ranked]
        for place, subtask in enumerate(scoreboard.task.subtasks)
        if subtask.points
    }
    subtasks = subtasks if len(subtasks) <= SUBTASK_COLUMNS else {}
    scores = {
        "Score": [Text(str(s.score) if s.points.is_whole else "?", "bold") for _, s in ranked]
    }
    figures = {
        "Time": [Text(show_seconds(s.most_cpu_seconds) if s.cases else "") for _, s in ranked],
        "Memory": [Text(show_mebibytes(s.most_memory_bytes) if s.cases else "") for _, s in ranked],
    }
    wanted = min(max(map(cell_len, [heading, *names])), ROOM_FOR_A_NAME)
    room = width - len(str(len(ranked))) - 2 - wanted
    for columns in (subtasks | scores | figures, subtasks | scores, scores):
        if sum(2 + max([len(title), *map(len, cells)]) for title, cells in columns.items()) <= room:
            break
    table = plain_table(
        Column("#", justify="right"),
        Column(heading, overflow="fold"),
        *(Column(title, justify="right", no_wrap=True) for title in columns),
    )
    for (rank, _), name, *cells in zip(ranked, names, *columns.values(), strict=True):
        table.add_row(str(rank), Text(name), *cells)
    return table


def _print_shared_notes(console: Console, scoreboard: Scoreboard) -> None:
    """Print each note once, after the names of all that it applies to."""
    names: dict[tuple[str, str], list[str]] = defaultdict(list)
    for solution in scoreboard.results:
        if solution.program:
            names["dim", solution.program.how_judged].append(solution.name)
        for note in solution.notes:
            names["yellow", note].append(solution.name)
    if names and any(solution.verdict is not Verdict.AC for solution in scoreboard.results):
        console.print()
    for style, note in sorted(names, key=lambda key: key[0]):
        heading = printable(listed(names[style, note], NAMES_LISTED))
        console.print(Text.assemble((f"{heading}: ", "bold"), (printable(note), style)))


def _points_or_verdict(result: SubtaskResult) -> Text:
    if result.verdict is None:
        return Text("?" if result.is_open else "-", "dim")
    return Text(
        str(round_points(result.earned, 2) or result.verdict.name), verdict_style(result.verdict)
    )
