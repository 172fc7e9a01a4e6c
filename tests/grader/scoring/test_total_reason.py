"""The reason for a total that is not the sum of the subtasks' points."""

from dataclasses import replace

import pytest

from grader.scoring.points import compute_score, round_for_display
from grader.scoring.total_reason import explain_total
from grader.task.score_rules import FullPassRule, GroupTree, KattisGroup, ScoreRule, Subtask
from grader.verdicts.verdict import Verdict
from tests.results import score_of, task_of

WA = Verdict.WA


def task_with(*points, **scoring):
    subtasks = [Subtask(number, value) for number, value in enumerate(points, 1)]
    return task_of(subtasks, [[subtask.id] for subtask in subtasks], **scoring)


def kattis_task(*flags, outer_flags=("always_accept",), **fields):
    """Return a task whose group "secret" has these flags, and subtasks of 30 and 70 points."""
    groups = (KattisGroup((0,), 1, accept_score=30), KattisGroup((1,), 2, accept_score=70))
    secret = KattisGroup(groups, None, flags, stops_at_rejection=False, **fields)
    return task_with(30, 70, tree=GroupTree(KattisGroup((secret,), None, outer_flags), True))


UOJ = task_with(33, 66, 0, max_score=100, full_pass=FullPassRule(3, 3))
THIRDS = task_with(100 / 3, 100 / 3, 100 / 3)


@pytest.mark.parametrize(
    ("task", "endings", "figures", "reason"),
    [
        (task_with(30, 70, rule=ScoreRule.ALL), (1.0, WA), (30, 0), "only if every subtask"),
        (task_with(3, 7, rule=ScoreRule.ALL, max_score=50), (1.0, 1.0), (10, 50), "full score"),
        (task_with(70, 70, rule=ScoreRule.MIN), (1.0, 0.5), (105, 35), "the fewest points"),
        (UOJ, (1.0, 1.0, 1.0), (99, 100), "full score when every subtask is accepted"),
        (UOJ, (1.0, 1.0, WA), (99, 97), "takes 3 points from the full score"),
        (THIRDS, (1.0, 1.0, 1.0), (99.99, 100), "added before they are rounded"),
        (kattis_task(outer_flags=()), (1.0, WA), (30, 0), "because subtask 2 failed"),
        (kattis_task("min"), (1.0, 1.0), (100, 30), "the fewest points"),
        (kattis_task("min", "max"), (1.0, 1.0), (100, 70), "the most points"),
        (kattis_task("avg"), (1.0, WA), (30, 15), "the average"),
    ],
)
def test_the_rule_that_changes_the_total_is_named(task, endings, figures, reason):
    text = explain_total(task, score_of(task, endings))
    assert text.startswith("The subtasks add up to {}, but the total is {}. ".format(*figures))
    assert reason in text


def test_a_packages_own_grader_is_named():
    task = kattis_task(has_custom_grader=True)
    score = compute_score(task, {}, set(), lambda grades, flags: ("AC", 42))
    assert explain_total(task, score).endswith("its own program that computes the total.")


def test_a_rule_that_does_not_give_the_total_is_not_named():
    task = kattis_task("min")
    score = replace(score_of(task, (1.0, 1.0)), total=42)
    assert explain_total(task, score).endswith("its own rules for combining groups of cases.")


def test_a_plain_sum_and_an_unfinished_score_need_no_reason():
    assert explain_total(UOJ, score_of(UOJ, (1.0, WA, WA))) == ""
    assert explain_total(THIRDS, score_of(THIRDS, (1.0, 1.0, 1.0)), with_rounding=False) == ""
    task = task_with(30, 70, rule=ScoreRule.ALL)
    assert explain_total(task, score_of(task, (1.0, 1.0), unknown={1})) == ""


def test_rounding_never_makes_partial_points_look_whole():
    points = [0.004, 99.999, 100 / 3, 30.0, 0.1 + 0.2 + 0.7]
    assert [str(round_for_display(value)) for value in points] == [
        *("0.004", "99.999", "33.33", "30", "1")
    ]
