"""Scoring as pure functions: from the results of cases to points, and from attempts to rows."""

from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from grader.scoring.results import NotGraded, SolutionResult
from grader.scoring.scoreboard import Pick, standing_of
from grader.submissions.solutions import Participant
from grader.task.score_rules import Rule, Scoring, Subtask
from grader.verdicts.verdict import Verdict
from tests.results import (
    ENDINGS,
    MOSTLY_RIGHT,
    score_of,
    subtask_tasks,
    task_of,
    tasks_with_endings,
)
from tests.support import slow

WA, TLE = Verdict.WA, Verdict.TLE
TWO_SUBTASKS = task_of([Subtask(1, 30), Subtask(2, 70)], [[1], [2]])


def earned(score):
    return [subtask.earned for subtask in score.subtasks]


@pytest.mark.parametrize(
    ("rule", "points"), [(Rule.ALL, 0), (Rule.MIN, 15), (Rule.PRODUCT, 7.5), (Rule.SUM, 35)]
)
def test_each_rule_of_a_subtask(rule, points):
    task = task_of([Subtask(1, 60, rule=rule)], [[1]] * 3)
    assert score_of(task, [1.0, 0.5, 0.25]).total == points


@pytest.mark.parametrize(("rule", "total"), [(Rule.SUM, 65), (Rule.MIN, 30), (Rule.ALL, 0)])
def test_each_rule_of_the_whole(rule, total):
    assert score_of(replace(TWO_SUBTASKS, scoring=Scoring(rule=rule)), [1.0, 0.5]).total == total


def test_a_subtask_takes_the_verdict_of_a_required_one_that_fails():
    task = task_of([Subtask(1, 30), Subtask(2, 70, requires=(1,))], [[1], [2]])
    score = score_of(task, [TLE, 1.0])
    assert [(each.verdict, each.earned) for each in score.subtasks] == [(TLE, 0), (TLE, 0)]
    assert earned(score_of(task, [0.5, 1.0])) == [15, 70]


def test_a_case_that_has_not_run_leaves_open_only_what_is_not_lost():
    task = task_of([Subtask(1, 30), Subtask(2, 50), Subtask(3, 20)], [[1], [2], [2, 3]])
    score = score_of(task, [1.0, WA, 1.0], unknown={2})
    assert [each.is_open for each in score.subtasks] == [False, False, True]
    assert (score.total, score.is_whole) == (30, False)


@given(tasks_with_endings())
def test_points_stay_within_their_bounds_and_right_answers_earn_them_all(drawn):
    task, endings = drawn
    score = score_of(task, endings)
    assert 0 <= score.total <= task.scoring.max_score
    assert all(0 <= each.earned <= each.subtask.points for each in score.subtasks)
    best = score_of(task, [1.0] * len(endings))
    assert (earned(best), best.verdict) == ([each.points for each in task.subtasks], Verdict.AC)


@slow
@given(tasks_with_endings())
def test_a_better_result_on_one_case_never_lowers_a_score(drawn):
    task, endings = drawn
    for index in range(len(endings)):
        worst_first = (WA, 0.25, 0.5, 1.0)
        scores = [score_of(task, [*endings[:index], e, *endings[index + 1 :]]) for e in worst_first]
        for before, after in pairwise(scores):
            assert after.total >= before.total
            assert all(new >= old for new, old in zip(earned(after), earned(before), strict=True))


@given(subtask_tasks(), st.data())
def test_what_a_partial_run_calls_decided_is_what_the_whole_run_finds(task, data):
    endings = [data.draw(MOSTLY_RIGHT) for _ in task.cases]
    whole = score_of(task, endings)
    for index in range(len(endings)):
        partial = score_of(task, endings, unknown={index})
        assert partial.total <= whole.total
        for early, final in zip(partial.subtasks, whole.subtasks, strict=True):
            assert early.is_open or early.earned == final.earned


def standing(attempts, pick, task=TWO_SUBTASKS):
    results = tuple(
        each if isinstance(each, NotGraded) else SolutionResult("a", score_of(task, each))
        for each in attempts
    )
    return standing_of(Participant("ann", "ann", ()), results, task, pick)


@pytest.mark.parametrize(
    ("pick", "score", "counted"),
    [(Pick.SUBTASKS, 100, (0, 1)), (Pick.BEST, 70, (0,)), (Pick.LAST, 30, (1,))],
)
def test_which_attempts_count(pick, score, counted):
    found = standing([[WA, 1.0], [1.0, WA]], pick)
    assert (found.score, found.counted, found.result.name) == (score, counted, "ann")


def test_our_own_fault_is_never_a_score_of_zero():
    lost = NotGraded("a.pas", "no compiler")
    assert (standing([lost], Pick.BEST).score, standing([], Pick.BEST).score) == (None, 0)
    assert standing([[1.0, 1.0], lost], Pick.LAST).verdict_name == "not graded"


@given(subtask_tasks(), st.data())
def test_combining_attempts_is_never_worse_than_picking_one(task, data):
    endings = st.lists(st.sampled_from(ENDINGS), min_size=len(task.cases), max_size=len(task.cases))
    attempts = data.draw(st.lists(endings, min_size=1, max_size=3))
    combined, best, last = (standing(attempts, pick, task).score for pick in Pick)
    # Subtasks are rounded before they are combined.
    assert last <= best <= combined + 0.01 * len(task.subtasks)
    assert combined <= task.scoring.max_score
    assert standing(attempts[::-1], Pick.BEST, task).score == best


@pytest.mark.parametrize("fraction", [0.2, 0.4, 0.5])
def test_a_total_that_is_rounded_to_0_has_no_subtask_with_points(fraction):
    score = score_of(
        task_of([Subtask(1, 1), Subtask(2, 1)], [[1], [2]], decimals=0), [fraction, Verdict.WA]
    )
    assert [score.total, *(each.earned for each in score.subtasks)] == [0, 0, 0]
