"""Prints the report on one solution. The score comes last, so that it stays on the screen."""

import re
from collections.abc import Iterator, Sequence

from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Column, Table
from rich.text import Text

from grader.common.text import format_ranges, printable
from grader.reports.cells import (
    format_memory,
    format_passed,
    format_seconds,
    format_subtask_label,
    make_borderless_table,
    style_for_verdict,
)
from grader.reports.conditions import (
    print_judging_conditions,
    print_skipped_count,
    print_solution_notes,
)
from grader.reports.failure_details import print_compile_error, print_failure_causes
from grader.scoring.points import SubtaskResult, round_points
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.scoring.total_reason import explain_total
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, Verdict

NARROW_WIDTH = 60  # up to this width, the subtask table has fewer columns
FIGURES_WIDTH = len("  TLE  1.000 s  100.0 MiB")
# A longer case name may shift the columns of its own row, instead of widening all the rows.
LONG_NAME_WIDTH = 32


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
            console.print(Segments(_render_case_table(solution.cases, console.width)), crop=False)
        print_failure_causes(console, solution)
        if solution.points.is_whole or len(task.cases) > 1:
            console.print(_make_subtask_table(solution, console.width))
            _print_blocked_subtasks(console, solution)
            console.print()
    print_judging_conditions(console, task, scoreboard.isolation)
    failures = solution.failures
    print_solution_notes(
        console, solution.program, solution.notes, has_failed=bool(failures), failures=failures
    )
    print_skipped_count(console, task, solution.skipped)
    # Three subtasks of 33.33 points and a total of 100 are too common to explain every time.
    if reason := explain_total(task, solution.points, with_rounding=task.scoring.decimals < 2):
        console.print(Text(reason, "yellow"))
    console.print(_format_score_line(solution, task))


def _render_case_table(results: tuple[CaseResult, ...], width: int) -> Iterator[Segment]:
    """Yield a table with one line per case. Names are never cut, but the other columns may be.

    The table is drawn by hand for speed: rich's `Table` can take longer than the cases do.
    """
    folders, names = _split_long_names(results, width - FIGURES_WIDTH)
    max_name_width = max(width - FIGURES_WIDTH, LONG_NAME_WIDTH)
    name_widths = (length for length in map(cell_len, names) if length <= max_name_width)
    name_width = max([len("Case    "), *name_widths])
    styles = {verdict: style_for_verdict(verdict) for verdict in Verdict}
    causes = list(map(_choose_cause_for_row, results))
    if max(map(cell_len, causes)) > width - name_width - FIGURES_WIDTH - 2:
        causes = list(map(_abbreviate_cause, causes))
    detail_heading = "Detail" if any(causes) else ""
    headings = _join_cells_that_fit(width - name_width - 5, "Time", "Memory", detail_heading)
    yield Segment(f"{'Case':{name_width - 2}}Verdict{headings}", Style(bold=True))
    yield Segment.line()
    current_folder = ""
    for result, folder, name, cause in zip(results, folders, names, causes, strict=True):
        if folder != current_folder:
            current_folder = folder
            yield Segment(f"{folder}\n", Style(dim=True))
        row_name_width = max(name_width, cell_len(name))
        seconds, memory = format_seconds(result.usage.cpu_seconds), format_memory(result.usage)
        yield Segment(set_cell_size(name, row_name_width) + "  ")
        yield Segment(f"{result.verdict.name:>3}", styles[result.verdict])
        yield Segment(
            f"{_join_cells_that_fit(width - row_name_width - 5, seconds, memory, cause)}\n"
        )
    yield Segment.line()


def _split_long_names(results: Sequence[CaseResult], width: int) -> tuple[list[str], list[str]]:
    """Split case names such as "secret/group1/03" into folders and short names, to save width.

    Return the two lists. If all names fit in `width`, or a name has no folder, nothing is split and
    every folder is "".
    """
    names = [printable(result.case.name) for result in results]
    if max(map(cell_len, names)) <= width or not all("/" in name for name in names):
        return [""] * len(names), names
    parts = [name.rpartition("/") for name in names]
    return [f"{folder}/" for folder, _, _ in parts], [f"  {name}" for _, _, name in parts]


def _join_cells_that_fit(width: int, seconds: str, memory: str, detail: str) -> str:
    """Join a row's time, memory and detail, and drop whatever does not fit in `width` columns."""
    text = ""
    for cell in (f"{seconds:>9}", f"{memory:>11}"):
        if len(text + cell) > width:
            return text
        text += cell
    width -= len(text) + 2
    return (
        f"{text}  {_truncate_cause(detail, width)}" if detail and width >= len("Detail") else text
    )


def _choose_cause_for_row(result: CaseResult) -> str:
    """Return the cause of a failure, for a row of the case table.

    For WA, prefer the checker's detailed reason to generic text such as "Output isn't correct".
    """
    return result.reason if result.reason and result.verdict is Verdict.WA else result.full_cause


def _abbreviate_cause(cause: str) -> str:
    return re.sub(
        r"^expected (\S+), got (\S+)$", r"\2, not \1", re.sub(r"^exit code \d+: ", "", cause)
    )


def _truncate_cause(cause: str, width: int) -> str:
    return cause if cell_len(cause) <= width else set_cell_size(cause, width - 3) + "..."


def _make_subtask_table(solution: SolutionResult, width: int) -> Table:
    is_wide = width > NARROW_WIDTH
    labels = [format_subtask_label(result.subtask, width - 38) for result in solution.subtasks]
    label_heading = "Condition" if solution.subtasks[0].subtask.condition else "Name"
    table = make_borderless_table(
        Column("Subtask" if is_wide else "#", justify="right"),
        Column(label_heading if any(labels) else "", overflow="fold"),
        *([Column("Passed", justify="right")] if is_wide else []),
        Column("Verdict", no_wrap=True),
        Column("Points", justify="right", no_wrap=True),
    )
    for result, label in zip(solution.subtasks, labels, strict=True):
        verdict = result.verdict
        undecided = Text("unfinished" if result.is_open else "not tested", "dim")
        earned = "?" if result.is_open else round_points(result.earned, 2)
        table.add_row(
            str(result.subtask.id),
            Text(label),
            *([format_passed(_list_subtask_case_results(result, solution))] if is_wide else []),
            Text(verdict.name, style_for_verdict(verdict)) if verdict else undecided,
            f"{earned}/{round_points(result.subtask.points, 2)}",
        )
    return table


def _list_subtask_case_results(
    subtask_result: SubtaskResult, solution: SolutionResult
) -> list[CaseResult]:
    """Return the results of a subtask's cases. Cases that did not run have no result."""
    subtask_id = subtask_result.subtask.id
    return [result for result in solution.cases if subtask_id in result.case.subtasks]


def _print_blocked_subtasks(console: Console, solution: SolutionResult) -> None:
    """Name the subtasks that passed all their cases, but depend on a subtask that failed."""
    blocked_ids = [
        result.subtask.id
        for result in solution.subtasks
        if result.subtask.requires
        and result.verdict not in (None, Verdict.AC)
        and all(case.accepted for case in _list_subtask_case_results(result, solution))
    ]
    if blocked_ids:
        subtasks = f"Subtask{'s' if blocked_ids[1:] else ''} {format_ranges(blocked_ids)}"
        note = f"{subtasks} earned nothing, because a prerequisite subtask failed."
        console.print(Text(note, "dim"))


def _format_score_line(solution: SolutionResult, task: Task) -> Text:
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
        (f"{verdict.name} ({verdict.value})", style_for_verdict(verdict)),
        f"  {printable(solution.name)}{language}",
    )
