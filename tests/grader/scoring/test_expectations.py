"""Comparing a made-up result with the expectations of a label."""

from dataclasses import replace
from pathlib import Path

import pytest

from grader.common.errors import CompileError
from grader.scoring.expectations import LabelMatch, compare_with_label
from grader.task.labels import ACCEPTED, SLOW, WRONG, AuthorSolution, Expectation, ExpectationLevel
from grader.task.programs import ProgramFiles
from grader.task.score_rules import Subtask
from grader.verdicts.verdict import CheckerResult, Verdict
from tests.results import solution_of, task_of

TASK = task_of([Subtask(1, 30), Subtask(2, 70)], [[1], [2], [2]])
RESULT = solution_of(TASK, [1.0, Verdict.WA, Verdict.TLE])
WHOLE, SUBTASKS, CASES = ExpectationLevel.WHOLE, ExpectationLevel.SUBTASKS, ExpectationLevel.CASES


def compare(*expectations, result=RESULT):
    author = AuthorSolution("a", ProgramFiles(Path("a.py")), expectations=expectations)
    return compare_with_label(author, result, TASK)


@pytest.mark.parametrize(
    ("level", "scope", "conditions", "contradiction"),
    [
        (WHOLE, (), {"permitted": WRONG}, ""),
        (WHOLE, (), {"permitted": ACCEPTED}, "got WA on the whole task"),
        (SUBTASKS, (1,), {"permitted": ACCEPTED}, ""),
        (SUBTASKS, (1, 2), {"permitted": ACCEPTED}, "got WA on subtask 2"),
        (SUBTASKS, (2,), {"required": SLOW}, "got only WA on subtask 2"),
        (CASES, (1, 2), {"required": SLOW}, ""),
        (CASES, (0, 1), {"required": SLOW}, "got only AC and WA on case0, case1"),
        (CASES, (), {"required": SLOW}, ""),
        (WHOLE, (), {"score": (30.00005, 40)}, ""),
        (WHOLE, (), {"score": (0, 29.99995)}, ""),
        (WHOLE, (), {"score": (30.001, 40)}, "scored 30"),
        (WHOLE, (), {"score": (0, 29.999)}, "scored 30"),
        (SUBTASKS, (2,), {"score": (30, 30)}, "scored 0"),
    ],
)
def test_a_result_agrees_unless_it_breaks_a_condition(level, scope, conditions, contradiction):
    outcome = compare(Expectation("x", level, scope, **conditions))
    disagreement = LabelMatch.DISAGREES, (f"labelled x, but {contradiction}",)
    assert (outcome.match, outcome.reasons) == (
        disagreement if contradiction else (LabelMatch.AGREES, ())
    )


def test_the_worst_match_of_the_expectations_counts():
    exact = Expectation("correct", SUBTASKS, (1,), expected=ACCEPTED)
    loose = Expectation("slow", CASES, (1, 2), expected=SLOW)
    wrong = Expectation("correct", WHOLE, permitted=ACCEPTED)
    outcomes = [compare(), compare(exact), compare(exact, loose), compare(wrong, loose)]
    assert [outcome.match for outcome in outcomes] == [
        LabelMatch.UNLABELLED,
        LabelMatch.AGREES,
        LabelMatch.LOOSE,
        LabelMatch.DISAGREES,
    ]
    assert outcomes[2].words == {1: "correct"}


def test_an_expected_message_must_come_from_a_case_in_scope():
    run = replace(RESULT.cases[1], checker_result=CheckerResult(None, feedback="not a tree"))
    result = replace(RESULT, cases=(RESULT.cases[0], run))
    matches = [
        compare(Expectation("x", CASES, scope, message="tree"), result=result).match
        for scope in ((0, 1), (0,))
    ]
    assert matches == [LabelMatch.AGREES, LabelMatch.DISAGREES]


def test_a_compile_error_contradicts_any_label():
    broken = replace(RESULT, compile_error=CompileError("a.py:1: bad syntax\ndetails"))
    assert compare(Expectation("x", WHOLE), result=broken).reasons == (
        "does not compile: a.py:1: bad syntax",
    )
    assert compare(result=broken).match is LabelMatch.UNLABELLED
