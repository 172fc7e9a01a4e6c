"""Adds up each student's scores over the tasks of a contest, and ranks the students."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from grader.common.frozen import frozen
from grader.scoring.points import round_points
from grader.scoring.scoreboard import Scoreboard, Standing
from grader.submissions.solutions import Participant


@frozen
class StudentTotal:
    """One student's results on all the tasks of a contest."""

    student: Participant
    standings: Mapping[str, Standing | None]  # by task name; None if the task was not judged

    @property
    def known(self) -> float:
        """The sum of the student's scores so far. A task that was not graded counts as 0."""
        scores = (standing.score or 0 for standing in self.standings.values() if standing)
        return round_points(math.fsum(scores))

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

    @property
    def max_score(self) -> float:
        scores = (board.task.scoring.max_score for board in self.scoreboards.values())
        return round_points(math.fsum(scores))

    @cached_property
    def totals(self) -> list[StudentTotal]:
        """Return each student's total, in the order of `students`."""
        rows = {
            (name, row.participant.label): row
            for name, scoreboard in self.scoreboards.items()
            for row in scoreboard.rows
        }
        return [
            StudentTotal(student, {name: rows.get((name, student.label)) for name in self.names})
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
