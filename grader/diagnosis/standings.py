"""From the marks of a student's attempts to the student's score."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

from grader.diagnosis.marking import Mark
from grader.sandbox.bubblewrap import Sandbox
from grader.scoring.points import Score, SubtaskResult, round_points
from grader.scoring.results import NotGraded, Report, SolutionResult
from grader.submissions.students import Student
from grader.task.task import Rule, Task
from grader.verdicts.verdict import Verdict

NOTHING, NOT_GRADED = "nothing to grade", "not graded"


class Pick(Enum):
    SUBTASKS = "subtasks"
    BEST = "best"
    LAST = "last"


@dataclass(frozen=True)
class Standing:
    """`marks` are in the order of the student's attempts, and `counted` are the indexes of those
    that give the score, best first. `result` is the best, under the student's name and score.
    """

    student: Student
    marks: tuple[Mark, ...]
    counted: tuple[int, ...]
    result: SolutionResult | None

    @property
    def errors(self) -> list[NotGraded]:
        return [mark.result for mark in self.marks if isinstance(mark.result, NotGraded)]

    @property
    def verdict_name(self) -> str:
        return self.result.verdict.name if self.result else NOT_GRADED if self.marks else NOTHING

    @property
    def score(self) -> float | None:
        """None if it is our fault that there is none."""
        return self.result.score if self.result else None if self.marks else 0

    @property
    def remarks(self) -> list[str]:
        errors = (f"{error.name} was not graded: {error.cause}" for error in self.errors)
        return [*errors, *self.student.remarks]


@dataclass(frozen=True)
class Standings:
    """`students` are by name."""

    sandbox: Sandbox
    task: Task
    pick: Pick
    students: tuple[Standing, ...]

    @property
    def reused(self) -> int:
        return sum(mark.is_reused for each in self.students for mark in each.marks)

    def scoreboard(self) -> Report:
        """With a student wherever it would have a solution."""
        results = tuple(each.result for each in self.students if each.result)
        return Report(self.sandbox, self.task, results, ())

    def ranked(self) -> list[tuple[int | None, Standing]]:
        """Those without a result come last, and have no rank."""
        by_label = {each.student.label: each for each in self.students}
        ranked = [(rank, by_label[result.name]) for rank, result in self.scoreboard().ranked()]
        return [*ranked, *((None, each) for each in self.students if not each.result)]


def standings_of(
    students: Sequence[Student], marks: Mapping[int, Mark], task: Task, pick: Pick
) -> Iterator[Standing]:
    """`marks` count the attempts through the class. A student who lacks one is left out."""
    first = 0
    for student in students:
        indexes = range(first, first + len(student.attempts))
        first = indexes.stop
        if all(index in marks for index in indexes):
            yield _standing(student, tuple(marks[index] for index in indexes), task, pick)


def _standing(student: Student, marks: tuple[Mark, ...], task: Task, pick: Pick) -> Standing:
    eligible = list(enumerate(marks))[-1 if pick is Pick.LAST else 0 :]
    results = {at: mark.result for at, mark in eligible if isinstance(mark.result, SolutionResult)}
    if not results:
        return Standing(student, marks, (), None)
    # Of equal scores, the later counts, unless it does not compile.
    order = sorted(results, key=lambda at: (results[at].score, bool(results[at].cases), at))[::-1]
    best, counted = results[order[0]], order[:1]
    points = best.points
    if (
        pick is Pick.SUBTASKS
        and task.rule is Rule.SUM
        and all(_adds_up(result.points, task.decimals) for result in results.values())
    ):
        places = range(len(task.subtasks))
        winners = [
            max(order, key=lambda at: _subtask_rank(results[at].subtasks[p])) for p in places
        ]
        subtasks = tuple(results[at].subtasks[place] for place, at in enumerate(winners))
        total = round_points(math.fsum(each.earned for each in subtasks), task.decimals)
        if any(mine.earned > its.earned for mine, its in zip(subtasks, best.subtasks, strict=True)):
            is_full = all(each.verdict in (Verdict.AC, None) for each in subtasks)
            points = Score(subtasks, total, Verdict.AC if is_full else points.verdict)
            counted = [at for at in order if at in winners]
    return Standing(
        student, marks, tuple(counted), replace(best, name=student.label, points=points)
    )


def _subtask_rank(result: SubtaskResult) -> tuple[float, bool]:
    return result.earned, result.is_open


def _adds_up(score: Score, decimals: int) -> bool:
    """Not where the whole is all or nothing, say. Subtasks are rounded, each on its own."""
    slack = len(score.subtasks) * 10.0**-decimals
    return abs(sum(each.earned for each in score.subtasks) - score.total) <= slack
