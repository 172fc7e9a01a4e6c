"""The rules for deriving a time limit, with made-up running times."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from grader.common.errors import GraderError
from grader.common.progress import ProgressListener
from grader.judge.time_limits import DerivedTimeLimit, ProvisionalTimeLimit
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.workspace import Workspace
from grader.scoring.results import NotGraded, SolutionResult
from grader.system.measurement import Measurement
from grader.task.labels import AuthorSolution
from grader.task.programs import ProgramFiles
from grader.task.score_rules import Subtask
from grader.task.task import TimeLimitRule
from grader.verdicts.verdict import Verdict
from tests.results import result_on, task_of

TASK = task_of([Subtask(1, 100)], [[1], [1]])
ENDLESS = 99


def timed_run(case, seconds, limit=60):
    ending = Verdict.TLE if seconds > limit else 1.0
    return replace(result_on(case, ending), usage=Measurement(cpu_seconds=seconds))


@pytest.fixture
def derive(tmp_path, monkeypatch):
    """Return a function that makes a limit from each author's seconds on the two cases.

    The author called "ok" is labelled correct. The function also returns a log of the timed runs.
    """
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    workspace = Workspace(Isolation(), tmp_path)

    def rising_limit(factor=2, step=1.0, **outcomes):
        log = []

        def judge(solutions, indexes):
            board = SimpleNamespace(results=[], errors=[])
            for name in (solution.name for solution in solutions):
                if isinstance(outcomes[name], NotGraded):
                    board.errors.append(outcomes[name])
                    continue
                log.extend((name, index) for index in sorted(indexes))
                runs = tuple(
                    timed_run(TASK.cases[index], outcomes[name][index]) for index in indexes
                )
                board.results.append(SolutionResult(name, None, runs))
            return board

        authors = tuple(
            AuthorSolution(
                name,
                ProgramFiles(Path(name)),
                is_correct=name == "ok",
                timed_cases=frozenset({0, 1}),
            )
            for name in outcomes
        )
        task = replace(TASK, authors=authors, time_rule=TimeLimitRule(factor, step))
        return ProvisionalTimeLimit(
            DerivedTimeLimit(task, workspace, judge, 1), workspace, ProgressListener()
        ), log

    return rising_limit


def verdict_for(limit, seconds):
    def judge_under(task):
        return lambda case: timed_run(case, seconds, task.limits.cpu_seconds)

    return limit.judge(TASK.cases[1], judge_under).verdict


@pytest.mark.parametrize(
    ("settings", "seconds"),
    [
        ({"ok": (0, 0)}, 1),
        ({"ok": (1.5, 0.1)}, 3),
        ({"ok": (0.1, 1.51)}, 4),
        ({"ok": (0.1, 0.31), "factor": 5, "step": 0.25}, 1.75),
        ({"ok": (0.1, 0.1), "wrong": (2, 0.1)}, 4),
        ({"ok": (0.1, 0.1), "wrong": (2, ENDLESS)}, 1),
    ],
)
def test_the_limit_is_a_multiple_of_the_slowest_run_rounded_up(settings, seconds, derive):
    limit, _ = derive(**settings)
    limit.finish_timing()
    assert (limit.task.limits.cpu_seconds, limit.task.time_rule) == (seconds, None)


@pytest.mark.parametrize(
    ("outcome", "error"),
    [
        ((1, ENDLESS), "ok does not finish"),
        (NotGraded("ok", "the checker failed"), "timing ok failed: the checker failed"),
        (NotGraded("ok", "no compiler", is_unsupported=True), "no accepted solution that builds"),
    ],
)
def test_a_limit_needs_a_correct_solution_that_finishes(outcome, error, derive):
    limit, _ = derive(ok=outcome, wrong=(1, 1))
    with pytest.raises(GraderError, match=error):
        limit.finish_timing()


def test_authors_are_timed_only_as_far_as_a_verdict_needs_and_never_twice(derive):
    times = {"wrong": (1.6, 0.1), "ok": (0.1, 1.1)}
    limit, log = derive(**times)
    assert (verdict_for(limit, 0.84), log) == (Verdict.AC, [])
    assert (verdict_for(limit, 0.85), log) == (Verdict.AC, [("ok", 1)])
    assert (limit.task.limits.cpu_seconds, bool(limit.task.time_rule)) == (3, True)
    assert (verdict_for(limit, 3.1), log[1:]) == (Verdict.AC, [("wrong", 0), ("wrong", 1)])
    assert (verdict_for(limit, 4.1), log[3:]) == (Verdict.TLE, [("ok", 0)])
    cached, log = derive(**times)
    assert (cached.task.limits.cpu_seconds, cached.task.time_rule, log) == (4, None, [])
    assert cached.task.limits.time_origin == "2 times the 1.60 s of wrong, rounded up"


def test_only_a_solution_that_ran_every_case_at_once_has_a_reusable_result(derive):
    limit, _ = derive(ok=(0.1, 1.1), wrong=(0.1, 0.1))
    verdict_for(limit, 0.9)
    assert [result.name for result in limit.finish_timing()] == ["wrong"]
