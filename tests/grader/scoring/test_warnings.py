"""Warnings that a solution could get a different score on another run, or in CMS."""

from dataclasses import replace

import pytest

from grader.languages.executable import Program
from grader.scoring.warnings import score_warnings_for
from grader.system.measurement import Measurement
from grader.task.score_rules import Subtask
from grader.task.task import MIB, SolutionRules
from grader.verdicts.verdict import Verdict
from tests.library import judge, judge_each
from tests.results import solution_of, task_of
from tests.support import SAMPLE, c_program, dreaming, needs, slow, write

WA, TLE = Verdict.WA, Verdict.TLE
TASK = task_of([Subtask(0, 0), Subtask(1, 30), Subtask(2, 1)], [[0], [1], [1], [2]])
PROGRAM = Program(("a.out",), ())


def warnings_for(endings, changed_cases, program=None, task=TASK, **fields):
    """Return the warnings for a solution, after setting `fields` in some of its case results."""
    solution = solution_of(task, endings)
    cases = tuple(
        replace(result, **fields) if index in changed_cases else result
        for index, result in enumerate(solution.cases)
    )
    return score_warnings_for(replace(solution, cases=cases, program=program), task)


@pytest.mark.parametrize(
    ("endings", "close_cases", "starts"),
    [
        ([1.0, 1.0, 1.0, 1.0], {0}, []),
        ([1.0, 1.0, 1.0, 1.0], {2, 3}, ["could lose 31 points"]),
        ([1.0, TLE, TLE, 1.0], {1, 2, 3}, ["could lose 1 point", "lost 30 points"]),
        ([1.0, TLE, WA, 1.0], {1}, []),
        ([1.0, 1.0, WA, 1.0], {1}, []),
    ],
)
def test_a_case_near_a_limit_is_reported_only_if_it_decides_points(endings, close_cases, starts):
    warnings = warnings_for(endings, close_cases, near_limit="0.99 s against 1 s")
    assert [text.partition(" on a case within 15%")[0] for text in warnings] == [
        f"This solution {start}" for start in starts
    ]


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ("TLE, then AC", "less time"),
        ("AC, then MLE", "less time"),
        ("WA, then RE", "uninitialised"),
    ],
)
def test_only_the_first_unstable_case_is_reported(change, advice):
    [warning] = warnings_for([WA] * 4, {1, 2}, change=change)
    assert f"case1 ran twice and gave {change}" in warning
    assert advice in warning


@pytest.mark.parametrize(
    ("usage", "program", "ending", "notes"),
    [
        (Measurement(spawned=True), PROGRAM, 1.0, ["RE in CMS"]),
        (Measurement(spawned=True), PROGRAM, WA, []),
        (Measurement(spawned=True), replace(PROGRAM, needs_threads=True), 1.0, []),
        (Measurement(memory_bytes=64 * MIB), PROGRAM, 1.0, []),
        (Measurement(memory_bytes=64 * MIB + 1), PROGRAM, 1.0, ["MLE in CMS"]),
    ],
)
def test_a_pass_that_cms_would_fail_is_noted_for_cms_tasks(usage, program, ending, notes):
    warnings = warnings_for([ending] * 4, {1}, program, usage=usage)
    assert [text.partition(":")[0] for text in warnings] == notes
    other_judge = replace(TASK, rules=SolutionRules(meant_for_cms=False))
    assert warnings_for([ending] * 4, {1}, program, other_judge, usage=usage) == ()


@slow
@needs("gcc")
def test_a_score_that_depends_on_a_close_case_says_so(sample):
    sources = {
        "inside.c": c_program("spin(0.46)"),
        "outside.c": c_program("spin(0.53)"),
        "full.c": c_program("touch(58)"),
        "over.c": c_program("touch(67)"),
        "roomy.c": c_program("spin(0.3); touch(40)"),
        "wrong.c": c_program('spin(0.53); puts("0")'),
        "runaway.c": c_program("for (;;) touch(1)"),
    }
    solutions = judge_each(sample, sources, time_limit=0.5)
    notes = [" ".join(solution["notes"]) for solution in solutions.values()]
    assert [note.partition(" a case within 15%")[0] for note in notes] == [
        *["This solution could lose 35 points on", "This solution lost 35 points on"] * 2,
        *[""] * 3,
    ]
    assert ("against 0.5 s" in notes[0], "against 64 MiB" in notes[2]) == (True, True)


@slow
@needs("gcc")
def test_a_close_case_in_a_subtask_that_is_lost_anyway_is_not_reported(sample, tmp_path):
    write(sample / "other.in", SAMPLE)
    write(sample / "other.out", "17")
    assert judge(sample, write(tmp_path / "a.c", c_program("touch(58)")))["notes"] == []


@slow
def test_a_failure_that_does_not_repeat_is_flagged_and_stands(sample, tmp_path):
    sources = {
        "random.py": "import os; print(os.urandom(8).hex())",
        "once.py": f"import os; os.mkdir('{tmp_path}/seen'); print(17)",
        "steady.py": "print(17)",
    }
    random, once, steady = judge_each(sample, sources, sandbox="off").values()
    assert [solution["unstable"] for solution in (random, once, steady)] == [True, True, False]
    assert "unstable: sample ran twice and gave another output" in random["notes"][0]
    assert (once["verdict"], "WA, then RE" in once["notes"][0]) == ("WA", True)
    assert "unstable" in dreaming("grade", sample, tmp_path / "random.py", "--csv", "-").stdout
    assert "unstable" in dreaming("stress", tmp_path / "random.py").stdout
