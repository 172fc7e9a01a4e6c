"""Combines the results of each student's submissions into one score, and ranks the students."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import field, replace
from enum import Enum
from itertools import islice

from grader.common.frozen import frozen
from grader.sandbox.bubblewrap import Isolation
from grader.scoring.points import Score, SubtaskResult, round_points
from grader.scoring.results import AttemptResult, NotGraded, SolutionResult
from grader.submissions.solutions import Participant
from grader.task.score_rules import ScoreRule
from grader.task.task import Task
from grader.verdicts.verdict import Verdict


class Pick(Enum):
    """Which of a student's submissions count: the best, the last or the best on each subtask."""

    SUBTASKS = "subtasks"
    BEST = "best"
    LAST = "last"

    @classmethod
    def default_for_task(cls, task: Task) -> "Pick":
        """Return the rule that matches the task's `score_mode`, a setting of the CMS judge.

        The mode "max_tokened_last" also counts submissions on which a contestant spent a feedback
        token. We have no tokens, so only the last submission counts.
        """
        return {"max": cls.BEST, "max_tokened_last": cls.LAST}.get(
            task.scoring.score_mode, cls.SUBTASKS
        )


@frozen
class Standing:
    """One scoreboard row: a student or solution, each submission's result, and the final score."""

    participant: Participant
    attempts: tuple[AttemptResult, ...]  # in the order of `participant.attempts`
    counted: tuple[int, ...] = ()  # the indexes of the attempts that give the score, best first
    # The best attempt's result, with the participant's label and their combined score.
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
        """The score. It is 0 if nothing was submitted, and None if we failed to grade the work."""
        if self.result:
            return self.result.score
        return None if self.attempts else 0

    @property
    def remarks(self) -> list[str]:
        errors = (f"{error.name} was not graded: {error.cause}" for error in self.errors)
        return [*errors, *self.participant.remarks]


@frozen
class Scoreboard:
    """The results of grading one task, with an unsorted row for each student or solution."""

    task: Task
    isolation: Isolation
    rows: tuple[Standing, ...]
    pick: Pick = Pick.BEST
    is_class: bool = False
    flags: str = ""  # the compiler flags that the coach typed for the class
    # By the name of a language, the part of `flags` that is only for the other language.
    flags_left_out: Mapping[str, str] = field(default_factory=dict)

    @property
    def results(self) -> list[SolutionResult]:
        return [row.result for row in self.rows if row.result]

    @property
    def errors(self) -> list[NotGraded]:
        """The submissions that we could not grade. In a class, each is named "student/file"."""
        return [
            replace(error, name=f"{row.participant.label}/{error.name}") if self.is_class else error
            for row in self.rows
            for error in row.errors
        ]

    @property
    def reused_result_count(self) -> int:
        attempts = (attempt for row in self.rows for attempt in row.attempts)
        return sum(
            isinstance(attempt, SolutionResult) and attempt.is_reused for attempt in attempts
        )

    def ranked(self) -> list[tuple[int | None, Standing]]:
        """Return (rank, row) pairs, highest score first.

        Tied rows share the best of their ranks. Rows with no result come last, with the rank None.
        """
        graded = [(row.result.score, row) for row in self.rows if row.result]
        graded.sort(key=lambda pair: -pair[0])
        scores = [score for score, _ in graded]
        ranked = [(scores.index(score) + 1, row) for score, row in graded]
        return [*ranked, *((None, row) for row in self.rows if not row.result)]

    def ranked_results(self) -> list[tuple[int, SolutionResult]]:
        return [(rank, row.result) for rank, row in self.ranked() if rank and row.result]

    def with_attempts(self, attempts: Iterable[AttemptResult | None]) -> "Scoreboard":
        """Return a copy of the scoreboard with new results, and with the scores recomputed.

        `attempts` has one result for each submission, row by row. None means that grading did not
        finish, and the row with that submission is then dropped.
        """
        rows, remaining = [], iter(attempts)
        for row in self.rows:
            row_attempts = list(islice(remaining, len(row.participant.attempts)))
            if all(row_attempts):
                rows.append(
                    compute_standing(
                        row.participant, tuple(filter(None, row_attempts)), self.task, self.pick
                    )
                )
        return replace(self, rows=tuple(rows))

    def with_passes_undecided(self) -> "Scoreboard":
        """Return a copy in which only failed subtasks keep a verdict, for when few cases ran."""
        return self.with_attempts(
            replace(attempt, points=attempt.points.with_passes_undecided())
            if isinstance(attempt, SolutionResult)
            else attempt
            for row in self.rows
            for attempt in row.attempts
        )


def compute_standing(
    participant: Participant, attempts: tuple[AttemptResult, ...], task: Task, pick: Pick
) -> Standing:
    """Compute a student's scoreboard row. `pick` says which of the submissions count."""
    eligible = list(enumerate(attempts))[-1 if pick is Pick.LAST else 0 :]
    results = {index: result for index, result in eligible if isinstance(result, SolutionResult)}
    if not results:
        return Standing(participant, attempts)
    # On a tie the later attempt counts, unless it does not compile.
    order = sorted(
        results, key=lambda index: (results[index].score, bool(results[index].cases), index)
    )[::-1]
    best = results[order[0]]
    points, counted = best.points, order[:1]
    if pick is Pick.SUBTASKS and task.scoring.rule is ScoreRule.SUM:
        points, counted = _best_of_each_subtask(
            {index: results[index].points for index in order}, task
        )
    result = replace(best, name=participant.label, points=points)
    return Standing(participant, attempts, tuple(counted), result)


def _best_of_each_subtask(scores: Mapping[int, Score], task: Task) -> tuple[Score, list[int]]:
    """Take the best result of each subtask over all of a student's submissions, as the IOI does.

    `scores` maps each submission's index to its score, best first. Return the combined score, and
    the indexes of the submissions that contribute to it.
    """
    first, best = next(iter(scores.items()))
    if not all(_is_sum_of_subtasks(score, task.scoring.decimals) for score in scores.values()):
        return best, [first]
    winners = [
        max(scores, key=lambda index: _subtask_sort_key(scores[index].subtasks[place]))
        for place in range(len(task.subtasks))
    ]
    subtasks = tuple(scores[index].subtasks[place] for place, index in enumerate(winners))
    if all(
        winner.earned <= in_best.earned
        for winner, in_best in zip(subtasks, best.subtasks, strict=True)
    ):
        return best, [first]
    exact_total = math.fsum(result.earned + result.rounding_error for result in subtasks)
    total = round_points(exact_total, task.scoring.decimals)
    is_full = all(result.verdict in (Verdict.AC, None) for result in subtasks)
    combined = Score(subtasks, total, Verdict.AC if is_full else best.verdict)
    return combined, [index for index in scores if index in winners]


def _subtask_sort_key(result: SubtaskResult) -> tuple[float, bool]:
    return result.earned, result.is_open


def _is_sum_of_subtasks(score: Score, decimals: int) -> bool:
    """Return whether the total is the sum of the subtasks' points, allowing for rounding."""
    slack = len(score.subtasks) * 10.0**-decimals
    return abs(sum(result.earned for result in score.subtasks) - score.total) <= slack
