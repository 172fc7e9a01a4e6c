"""Computes the points of a solution from its case results, by the task's scoring rules."""

import math
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import field, replace

from grader.common.frozen import frozen
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.score_rules import (
    AGGREGATES,
    Grade,
    GroupTree,
    KattisGroup,
    Rounding,
    ScoreRule,
    Subtask,
    compute_default_kattis_grade,
    round_half_up,
)
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, CheckerResult, Verdict

KATTIS_WORDS = {Verdict.PA: "AC", Verdict.RE: "RTE", Verdict.MLE: "RTE"}


# Results by case index.
CaseResults = Mapping[int, CaseResult]
# Runs a Kattis package's grader on the grades of a group's children and the group's flags.
CustomGrader = Callable[[Sequence[Grade], Sequence[str]], Grade]
# The verdict and the unrounded points of each subtask, by subtask id.
SubtaskGrades = dict[int, tuple[Verdict, float]]


@frozen
class SubtaskResult:
    """The verdict and the points that a solution got on one subtask."""

    subtask: Subtask
    verdict: Verdict | None  # None if the subtask has no case or is open
    earned: float = 0
    is_open: bool = False  # whether cases that have not run could still decide the subtask
    rounding_error: float = field(default=0, compare=False)  # the exact points, minus `earned`


@frozen
class Score:
    """A solution's total points and overall verdict, with its result on each subtask."""

    subtasks: tuple[SubtaskResult, ...]
    total: float
    verdict: Verdict  # the overall verdict, by the rules of the task's original judge

    @property
    def is_whole(self) -> bool:
        """Whether enough cases ran to decide every subtask. If not, `total` omits the undecided."""
        return not any(result.is_open for result in self.subtasks)

    def with_passes_undecided(self) -> "Score":
        """Return a copy with a total of 0, in which only the failed subtasks keep their verdicts.

        This is used when only a few of the cases ran. They can show that a subtask fails, but not
        that it passes.
        """
        subtasks = (
            replace(result, verdict=None, earned=0, is_open=True)
            if result.verdict in (None, Verdict.AC, Verdict.PA)
            else result
            for result in self.subtasks
        )
        return replace(self, subtasks=tuple(subtasks), total=0)


def round_points(points: float, decimals: int = 6) -> float:
    """Round points. A whole number is returned as an int, so that it prints without ".0"."""
    rounded = round(points, decimals)
    return int(rounded) if rounded == int(rounded) else rounded


def round_for_display(points: float) -> float:
    """Round points to two decimals, unless 0.004 would become 0, or 99.999 would become 100."""
    rounded = round_points(points, 2)
    return round_points(points) if isinstance(rounded, int) else rounded


def compile_error_score(task: Task) -> Score:
    subtasks = tuple(SubtaskResult(subtask, Verdict.CE) for subtask in task.subtasks)
    return Score(subtasks, 0, Verdict.CE)


def compute_score(
    task: Task, results: CaseResults, unknown: Set[int], custom_grader: CustomGrader
) -> Score:
    """Compute a solution's score from its case results.

    `unknown` holds the indexes of the cases that did not run and could change the score. A subtask
    that depends on one of those cases is left undecided, unless it has already failed.
    """
    members = _case_indexes_by_subtask(task)
    # Assume that every case without a result passes. A subtask that still fails is surely lost.
    at_best = {
        index: results.get(index) or _make_accepted_result(case)
        for index, case in enumerate(task.cases)
    }
    failures = (result.verdict for result in at_best.values() if not result.accepted)
    verdict = next(failures, Verdict.AC)
    if task.scoring.tree:
        grades, total, root_verdict = _grade_kattis_groups(
            task, task.scoring.tree, at_best, custom_grader
        )
        verdict = verdict if unknown else root_verdict
    else:
        grades = _grade_subtasks(task, members, at_best)
        total = _total_points(task, grades)
    subtask_results = tuple(
        _make_subtask_result(subtask, grades, members, unknown, task.scoring.decimals)
        for subtask in task.subtasks
    )
    if any(result.is_open for result in subtask_results):
        total = min(total, _guaranteed_points(task, subtask_results))
    return Score(subtask_results, round_points(total, task.scoring.decimals), verdict)


def _case_indexes_by_subtask(task: Task) -> dict[int, list[int]]:
    members: dict[int, list[int]] = {subtask.id: [] for subtask in task.subtasks}
    for index, case in enumerate(task.cases):
        for subtask_id in case.subtasks:
            members[subtask_id].append(index)
    return members


def _make_accepted_result(case: Case) -> CaseResult:
    return CaseResult(case, Verdict.AC, "", Measurement(), CheckerResult(1.0))


def _make_subtask_result(
    subtask: Subtask,
    grades: SubtaskGrades,
    members: Mapping[int, list[int]],
    unknown: Set[int],
    decimals: int,
) -> SubtaskResult:
    """Return a subtask's verdict and rounded points.

    The subtask is left undecided if it could still lose points on a case in `unknown`, which holds
    the indexes of the cases that did not run.
    """
    verdict, earned = grades.get(subtask.id, (None, 0))
    is_lost = not earned and verdict not in (Verdict.AC, Verdict.PA)
    relevant = (index for number in (subtask.id, *subtask.requires) for index in members[number])
    if is_lost or unknown.isdisjoint(relevant):
        rounded = round_points(earned, decimals)
        return SubtaskResult(subtask, verdict, rounded, rounding_error=earned - rounded)
    return SubtaskResult(subtask, None, 0, is_open=True)


def _guaranteed_points(task: Task, subtask_results: Sequence[SubtaskResult]) -> float:
    """Return the points that a solution keeps even if it fails every subtask not yet decided."""
    if task.scoring.rule is not ScoreRule.SUM:
        return 0
    return math.fsum(result.earned for result in subtask_results)


def _grade_subtasks(
    task: Task, members: Mapping[int, list[int]], results: CaseResults
) -> SubtaskGrades:
    grades: SubtaskGrades = {}
    for subtask in task.subtasks:
        if not members[subtask.id]:
            continue
        required = (results[index] for other in subtask.requires for index in members[other])
        if blocker := next((result for result in required if not result.passed), None):
            grades[subtask.id] = blocker.verdict, 0
        else:
            grades[subtask.id] = _grade_subtask(task, subtask, members[subtask.id], results)
    return grades


def _grade_subtask(
    task: Task, subtask: Subtask, indexes: Sequence[int], results: CaseResults
) -> tuple[Verdict, float]:
    """Return a subtask's verdict and points, given the indexes of its cases."""
    runs = [results[index] for index in indexes]
    worst = min(runs, key=lambda result: (result.fraction, result.passed))
    if subtask.rule is ScoreRule.SUM:
        earned = math.fsum(
            points_of_summed_case(task, subtask, task.cases[index], len(indexes), run.fraction)
            for index, run in zip(indexes, runs, strict=True)
        )
    elif subtask.rule is ScoreRule.PRODUCT:
        earned = subtask.points * math.prod(result.fraction for result in runs)
    elif subtask.rule is ScoreRule.ALL:
        earned = subtask.points if worst.accepted else 0
    else:
        earned = _scaled_points(task, subtask.points, worst.fraction)
    return worst.verdict, earned


def points_of_summed_case(
    task: Task, subtask: Subtask, case: Case, case_count: int, fraction: float
) -> float:
    """Return what a case earns in a subtask that adds up the points of its `case_count` cases."""
    worth = subtask.points / case_count if case.worth is None else case.worth
    return _scaled_points(task, worth, fraction)


def _scaled_points(task: Task, points: float, fraction: float) -> float:
    """Return `points * fraction`, rounded as the contest system that the task was made for does."""
    if task.scoring.rounding is Rounding.UP:
        return math.ceil(round(points * fraction, 9))
    if task.scoring.rounding is Rounding.DOWN:
        return points * round_half_up(100 * fraction) // 100
    if task.scoring.rounding is Rounding.FLOOR:
        return math.floor(round(points * fraction, 9))
    if task.scoring.rounding is Rounding.NEAREST:
        return round_half_up(points * fraction, task.scoring.decimals)
    return points * fraction


def _total_points(task: Task, grades: SubtaskGrades) -> float:
    scoring = task.scoring
    failed = {number for number, (verdict, _) in grades.items() if verdict is not Verdict.AC}
    if scoring.full_pass and failed <= {scoring.full_pass.extra}:
        return scoring.max_score - (scoring.full_pass.penalty if failed else 0)
    # Under MIN and ALL, a subtask with no points counts too, unless it holds the samples (id 0).
    counted = [subtask.id for subtask in task.subtasks if subtask.points or subtask.id]
    if scoring.rule is ScoreRule.ALL:
        return scoring.max_score if failed.isdisjoint(counted) else 0
    earned = [grades[number][1] for number in counted if number in grades]
    return min(earned, default=0) if scoring.rule is ScoreRule.MIN else math.fsum(earned)


def _grade_kattis_groups(
    task: Task, tree: GroupTree, results: CaseResults, custom_grader: CustomGrader
) -> tuple[SubtaskGrades, float, Verdict]:
    """Score a Kattis task, where test groups are nested and each has its own scoring rule.

    Return each subtask's verdict and points, the total points and the overall verdict.
    """
    subtask_grades: SubtaskGrades = {}
    points = {subtask.id: subtask.points for subtask in task.subtasks}

    def to_verdict_and_points(
        grade: Grade, max_points: float, case_results: list[CaseResult]
    ) -> tuple[Verdict, float]:
        word, score = grade
        if not tree.scored:
            score = max_points if word == "AC" else 0
        if word == "AC":
            return Verdict.AC if round_points(score) >= max_points else Verdict.PA, score
        matching = (
            result.verdict for result in case_results if _kattis_verdict_name(result) == word
        )
        return next(matching, Verdict.RE if word == "RTE" else Verdict[word]), score

    def grade_group(group: KattisGroup) -> tuple[Grade, list[CaseResult]]:
        grades: list[Grade] = []
        case_results: list[CaseResult] = []
        for child in group.children:
            if isinstance(child, KattisGroup):
                grade, child_results = grade_group(child)
            else:
                grade, child_results = grade_kattis_case(results[child], group), [results[child]]
            grades.append(grade)
            case_results += child_results
            if grade[0] != "AC" and group.stops_at_rejection:
                break
        grade = (custom_grader if group.has_custom_grader else compute_default_kattis_grade)(
            grades, group.flags
        )
        if group.subtask is not None:
            subtask_grades[group.subtask] = to_verdict_and_points(
                grade, points[group.subtask], case_results
            )
        return grade, case_results

    grade, case_results = grade_group(tree.root)
    if "ignore_sample" in tree.root.flags and 0 in subtask_grades and not points[0]:
        subtask_grades[0] = subtask_grades[0][0], 0
    verdict, total = to_verdict_and_points(grade, task.scoring.max_score, case_results)
    return subtask_grades, total if grade[0] == "AC" else 0, verdict


def kattis_aggregate(group: KattisGroup) -> str:
    """Return how Kattis's default grader combines a group's scores, such as "sum" or "min"."""
    return next((flag for flag in reversed(group.flags) if flag in AGGREGATES), "sum")


def _kattis_verdict_name(result: CaseResult) -> str:
    return KATTIS_WORDS.get(result.verdict, result.verdict.name)


def grade_kattis_case(result: CaseResult, group: KattisGroup) -> Grade:
    if not result.passed:
        return _kattis_verdict_name(result), group.reject_score
    points = result.checker_result.points
    return "AC", group.accept_score if points is None else points
