"""Made-up tasks and results, for tests that start no process."""

from dataclasses import replace
from pathlib import Path

from hypothesis import strategies as st

from grader.scoring.points import compute_score
from grader.scoring.results import SolutionResult
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.score_rules import GroupTree, KattisGroup, ScoreRule, Scoring, Subtask
from grader.task.task import MIB, Limits, Task
from grader.tasktypes.task_type import Batch
from grader.verdicts.verdict import CaseResult, CheckerResult, Verdict

# An ending is the outcome of a case: the fraction that it earns, or the verdict of a failure.
ENDINGS = [Verdict.WA, Verdict.TLE, Verdict.RE, Verdict.MLE, 0.25, 0.5, 1.0]
MOSTLY_RIGHT = st.just(1.0) | st.sampled_from(ENDINGS)


def result_on(case, ending):
    if isinstance(ending, Verdict):
        return CaseResult(case, ending, ending.value, Measurement())
    checker_result = CheckerResult(ending)
    return CaseResult(
        case, checker_result.verdict, checker_result.cause, Measurement(), checker_result
    )


def score_of(task, endings, unknown=frozenset()):
    """Score a task whose cases have these endings. The `unknown` cases have not run."""
    results = {
        index: result_on(case, ending)
        for index, (case, ending) in enumerate(zip(task.cases, endings, strict=True))
        if index not in unknown
    }
    return compute_score(task, results, unknown, custom_grader=None)


def solution_of(task, endings, name="a"):
    """Return the result of a solution whose cases have these endings."""
    cases = tuple(map(result_on, task.cases, endings))
    return SolutionResult(name, score_of(task, endings), cases)


def with_case(task, index, **fields):
    """Return the task with some fields of one case replaced."""
    cases = list(task.cases)
    cases[index] = replace(cases[index], **fields)
    return replace(task, cases=tuple(cases))


def task_of(subtasks, memberships, **fields):
    """Make a task with a case for each tuple of subtask ids in `memberships`."""
    cases = tuple(
        Case(f"case{index}", "", Path("in"), Path("out"), tuple(ids))
        for index, ids in enumerate(memberships)
    )
    fields = {"max_score": sum(subtask.points for subtask in subtasks)} | fields
    return Task(
        "made-up", Limits(1, 64 * MIB), Batch(), tuple(subtasks), cases, scoring=Scoring(**fields)
    )


@st.composite
def subtask_tasks(draw):
    """Draw subtasks that share cases and require each other, under any rules."""
    ids = range(1, draw(st.integers(1, 4)) + 1)
    subtasks = [
        Subtask(
            number,
            draw(st.sampled_from([0, 7, 20, 33.5])),
            rule=draw(st.sampled_from(ScoreRule)),
            requires=tuple(other for other in range(1, number) if draw(st.booleans())),
        )
        for number in ids
    ]
    shared = draw(st.lists(st.sets(st.sampled_from(ids), min_size=1).map(sorted), max_size=6))
    memberships = draw(st.permutations([*([number] for number in ids), *shared]))
    return task_of(
        subtasks,
        memberships,
        rule=draw(st.sampled_from([ScoreRule.SUM, ScoreRule.MIN, ScoreRule.ALL])),
    )


@st.composite
def group_tasks(draw):
    """Draw Kattis groups, each with cases of its own."""
    groups, subtasks, memberships = [], [], []
    for number in range(1, draw(st.integers(1, 4)) + 1):
        size, aggregate = draw(st.integers(1, 3)), draw(st.sampled_from(["min", "sum", "avg"]))
        cases = tuple(range(len(memberships), len(memberships) + size))
        memberships += [[number]] * size
        stops = aggregate == "min" and draw(st.booleans())
        groups.append(
            KattisGroup(cases, number, (aggregate,), stops_at_rejection=stops, accept_score=10)
        )
        subtasks.append(Subtask(number, 10 * size if aggregate == "sum" else 10))
    flags = draw(st.sampled_from([(), ("accept_if_any_accepted",), ("always_accept",)]))
    root = KattisGroup(tuple(groups), None, flags, stops_at_rejection=draw(st.booleans()))
    return task_of(subtasks, memberships, tree=GroupTree(root, scored=True))


@st.composite
def tasks_with_endings(draw):
    """Draw a task, and an ending for each of its cases."""
    task = draw(subtask_tasks() | group_tasks())
    return task, [draw(MOSTLY_RIGHT) for _ in task.cases]
