"""Converts a task's scoring into simple groups that any judge supports.

The groups are found by measuring the points that each failed case costs. They are then checked
against the task's real scoring on many simulated solutions.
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
from grader.task.score_rules import Rule
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, CheckerResult

RANDOM_TRIALS, TOLERANCE = 60, 1e-5
SCORING_REMEDY = "list simple subtasks in dreaming.yaml"

# A simulated solution: the fraction that it earns on each case, by index. Other cases pass.
Shares = Mapping[int, float]


class PartialScore(Enum):
    """How the exported package treats a partial score from the checker."""

    KEPT = "it counts"
    ZERO = "it earns nothing"
    ERROR = "the checker has failed"


class GroupFinder:
    """Finds groups that match a task's scoring, by scoring simulated solutions."""

    def __init__(self, task: Task, grader: CustomGrader) -> None:
        self._task = task
        self._grader = grader
        self._passed = {index: self._simulated_result(index, 1) for index in range(len(task.cases))}
        alike: dict[object, list[int]] = defaultdict(list)
        for index, case in enumerate(task.cases):
            alike[case.subtasks, case.worth, posixpath.dirname(case.name)].append(index)
        self._case_classes = list(alike.values())  # cases that score identically

    def _simulated_result(self, index: int, share: float) -> CaseResult:
        case, ruling = self._task.cases[index], CheckerResult(share or None)
        if case.worth is not None and 0 < share < 1:
            ruling = replace(ruling, points=share * case.worth)
        return CaseResult(case, ruling.verdict, "", Measurement(), ruling)

    def _score(self, shares: Shares, *, is_exact: bool = False) -> Score:
        task = self._task
        if is_exact and not task.scoring.rounding:
            task = replace(task, scoring=replace(task.scoring, decimals=9))
        results = self._passed | {
            index: self._simulated_result(index, share) for index, share in shares.items()
        }
        return compute_score(task, results, frozenset(), self._grader)

    def find_groups(self) -> tuple[ScoredGroup, ...]:
        """Return groups that score passed and failed cases as the task does, or raise an error."""
        full = self._score({}, is_exact=True)
        score_if_failed = {
            index: score
            for case_class in self._case_classes
            for score in [self._score({case_class[0]: 0}, is_exact=True)]
            for index in case_class
        }
        essential = tuple(
            sorted(index for index, score in score_if_failed.items() if not score.total)
        )
        groups = list(self._groups_by_subtask(full, score_if_failed, essential))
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

    def _groups_by_subtask(
        self, full: Score, score_if_failed: Mapping[int, Score], essential: Sequence[int]
    ) -> Iterator[ScoredGroup]:
        """Yield the groups for each subtask. Failing an `essential` case makes the total 0."""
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
        """Describe a simulated solution that `groups` score differently from the task, or "".

        The solutions get one of the fractions in `earned` on some cases, and pass the others.
        """
        tolerance = 0.5 * 10.0**-self._task.scoring.decimals + TOLERANCE
        for shares in self._trial_solutions(earned):
            expected = self._score(shares).total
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

    def _trial_solutions(self, earned: Sequence[float]) -> Iterator[Shares]:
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
    """Yield the groups that replace one subtask, given the points that each failed case costs."""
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
        yield replace(subtask, cases=tuple(shares), rule=Rule.SUM)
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
        if group.rule is Rule.SUM:
            return math.fsum(fractions) / len(fractions)
        return math.prod(fractions) if group.rule is Rule.PRODUCT else min(fractions)

    return math.fsum(group.points * share_of(group) for group in groups)


def fit_partial_scores(
    finder: GroupFinder, groups: Sequence[ScoredGroup], *, may_multiply: bool
) -> tuple[tuple[ScoredGroup, ...], PartialScore]:
    """Return the groups and the treatment of partial scores that reproduce the task's scores.

    The treatment is `ERROR` if nothing does. `may_multiply` allows groups that multiply fractions.
    """
    multiplied = [
        replace(group, rule=Rule.PRODUCT) if group.rule is Rule.MIN else group for group in groups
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
