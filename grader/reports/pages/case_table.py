"""Builds the table of one subtask's cases on a student's page, and the notes that explain it."""

import math
from collections.abc import Iterator, Mapping

from grader.common.frozen import frozen
from grader.common.text import format_ranges, pluralize
from grader.scoring.case_shares import CaseShares, find_blocking_subtasks, split_subtask_points
from grader.scoring.points import CaseResults, SubtaskResult, round_for_display, round_points
from grader.scoring.results import SolutionResult
from grader.task.cases import Case
from grader.task.score_rules import ScoreRule
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult

RULE_NOTES = {
    ScoreRule.SUM: "The points of the cases are added.",
    ScoreRule.MIN: "The worst case decides: the subtask earns the lowest percentage of its points.",
    ScoreRule.PRODUCT: "The subtask earns its points multiplied by all the percentages.",
    ScoreRule.ALL: "The subtask earns its points only if every case is accepted.",
}
MAX_DECIMALS = 6


@frozen
class CaseRow:
    """One case in the table."""

    case: Case
    result: CaseResult | None  # None if the case did not run
    points: str  # such as "2.5 / 5" or "50%", or "" if the case has no share to show


@frozen
class CaseTable:
    """The cases of one subtask, with what each earned."""

    rows: tuple[CaseRow, ...]
    notes: tuple[str, ...]  # how the rows give the subtask's points, and why some did not run
    loss_note: str  # why the subtask earns nothing whatever its own cases do, or ""
    not_run_label: str  # what a row shows if its case did not run

    @property
    def runs(self) -> list[CaseResult]:
        return [row.result for row in self.rows if row.result]

    @property
    def has_points(self) -> bool:
        return any(row.points for row in self.rows)


def make_case_tables(task: Task, solution: SolutionResult) -> list[CaseTable]:
    """Return a table for each of the task's subtasks."""
    runs_by_name = {run.case.name: run for run in solution.cases}
    results = {
        index: runs_by_name[case.name]
        for index, case in enumerate(task.cases)
        if case.name in runs_by_name
    }
    return [_make_case_table(task, solution, part, results) for part in solution.subtasks]


def _make_case_table(
    task: Task, solution: SolutionResult, part: SubtaskResult, results: CaseResults
) -> CaseTable:
    cases = {
        index: case for index, case in enumerate(task.cases) if part.subtask.id in case.subtasks
    }
    points: Mapping[int, str] = {}
    notes, loss_note = list[str](), ""
    if cases and not task.uses_contestant_tests:
        loss_note = _explain_loss(part, results)
        shares = split_subtask_points(task, part, results)
        points = _format_shares(shares) if shares else {}
        notes += () if loss_note else _explain_points(part, shares)
    rows = tuple(
        CaseRow(case, results.get(index), points.get(index, "")) for index, case in cases.items()
    )
    # A result stores only how many cases were skipped. The user left out the other missing ones.
    is_skipped = solution.skipped == len(task.cases) - len(results)
    if missing_count := len(cases.keys() - results.keys()):
        notes.append(_explain_missing_cases(missing_count, task, solution, is_skipped=is_skipped))
    return CaseTable(rows, tuple(notes), loss_note, "skipped" if is_skipped else "not run")


def _format_shares(shares: CaseShares) -> dict[int, str]:
    if shares.rule is not ScoreRule.SUM:
        return {
            index: f"{round_for_display(100 * share)}%" for index, share in shares.shares.items()
        }
    decimals = _choose_decimals(shares)
    return {
        index: str(round_points(share, decimals))
        + (f" / {round_points(shares.worths[index], decimals)}" if shares.worths else "")
        for index, share in shares.shares.items()
    }


def _choose_decimals(shares: CaseShares) -> int:
    """Return how many decimals the cases' points need to add up to the subtask's points.

    Seven cases of 14.29 points would add up to 100.03, so they are shown as 14.286.
    """

    def adds_up(column: Mapping[int, float], decimals: int) -> bool:
        shown = [round(points, decimals) for points in column.values()]
        hides_points = sum(map(bool, shown)) < sum(map(bool, column.values()))
        exact_sum = math.fsum(column.values())
        return not hides_points and round(math.fsum(shown), 2) == round(exact_sum, 2)

    for decimals in range(2, MAX_DECIMALS):
        if adds_up(shares.shares, decimals) and adds_up(shares.worths, decimals):
            return decimals
    return MAX_DECIMALS


def _explain_loss(part: SubtaskResult, results: CaseResults) -> str:
    """Return why a subtask with cases earns nothing even if they all pass, or "" if it can earn."""
    if not part.subtask.points or part.is_open:
        return ""
    if blockers := find_blocking_subtasks(part.subtask, results):
        required = f"subtask{'s' if blockers[1:] else ''} {format_ranges(blockers)}"
        return f"This subtask earns nothing, because it needs {required} to pass."
    if not part.verdict:
        return "This subtask earns nothing, because the task stops counting at an earlier failure."
    return ""


def _explain_points(part: SubtaskResult, shares: CaseShares | None) -> Iterator[str]:
    if not part.subtask.points:
        yield "This subtask has no points of its own."
    elif part.is_open:
        yield "Too few cases ran to decide the points."
    elif not shares:
        yield "The task's own rule scores these cases together, so no case has its own points."
    else:
        yield RULE_NOTES[shares.rule]
        if shares.ignores_later_cases:
            yield "The cases after the first failure do not count."
        exact, earned = map(round_for_display, (shares.combine(part.subtask), part.earned))
        if exact != earned:
            yield f"That gives {exact}, which the task rounds to {earned}."


def _explain_missing_cases(
    count: int, task: Task, solution: SolutionResult, *, is_skipped: bool
) -> str:
    cases, outcome = pluralize(count, "case"), "result" if task.uses_contestant_tests else "score"
    if is_skipped:
        return f"We skipped {cases} that could no longer change the {outcome} after a failure."
    other_reason = f", or they could no longer change the {outcome}" if solution.skipped else ""
    return f"{cases} did not run, because only some cases were chosen for grading{other_reason}."
