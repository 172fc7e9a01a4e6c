"""From the results of each participant's attempts to their score and rank."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from enum import Enum
from itertools import islice

from grader.common.frozen import frozen
from grader.sandbox.bubblewrap import Isolation
from grader.scoring.points import Score, SubtaskResult, round_points
from grader.scoring.results import AttemptResult, NotGraded, SolutionResult
from grader.submissions.solutions import Participant
from grader.task.score_rules import Rule
from grader.task.task import Task
from grader.verdicts.verdict import Verdict


class Pick(Enum):
    """Which of a participant's attempts count."""

    SUBTASKS = "subtasks"
    BEST = "best"
    LAST = "last"

    @classmethod
    def usual_for(cls, task: Task) -> "Pick":
        """Follow the task's score mode. No attempt here has had a token spent on it."""
        return {"max": cls.BEST, "max_tokened_last": cls.LAST}.get(
            task.scoring.score_mode, cls.SUBTASKS
        )


@frozen
class Standing:
    """One row of a scoreboard."""

    participant: Participant
    attempts: tuple[AttemptResult, ...]  # in the participant's order
    counted: tuple[int, ...] = ()  # the indexes of the attempts that give the score, best first
    # The best attempt, under the participant's label and score.
    result: SolutionResult | None = None

    @property
    def errors(self) -> list[NotGraded]:
        return [attempt for attempt in self.attempts if isinstance(attempt, NotGraded)]

    @property
    def verdict_name(self) -> str:
        if self.result:
            return self.result.verdict.name
        return "not graded" if self.attempts else "nothing to grade"

    @property
    def score(self) -> float | None:
        """The score, or None if it is our fault that there is none."""
        if self.result:
            return self.result.score
        return None if self.attempts else 0

    @property
    def remarks(self) -> list[str]:
        errors = (f"{error.name} was not graded: {error.cause}" for error in self.errors)
        return [*errors, *self.participant.remarks]


@frozen
class Scoreboard:
    """All that one round of grading found, with a row for each participant in their order."""

    task: Task
    isolation: Isolation
    rows: tuple[Standing, ...]
    pick: Pick = Pick.BEST
    is_class: bool = False

    @property
    def results(self) -> list[SolutionResult]:
        return [row.result for row in self.rows if row.result]

    @property
    def errors(self) -> list[NotGraded]:
        """The attempts that could not be graded. In a class, their names say whose they are."""
        return [
            replace(error, name=f"{row.participant.label}/{error.name}") if self.is_class else error
            for row in self.rows
            for error in row.errors
        ]

    @property
    def reused(self) -> int:
        attempts = (attempt for row in self.rows for attempt in row.attempts)
        return sum(isinstance(each, SolutionResult) and each.is_reused for each in attempts)

    def ranked(self) -> list[tuple[int | None, Standing]]:
        """List the rows best first. Equal scores share a rank. Those without a result get none."""
        graded = [(row.result.score, row) for row in self.rows if row.result]
        graded.sort(key=lambda pair: -pair[0])
        scores = [score for score, _ in graded]
        ranked = [(scores.index(score) + 1, row) for score, row in graded]
        return [*ranked, *((None, row) for row in self.rows if not row.result)]

    def ranked_results(self) -> list[tuple[int, SolutionResult]]:
        return [(rank, row.result) for rank, row in self.ranked() if rank and row.result]

    def with_attempts(self, attempts: Iterable[AttemptResult | None]) -> "Scoreboard":
        """Fill in the results of all rows' attempts, in order. A row that lacks one is dropped."""
        rows, remaining = [], iter(attempts)
        for row in self.rows:
            own = list(islice(remaining, len(row.participant.attempts)))
            if all(own):
                rows.append(
                    standing_of(row.participant, tuple(filter(None, own)), self.task, self.pick)
                )
        return replace(self, rows=tuple(rows))

    def with_passes_open(self) -> "Scoreboard":
        """Leave every subtask undecided that is not lost, as too few cases cannot earn any."""
        return self.with_attempts(
            replace(each, points=each.points.with_passes_open())
            if isinstance(each, SolutionResult)
            else each
            for row in self.rows
            for each in row.attempts
        )


def standing_of(
    participant: Participant, attempts: tuple[AttemptResult, ...], task: Task, pick: Pick
) -> Standing:
    """Work out a participant's score from the results of their attempts."""
    eligible = list(enumerate(attempts))[-1 if pick is Pick.LAST else 0 :]
    results = {at: result for at, result in eligible if isinstance(result, SolutionResult)}
    if not results:
        return Standing(participant, attempts)
    # Of equal scores, the later counts, unless it does not compile.
    order = sorted(results, key=lambda at: (results[at].score, bool(results[at].cases), at))[::-1]
    best = results[order[0]]
    points, counted = best.points, order[:1]
    if pick is Pick.SUBTASKS and task.scoring.rule is Rule.SUM:
        points, counted = _best_of_each_subtask({at: results[at].points for at in order}, task)
    result = replace(best, name=participant.label, points=points)
    return Standing(participant, attempts, tuple(counted), result)


def _best_of_each_subtask(scores: Mapping[int, Score], task: Task) -> tuple[Score, list[int]]:
    """Combine attempts, which come best first, as the IOI does. Also return those that count."""
    first, best = next(iter(scores.items()))
    if not all(_adds_up(score, task.scoring.decimals) for score in scores.values()):
        return best, [first]
    winners = [
        max(scores, key=lambda at: _subtask_rank(scores[at].subtasks[place]))
        for place in range(len(task.subtasks))
    ]
    subtasks = tuple(scores[at].subtasks[place] for place, at in enumerate(winners))
    if all(mine.earned <= its.earned for mine, its in zip(subtasks, best.subtasks, strict=True)):
        return best, [first]
    total = round_points(math.fsum(each.earned for each in subtasks), task.scoring.decimals)
    is_full = all(each.verdict in (Verdict.AC, None) for each in subtasks)
    combined = Score(subtasks, total, Verdict.AC if is_full else best.verdict)
    return combined, [at for at in scores if at in winners]


def _subtask_rank(result: SubtaskResult) -> tuple[float, bool]:
    return result.earned, result.is_open


def _adds_up(score: Score, decimals: int) -> bool:
    """Tell whether the total is the sum of the subtasks, each of which is rounded on its own."""
    slack = len(score.subtasks) * 10.0**-decimals
    return abs(sum(each.earned for each in score.subtasks) - score.total) <= slack
