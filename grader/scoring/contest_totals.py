"""Adds up each student's scores over the tasks of a contest, and ranks the students."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cached_property

from grader.common.frozen import frozen
from grader.scoring.points import round_points
from grader.scoring.scoreboard import Scoreboard, Standing
from grader.submissions.solutions import Participant

WEIGHTED_DECIMALS = 2


@frozen
class StudentTotal:
    """One student's results on all the tasks of a contest."""

    student: Participant
    standings: Mapping[str, Standing | None]  # by task name; None if the task was not judged
    # By task name, the factor that turns the task's own points into points of the contest.
    scales: Mapping[str, float] = field(default_factory=dict)

    def points_on(self, name: str) -> float | None:
        """Return the points that a task adds to the total, or None if it was not graded."""
        standing = self.standings[name]
        score = standing.score if standing else None
        if score is None or name not in self.scales:
            return score
        return round_points(score * self.scales[name], WEIGHTED_DECIMALS)

    @property
    def known(self) -> float:
        """The sum of the student's scores so far. A task that was not graded counts as 0."""
        return round_points(math.fsum(self.points_on(name) or 0 for name in self.standings))

    @property
    def is_final(self) -> bool:
        return all(standing and not standing.errors for standing in self.standings.values())


@frozen
class Contest:
    """The results of grading a class on several tasks."""

    title: str
    names: Sequence[str]  # the names of the tasks, in order
    students: Sequence[Participant]
    scoreboards: Mapping[str, Scoreboard]  # by task name, for the tasks that were judged
    errors: Mapping[str, str]  # by task name, the reason why the task could not be judged
    # By task name, the points that replace the task's own maximum score.
    weights: Mapping[str, float] = field(default_factory=dict)

    @property
    def max_score(self) -> float:
        scores = (
            board.task.scoring.max_score * self.scales.get(name, 1)
            for name, board in self.scoreboards.items()
        )
        return round_points(math.fsum(scores))

    @cached_property
    def scales(self) -> dict[str, float]:
        """The factor for each task whose weight differs from its own maximum score."""
        maxima = {name: board.task.scoring.max_score for name, board in self.scoreboards.items()}
        return {
            name: self.weights[name] / maximum
            for name, maximum in maxima.items()
            if maximum and self.weights.get(name, maximum) != maximum
        }

    @cached_property
    def totals(self) -> list[StudentTotal]:
        """Return each student's total, in the order of `students`."""
        rows = {
            (name, row.participant.label): row
            for name, scoreboard in self.scoreboards.items()
            for row in scoreboard.rows
        }
        return [
            StudentTotal(
                student, {name: rows.get((name, student.label)) for name in self.names}, self.scales
            )
            for student in self.students
        ]

    @property
    def is_final(self) -> bool:
        return all(total.is_final for total in self.totals)

    def ranked(self) -> list[tuple[int | None, StudentTotal]]:
        """Return (rank, total) pairs, highest total first.

        Tied students share the best of their ranks, as in 1, 1, 3. Every rank is None if any
        student's work could not be graded, because the order could still change.
        """
        rows = sorted(self.totals, key=lambda total: -total.known)
        ranks: dict[float, int] = {}
        for place, row in enumerate(rows if self.is_final else (), 1):
            ranks.setdefault(row.known, place)
        return [(ranks.get(row.known), row) for row in rows]
