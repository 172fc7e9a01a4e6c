"""The scheduler's choice of cases to run, skip and rerun, with judges that return fixed results."""

import contextlib
import threading
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grader.common.errors import GraderError, MachineTooBusyError
from grader.judge.scheduler import Scheduler
from grader.judge.selection import EVERY_CASE, ONLY_THE_SCORE, CaseSelection
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.workspace import Workspace
from grader.scoring.points import compute_score
from grader.system.measurement import Measurement
from grader.task.score_rules import ScoreRule, Subtask
from grader.verdicts.verdict import Verdict
from tests.results import result_on, score_of, task_of, tasks_with_endings

WA, TLE, RE = Verdict.WA, Verdict.TLE, Verdict.RE
ONE_SUBTASK = task_of([Subtask(1, 100)], [[1]] * 6)


def schedule(task, judge, selection=EVERY_CASE, jobs=1):
    workspace = Workspace(Isolation(), Path("unused"))
    scheduler = Scheduler(
        task, selection, lambda: contextlib.nullcontext(judge), workspace, lambda *_: None
    )
    scheduler.run_cases(jobs)
    return scheduler


def judge_by(task, endings, delays=None):
    def judge(case):
        index = task.cases.index(case)
        time.sleep(delays[index] if delays else 0)
        return result_on(case, endings[index])

    return judge


def points(score):
    return score.total, score.is_whole, [subtask.earned for subtask in score.subtasks]


@settings(max_examples=30)
@given(tasks_with_endings(), st.data())
def test_the_score_does_not_depend_on_jobs_order_or_skipping(drawn, data):
    task, endings = drawn
    delays = [data.draw(st.sampled_from([0, 0, 0.0005, 0.002])) for _ in endings]
    selection = CaseSelection(
        first=data.draw(st.frozensets(st.sampled_from([case.name for case in task.cases]))),
        fail_fast=data.draw(st.booleans()),
        max_timeouts=data.draw(st.sampled_from([None, 1, 3])),
    )
    scheduler = schedule(
        task, judge_by(task, endings, delays), selection, jobs=data.draw(st.integers(1, 4))
    )
    score = compute_score(
        task, scheduler.get_results(), scheduler.find_undecided_cases(), custom_grader=None
    )
    assert points(score) == points(score_of(task, endings))
    assert len(scheduler.get_results()) + scheduler.count_skipped_cases() == len(endings)


@settings(max_examples=15)
@given(tasks_with_endings(), st.integers(2, 4), st.data())
def test_fail_fast_reports_the_same_cases_for_any_job_count(drawn, jobs, data):
    task, endings = drawn
    delays = [data.draw(st.sampled_from([0, 0.001])) for _ in endings]
    alone = schedule(task, judge_by(task, endings), ONLY_THE_SCORE)
    together = schedule(task, judge_by(task, endings, delays), ONLY_THE_SCORE, jobs)
    assert list(together.get_results()) == list(alone.get_results())


def test_a_timeout_that_does_not_hold_alone_costs_no_case():
    runs = Counter()

    def slow_once(case):
        runs[case.name] += 1
        is_slow = (case.name, runs[case.name]) == ("case0", 1)
        return result_on(case, Verdict.TLE if is_slow else 1.0)

    results = schedule(ONE_SUBTASK, slow_once, ONLY_THE_SCORE, jobs=2).get_results()
    assert [result.verdict for result in results.values()] == [Verdict.AC] * 6
    assert (results[0].ran_again, results[0].change) == (True, "TLE, then AC")


def test_an_error_ends_the_work_and_leaves_no_thread():
    def broken(case):
        raise GraderError("the checker failed")

    before = set(threading.enumerate())
    with pytest.raises(GraderError, match="the checker failed"):
        schedule(ONE_SUBTASK, broken, jobs=3)
    assert set(threading.enumerate()) <= before


def count_runs(task, endings, selection=EVERY_CASE, jobs=1, stopped_for=""):
    """Return how many times each case runs."""
    runs = [0] * len(endings)

    def judge(case):
        index = task.cases.index(case)
        runs[index] += 1
        return replace(result_on(case, endings[index]), usage=Measurement(stopped_for=stopped_for))

    schedule(task, judge, selection, jobs)
    return runs


@pytest.mark.parametrize(
    ("selection", "endings", "runs"),
    [
        (EVERY_CASE, [WA, TLE, RE, 0.5, WA, WA], [2, 1, 2, 1, 2, 1]),
        (CaseSelection(repeats=False), [WA] * 6, [1] * 6),
        (ONLY_THE_SCORE, [1.0, 0.5, WA, 1.0, WA, 1.0], [1, 1, 1, 0, 0, 0]),
        (CaseSelection(max_timeouts=2), [TLE, 1.0, TLE, TLE, 1.0, 1.0], [1, 1, 1, 0, 0, 0]),
        (CaseSelection(frozenset({1, 4})), [1.0] * 6, [0, 1, 0, 0, 1, 0]),
        (replace(ONLY_THE_SCORE, first=frozenset({"case4"})), [WA] * 6, [0, 0, 0, 0, 1, 0]),
    ],
)
def test_which_cases_are_skipped_and_which_run_twice(selection, endings, runs):
    assert count_runs(ONE_SUBTASK, endings, selection) == runs


def test_fail_fast_runs_a_case_that_another_subtask_still_needs():
    task = task_of([Subtask(1, 50), Subtask(2, 50)], [[1], [1], [1, 2], [2]])
    assert count_runs(task, [WA] * 4, ONLY_THE_SCORE) == [1, 0, 1, 0]


@pytest.mark.parametrize(
    ("rule", "stopped_for", "runs"),
    [
        (ScoreRule.MIN, "", [2, 2, 2]),
        (ScoreRule.MIN, "cpu", [2, 1, 1]),
        (ScoreRule.SUM, "cpu", [2, 2, 2]),
    ],
)
def test_a_parallel_timeout_is_rerun_unless_it_was_killed_in_a_lost_subtask(
    rule, stopped_for, runs
):
    task = task_of([Subtask(1, 100, rule=rule)], [[1]] * 3)
    assert count_runs(task, [TLE] * 3, jobs=2, stopped_for=stopped_for) == runs


def test_the_first_of_two_different_results_counts():
    endings = iter([WA, 1.0])
    task = task_of([Subtask(1, 100)], [[1]])
    [result] = schedule(task, lambda case: result_on(case, next(endings))).get_results().values()
    assert (result.verdict, result.change) == (WA, "WA, then AC")


def test_a_starved_case_gets_one_more_run():
    def starved_for(failures):
        attempts = iter(range(99))

        def judge(case):
            if next(attempts) < failures:
                raise MachineTooBusyError("too busy")
            return result_on(case, 1.0)

        return judge

    results = schedule(ONE_SUBTASK, starved_for(1)).get_results()
    assert [result.ran_again for result in results.values()] == [True] + [False] * 5
    with pytest.raises(MachineTooBusyError):
        schedule(ONE_SUBTASK, starved_for(2))
