"""Adding up the scoreboards of a contest's tasks."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

from grader.common.frozen import frozen
from grader.scoring.points import round_points
from grader.scoring.scoreboard import Scoreboard, Standing
from grader.submissions.solutions import Participant


@frozen
class Total:
    """One row of a contest's scoreboard."""

    student: Participant
    standings: Mapping[str, Standing | None]  # by task; None where that was not judged

    @property
    def known(self) -> float:
        """The points that the student surely has."""
        scores = (each.score or 0 for each in self.standings.values() if each)
        return round_points(math.fsum(scores))

    @property
    def is_final(self) -> bool:
        return all(each and not each.errors for each in self.standings.values())


@frozen
class Contest:
    """All that grading a class on several tasks found."""

    title: str
    names: Sequence[str]  # of the tasks, in order
    students: Sequence[Participant]
    scoreboards: Mapping[str, Scoreboard]  # of the tasks that were judged
    errors: Mapping[str, str]  # why a task could not be judged

    @property
    def max_score(self) -> float:
        scores = (each.task.scoring.max_score for each in self.scoreboards.values())
        return round_points(math.fsum(scores))

    @cached_property
    def totals(self) -> list[Total]:
        """The rows, in the students' order."""
        rows = {
            (name, row.participant.label): row
            for name, scoreboard in self.scoreboards.items()
            for row in scoreboard.rows
        }
        return [
            Total(each, {name: rows.get((name, each.label)) for name in self.names})
            for each in self.students
        ]

    @property
    def is_final(self) -> bool:
        return all(each.is_final for each in self.totals)

    def ranked(self) -> list[tuple[int | None, Total]]:
        """List the rows best first. Equal totals share a rank, and none has one until all count."""
        rows, ranks = sorted(self.totals, key=lambda each: -each.known), dict[float, int]()
        for place, row in enumerate(rows if self.is_final else (), 1):
            ranks.setdefault(row.known, place)
        return [(ranks.get(row.known), row) for row in rows]
