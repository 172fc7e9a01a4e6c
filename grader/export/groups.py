"""Converts a task's scoring rules into simple groups of cases that CMS and Kattis can score.

We simulate failing each case, see how many points are lost, and form groups from that. The groups
are then checked against the task's real scoring on many simulated solutions.
"""

import math
import posixpath
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from enum import Enum

from grader.common.text import join_few
from grader.export.writer import (
    ScoredGroup,
    UnsupportedFeatureError,
    subtask_case_indexes,
    subtasks_with_cases,
)
from grader.scoring.points import CustomGrader, Score, compute_score, round_points
from grader.system.measurement import Measurement
from grader.task.score_rules import ScoreRule
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, CheckerResult

RANDOM_TRIALS, TOLERANCE = 60, 1e-5
SCORING_REMEDY = "list the subtasks, with their points and tests, in dreaming.yaml"

# A simulated solution: the fraction that it earns on each case, by index. Other cases pass.
Shares = Mapping[int, float]


class PartialScore(Enum):
    """What the exported package does when the checker awards only part of a case's points."""

    KEPT = "it counts"
    ZERO = "it earns nothing"
    ERROR = "the checker has failed"


class GroupFinder:
    """Finds simple groups of cases that give the same scores as the task's own scoring rules.

    It runs no solution. It makes up results, such as "case 3 fails", and sees how they are scored.
    """

    def __init__(self, task: Task, grader: CustomGrader) -> None:
        self._task = task
        self._grader = grader
        self._passed = {index: self._make_case_result(index, 1) for index in range(len(task.cases))}
        alike: dict[object, list[int]] = defaultdict(list)
        for index, case in enumerate(task.cases):
            alike[case.subtasks, case.worth, posixpath.dirname(case.name)].append(index)
        self._case_classes = list(alike.values())  # cases that score identically

    def _make_case_result(self, index: int, share: float) -> CaseResult:
        """Make up a result in which case `index` earns the fraction `share` of its points."""
        case, ruling = self._task.cases[index], CheckerResult(share or None)
        if case.worth is not None and 0 < share < 1:
            ruling = replace(ruling, points=share * case.worth)
        return CaseResult(case, ruling.verdict, "", Measurement(), ruling)

    def _score_simulated_solution(self, shares: Shares, *, is_exact: bool = False) -> Score:
        task = self._task
        if is_exact and not task.scoring.rounding:
            task = replace(task, scoring=replace(task.scoring, decimals=9))
        results = self._passed | {
            index: self._make_case_result(index, share) for index, share in shares.items()
        }
        return compute_score(task, results, frozenset(), self._grader)

    def find_groups(self) -> tuple[ScoredGroup, ...]:
        """Return groups that give the task's score for any mix of passed and failed cases.

        Raise `UnsupportedFeatureError` if no such groups are found.
        """
        full = self._score_simulated_solution({}, is_exact=True)
        score_if_failed = {
            index: score
            for case_class in self._case_classes
            for score in [self._score_simulated_solution({case_class[0]: 0}, is_exact=True)]
            for index in case_class
        }
        essential = tuple(
            sorted(index for index, score in score_if_failed.items() if not score.total)
        )
        groups = list(self._convert_subtasks_to_groups(full, score_if_failed, essential))
        if (
            bonus := full.total - total_score(groups, {})
        ) > TOLERANCE:  # extra points for passing all
            cases = (
                index
                for index, score in sorted(score_if_failed.items())
                if score.total < full.total
            )
            groups.append(ScoredGroup("all", round_points(bonus, 9), tuple(cases)))
        if not (mismatch := self.find_mismatch(groups, [0])):
            return tuple(groups)
        if essential and not self.find_mismatch(
            whole := (ScoredGroup("1", full.total, essential),), [0]
        ):
            return whole
        raise UnsupportedFeatureError(
            f"the scoring does not fit simple subtasks: {mismatch}", SCORING_REMEDY
        )

    def _convert_subtasks_to_groups(
        self, full: Score, score_if_failed: Mapping[int, Score], essential: Sequence[int]
    ) -> Iterator[ScoredGroup]:
        """Yield one or more groups for each subtask of the task.

        `essential` holds the indexes of the cases that must pass for a solution to earn any points.
        """
        for subtask in subtasks_with_cases(self._task):
            name, position = str(subtask.id), self._task.subtasks.index(subtask)
            members = subtask_case_indexes(self._task, subtask)
            if points := full.subtasks[position].earned:
                costs = {
                    index: points - score.subtasks[position].earned
                    for index, score in sorted(score_if_failed.items())
                }
                yield from _split_subtask(ScoredGroup(name, points, members), costs, essential)
            else:
                yield ScoredGroup(name, 0, members)

    def find_mismatch(
        self,
        groups: Sequence[ScoredGroup],
        earned: Sequence[float],
        partial_score: PartialScore = PartialScore.KEPT,
    ) -> str:
        """Look for a simulated solution that `groups` and the task's own rules score differently.

        Return a description of the difference, or "" if there is none. Each simulated solution
        passes most cases, and earns one of the fractions in `earned`, such as 0 or 0.5, on the
        rest.
        """
        tolerance = 0.5 * 10.0**-self._task.scoring.decimals + TOLERANCE
        for shares in self._make_up_case_results(earned):
            expected = self._score_simulated_solution(shares).total
            actual = total_score(
                groups, shares if partial_score is PartialScore.KEPT else dict.fromkeys(shares, 0)
            )
            if abs(expected - actual) > tolerance:
                names = join_few([self._task.cases[index].name for index in shares]) or "no case"
                rounded = round_points(actual, 2)
                return (
                    f"losing points on {names} should give {expected:g}, but would give {rounded:g}"
                )
        return ""

    def _make_up_case_results(self, earned: Sequence[float]) -> Iterator[Shares]:
        rng, classes = random.Random(1), self._case_classes
        yield {}
        for case_class in classes:
            for cases in dict.fromkeys([(case_class[0],), (case_class[-1],), tuple(case_class)]):
                yield {index: rng.choice(earned) for index in cases}
        yield {index: rng.choice(earned) for index in self._passed}
        for _ in range(RANDOM_TRIALS):
            chosen = rng.sample(classes, rng.randint(1, min(len(classes), 4)))
            cases = tuple(
                index
                for case_class in chosen
                for index in rng.choices(case_class, k=rng.randint(1, 3))
            )
            yield {index: rng.choice([0, *earned]) for index in cases}


def _split_subtask(
    subtask: ScoredGroup, costs: Mapping[int, float], essential: Sequence[int]
) -> Iterator[ScoredGroup]:
    """Convert one subtask into one or more simple groups that score the same.

    `costs` maps a case's index to the points that the subtask loses if only that case fails.
    """
    points = subtask.points
    blockers = sorted(
        {*essential, *(index for index in costs if costs[index] > points - TOLERANCE)}
    )
    shares = {
        index: cost for index, cost in costs.items() if cost > TOLERANCE and index not in blockers
    }
    if not shares:
        yield replace(subtask, cases=tuple(blockers) or subtask.cases)
    elif not blockers and all(
        abs(cost - points / len(shares)) < TOLERANCE for cost in shares.values()
    ):
        yield replace(subtask, cases=tuple(shares), rule=ScoreRule.SUM)
    else:
        for number, (index, cost) in enumerate(shares.items(), 1):
            cases = tuple(sorted([index, *blockers]))
            yield ScoredGroup(f"{subtask.name}-{number}", round_points(cost, 9), cases)
        if blockers and (rest := points - math.fsum(shares.values())) > TOLERANCE:
            yield ScoredGroup(f"{subtask.name}-0", round_points(rest, 9), tuple(blockers))


def total_score(groups: Sequence[ScoredGroup], shares: Shares) -> float:
    """Return the points that a simulated solution earns under `groups`."""

    def share_of(group: ScoredGroup) -> float:
        fractions = [shares.get(index, 1) for index in group.cases]
        if group.rule is ScoreRule.SUM:
            return math.fsum(fractions) / len(fractions)
        return math.prod(fractions) if group.rule is ScoreRule.PRODUCT else min(fractions)

    return math.fsum(group.points * share_of(group) for group in groups)


def fit_partial_scores(
    finder: GroupFinder, groups: Sequence[ScoredGroup], *, may_multiply: bool
) -> tuple[tuple[ScoredGroup, ...], PartialScore]:
    """Choose how to count the checker's partial scores so that the totals match the task's.

    Return the groups to export and that choice, which is `PartialScore.ERROR` if no choice matches.
    With `may_multiply`, a group may score the product of its cases' fractions, as CMS allows.
    """
    multiplied = [
        replace(group, rule=ScoreRule.PRODUCT) if group.rule is ScoreRule.MIN else group
        for group in groups
    ]
    options = [
        (groups, PartialScore.KEPT),
        *[(multiplied, PartialScore.KEPT)] * may_multiply,
        (groups, PartialScore.ZERO),
    ]
    for candidate, partial_score in options:
        if not finder.find_mismatch(candidate, [0.13, 0.5, 0.77], partial_score):
            return tuple(candidate), partial_score
    return tuple(groups), PartialScore.ERROR
