"""Grouping failed cases by their likely cause."""

from dataclasses import replace

import pytest

from grader.common.errors import CompileError
from grader.scoring.causes import (
    cause_key,
    failure_summary,
    failures_in_subtask,
    group_failures_by_cause,
    summary_without_cases,
)
from grader.task.score_rules import Subtask
from grader.verdicts.verdict import Verdict
from tests.grader.reports.scoreboards import uncompiled
from tests.results import result_on, solution_of, task_of

WA, TLE, RE = Verdict.WA, Verdict.TLE, Verdict.RE
TASK = task_of(
    [Subtask(1, 20), Subtask(2, 30, requires=(1,)), Subtask(3, 50)], [[1], [1], [2], [3]]
)


def failure(verdict, detail, advice=""):
    return replace(result_on(TASK.cases[0], verdict), detail=detail, advice=advice)


@pytest.mark.parametrize(
    ("first", "second", "is_same_cause"),
    [
        (failure(WA, "expected 1, got 2"), failure(WA, "line 3: expected x, got y"), True),
        (failure(WA, "expected 1", "use long long"), failure(WA, "expected 1"), False),
        (failure(WA, "edge 3 is missing here"), failure(WA, "edge 14 is missing there"), True),
        (failure(WA, "edge 3 is missing"), failure(WA, "edge 3 is repeated"), False),
        (failure(RE, "KeyError: 'a' at a.py:3"), failure(RE, "KeyError: 'b' at a.py:3"), True),
        (failure(RE, "KeyError at a.py:3"), failure(RE, "KeyError at a.py:4"), False),
        (failure(RE, "exit code 1"), failure(RE, "exit code 2"), False),
        (failure(RE, "stopped"), failure(TLE, "stopped"), False),
    ],
)
def test_failures_share_a_cause_if_only_their_values_differ(first, second, is_same_cause):
    assert (cause_key(first) == cause_key(second)) is is_same_cause


def test_a_summary_has_no_exit_code_location_or_values():
    assert failure_summary(failure(RE, "exit code 1: KeyError: 5 at a.py:3")) == "KeyError"
    assert failure_summary(failure(RE, "stack overflow in a.c:3")) == "stack overflow"
    assert failure_summary(failure(WA, "expected 1, got 2")) == "wrong answer"


def test_a_subtask_lists_the_failures_of_required_subtasks_and_its_own_verdict_first():
    solution = solution_of(TASK, [0.5, TLE, WA, 1.0])
    verdicts = [
        [run.verdict for run in failures_in_subtask(row, solution)] for row in solution.subtasks
    ]
    assert verdicts == [[TLE, Verdict.PA], [TLE, Verdict.PA, WA], []]


def test_each_cause_has_its_cases_and_the_subtasks_that_it_costs():
    causes = group_failures_by_cause(solution_of(TASK, [WA, TLE, 1.0, WA]))
    assert [(len(cause.failures), cause.subtasks, cause.is_decisive) for cause in causes] == [
        (2, (1, 2, 3), True),
        (1, (1, 2), False),
    ]


def test_a_compile_error_from_a_windows_habit_is_its_own_kind():
    errors = CompileError("error", "conio.h exists only on Windows"), CompileError("error")
    summaries = [summary_without_cases(uncompiled("a.c", error)) for error in errors]
    assert summaries == ["compiles only on Windows", Verdict.CE.value]
