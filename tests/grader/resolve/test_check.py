from dataclasses import replace

import pytest

from grader.common.errors import GraderError
from grader.resolve.consistency import checked
from grader.task.programs import KATTIS_COMPARISON
from grader.task.score_rules import Rule, Subtask
from tests.results import task_of

ONE = [Subtask(1, 100)]


def test_a_case_that_earns_nothing_gets_a_subtask():
    task = checked(task_of(ONE, [[1], []]))
    assert [(each.id, each.points) for each in task.subtasks] == [(1, 100), (2, 0)]
    assert task.cases[1].subtasks == (2,)


def with_flags(task, *flags):
    cases = tuple(replace(case, checker_arguments=flags) for case in task.cases)
    return replace(task, cases=cases, checker=KATTIS_COMPARISON)


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (task_of(ONE, [[1], []], rule=Rule.MIN), "case1 is in no subtask"),
        (task_of(ONE, [[2]]), "case0 is in no subtask"),
        (task_of(ONE * 2, [[1]]), "the same number"),
        (task_of([Subtask(1, 9, requires=(5,))], [[1]]), "requires one that does not exist"),
        (with_flags(task_of(ONE, [[1]]), "float_tolerance"), "no use for 'float_tolerance'"),
    ],
)
def test_an_unsound_task_is_refused(task, words):
    with pytest.raises(GraderError, match=words):
        checked(task)
