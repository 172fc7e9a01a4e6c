"""The rules that turn case results into points, and a participant's attempts into a score."""

from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grader.scoring.points import compile_error_score, compute_score, round_points
from grader.scoring.results import NotGraded, SolutionResult
from grader.scoring.scoreboard import Pick, compute_standing
from grader.submissions.solutions import Participant
from grader.task.score_rules import (
    FullPassRule,
    GroupTree,
    KattisGroup,
    Rounding,
    ScoreRule,
    Scoring,
    Subtask,
)
from grader.verdicts.verdict import CheckerResult, Verdict
from tests.results import (
    ENDINGS,
    MOSTLY_RIGHT,
    result_on,
    score_of,
    solution_of,
    subtask_tasks,
    task_of,
    tasks_with_endings,
    with_case,
)

AC, PA, WA, TLE, MLE = Verdict.AC, Verdict.PA, Verdict.WA, Verdict.TLE, Verdict.MLE
TWO_SUBTASKS = task_of([Subtask(1, 30), Subtask(2, 70)], [[1], [2]])


def earned(score):
    return [subtask.earned for subtask in score.subtasks]


@pytest.mark.parametrize(
    ("rule", "points"),
    [(ScoreRule.ALL, 0), (ScoreRule.MIN, 15), (ScoreRule.PRODUCT, 7.5), (ScoreRule.SUM, 35)],
)
def test_each_rule_of_a_subtask(rule, points):
    task = task_of([Subtask(1, 60, rule=rule)], [[1]] * 3)
    assert score_of(task, [1.0, 0.5, 0.25]).total == points


@pytest.mark.parametrize(
    ("rule", "total"), [(ScoreRule.SUM, 65), (ScoreRule.MIN, 30), (ScoreRule.ALL, 0)]
)
def test_each_rule_of_the_whole(rule, total):
    assert score_of(replace(TWO_SUBTASKS, scoring=Scoring(rule=rule)), [1.0, 0.5]).total == total


def test_a_subtask_takes_the_verdict_of_a_required_one_that_fails():
    task = task_of([Subtask(1, 30), Subtask(2, 70, requires=(1,))], [[1], [2]])
    score = score_of(task, [TLE, 1.0])
    assert [(row.verdict, row.earned) for row in score.subtasks] == [(TLE, 0), (TLE, 0)]
    assert earned(score_of(task, [0.5, 1.0])) == [15, 70]


def test_a_case_that_has_not_run_leaves_open_only_what_is_not_lost():
    task = task_of([Subtask(1, 30), Subtask(2, 50), Subtask(3, 20)], [[1], [2], [2, 3]])
    score = score_of(task, [1.0, WA, 1.0], unknown={2})
    assert [row.is_open for row in score.subtasks] == [False, False, True]
    assert (score.total, score.is_whole) == (30, False)


@settings(max_examples=25)
@given(tasks_with_endings())
def test_points_stay_within_their_bounds_and_right_answers_earn_them_all(drawn):
    task, endings = drawn
    score = score_of(task, endings)
    assert 0 <= score.total <= task.scoring.max_score
    assert all(0 <= row.earned <= row.subtask.points for row in score.subtasks)
    best = score_of(task, [1.0] * len(endings))
    assert (earned(best), best.verdict) == (
        [subtask.points for subtask in task.subtasks],
        Verdict.AC,
    )


@settings(max_examples=15)
@given(tasks_with_endings())
def test_a_better_result_on_one_case_never_lowers_a_score(drawn):
    task, endings = drawn
    for index in range(len(endings)):
        worst_first = (WA, 0.25, 0.5, 1.0)
        scores = [score_of(task, [*endings[:index], e, *endings[index + 1 :]]) for e in worst_first]
        for before, after in pairwise(scores):
            assert after.total >= before.total
            assert all(new >= old for new, old in zip(earned(after), earned(before), strict=True))


@settings(max_examples=25)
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
        attempt if isinstance(attempt, NotGraded) else SolutionResult("a", score_of(task, attempt))
        for attempt in attempts
    )
    return compute_standing(Participant("ann", "ann", ()), results, task, pick)


@pytest.mark.parametrize(
    ("pick", "score", "counted"),
    [(Pick.SUBTASKS, 100, (0, 1)), (Pick.BEST, 70, (0,)), (Pick.LAST, 30, (1,))],
)
def test_which_attempts_count(pick, score, counted):
    row = standing([[WA, 1.0], [1.0, WA]], pick)
    assert (row.score, row.counted, row.result.name) == (score, counted, "ann")


def test_our_own_fault_is_never_a_score_of_zero():
    lost = NotGraded("a.pas", "no compiler")
    assert (standing([lost], Pick.BEST).score, standing([], Pick.BEST).score) == (None, 0)
    assert standing([[1.0, 1.0], lost], Pick.LAST).verdict_name == "not graded"


@settings(max_examples=25)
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
    assert [score.total, *(row.earned for row in score.subtasks)] == [0, 0, 0]


def test_a_subtask_takes_the_verdict_of_its_worst():
    task = task_of([Subtask(1, 60), Subtask(2, 40)], [[1]] * 5)
    score = score_of(task, [1.0, 0.0, 0.5, TLE, WA])
    assert [row.verdict for row in score.subtasks] == [TLE, None]
    assert score.verdict is PA  # the overall verdict is that of the first case that is not AC


def test_a_case_with_points_of_its_own_earns_those_instead_of_an_equal_share():
    task = task_of([Subtask(1, 60, rule=ScoreRule.SUM)], [[1]] * 3)
    task = with_case(with_case(task, 0, worth=40), 1, worth=0)
    assert score_of(task, [0.5, 1.0, 1.0]).total == 20 + 0 + 20


@pytest.mark.parametrize(
    ("rounding", "fraction", "points"),
    [
        (None, 0.35, 8.75),
        (Rounding.UP, 0.33, 9),
        (Rounding.UP, 0.28, 7),  # 25 * 0.28 is slightly more than 7 in floating point
        (Rounding.DOWN, 0.35, 8),
        (Rounding.DOWN, 0.356, 9),
        (Rounding.NEAREST, 0.125, 3.13),
    ],
)
def test_partial_points_are_rounded_as_the_tasks_judge_does(rounding, fraction, points):
    assert score_of(task_of([Subtask(1, 25)], [[1]], rounding=rounding), [fraction]).total == points


def test_whole_points_print_without_decimals():
    assert [str(round_points(points)) for points in (7.0, 6.9999999, 7.25)] == ["7", "7", "7.25"]


@pytest.mark.parametrize(
    ("endings", "total"), [([1.0, 1.0, 1.0], 100), ([1.0, 1.0, WA], 97), ([1.0, WA, WA], 33)]
)
def test_uoj_gives_the_maximum_for_a_full_pass_less_a_penalty_for_extra_tests(endings, total):
    subtasks = [Subtask(1, 33), Subtask(2, 66), Subtask(3, 0)]
    task = task_of(subtasks, [[1], [2], [3]], max_score=100, full_pass=FullPassRule(3, 3))
    assert score_of(task, endings).total == total


@pytest.mark.parametrize("rule", [ScoreRule.ALL, ScoreRule.MIN])
def test_when_points_do_not_add_up_only_the_samples_are_ignored(rule):
    task = task_of([Subtask(0, 0), Subtask(1, 100)], [[0], [1]], rule=rule)
    assert score_of(task, [WA, 1.0]).total == 100
    task = task_of([Subtask(1, 100), Subtask(2, 0)], [[1], [2]], rule=rule)
    assert score_of(task, [1.0, WA]).total == 0


def test_a_subtask_is_undecided_while_a_required_case_has_not_run():
    task = task_of([Subtask(1, 30), Subtask(2, 70, requires=(1,))], [[1], [2]])
    assert [row.is_open for row in score_of(task, [1.0, 1.0], unknown={0}).subtasks] == [True, True]


def test_no_points_are_certain_while_the_worst_subtask_may_still_fail():
    task = replace(TWO_SUBTASKS, scoring=Scoring(rule=ScoreRule.MIN))
    assert score_of(task, [1.0, 1.0], unknown={1}).total == 0


def test_too_few_cases_leave_every_subtask_undecided_that_has_not_failed():
    task = task_of([Subtask(number, 10) for number in (1, 2, 3, 4)], [[1], [2], [3]])
    score = score_of(task, [1.0, 0.5, WA]).with_passes_undecided()
    assert [row.is_open for row in score.subtasks] == [True, True, False, True]
    assert (score.total, earned(score)) == (0, [0] * 4)


def test_a_compile_error_earns_nothing():
    score = compile_error_score(TWO_SUBTASKS)
    assert (score.total, score.verdict, earned(score)) == (0, Verdict.CE, [0, 0])


def tree_task(root_flags=("always_accept",), scored=True, **group_fields):
    """Return a Kattis task with a sample, and a group of two cases that earn 10 points each."""
    sample = KattisGroup((0,), 0, accept_score=0 if "ignore_sample" not in root_flags else 5)
    secret = KattisGroup((1, 2), 1, **{"accept_score": 10} | group_fields)
    root = KattisGroup((sample, secret), None, root_flags, stops_at_rejection=False)
    return task_of([Subtask(0, 0), Subtask(1, 20)], [[0], [1], [1]], tree=GroupTree(root, scored))


@pytest.mark.parametrize(
    ("task", "endings", "points", "total", "verdict"),
    [
        (tree_task(), [1.0, 1.0, 1.0], [0, 20], 20, AC),
        (tree_task(), [1.0, WA, 1.0], [0, 0], 0, PA),
        (tree_task(stops_at_rejection=False), [1.0, WA, 1.0], [0, 10], 10, PA),
        (tree_task(reject_score=2), [1.0, 1.0, WA], [0, 12], 12, PA),
        (tree_task(()), [1.0, 1.0, MLE], [0, 10], 0, MLE),
        (tree_task(()), [WA, 1.0, 1.0], [0, 20], 0, WA),
        (tree_task(("ignore_sample",)), [WA, 1.0, 1.0], [0, 20], 20, AC),
        (tree_task(("ignore_sample",)), [1.0, 1.0, 1.0], [0, 20], 20, AC),
        (tree_task((), scored=False, accept_score=1), [1.0, 1.0, 1.0], [0, 20], 20, AC),
        (tree_task((), scored=False), [1.0, 1.0, TLE], [0, 0], 0, TLE),
    ],
)
def test_kattis_groups_are_graded_by_their_settings(task, endings, points, total, verdict):
    score = score_of(task, endings)
    assert (earned(score), score.total, score.verdict) == (points, total, verdict)


def test_a_custom_grader_gets_the_checkers_points_and_the_groups_flags():
    task, calls = tree_task(has_custom_grader=True, flags=("own",)), []

    def grader(grades, flags):
        calls.append((grades, flags))
        return "AC", 7

    results = dict(enumerate(map(result_on, task.cases, [1.0, 1.0, MLE])))
    results[1] = replace(results[1], checker_result=CheckerResult(1.0, points=4))
    assert compute_score(task, results, set(), grader).total == 7
    assert calls == [([("AC", 4), ("RTE", 0)], ("own",))]


def test_a_solution_with_partial_points_is_named_by_its_first_failure():
    assert solution_of(tree_task(), [1.0, TLE, WA]).verdict is TLE
    assert solution_of(tree_task(()), [WA, TLE, 1.0]).verdict is TLE  # Kattis's worst error


@pytest.mark.parametrize(
    ("mode", "pick"),
    [("max", Pick.BEST), ("max_tokened_last", Pick.LAST), ("max_subtask", Pick.SUBTASKS)],
)
def test_the_score_mode_chooses_which_attempts_count(mode, pick):
    assert Pick.default_for_task(replace(TWO_SUBTASKS, scoring=Scoring(score_mode=mode))) is pick


def test_of_equal_attempts_the_later_counts_unless_it_does_not_compile():
    wrong = solution_of(TWO_SUBTASKS, [WA, WA])
    broken = SolutionResult("a", compile_error_score(TWO_SUBTASKS))
    row = compute_standing(
        Participant("ann", "ann", ()), (wrong, wrong, broken), TWO_SUBTASKS, Pick.BEST
    )
    assert row.counted == (1,)


def test_combined_attempts_are_accepted_only_if_they_pass_every_subtask():
    assert standing([[WA, 1.0], [1.0, WA]], Pick.SUBTASKS).result.points.verdict is AC
    row = standing([[WA, 1.0], [0.5, WA], [WA, WA]], Pick.SUBTASKS)
    assert (row.score, row.result.points.verdict, row.counted) == (85, WA, (0, 1))


@pytest.mark.parametrize(
    ("task", "attempts"),
    [
        (replace(TWO_SUBTASKS, scoring=Scoring(rule=ScoreRule.ALL)), [[WA, 1.0], [1.0, WA]]),
        (tree_task(()), [[WA, 1.0, 1.0], [1.0, WA, WA]]),
    ],
)
def test_attempts_do_not_combine_if_the_total_is_not_the_sum_of_the_subtasks(task, attempts):
    assert standing(attempts, Pick.SUBTASKS, task).score == 0
