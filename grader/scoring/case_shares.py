"""Works out what each case contributed to the points of a subtask."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field

from grader.common.frozen import frozen
from grader.scoring.points import (
    CaseResults,
    SubtaskResult,
    grade_kattis_case,
    kattis_aggregate,
    points_of_summed_case,
)
from grader.task.score_rules import GroupTree, KattisGroup, ScoreRule, Subtask
from grader.task.task import Task


@frozen
class CaseShares:
    """What the cases of one subtask earned, and the rule that makes the subtask's points of that.

    Under the rule SUM a share is a number of points. Under the other rules a case has no points of
    its own, so a share is a fraction of the subtask's points.
    """

    rule: ScoreRule
    shares: Mapping[int, float]  # by case index, for the cases that ran
    worths: Mapping[int, float] = field(default_factory=dict)  # the largest shares, if known
    ignores_later_cases: bool = False  # whether cases ran after a failure that ended the subtask

    def combine(self, subtask: Subtask) -> float:
        """Return the subtask's points before rounding."""
        shares = self.shares.values()
        if self.rule is ScoreRule.SUM:
            return math.fsum(shares)
        if self.rule is ScoreRule.PRODUCT:
            return subtask.points * math.prod(shares)
        return subtask.points * min(shares, default=0)


def find_blocking_subtasks(subtask: Subtask, results: CaseResults) -> list[int]:
    """Return the ids of the subtasks that `subtask` requires, and in which a case failed."""
    failed = (result for result in results.values() if not result.passed)
    failed_ids = {subtask_id for result in failed for subtask_id in result.case.subtasks}
    return sorted(failed_ids.intersection(subtask.requires))


def split_subtask_points(
    task: Task, part: SubtaskResult, results: CaseResults
) -> CaseShares | None:
    """Return each case's share of a subtask's points, or None if no shares would give those points.

    That is so if the subtask is undecided, is blocked by a subtask that it requires, or is scored
    by a rule that `CaseShares` cannot express, such as a package's own program.
    """
    subtask = part.subtask
    if not (part.verdict and subtask.points) or find_blocking_subtasks(subtask, results):
        return None
    indexes = [index for index, case in enumerate(task.cases) if subtask.id in case.subtasks]
    runs = {index: results[index] for index in indexes if index in results}
    if task.scoring.tree:
        shares = _split_kattis_group(task.scoring.tree, subtask, runs)
        slack = 10.0**-task.scoring.decimals
        return shares if shares and abs(shares.combine(subtask) - part.earned) <= slack else None
    if subtask.rule is ScoreRule.SUM:
        return _split_into_points(task, subtask, runs, len(indexes))
    return _split_into_fractions(subtask.rule, runs)


def _split_into_points(
    task: Task, subtask: Subtask, runs: CaseResults, case_count: int
) -> CaseShares:
    def points_of(index: int, fraction: float) -> float:
        return points_of_summed_case(task, subtask, task.cases[index], case_count, fraction)

    return CaseShares(
        ScoreRule.SUM,
        {index: points_of(index, run.fraction) for index, run in runs.items()},
        {index: points_of(index, 1) for index in runs},
    )


def _split_into_fractions(rule: ScoreRule, runs: CaseResults) -> CaseShares:
    if rule is ScoreRule.ALL:
        return CaseShares(rule, {index: float(run.accepted) for index, run in runs.items()})
    return CaseShares(rule, {index: run.fraction for index, run in runs.items()})


def _split_kattis_group(tree: GroupTree, subtask: Subtask, runs: CaseResults) -> CaseShares | None:
    if not tree.scored:
        return _split_into_fractions(ScoreRule.ALL, runs)
    group = _find_kattis_group([tree.root], subtask.id)
    # A subgroup has its own rule, and a case that is listed twice counts twice.
    if not group or group.has_custom_grader or not _has_only_distinct_cases(group):
        return None
    scores = {index: grade_kattis_case(run, group)[1] for index, run in runs.items()}
    aggregate = kattis_aggregate(group)
    if aggregate == "min":
        fractions = {index: score / subtask.points for index, score in scores.items()}
        return CaseShares(ScoreRule.MIN, fractions)
    return None if aggregate == "max" else _split_summed_group(group, subtask, runs, scores)


def _split_summed_group(
    group: KattisGroup, subtask: Subtask, runs: CaseResults, scores: Mapping[int, float]
) -> CaseShares:
    """Return the shares in a Kattis group that takes the sum or the average of its cases."""
    counted: set[int] = set()
    for child in group.children:
        if isinstance(child, int) and child in runs:
            counted.add(child)
            if group.stops_at_rejection and not runs[child].passed:
                break
    divisor = len(counted) if kattis_aggregate(group) == "avg" else 1
    shares = {index: scores[index] / divisor if index in counted else 0 for index in runs}
    worth = group.accept_score / max(divisor, 1)
    # If the checker gives the points, a case may be worth more or less than `accept_score`.
    is_worth_known = math.isclose(worth * len(group.children), subtask.points) and all(
        run.checker_result.points is None for run in runs.values()
    )
    worths = dict.fromkeys(runs, worth) if is_worth_known else {}
    return CaseShares(ScoreRule.SUM, shares, worths, len(counted) < len(runs))


def _has_only_distinct_cases(group: KattisGroup) -> bool:
    return len({child for child in group.children if isinstance(child, int)}) == len(group.children)


def _find_kattis_group(nodes: Sequence[KattisGroup | int], subtask_id: int) -> KattisGroup | None:
    for node in nodes:
        if isinstance(node, KattisGroup):
            if node.subtask == subtask_id:
                return node
            if group := _find_kattis_group(node.children, subtask_id):
                return group
    return None
