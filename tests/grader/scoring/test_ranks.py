"""Ranking the rows of a scoreboard, and the totals of a contest."""

from dataclasses import replace

import pytest

from grader.sandbox.bubblewrap import Isolation
from grader.scoring.contest_totals import Contest
from grader.scoring.results import NotGraded
from grader.scoring.scoreboard import Pick, Scoreboard, Standing, compute_standing
from grader.submissions.solutions import CommandSolution, as_participants
from grader.task.score_rules import Subtask
from grader.verdicts.verdict import Verdict
from tests.results import solution_of, task_of

TASK = task_of([Subtask(1, 100)], [[1]])
STUDENTS = as_participants(map(CommandSolution, ("ann", "bo", "cy", "di")))
NOT_GRADED = NotGraded("a.pas", "no compiler")


def scoreboard(*outcomes):
    """Give each student one attempt. A number is the fraction of the points that it earns."""
    empty = Scoreboard(TASK, Isolation(), tuple(Standing(student, ()) for student in STUDENTS))
    return empty.with_attempts(
        solution_of(TASK, [outcome]) if isinstance(outcome, float) else outcome
        for outcome in outcomes
    )


def contest(**scoreboards):
    return Contest("Final", ["a", "b"], STUDENTS, scoreboards, {})


def ranks(contest):
    return [(rank, total.student.name, total.known) for rank, total in contest.ranked()]


def test_tied_rows_share_the_best_rank_and_an_ungraded_row_has_none():
    board = scoreboard(NOT_GRADED, 0.25, 0.5, 0.5)
    assert [(rank, row.participant.name) for rank, row in board.ranked()] == [
        (1, "cy"),
        (1, "di"),
        (3, "bo"),
        (None, "ann"),
    ]
    assert [(rank, result.score) for rank, result in board.ranked_results()] == [
        (1, 50),
        (1, 50),
        (3, 25),
    ]


def test_a_row_with_an_unfinished_attempt_is_dropped():
    assert [row.participant.name for row in scoreboard(1.0, None, 0.5, None).rows] == ["ann", "cy"]


def test_an_error_in_a_class_names_the_student():
    board = scoreboard(1.0, NOT_GRADED, 1.0, 1.0)
    assert [error.name for error in board.errors] == ["a.pas"]
    assert [error.name for error in replace(board, is_class=True).errors] == ["bo/a.pas"]
    assert board.rows[1].remarks == ["a.pas was not graded: no compiler"]


def test_a_scoreboard_from_too_few_cases_has_no_points():
    board = scoreboard(1.0, NOT_GRADED, 0.5, 1.0).with_passes_undecided()
    assert [row.score for row in board.rows] == [0, None, 0, 0]


def test_tied_students_in_a_contest_share_the_best_of_their_ranks():
    final = contest(a=scoreboard(0.25, 1.0, 0.5, 1.0), b=scoreboard(0.25, 0.5, 1.0, 1.0))
    assert ranks(final) == [(1, "di", 200), (2, "bo", 150), (2, "cy", 150), (4, "ann", 50)]
    assert (final.is_final, final.max_score) == (True, 200)


@pytest.mark.parametrize(
    ("second_task", "final_rows"),
    [({}, [False] * 4), ({"b": scoreboard(0.0, NOT_GRADED, 0.0, 0.0)}, [True, False, True, True])],
    ids=["a task was not judged", "an attempt was not graded"],
)
def test_nobody_has_a_rank_until_every_total_is_final(second_task, final_rows):
    unfinished = contest(a=scoreboard(0.25, 1.0, 0.5, 0.0), **second_task)
    assert [total.is_final for total in unfinished.totals] == final_rows
    assert ranks(unfinished) == [
        (None, "bo", 100),
        (None, "cy", 50),
        (None, "ann", 25),
        (None, "di", 0),
    ]


def test_subtasks_of_several_attempts_are_added_before_they_are_rounded():
    task = task_of([Subtask(1, 200 / 3), Subtask(2, 200 / 3)], [[1], [2]])
    halves = tuple(solution_of(task, endings) for endings in ([1.0, Verdict.WA], [Verdict.WA, 1.0]))
    standing = compute_standing(STUDENTS[0], halves, task, Pick.SUBTASKS)
    assert standing.score == solution_of(task, [1.0, 1.0]).score == 133.33
