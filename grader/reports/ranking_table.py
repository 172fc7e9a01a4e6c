"""The report on several solutions."""

from collections import defaultdict
from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from grader.common.text import counted, listed, printable, shortened
from grader.reports.cells import plain_table, show_mebibytes, show_seconds, verdict_style
from grader.reports.conditions import print_conditions, print_skipped
from grader.reports.failure_details import (
    describe_failure,
    print_compile_error,
    print_hints,
)
from grader.scoring.causes import summary_of
from grader.scoring.points import SubtaskResult, round_points
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.verdicts.verdict import Verdict

SUBTASK_COLUMNS = 7
ROOM_FOR_A_NAME = 26
NAMES_LISTED = 4
COMPILER_LINES_AMONG_MANY = 6
# Of more solutions than this, failures are told by kind, and only so many kinds.
FEW_SOLUTIONS, KINDS_SHOWN = 8, 6
# Where each subtask gets one character.
MARKS = {each: "." if each is Verdict.AC else each.name[0] for each in Verdict}
STRIP = "Subtasks"


def print_scoreboard(console: Console, scoreboard: Scoreboard) -> None:
    """Show the ranking, and then briefly why points were lost."""
    table = _ranking(scoreboard, "Student" if scoreboard.is_class else "Solution", console.width)
    failed = [each for _, each in scoreboard.ranked_results() if each.verdict is not Verdict.AC]
    is_few = len(scoreboard.rows) <= FEW_SOLUTIONS
    if is_few and failed:  # then all fits on a screen, and the ranking is best at its end
        for solution in failed:
            _print_failure(console, solution)
        console.print()
    console.print(table)
    indent = " " * (len(str(len(scoreboard.results))) + 2)
    for row in scoreboard.rows:
        if not row.result:
            label = printable(row.participant.label)
            console.print(Text(f"{indent}{label} ({row.verdict_name})", "dim"))
    if any(column.header == STRIP for column in table.columns):
        console.print(Text(_legend(scoreboard), "dim"))
    console.print()
    if failed and not is_few:
        _print_kinds_of_failure(console, failed)
        console.print()
    print_conditions(console, scoreboard.task, scoreboard.isolation)
    _print_shared_notes(console, scoreboard)
    print_skipped(console, sum(solution.skipped for solution in scoreboard.results))
    if not all(solution.points.is_whole for solution in scoreboard.results):
        console.print(Text("No score where too few cases ran: ? marks what is undecided.", "bold"))


def _print_failure(console: Console, solution: SolutionResult) -> None:
    name = printable(solution.name)
    if solution.compile_error is not None:
        print_compile_error(console, name, solution.compile_error, COMPILER_LINES_AMONG_MANY)
    elif solution.failures:
        console.print(Text.assemble((f"{name}: ", "bold"), describe_failure(solution.failures[0])))
        print_hints(console, solution.failures[0], solution.warnings[:1])


def _print_kinds_of_failure(console: Console, failed: Sequence[SolutionResult]) -> None:
    """Print the commonest causes, each with the names of some who have it."""
    names: dict[tuple[Verdict, str], list[str]] = defaultdict(list)
    for solution in failed:
        first = solution.failures[0] if solution.failures else None
        verdict = first.verdict if first else solution.verdict
        words = summary_of(first) if first else verdict.value
        names[verdict, words].append(solution.name)
    kinds = sorted(names, key=lambda kind: -len(names[kind]))
    for verdict, words in kinds[:KINDS_SHOWN]:
        its = names[verdict, words]
        start = f"{len(its):>3} {verdict.name} ({shortened(words, 30)}): "
        text = Text(start, verdict_style(verdict))
        console.print(Text.assemble(text, _names_within(its, console.width - len(start))))
    others = sum(len(names[kind]) for kind in kinds[KINDS_SHOWN:])
    rest = f"{others:,} more fail in other ways. " if others else ""
    console.print(Text(f"{rest}--csv or --report gives each one's cause.", "dim"))


def _names_within(names: Sequence[str], room: int) -> str:
    """List as many names as fit, and at least one."""
    texts = (printable(listed(names, most)) for most in range(min(len(names), room), 0, -1))
    return next((text for text in texts if cell_len(text) <= room), printable(listed(names, 1)))


def _legend(scoreboard: Scoreboard) -> str:
    used = {each.verdict for solution in scoreboard.results for each in solution.subtasks}
    meanings = (f"{mark} {verdict.value}" for verdict, mark in MARKS.items() if verdict in used)
    return f"Subtasks: {', '.join(meanings)}."


def _ranking(scoreboard: Scoreboard, heading: str, width: int) -> Table:
    """Make the table. Where names would be squeezed, the figures go, and then the subtasks."""
    ranked = scoreboard.ranked_results()
    names = [printable(solution.name) for _, solution in ranked]
    subtasks = {
        f"S{subtask.id}": [_points_or_verdict(each.subtasks[place]) for _, each in ranked]
        for place, subtask in enumerate(scoreboard.task.subtasks)
        if subtask.points
    }
    if len(subtasks) > SUBTASK_COLUMNS:
        subtasks = {STRIP: [_strip(each) for _, each in ranked]}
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
    """Print each note once, after the names of those that it applies to."""
    names: dict[tuple[str, str], list[str]] = defaultdict(list)
    for solution in scoreboard.results:
        if solution.program:
            names["dim", solution.program.how_judged].append(solution.name)
        for note in solution.notes:
            names["yellow", note].append(solution.name)
    for style, note in sorted(names, key=lambda key: key[0]):
        heading = printable(listed(names[style, note], NAMES_LISTED))
        if style == "dim" and len(names[style, note]) > NAMES_LISTED:
            heading = counted(len(names[style, note]), "solution")
        console.print(Text.assemble((f"{heading}: ", "bold"), (printable(note), style)))


def _strip(solution: SolutionResult) -> Text:
    strip = Text()
    for each in solution.subtasks:
        if each.subtask.points and each.verdict:
            strip.append(MARKS[each.verdict], verdict_style(each.verdict))
        elif each.subtask.points:
            strip.append(_points_or_verdict(each))
    return strip


def _points_or_verdict(result: SubtaskResult) -> Text:
    if result.verdict is None:
        return Text("?" if result.is_open else "-", "dim")
    return Text(
        str(round_points(result.earned, 2) or result.verdict.name), verdict_style(result.verdict)
    )
