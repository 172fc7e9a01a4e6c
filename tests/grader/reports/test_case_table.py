"""The row of each case on a student's page, and the figures in it, on made-up results."""

import math
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings

from grader.reports.pages.case_table import make_case_tables
from grader.reports.pages.site import render_contest_pages, render_task_pages
from grader.reports.pages.student import make_attempt_views
from grader.scoring.points import compute_score
from grader.scoring.results import SolutionResult
from grader.system.measurement import Measurement
from grader.task.score_rules import (
    FullPassRule,
    GroupTree,
    KattisGroup,
    Rounding,
    ScoreRule,
    Subtask,
)
from grader.task.task import MIB
from grader.task.toolkit import Toolkit
from grader.verdicts.verdict import CheckerResult, Verdict
from tests.grader.reports.scoreboards import (
    OWN_TASK,
    attempt,
    contest,
    scoreboard,
    usage,
    with_case_fields,
)
from tests.grader.reports.test_page_content import visible_texts
from tests.results import result_on, solution_of, task_of, tasks_with_endings, with_case

WA, TLE = Verdict.WA, Verdict.TLE


def one_subtask(rule, count=3, points=30, **scoring):
    return task_of([Subtask(1, points, rule=rule)], [[1]] * count, **scoring)


def kattis_task(*flags, points=30, scored=True, children=(0, 1, 2), **fields):
    group = KattisGroup(children, 1, flags, accept_score=10, **fields)
    root = KattisGroup((group,), None, ("always_accept",))
    return one_subtask(ScoreRule.MIN, points=points, tree=GroupTree(root, scored))


def last_table(task, *endings, **fields):
    return make_case_tables(task, attempt("a.py", *endings, task=task, **fields))[-1]


def points_column(table):
    return [row.points for row in table.rows]


def page_text(task, *attempts):
    board = scoreboard({"ann": attempts}, task)
    return visible_texts(render_task_pages(board, Path("pages")))["ann.html"]


@pytest.mark.parametrize(
    ("task", "endings", "column", "note"),
    [
        (one_subtask(ScoreRule.SUM), (1.0, 0.5, WA), ["10 / 10", "5 / 10", "0 / 10"], "are added"),
        (one_subtask(ScoreRule.MIN), (1.0, 0.5, 0.25), ["100%", "50%", "25%"], "worst case"),
        (one_subtask(ScoreRule.PRODUCT), (1.0, 0.5, 0.5), ["100%", "50%", "50%"], "multiplied"),
        (one_subtask(ScoreRule.ALL), (1.0, 0.5, WA), ["100%", "0%", "0%"], "only if every case"),
        (one_subtask(ScoreRule.SUM, 1, 0), (1.0,), [""], "no points of its own"),
        (one_subtask(ScoreRule.SUM, 2), (1.0, None), ["", ""], "Too few cases ran"),
        (
            with_case(with_case(one_subtask(ScoreRule.SUM, 2), 0, worth=5), 1, worth=25),
            (1.0, WA),
            ["5 / 5", "0 / 25"],
            "are added",
        ),
        (
            one_subtask(ScoreRule.MIN, 2, 33, rounding=Rounding.UP),
            (1.0, 0.5),
            ["100%", "50%"],
            "That gives 16.5, which the task rounds to 17.",
        ),
        (kattis_task(), (1.0, WA, 1.0), ["10 / 10", "0 / 10", "0 / 10"], "do not count"),
        (kattis_task("min", points=10), (1.0, 1.0, WA), ["100%", "100%", "0%"], "worst case"),
        (kattis_task("avg", points=10), (1.0, WA, 1.0), ["5", "0", "0"], "do not count"),
        (kattis_task(scored=False), (1.0, WA, 1.0), ["100%", "0%", "100%"], "only if every case"),
        (kattis_task("max", points=10), (1.0, 1.0, WA), [""] * 3, "own rule"),
        (kattis_task(children=(0, KattisGroup((1, 2)))), (1.0, 1.0, 1.0), [""] * 3, "own rule"),
    ],
)
def test_the_points_column_follows_the_subtasks_rule(task, endings, column, note):
    table = last_table(task, *endings)
    assert points_column(table) == column
    assert note in " ".join(table.notes)


@settings(max_examples=60)
@given(tasks_with_endings())
def test_the_figures_in_the_rows_give_the_subtasks_points(task_and_endings):
    task, endings = task_and_endings
    solution = solution_of(task, endings)
    for part, table in zip(solution.subtasks, make_case_tables(task, solution), strict=True):
        column = points_column(table)
        if not table.has_points:
            assert part.earned == 0
            assert table.loss_note or not part.subtask.points
        elif column[0].endswith("%"):
            combine = math.prod if "multiplied" in table.notes[0] else min
            share = combine(float(cell[:-1]) / 100 for cell in column)
            assert round(share * part.subtask.points, 2) == part.earned
        else:
            assert round(math.fsum(float(cell.split()[0]) for cell in column), 2) == part.earned


def test_points_get_enough_decimals_to_add_up():
    table = last_table(one_subtask(ScoreRule.SUM, 7, 100), *[1.0] * 7)
    assert set(points_column(table)) == {"14.286 / 14.286"}


def test_a_kattis_checkers_points_are_shown_without_a_guessed_maximum():
    task = kattis_task()
    runs = [
        replace(result_on(case, 1.0), checker_result=CheckerResult(1.0, points=points))
        for case, points in zip(task.cases, (4, 15, 2), strict=True)
    ]
    score = compute_score(task, dict(enumerate(runs)), set(), None)
    [table] = make_case_tables(task, SolutionResult("a", score, tuple(runs)))
    assert points_column(table) == ["4", "15", "2"]


def test_a_subtask_that_is_lost_through_another_shows_no_points_and_says_why():
    task = task_of([Subtask(1, 40), Subtask(2, 60, "", ScoreRule.SUM, (1,))], [[1], [2]])
    text = page_text(task, attempt("a.py", WA, 1.0, task=task))
    assert "This subtask earns nothing, because it needs subtask 1 to pass." in text
    assert "Case Verdict Time Memory case1 AC 0.000 s 0.0 MiB Limits" in text
    groups = (KattisGroup((0,), 1, accept_score=40), KattisGroup((1,), 2, accept_score=60))
    task = task_of([Subtask(1, 40), Subtask(2, 60)], [[1], [2]])
    task = replace(task, scoring=replace(task.scoring, tree=GroupTree(KattisGroup(groups), True)))
    text = page_text(task, attempt("a.py", WA, 1.0, task=task))
    assert "Subtask 2 not counted" in text
    assert "stops counting at an earlier failure" in text


def test_a_case_that_did_not_run_says_why():
    task = one_subtask(ScoreRule.MIN)
    text = page_text(task, attempt("a.py", TLE, None, None, task=task, skipped=2))
    assert "3 cases, 1 failed, 2 skipped" in text
    assert "We skipped 2 cases that could no longer change the score after a failure." in text
    assert "case0 TLE 0.000 s 0.0 MiB 0% case1 skipped case2 skipped" in text
    text = page_text(task, attempt("a.py", 1.0, None, None, task=task))
    assert "Subtask 1 unfinished" in text
    assert "only some cases were chosen for grading. " in text
    assert "case2 not run" in text
    mixed = last_table(task, TLE, None, None, skipped=1)
    assert mixed.notes[-1].endswith("or they could no longer change the score.")


def test_a_memory_figure_that_is_an_upper_bound_is_marked():
    task = one_subtask(ScoreRule.MIN, 2)
    bound = {"usage": Measurement(memory_bytes=8 * MIB, memory_is_upper_bound=True)}
    result = attempt("a.c", 1.0, 1.0, task=task)
    text = page_text(task, with_case_fields(result, bound, usage(0.5, 20)))
    assert "case0 AC 0.000 s <8.0 MiB 100% case1 AC 0.500 s 20.0 MiB 100% A < means" in text
    assert " s 20.0 of 64 MiB" in text
    assert " s <8.0 of 64 MiB" in page_text(task, with_case_fields(result, bound, bound))
    assert "<" not in page_text(task, result)


def test_a_run_is_compared_with_its_own_cases_limits():
    task = with_case(one_subtask(ScoreRule.MIN, 2), 1, limit_overrides={"": (3, 256 * MIB)})
    result = with_case_fields(attempt("a.c", 1.0, 1.0, task=task), usage(0.5, 1), usage(1.2, 99))
    text = page_text(task, result)
    assert "0.500 of 1 s 99.0 of 256 MiB" in text
    assert text.endswith("Some cases or languages have different limits.")


@pytest.mark.parametrize(("count", "is_folded"), [(30, False), (31, True)])
def test_many_cases_are_folded(count, is_folded):
    task = one_subtask(ScoreRule.MIN, count)
    board = scoreboard({"ann": [attempt("a.py", *[1.0] * count, task=task)]}, task)
    assert make_attempt_views(board.rows[0], task)[0].folds_cases == is_folded
    [(_, page), _] = render_task_pages(board, Path("pages"))
    assert (b'<details class="cases">' in page) == is_folded


def test_names_that_are_spoilers_are_numbered_in_a_contest_too():
    task = one_subtask(ScoreRule.MIN, 2)
    cases = tuple(replace(case, name=f"radius-{case.name}") for case in task.cases)
    task = replace(task, cases=cases, toolkit=Toolkit(names_are_spoilers=True))
    board = scoreboard({"ann": [attempt("a.py", WA, None, task=task, skipped=1)]}, task)
    text = visible_texts(render_contest_pages(contest({"a": board}), Path("pages")))["ann.html"]
    assert "case 1 WA 0.000 s 0.0 MiB 0% case 2 skipped" in text
    assert "radius" not in text


def test_a_contestants_own_cases_have_no_points():
    table = last_table(OWN_TASK, 1.0, WA, 1.0)
    assert (table.has_points, table.notes) == (False, ())


def test_a_score_from_several_attempts_names_the_attempt_for_each_subtask():
    task = task_of([Subtask(0, 0), Subtask(1, 30), Subtask(2, 70)], [[0], [1], [2]])
    attempts = attempt("a.py", 1.0, 1.0, WA, task=task), attempt("b.py", 1.0, WA, 0.5, task=task)
    text = page_text(task, *attempts)
    assert "65 / 100" in text
    assert "Attempt that counts Points 1 a.py 30 / 30 2 b.py 35 / 70 b.py: 35 points" in text
    assert "Attempt that counts" not in page_text(task, attempts[0], attempts[0])


def test_a_total_that_is_not_the_sum_is_explained_and_counts_as_a_whole():
    subtasks = [Subtask(1, 30), Subtask(2, 70), Subtask(3, 0)]
    task = task_of(subtasks, [[1], [2], [3]], full_pass=FullPassRule(3, 3))
    attempts = attempt("a.py", 1.0, 1.0, WA, task=task), attempt("b.py", 1.0, WA, WA, task=task)
    text = page_text(task, *attempts)
    assert "a.py: 97 points The subtasks add up to 100, but the total is 97. This task" in text
    task = task_of(subtasks[:2], [[1], [2]], rule=ScoreRule.MIN)
    text = page_text(task, attempt("a.py", 1.0, WA, task=task), attempt("b.py", WA, 1.0, task=task))
    assert "Only the best attempt counts, because this task's total is not simply" in text
