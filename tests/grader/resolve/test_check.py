from dataclasses import replace

import pytest

from grader.common.errors import GraderError
from grader.resolve.consistency import validate_task
from grader.task.programs import KATTIS_COMPARISON, Comparison
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import Assumption
from tests.results import task_of

ONE = [Subtask(1, 100)]


def test_a_case_that_earns_nothing_gets_a_subtask():
    task = validate_task(task_of(ONE, [[1], []]))
    assert [(subtask.id, subtask.points) for subtask in task.subtasks] == [(1, 100), (2, 0)]
    assert task.cases[1].subtasks == (2,)


def with_flags(task, *flags):
    cases = tuple(replace(case, checker_arguments=flags) for case in task.cases)
    return replace(task, cases=cases, checker=KATTIS_COMPARISON)


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (task_of(ONE, [[1], []], rule=ScoreRule.MIN), "case1 is in no subtask"),
        (task_of(ONE, [[2]]), "case0 is in no subtask"),
        (task_of(ONE, [[1, 2]]), "case0 is in no subtask"),
        (task_of([Subtask(1, float("inf"))], [[1]]), "not a finite number"),
        (task_of(ONE * 2, [[1]]), "the same number"),
        (task_of([Subtask(1, 9, requires=(5,))], [[1]]), "requires a subtask that does not exist"),
        (with_flags(task_of(ONE, [[1]]), "float_tolerance"), "'float_tolerance' is unknown"),
    ],
)
def test_an_unsound_task_is_refused(task, words):
    with pytest.raises(GraderError, match=words):
        validate_task(task)


@pytest.mark.parametrize(
    ("direct", "transitive"),
    [
        ([(), (1,), (2,), (3,)], [(), (1,), (1, 2), (1, 2, 3)]),
        ([(2,), (3,), (), ()], [(2, 3), (3,), (), ()]),
        ([(), (1,), (1,), (3, 2)], [(), (1,), (1,), (1, 2, 3)]),
        ([(2,), (1,)], [(1, 2), (1, 2)]),
    ],
)
def test_requirements_are_transitive(direct, transitive):
    subtasks = [Subtask(number, 10, requires=ids) for number, ids in enumerate(direct, 1)]
    task = validate_task(task_of(subtasks, [[subtask.id] for subtask in subtasks]))
    assert [subtask.requires for subtask in task.subtasks] == transitive


def test_a_comparison_records_whether_it_is_assumed():
    task = replace(task_of(ONE, [[1]]), checker=Comparison())
    assert not validate_task(task).checker.is_assumed
    assert validate_task(task.with_assumptions(Assumption("checker", ""))).checker.is_assumed


def test_the_files_of_each_case_are_protected_from_overwriting():
    assert {"in", "out"} <= set(validate_task(task_of(ONE, [[1]])).provenance.user_files)
