"""Builds the cells of the scoreboard on a coach's page, for one task or for a contest."""

from collections.abc import Sequence

from grader.common.frozen import frozen
from grader.reports.cells import find_peak_memory_usage, format_passed
from grader.reports.contest_report import format_task_points, format_total
from grader.scoring.contest_totals import Contest, StudentTotal
from grader.scoring.points import SubtaskResult, round_for_display
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import Participant
from grader.task.task import MIB, Task
from grader.verdicts.verdict import Verdict

# Estimates of widths on the page, in rem. A heading that is longer than the maximum wraps.
CHARACTER_WIDTH, CELL_PADDING, RANK_AND_NAME_WIDTH = 0.66, 1, 11
MAX_HEADING_LENGTH = 8


@frozen
class Cell:
    """One figure in the scoreboard."""

    text: str = ""
    sort_value: float = -1
    fraction: float | None = None  # the share of the points that was earned, if it shows points


@frozen
class GridRow:
    """One student's row of the scoreboard."""

    rank: int | None
    student: Participant
    remarks: Sequence[str]
    cells: Sequence[Cell]  # the first is the score or the total


@frozen
class Grid:
    """A scoreboard's rows, and the headings of the columns after the rank and the name."""

    headings: Sequence[str]
    rows: Sequence[GridRow]

    @property
    def table_width(self) -> float:
        """The width that a table needs, in rem. In less, each row wraps to several lines."""
        lengths = (
            max(
                [
                    min(len(heading), MAX_HEADING_LENGTH),
                    *(len(row.cells[index].text) for row in self.rows),
                ]
            )
            for index, heading in enumerate(self.headings)
        )
        widths = (length * CHARACTER_WIDTH + CELL_PADDING for length in lengths)
        return RANK_AND_NAME_WIDTH + sum(widths)


def fraction_earned(earned: float, maximum: float, task: Task) -> float:
    """Return the share of `maximum` that was earned. It is 1 for full points that were rounded."""
    if earned <= 0:
        return 0
    return 1 if earned >= round(maximum, task.scoring.decimals) else min(earned / maximum, 1)


def make_class_grid(scoreboard: Scoreboard) -> Grid:
    task = scoreboard.task
    headings = ["Passed"]
    if not task.uses_contestant_tests:
        headings = ["Score", *(f"S{subtask.id}" for subtask in task.subtasks if subtask.points)]
    headings += ["Time", "Memory", "Attempts"]
    rows = []
    for rank, standing in scoreboard.ranked():
        result, attempt_count = standing.result, len(standing.attempts)
        cells = _make_result_cells(result, task) if result else []
        cells += [Cell()] * (len(headings) - len(cells) - 1)
        cells.append(Cell(str(attempt_count), attempt_count))
        rows.append(GridRow(rank, standing.participant, standing.remarks, cells))
    return Grid(headings, rows)


def make_contest_grid(contest: Contest) -> Grid:
    rows = []
    for rank, total in contest.ranked():
        cells = [Cell(format_total(total), total.known)]
        cells += (make_task_cell(contest, total, name) for name in contest.names)
        rows.append(GridRow(rank, total.student, total.student.remarks, cells))
    return Grid(["Total", *contest.names], rows)


def make_task_cell(contest: Contest, total: StudentTotal, name: str) -> Cell:
    """Return the cell for a student's points on one task of a contest."""
    standing, text = total.standings[name], format_task_points(total, name)
    if not (standing and standing.result):
        return Cell(text)
    score, task = standing.result.score, contest.scoreboards[name].task
    return Cell(text, score, fraction_earned(score, task.scoring.max_score, task))


def _make_result_cells(result: SolutionResult, task: Task) -> list[Cell]:
    if task.uses_contestant_tests:
        cells = [Cell(format_passed(result.cases), len(result.cases) - len(result.failures))]
    else:
        score = str(round_for_display(result.score)) if result.points.is_whole else "?"
        cells = [Cell(score, result.score)]
        cells += (_make_subtask_cell(part, task) for part in result.subtasks if part.subtask.points)
    if result.cases:
        seconds = result.most_cpu_seconds
        peak = find_peak_memory_usage(result.cases)
        memory = f"{'<' if peak.memory_is_upper_bound else ''}{peak.memory_bytes / MIB:.0f} MiB"
        cells += Cell(f"{seconds:.2f} s", seconds), Cell(memory, peak.memory_bytes)
    return cells


def _make_subtask_cell(part: SubtaskResult, task: Task) -> Cell:
    if not part.verdict:
        return Cell("?" if part.is_open else "-", 0)
    shows_points = part.earned or part.verdict is Verdict.AC
    text = str(round_for_display(part.earned)) if shows_points else part.verdict.name
    return Cell(text, part.earned, fraction_earned(part.earned, part.subtask.points, task))
