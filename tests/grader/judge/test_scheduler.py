"""The scheduler, with judges that answer from a list in whatever order their threads allow."""

import contextlib
import threading
import time
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grader.common.errors import GraderError
from grader.judge.scheduler import Scheduler
from grader.judge.selection import EVERY_CASE, ONLY_THE_SCORE, Selection
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.workspace import Workspace
from grader.scoring.points import add_up
from grader.task.score_rules import Subtask
from grader.verdicts.verdict import Verdict
from tests.results import result_on, score_of, task_of, tasks_with_endings
from tests.support import slow

ONE_SUBTASK = task_of([Subtask(1, 100)], [[1]] * 6)


def schedule(task, judge, selection=EVERY_CASE, jobs=1):
    workspace = Workspace(Isolation(), Path("unused"))
    scheduler = Scheduler(
        task, selection, lambda: contextlib.nullcontext(judge), workspace, lambda *_: None
    )
    scheduler.run(jobs)
    return scheduler


def judge_by(task, endings, delays=None):
    def judge(case):
        index = task.cases.index(case)
        time.sleep(delays[index] if delays else 0)
        return result_on(case, endings[index])

    return judge


def points(score):
    return score.total, score.is_whole, [subtask.earned for subtask in score.subtasks]


@settings(max_examples=200)
@given(tasks_with_endings(), st.data())
def test_the_score_does_not_depend_on_jobs_order_or_skipping(drawn, data):
    task, endings = drawn
    delays = [data.draw(st.sampled_from([0, 0, 0.0005, 0.002])) for _ in endings]
    selection = Selection(
        first=data.draw(st.frozensets(st.sampled_from([case.name for case in task.cases]))),
        fail_fast=data.draw(st.booleans()),
        max_timeouts=data.draw(st.sampled_from([None, 1, 3])),
    )
    scheduler = schedule(
        task, judge_by(task, endings, delays), selection, jobs=data.draw(st.integers(1, 4))
    )
    score = add_up(task, scheduler.results(), scheduler.unknown(), custom_grader=None)
    assert points(score) == points(score_of(task, endings))
    assert len(scheduler.results()) + scheduler.skipped() == len(endings)


@slow
@given(tasks_with_endings(), st.integers(2, 4), st.data())
def test_fail_fast_reports_the_same_cases_for_any_job_count(drawn, jobs, data):
    task, endings = drawn
    delays = [data.draw(st.sampled_from([0, 0.001])) for _ in endings]
    alone = schedule(task, judge_by(task, endings), ONLY_THE_SCORE)
    together = schedule(task, judge_by(task, endings, delays), ONLY_THE_SCORE, jobs)
    assert list(together.results()) == list(alone.results())


def test_a_timeout_that_does_not_hold_alone_costs_no_case():
    runs = Counter()

    def slow_once(case):
        runs[case.name] += 1
        is_slow = (case.name, runs[case.name]) == ("case0", 1)
        return result_on(case, Verdict.TLE if is_slow else 1.0)

    results = schedule(ONE_SUBTASK, slow_once, ONLY_THE_SCORE, jobs=2).results()
    assert [result.verdict for result in results.values()] == [Verdict.AC] * 6
    assert (results[0].ran_again, results[0].change) == (True, "TLE, then AC")


def test_an_error_ends_the_work_and_leaves_no_thread():
    def broken(case):
        raise GraderError("the checker failed")

    before = set(threading.enumerate())
    with pytest.raises(GraderError, match="the checker failed"):
        schedule(ONE_SUBTASK, broken, jobs=3)
    assert set(threading.enumerate()) <= before
