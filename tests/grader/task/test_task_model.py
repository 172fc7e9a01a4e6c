"""The rules that the task's own value types apply."""

from dataclasses import replace
from pathlib import Path

import pytest

from grader.task.cases import Case
from grader.task.programs import SolutionIO
from grader.task.score_rules import (
    Rounding,
    ScoreRule,
    Scoring,
    Subtask,
    compute_default_kattis_grade,
    round_half_up,
)
from grader.task.task import Assumption, Limits, SolutionRules, TimeLimitRule
from grader.task.toolkit import InvalidInputError, Toolkit, Validator, ValidInput
from tests.results import task_of, with_case

TASK = task_of([Subtask(0, 0), Subtask(1, 30), Subtask(2, 70)], [[0, 1, 2], [0]])
GRADES = [("WA", 1), ("AC", 6), ("TLE", 2)]


@pytest.mark.parametrize(
    ("flags", "grade"),
    [
        ("", ("TLE", 9)),
        ("first_error avg", ("WA", 3)),
        ("always_accept min", ("AC", 1)),
        ("accept_if_any_accepted max", ("AC", 6)),
        ("ignore_sample accept_if_any_accepted", ("TLE", 2)),
        ("always_accept min first_error max", ("WA", 6)),
    ],
)
def test_kattis_default_grader_follows_its_flags(flags, grade):
    assert compute_default_kattis_grade(GRADES, flags.split()) == grade


def test_halves_are_rounded_up():
    assert [round_half_up(2.5), round_half_up(2.49), round_half_up(1.005, 2)] == [3, 2, 1.01]


@pytest.mark.parametrize(
    ("subtask", "decimals", "rounding"),
    [
        (Subtask(2, 5), 0, Rounding.UP),
        (Subtask(2, 5, rule=ScoreRule.SUM), 0, None),
        (Subtask(2, 5.5), 2, None),
    ],
)
def test_redefined_subtasks_add_up_and_keep_only_a_rounding_that_fits(subtask, decimals, rounding):
    scoring = Scoring(rule=ScoreRule.ALL, decimals=0, rounding=Rounding.UP, score_mode="max")
    assert scoring.for_subtasks([Subtask(1, 10), subtask]) == Scoring(
        10 + subtask.points, decimals=decimals, rounding=rounding, score_mode="max"
    )


def test_the_wall_time_limit_is_twice_the_cpu_time_and_a_second():
    assert Limits(3, 1).wall_seconds == 7


def test_a_case_has_its_languages_limits_or_else_its_general_ones():
    task = with_case(TASK, 0, limit_overrides={"java": (4, 400), "": (2, 200)})
    java, other = (task.with_case_limits(task.cases[0], key).limits for key in ("java", "c"))
    assert (java, other) == (Limits(4, 400), Limits(2, 200))
    assert task.with_case_limits(task.cases[1], "java").limits == TASK.limits


@pytest.mark.parametrize(
    ("seconds", "memory", "overrides", "guesses"),
    [
        (5, None, {"": (5, 200)}, {"memory_limit"}),
        (None, 9, {"": (2, 9)}, {"time_limit"}),
        (5, 9, {}, set()),
    ],
)
def test_a_stated_limit_replaces_every_other_source_of_it(seconds, memory, overrides, guesses):
    task = replace(with_case(TASK, 0, limit_overrides={"": (2, 200)}), time_rule=TimeLimitRule(2))
    task = task.with_assumptions(Assumption("time_limit", ""), Assumption("memory_limit", ""))
    task = task.with_limits(seconds, memory)
    assert task.limits == Limits(seconds or 1, memory or TASK.limits.memory_bytes)
    assert (task.cases[0].limit_overrides, task.assumed_keys) == (overrides, guesses)
    assert (task.time_rule is None) == bool(seconds)


def test_keys_that_a_task_file_lists_as_assumed_are_guesses():
    task = TASK.with_assumptions(Assumption("assumed", "", ["tolerance"]))
    assert task.assumed_keys == {"assumed", "tolerance", "checker"}


def test_a_case_belongs_first_to_a_subtask_with_points():
    assert [TASK.primary_subtask_id(case) for case in TASK.cases] == [1, 0]
    widening = replace(TASK, toolkit=Toolkit(last_subtask_is_loosest=True))
    assert [task.subtask_to_shrink_in(TASK.cases[0]) for task in (TASK, widening)] == [1, 2]


@pytest.mark.parametrize(
    ("streams", "rules", "is_defined"),
    [
        (SolutionIO(), SolutionRules(), True),
        (SolutionIO(), SolutionRules(strict=True), False),
        (SolutionIO(stdin=False), SolutionRules(judge_defines_macro=True), False),
        (SolutionIO(stdout=False), SolutionRules(meant_for_cms=False), None),
        (
            SolutionIO(stdin=False),
            SolutionRules(meant_for_cms=False, judge_defines_macro=True),
            True,
        ),
    ],
)
def test_online_judge_is_defined_where_it_cannot_disable_the_tasks_files(
    streams, rules, is_defined
):
    assert replace(TASK, streams=streams, rules=rules).defines_online_judge is is_defined


def test_a_task_is_output_only_if_no_case_takes_a_program():
    mixed = with_case(TASK, 0, output_names=("1.out",), output_only=True)
    tasks = TASK, mixed, with_case(mixed, 1, output_only=True)
    assert [task.type_name for task in tasks] == ["batch", "batch and output", "output-only"]


def test_a_glob_matches_a_cases_name_its_last_part_or_its_input_file():
    case = Case("big/a[1]", "tests/input7.txt", Path("in"), Path("out"), ())
    assert all(map(case.matches_glob, ["big/*", "a*", "a[1]", "input?.txt"]))
    assert not any(map(case.matches_glob, ["big", "A*", "tests/*"]))


def test_an_input_is_allowed_in_the_subtasks_that_the_validator_returns():
    toolkit = Toolkit(Validator(lambda text: ValidInput(text, (int(text),)), "1"))
    assert [toolkit.is_valid_in_subtask(text, 2) for text in (b"2", b"3", b"x")] == [
        True,
        False,
        False,
    ]
    with pytest.raises(InvalidInputError, match=r"^my\.in: invalid literal"):
        toolkit.validate_input(b"x", "my.in")
    assert Toolkit().validate_input(b"\xef\xbb\xbfx", "my.in", [4]) == ValidInput(b"x", (4,))
