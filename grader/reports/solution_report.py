"""The report on one solution. The summary comes last, so that it stays on the screen."""

import re
from collections.abc import Iterator

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Column, Table
from rich.text import Text

from grader.common.text import printable
from grader.reports.cells import (
    NARROW,
    plain_table,
    show_memory,
    show_seconds,
    subtask_name,
    verdict_style,
)
from grader.reports.conditions import print_conditions, print_notes, print_skipped
from grader.reports.failure_details import print_causes, print_compile_error
from grader.scoring.points import round_points
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, Verdict

FIGURES_WIDTH = len("  TLE  1.000 s  100.0 MiB")
# Beyond this, a name moves its own row's figures aside, and not every row's.
LONG_NAME = 32


def print_solution(
    console: Console, scoreboard: Scoreboard, solution: SolutionResult, *, with_rows: bool = True
) -> None:
    """Print one solution: a row per case, the causes of failure, the subtasks and the score."""
    task = scoreboard.task
    if solution.compile_error is not None:
        print_compile_error(console, solution.name, solution.compile_error)
        console.print()
    else:
        if with_rows:
            console.print(Segments(_case_rows(solution.cases, console.width)), crop=False)
        print_causes(console, solution)
        if solution.points.is_whole or len(task.cases) > 1:
            console.print(_subtask_table(solution, console.width))
            console.print()
    print_conditions(console, task, scoreboard.isolation)
    print_notes(console, solution.program, solution.notes, has_failed=bool(solution.failures))
    print_skipped(console, solution.skipped)
    earned = round_points(sum(each.earned for each in solution.subtasks), 2)
    if solution.points.is_whole and earned and not solution.score:
        note = f"The subtasks come to {earned}, but the package's own rule for the total gives 0."
        console.print(Text(note, "yellow"))
    console.print(_score_line(solution, task))


def _case_rows(results: tuple[CaseResult, ...], width: int) -> Iterator[Segment]:
    """Lay out a line for each case. A name is never cut; what does not fit beside it is.

    Long names leave their folder to a line of its own.

    A rich table would take longer to draw a row than a small case takes to run.
    """
    names = [printable(result.case.name) for result in results]
    folders = [""] * len(names)
    if max(map(cell_len, names)) > width - FIGURES_WIDTH and all("/" in name for name in names):
        folders = [f"{name.rpartition('/')[0]}/" for name in names]
        names = [f"  {name.rpartition('/')[2]}" for name in names]
    usual = (size for size in map(cell_len, names) if size <= max(width - FIGURES_WIDTH, LONG_NAME))
    name_width = max([len("Case    "), *usual])
    styles = {verdict: verdict_style(verdict) for verdict in Verdict}

    def what_fits(room: int, seconds: str, memory: str, detail: str) -> str:
        text = ""
        for figure in (f"{seconds:>9}", f"{memory:>11}"):
            if len(text + figure) > room:
                return text
            text += figure
        room -= len(text) + 2
        return f"{text}  {_within(detail, room)}" if detail and room >= len("Detail") else text

    causes = list(map(_table_cause, results))
    if max(map(cell_len, causes)) > width - name_width - FIGURES_WIDTH - 2:
        causes = list(map(_abbreviated, causes))
    detail = "Detail" if any(causes) else ""
    figures = what_fits(width - name_width - 5, "Time", "Memory", detail)
    yield Segment(f"{'Case':{name_width - 2}}Verdict{figures}", Style(bold=True))
    yield Segment.line()
    for index, (result, name, cause) in enumerate(zip(results, names, causes, strict=True)):
        if folders[index] != (folders[index - 1] if index else ""):
            yield Segment(f"{folders[index]}\n", Style(dim=True))
        used = max(name_width, cell_len(name))
        figures = what_fits(
            width - used - 5,
            show_seconds(result.usage.cpu_seconds),
            show_memory(result.usage),
            cause,
        )
        yield Segment(set_cell_size(name, used) + "  ")
        yield Segment(f"{result.verdict.name:>3}", styles[result.verdict])
        yield Segment(f"{figures}\n")
    yield Segment.line()


def _table_cause(result: CaseResult) -> str:
    """Leave out a checker's stock phrase, where the verdict and the checker's reason say more."""
    return result.reason if result.reason and result.verdict is Verdict.WA else result.full_cause


def _abbreviated(cause: str) -> str:
    return re.sub(
        r"^expected (\S+), got (\S+)$", r"\2, not \1", re.sub(r"^exit code \d+: ", "", cause)
    )


def _within(cause: str, room: int) -> str:
    return cause if cell_len(cause) <= room else set_cell_size(cause, room - 3) + "..."


def _subtask_table(solution: SolutionResult, width: int) -> Table:
    is_wide = width > NARROW
    table = plain_table(
        Column("Subtask" if is_wide else "#", justify="right"),
        Column("Condition" if solution.subtasks[0].subtask.condition else "Name", overflow="fold"),
        *([Column("Passed", justify="right")] if is_wide else []),
        Column("Verdict", no_wrap=True),
        Column("Points", justify="right", no_wrap=True),
    )
    for result in solution.subtasks:
        verdict = result.verdict
        undecided = Text("unfinished" if result.is_open else "not tested", "dim")
        earned = "?" if result.is_open else round_points(result.earned, 2)
        table.add_row(
            str(result.subtask.id),
            Text(printable(result.subtask.condition) or subtask_name(result.subtask, width - 38)),
            *([f"{result.passed}/{result.total}"] if is_wide else []),
            Text(verdict.name, verdict_style(verdict)) if verdict else undecided,
            f"{earned}/{round_points(result.subtask.points, 2)}",
        )
    return table


def _score_line(solution: SolutionResult, task: Task) -> Text:
    heading = "Estimated score" if task.provenance.assumptions else "Score"
    score = f"{heading}: {solution.score}/{round_points(task.scoring.max_score)}"
    if not solution.points.is_whole:
        ran = f"{len(solution.cases):,} of {len(task.cases):,} cases ran"
        score = f"No score: {ran if len(task.cases) > 1 else 'one input ran'}"
    verdict = solution.verdict
    language = f", {solution.language}" if solution.language else ""
    return Text.assemble(
        (score, "bold"),
        "  ",
        (f"{verdict.name} ({verdict.value})", verdict_style(verdict)),
        f"  {printable(solution.name)}{language}",
    )
