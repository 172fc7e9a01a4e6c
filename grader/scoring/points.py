"""From the verdicts of cases to points, as the task's own judge adds them up."""

import math
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace

from grader.common.frozen import frozen
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.score_rules import (
    Grade,
    Group,
    GroupTree,
    Rounding,
    Rule,
    Subtask,
    default_grade,
    round_half_up,
)
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, CheckerResult, Verdict

KATTIS_WORDS = {Verdict.PA: "AC", Verdict.RE: "RTE", Verdict.MLE: "RTE"}


# By the index of the case.
CaseResults = Mapping[int, CaseResult]
# A task's own grader: given a group's children and its flags.
CustomGrader = Callable[[Sequence[Grade], Sequence[str]], Grade]


@frozen
class SubtaskResult:
    """What one subtask earned."""

    subtask: Subtask
    verdict: Verdict | None  # None if the subtask has no case or is open
    earned: float = 0
    passed: int = 0  # how many cases passed
    total: int = 0  # how many cases there are
    is_open: bool = False  # whether cases that have not run could still decide the subtask


@frozen
class Score:
    """The points of a solution."""

    subtasks: tuple[SubtaskResult, ...]
    total: float
    verdict: Verdict  # what the task's own judge gives to the whole

    @property
    def is_whole(self) -> bool:
        """Whether every subtask is decided. If not, `total` counts only those that are."""
        return not any(result.is_open for result in self.subtasks)

    def with_passes_open(self) -> "Score":
        """Leave open every subtask that is not lost, as the cases are too few to earn any."""
        subtasks = (
            replace(each, verdict=None, earned=0, is_open=True)
            if each.verdict in (None, Verdict.AC, Verdict.PA)
            else each
            for each in self.subtasks
        )
        return replace(self, subtasks=tuple(subtasks), total=0)


def round_points(points: float, decimals: int = 6) -> float:
    """Round points, to an int if they are whole, so that they print as one."""
    rounded = round(points, decimals)
    return int(rounded) if rounded == int(rounded) else rounded


def unbuilt_score(task: Task) -> Score:
    return Score(tuple(SubtaskResult(each, Verdict.CE) for each in task.subtasks), 0, Verdict.CE)


def add_up(
    task: Task, results: CaseResults, unknown: Set[int], custom_grader: CustomGrader
) -> Score:
    """Score the results of cases. `unknown` are those without one that might have mattered."""
    members: dict[int, list[int]] = {subtask.id: [] for subtask in task.subtasks}
    for index, case in enumerate(task.cases):
        for subtask_id in case.subtasks:
            members[subtask_id].append(index)
    # With every absent case passed, a subtask that is lost is lost for sure.
    at_best = {index: results.get(index) or _passed(case) for index, case in enumerate(task.cases)}
    verdicts = (result.verdict for result in at_best.values())
    verdict = next((each for each in verdicts if each is not Verdict.AC), Verdict.AC)
    if task.scoring.tree:
        parts, total, own_verdict = _by_tree(task, task.scoring.tree, at_best, custom_grader)
        verdict = verdict if unknown else own_verdict
    else:
        parts = _by_subtasks(task, members, at_best)
        total = _total(task, parts)
    subtask_results = []
    for subtask in task.subtasks:
        its_verdict, earned = parts.get(subtask.id, (None, 0))
        own = members[subtask.id]
        passed = sum(results[index].passed for index in own if index in results)
        is_lost = not earned and its_verdict not in (Verdict.AC, Verdict.PA)
        decisive = (index for each in (subtask.id, *subtask.requires) for index in members[each])
        if is_lost or unknown.isdisjoint(decisive):
            earned = round_points(earned, task.scoring.decimals)
            subtask_results.append(SubtaskResult(subtask, its_verdict, earned, passed, len(own)))
        else:
            subtask_results.append(SubtaskResult(subtask, None, 0, passed, len(own), is_open=True))
    if any(result.is_open for result in subtask_results):
        sure = (
            math.fsum(result.earned for result in subtask_results)
            if task.scoring.rule is Rule.SUM
            else 0
        )
        total = min(total, sure)
    return Score(tuple(subtask_results), round_points(total, task.scoring.decimals), verdict)


def _passed(case: Case) -> CaseResult:
    return CaseResult(case, Verdict.AC, "", Measurement(), CheckerResult(1.0))


# A verdict and unrounded points, by the id of the subtask.
Parts = dict[int, tuple[Verdict, float]]


def _by_subtasks(task: Task, members: Mapping[int, list[int]], results: CaseResults) -> Parts:
    parts: Parts = {}
    for subtask in task.subtasks:
        own = [results[index] for index in members[subtask.id]]
        if not own:
            continue
        required = (results[index] for other in subtask.requires for index in members[other])
        if blocker := next((result for result in required if not result.passed), None):
            parts[subtask.id] = blocker.verdict, 0
            continue
        worst = min(own, key=lambda result: (result.fraction, result.passed))
        if subtask.rule is Rule.SUM:
            worths = (task.cases[index].worth for index in members[subtask.id])
            shares = (subtask.points / len(own) if worth is None else worth for worth in worths)
            pairs = zip(shares, own, strict=True)
            earned = math.fsum(_part(task, share, each.fraction) for share, each in pairs)
        elif subtask.rule is Rule.PRODUCT:
            earned = subtask.points * math.prod(result.fraction for result in own)
        elif subtask.rule is Rule.ALL:
            earned = subtask.points if worst.accepted else 0
        else:
            earned = _part(task, subtask.points, worst.fraction)
        parts[subtask.id] = worst.verdict, earned
    return parts


def _part(task: Task, points: float, fraction: float) -> float:
    if task.scoring.rounding is Rounding.UP:
        return math.ceil(round(points * fraction, 9))
    if task.scoring.rounding is Rounding.DOWN:
        return points * round_half_up(100 * fraction) // 100
    if task.scoring.rounding is Rounding.NEAREST:
        return round_half_up(points * fraction, task.scoring.decimals)
    return points * fraction


def _total(task: Task, parts: Parts) -> float:
    if task.scoring.full_pass:
        failed = {number for number, (verdict, _) in parts.items() if verdict is not Verdict.AC}
        if failed <= {task.scoring.full_pass.extra}:
            return task.scoring.max_score - (task.scoring.full_pass.penalty if failed else 0)
    # Where the parts do not add up, one without points counts too, but for the samples.
    counted = [
        parts[each.id] for each in task.subtasks if (each.points or each.id) and each.id in parts
    ]
    if task.scoring.rule is Rule.ALL:
        return task.scoring.max_score if all(verdict is Verdict.AC for verdict, _ in counted) else 0
    earned = [points for _, points in counted]
    return min(earned, default=0) if task.scoring.rule is Rule.MIN else math.fsum(earned)


def _by_tree(
    task: Task, tree: GroupTree, results: CaseResults, custom_grader: CustomGrader
) -> tuple[Parts, float, Verdict]:
    parts: Parts = {}
    points = {subtask.id: subtask.points for subtask in task.subtasks}

    def ours(grade: Grade, most: float, seen: list[CaseResult]) -> tuple[Verdict, float]:
        word, score = grade
        if not tree.scored:
            score = most if word == "AC" else 0
        if word == "AC":
            return Verdict.AC if round_points(score) >= most else Verdict.PA, score
        matching = (result.verdict for result in seen if _kattis_word(result) == word)
        return next(matching, Verdict.RE if word == "RTE" else Verdict[word]), score

    def grade_group(group: Group) -> tuple[Grade, list[CaseResult]]:
        grades: list[Grade] = []
        seen: list[CaseResult] = []
        for child in group.children:
            if isinstance(child, Group):
                grade, below = grade_group(child)
            else:
                grade, below = _grade_case(results[child], group), [results[child]]
            grades.append(grade)
            seen += below
            if grade[0] != "AC" and group.stops_at_rejection:
                break
        grade = (custom_grader if group.has_custom_grader else default_grade)(grades, group.flags)
        if group.subtask is not None:
            parts[group.subtask] = ours(grade, points[group.subtask], seen)
        return grade, seen

    grade, seen = grade_group(tree.root)
    if "ignore_sample" in tree.root.flags and 0 in parts and not points[0]:
        parts[0] = parts[0][0], 0
    verdict, total = ours(grade, task.scoring.max_score, seen)
    return parts, total if grade[0] == "AC" else 0, verdict


def _kattis_word(result: CaseResult) -> str:
    return KATTIS_WORDS.get(result.verdict, result.verdict.name)


def _grade_case(result: CaseResult, group: Group) -> Grade:
    if not result.passed:
        return _kattis_word(result), group.reject_score
    points = result.checker_result.points
    return "AC", group.accept_score if points is None else points
