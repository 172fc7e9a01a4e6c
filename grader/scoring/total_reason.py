"""Explains why a solution's total differs from the sum of its subtasks' points."""

import math
from collections.abc import Iterator

from grader.common.text import format_ranges
from grader.scoring.points import Score, kattis_aggregate, round_for_display, round_points
from grader.task.score_rules import AGGREGATES, KattisGroup, ScoreRule
from grader.task.task import Task
from grader.verdicts.verdict import Verdict

AGGREGATE_REASONS = {
    "min": "In this task, only the subtask with the fewest points counts.",
    "max": "In this task, only the subtask with the most points counts.",
    "avg": "In this task, the total is the average of the subtasks' points.",
}
ROUNDING_REASON = "The points are added before they are rounded."


def explain_total(task: Task, score: Score, *, with_rounding: bool = True) -> str:
    """Return why the total is not the sum of the subtasks' points as reports show them, or "".

    Pass `with_rounding=False` to get "" also if rounding is the only reason.
    """
    added = round_points(math.fsum(round_for_display(part.earned) for part in score.subtasks))
    total = round_for_display(score.total)
    if not score.is_whole or added == total:
        return ""
    reason = _find_reason(task, score)
    if reason == ROUNDING_REASON and not with_rounding:
        return ""
    return f"The subtasks add up to {added}, but the total is {total}. {reason}"


def _find_reason(task: Task, score: Score) -> str:
    scoring = task.scoring
    if scoring.tree:
        return _find_kattis_reason(scoring.tree.root, score, scoring.decimals)
    failed = set(_list_failed_subtasks(score))
    if scoring.full_pass and not failed:
        return "This task gives its full score when every subtask is accepted."
    if scoring.full_pass and failed == {scoring.full_pass.extra}:
        penalty = round_points(scoring.full_pass.penalty)
        return f"This task takes {penalty} points from the full score when an extra test fails."
    if scoring.rule is ScoreRule.ALL:
        if score.total:
            return "This task gives its full score when every subtask is accepted."
        return "This task gives points only if every subtask is accepted."
    return AGGREGATE_REASONS["min"] if scoring.rule is ScoreRule.MIN else ROUNDING_REASON


def _find_kattis_reason(root: KattisGroup, score: Score, decimals: int) -> str:
    groups = list(_find_groups_above_subtasks(root))
    if any(group.has_custom_grader for group in groups):
        return "This task has its own program that computes the total."
    failed = _list_failed_subtasks(score, passing=(Verdict.AC, Verdict.PA))
    if failed and not score.total and score.verdict not in (Verdict.AC, Verdict.PA):
        subtasks = f"subtask{'s' if failed[1:] else ''} {format_ranges(failed)}"
        return f"This task gives no points at all, because {subtasks} failed."
    # Groups may be nested in any way, so name a rule only if that rule gives the total.
    aggregates = [kattis_aggregate(group) for group in groups]
    for aggregate, reason in ({"sum": ROUNDING_REASON} | AGGREGATE_REASONS).items():
        if aggregate in aggregates and _gives_total(aggregate, score, decimals):
            return reason
    return "This task has its own rules for combining groups of cases."


def _gives_total(aggregate: str, score: Score, decimals: int) -> bool:
    """Return whether a rule such as "min" gives the total, either with or without the samples."""
    graded = [part for part in score.subtasks if part.verdict]
    choices = ([part.earned for part in graded if part.subtask.id >= first] for first in (0, 1))
    slack = len(graded) * 10.0**-decimals
    return any(
        abs(AGGREGATES[aggregate](points) - score.total) <= slack for points in choices if points
    )


def _find_groups_above_subtasks(group: KattisGroup | int) -> Iterator[KattisGroup]:
    if isinstance(group, KattisGroup) and group.subtask is None:
        yield group
        for child in group.children:
            yield from _find_groups_above_subtasks(child)


def _list_failed_subtasks(score: Score, passing: tuple[Verdict, ...] = (Verdict.AC,)) -> list[int]:
    return [part.subtask.id for part in score.subtasks if part.verdict not in (None, *passing)]
