"""Turning a task's scoring into plain groups, by trying what each failed case costs.

Every result is then held against the task's own scoring on many made-up solutions.
"""

import math
import posixpath
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from enum import Enum

from grader.common.text import listed
from grader.export.writer import InexpressibleError, ScoredGroup, members_of, tested_subtasks
from grader.scoring.points import CustomGrader, Score, add_up, round_points
from grader.system.measurement import Measurement
from grader.task.score_rules import Rule
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, CheckerResult

RANDOM_TRIALS, SLACK = 60, 1e-5
REMEDY = "list plain subtasks in dreaming.yaml"

# A made-up solution: the share that it earns of each case, by index, where that is not 1.
Shares = Mapping[int, float]


class Part(Enum):
    """What becomes of a part of a case's points, if the checker gives one."""

    KEPT = "it counts"
    ZERO = "it earns nothing"
    ERROR = "the checker has failed"


class Scorer:
    """Scores made-up solutions as the task does."""

    def __init__(self, task: Task, grader: CustomGrader) -> None:
        self._task = task
        self._grader = grader
        self._passed = {index: self._result(index, 1) for index in range(len(task.cases))}
        alike: dict[object, list[int]] = defaultdict(list)
        for index, case in enumerate(task.cases):
            alike[case.subtasks, case.worth, posixpath.dirname(case.name)].append(index)
        self._kinds = list(alike.values())  # of cases that the scoring cannot tell apart

    def _result(self, index: int, share: float) -> CaseResult:
        case, ruling = self._task.cases[index], CheckerResult(share or None)
        if case.worth is not None and 0 < share < 1:
            ruling = replace(ruling, points=share * case.worth)
        return CaseResult(case, ruling.verdict, "", Measurement(), ruling)

    def _score(self, shares: Shares, *, is_exact: bool = False) -> Score:
        task = self._task
        if is_exact and not task.scoring.rounding:
            task = replace(task, scoring=replace(task.scoring, decimals=9))
        results = self._passed | {at: self._result(at, share) for at, share in shares.items()}
        return add_up(task, results, frozenset(), self._grader)

    def groups(self) -> tuple[ScoredGroup, ...]:
        """Return groups that score right and wrong outputs as the task does, or else refuse."""
        full = self._score({}, is_exact=True)
        without = {
            index: score
            for kind in self._kinds
            for score in [self._score({kind[0]: 0}, is_exact=True)]
            for index in kind
        }
        needed = tuple(sorted(at for at, score in without.items() if not score.total))
        groups = list(self._by_subtask(full, without, needed))
        if (bonus := full.total - total_of(groups, {})) > SLACK:  # for passing everything
            cases = (at for at, score in sorted(without.items()) if score.total < full.total)
            groups.append(ScoredGroup("all", round_points(bonus, 9), tuple(cases)))
        if not (difference := self.difference(groups, [0])):
            return tuple(groups)
        if needed and not self.difference(whole := (ScoredGroup("1", full.total, needed),), [0]):
            return whole
        raise InexpressibleError(f"its way of scoring, in which {difference}", REMEDY)

    def _by_subtask(
        self, full: Score, without: Mapping[int, Score], needed: Sequence[int]
    ) -> Iterator[ScoredGroup]:
        for subtask in tested_subtasks(self._task):
            name, place = str(subtask.id), self._task.subtasks.index(subtask)
            if not (points := full.subtasks[place].earned):
                yield ScoredGroup(name, 0, members_of(self._task, subtask))
                continue
            costs = {at: points - its.subtasks[place].earned for at, its in sorted(without.items())}
            blockers = sorted({*needed, *(at for at in costs if costs[at] > points - SLACK)})
            shares = {at: cost for at, cost in costs.items() if cost > SLACK and at not in blockers}
            if not shares:
                yield ScoredGroup(name, points, tuple(blockers) or members_of(self._task, subtask))
            elif not blockers and all(
                abs(s - points / len(shares)) < SLACK for s in shares.values()
            ):
                yield ScoredGroup(name, points, tuple(shares), Rule.SUM)
            else:
                for number, (index, cost) in enumerate(shares.items(), 1):
                    cases = tuple(sorted([index, *blockers]))
                    yield ScoredGroup(f"{name}-{number}", round_points(cost, 9), cases)
                if blockers and (rest := points - math.fsum(shares.values())) > SLACK:
                    yield ScoredGroup(f"{name}-0", round_points(rest, 9), tuple(blockers))

    def difference(
        self, groups: Sequence[ScoredGroup], earned: Sequence[float], part: Part = Part.KEPT
    ) -> str:
        """Describe a solution with such shares of some cases that the groups score otherwise."""
        slack = 0.5 * 10.0**-self._task.scoring.decimals + SLACK
        for shares in self._trials(earned):
            own = self._score(shares).total
            other = total_of(groups, shares if part is Part.KEPT else dict.fromkeys(shares, 0))
            if abs(own - other) > slack:
                names = listed([self._task.cases[index].name for index in shares]) or "no case"
                return f"losing points on {names} gives {own:g}, and not {round_points(other, 2):g}"
        return ""

    def _trials(self, earned: Sequence[float]) -> Iterator[Shares]:
        dice, kinds = random.Random(1), self._kinds
        yield {}
        for kind in kinds:
            for cases in dict.fromkeys([(kind[0],), (kind[-1],), tuple(kind)]):
                yield {index: dice.choice(earned) for index in cases}
        yield {index: dice.choice(earned) for index in self._passed}
        for _ in range(RANDOM_TRIALS):
            chosen = dice.sample(kinds, dice.randint(1, min(len(kinds), 4)))
            cases = tuple(at for kind in chosen for at in dice.choices(kind, k=dice.randint(1, 3)))
            yield {index: dice.choice([0, *earned]) for index in cases}


def total_of(groups: Sequence[ScoredGroup], shares: Shares) -> float:
    def share_of(group: ScoredGroup) -> float:
        own = [shares.get(index, 1) for index in group.cases]
        if group.rule is Rule.SUM:
            return math.fsum(own) / len(own)
        return math.prod(own) if group.rule is Rule.PRODUCT else min(own)

    return math.fsum(group.points * share_of(group) for group in groups)


def with_parts(
    scorer: Scorer, groups: Sequence[ScoredGroup], *, may_multiply: bool
) -> tuple[tuple[ScoredGroup, ...], Part]:
    """Find how the groups must take a part of a case's points, if any way is the task's."""
    multiplied = [replace(g, rule=Rule.PRODUCT) if g.rule is Rule.MIN else g for g in groups]
    ways = [(groups, Part.KEPT), *[(multiplied, Part.KEPT)] * may_multiply, (groups, Part.ZERO)]
    for each, part in ways:
        if not scorer.difference(each, [0.13, 0.5, 0.77], part):
            return tuple(each), part
    return tuple(groups), Part.ERROR
