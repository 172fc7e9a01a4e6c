"""Choosing the case for `dreaming run`, and the programs and limits for runs on a single case."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from grader.common.errors import GraderError
from grader.judge import check_limits, sanitized_runs
from grader.judge.model_answers import make_answer_writing_worker
from grader.judge.one_case import find_case, find_case_by_name
from grader.judge.reference import find_reference_source
from grader.judge.session import Session
from grader.languages.build_folder import RuntimeChecks
from grader.languages.executable import Program
from grader.task.labels import AuthorSolution
from grader.task.programs import ProgramFiles, SolutionIO
from grader.task.score_rules import Subtask
from grader.task.task import MIB, Limits, SolutionRules
from grader.task.toolkit import CannotShrinkError, ReferenceSolver, Toolkit
from tests.grader.tasktypes.fake_sandbox import case_in
from tests.results import task_of, with_case

TASK = task_of([Subtask(0, 0), Subtask(1, 100)], [[1], [1], [0, 1]])


def test_the_default_case_is_a_sample_or_else_the_smallest_that_can_run(tmp_path):
    def default_name(task):
        return find_case(SimpleNamespace(task=task), None).name

    assert default_name(TASK) == "case2"
    task = replace(
        TASK, cases=tuple(case_in(tmp_path, name, name=name) for name in ("ccc", "a", "bb"))
    )
    assert default_name(task) == "a"
    assert default_name(with_case(task, 1, missing_file_error="missing")) == "bb"
    assert default_name(with_case(task, 1, output_only=True)) == "bb"


def test_an_exact_name_wins_and_a_glob_must_match_one_case():
    task = with_case(TASK, 0, name="big/case1")
    assert [find_case_by_name(task, name).name for name in ("case1", "*2")] == ["case1", "case2"]
    with pytest.raises(GraderError, match="matches several cases: big/case1, case1"):
        find_case_by_name(task, "*1")
    with pytest.raises(GraderError, match="no such file or case; cases have names like case2"):
        find_case_by_name(task, "csae2")


@pytest.mark.parametrize(("stated_seconds", "seconds"), [(1, 60), (30, 90)])
def test_a_model_solution_runs_with_generous_limits_and_any_stream(stated_seconds, seconds):
    streams = SolutionIO(("a.in",), "a.out", stdin=False, stdout=False)
    task = replace(
        TASK.with_limits(stated_seconds, None), streams=streams, rules=SolutionRules(strict=True)
    )
    relaxed = make_answer_writing_worker(task, None, {}).task
    assert (relaxed.limits.cpu_seconds, relaxed.limits.memory_bytes) == (seconds, 2048 * MIB)
    assert (relaxed.streams, relaxed.rules.strict) == (
        SolutionIO(("a.in",), "a.out", takes_any_name=True),
        False,
    )


def test_the_reference_is_the_users_file_then_a_built_in_solver_then_the_model():
    model = ProgramFiles(Path("model.py"))
    with_model = replace(TASK, authors=(AuthorSolution("model.py", model, is_model=True),))
    with_solver = replace(with_model, toolkit=Toolkit(reference=ReferenceSolver(bytes, bytes)))
    assert find_reference_source(with_solver, Path("mine.py")).main == Path("mine.py")
    assert [find_reference_source(task, None) for task in (with_solver, with_model)] == [
        None,
        model,
    ]
    with pytest.raises(CannotShrinkError, match="--reference"):
        find_reference_source(TASK, None)


@pytest.mark.parametrize(("free_mib", "memory_mib"), [(9999, 8 * 64 + 512), (600, 300)])
def test_a_build_with_checks_gets_more_time_and_memory(free_mib, memory_mib, monkeypatch):
    monkeypatch.setattr(sanitized_runs, "build_program", lambda *_: Program((), ()))
    monkeypatch.setattr(
        check_limits, "system", SimpleNamespace(available_memory_bytes=lambda: free_mib * MIB)
    )
    session, program = sanitized_runs.build_with_checks(
        Session(TASK, None, None, None, 1), ProgramFiles(Path("a.c")), RuntimeChecks.STACK
    )
    assert (session.task.limits, program.stack_bytes) == (Limits(10, memory_mib * MIB), 48 * MIB)
