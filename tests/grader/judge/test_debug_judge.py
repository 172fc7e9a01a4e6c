"""Which of the debug build and the normal build decides a case, on made-up runs."""

import contextlib
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from grader.common.errors import CompileError
from grader.judge import check_limits, debug_judge
from grader.judge.debug_judge import UNFINISHED_CHECKS, DebugJudge
from grader.languages.executable import Program, ProgramSource
from grader.submissions.solutions import Submission
from grader.system.measurement import Measurement
from grader.task.programs import ProgramFiles
from grader.task.score_rules import Subtask
from grader.task.task import MIB
from grader.tasktypes.transcript import Transcript
from grader.verdicts.verdict import CheckerResult, Verdict, judge_run
from tests.results import task_of, with_case

TASK = task_of([Subtask(1, 100)], [(1,)])  # 1 s and 64 MiB
NORMAL = Program((), (), origin=ProgramSource(ProgramFiles(Path("a.cpp")), b"", "a.cpp"))
ENDLESS = 1e9
FAULT = "index 3 is outside int[3] at a.cpp:4"
OVERFLOW = "stack overflow in f at a.cpp:2"


def needs(seconds=0.1, mib=1, crash="", is_right=True):
    """Describe a run: the time and memory that it needs, and how it ends if it gets them."""
    return SimpleNamespace(seconds=seconds, mib=mib, crash=crash, is_right=is_right)


@pytest.fixture
def judged(monkeypatch):
    """Return a function that judges one case, and reports the runs and warnings too."""
    monkeypatch.setattr(
        check_limits, "system", SimpleNamespace(available_memory_bytes=lambda: 9999 * MIB)
    )

    def judge(debug, normal=None, task=TASK, transcript=None):
        runs, warnings = [], []

        def build_normal(*_):
            if not normal:
                raise CompileError("a.cpp:1: error: dbg was not declared")
            return NORMAL

        @contextlib.contextmanager
        def open_judge(task, submission, transcript):
            program = submission.program
            run, name = (debug, "debug") if program.is_debug else (normal, "normal")

            def judge_case(case):
                case_task = task.with_case_limits(case, "cpp")
                runs.append((name, case_task.limits.cpu_seconds))
                if transcript:
                    transcript.runs.append(name)
                usage = Measurement(int(bool(run.crash)), run.seconds, memory_bytes=run.mib * MIB)
                outcome = CheckerResult(1.0 if run.is_right else None)
                result = judge_run(case, usage, 0, lambda: outcome, case_task, program)
                return replace(result, detail=result.detail or run.crash)

            yield judge_case

        monkeypatch.setattr(debug_judge, "build_program", build_normal)
        listener = SimpleNamespace(warn=warnings.append)
        session = SimpleNamespace(workspace=None, listener=listener, jobs=1)
        submission = Submission(replace(NORMAL, is_debug=True))
        with DebugJudge(session, task, submission, transcript, open_judge) as judge_case:
            return judge_case(task.cases[0]), runs, warnings

    return judge


@pytest.mark.parametrize(
    ("debug", "verdict"),
    [
        (needs(), Verdict.AC),
        (needs(0.9, 200, crash=FAULT), Verdict.RE),
        (needs(0.9, is_right=False), Verdict.WA),
    ],
)
def test_a_quick_pass_or_a_failure_needs_no_normal_build(judged, debug, verdict):
    result, runs, _ = judged(debug)
    assert (result.verdict, runs) == (verdict, [("debug", 1)])


@pytest.mark.parametrize("debug", [needs(0.95), needs(12), needs(mib=60), needs(mib=900)])
def test_a_costly_debug_run_is_reported_with_the_normal_builds_figures(judged, debug):
    result, _, warnings = judged(debug, needs(0.2, 10))
    assert (result.verdict, result.near_limit, result.detail, warnings) == (Verdict.AC, "", "", [])
    assert (result.usage.cpu_seconds, result.usage.memory_bytes) == (0.2, 10 * MIB)


def test_the_near_limit_note_and_the_time_penalty_come_from_the_normal_build(judged):
    assert judged(needs(20), needs(0.9))[0].near_limit == "0.90 s against 1 s"
    task = replace(TASK, scoring=replace(TASK.scoring, slow_runs_earn_less=True))
    assert judged(needs(0.7), needs(0.1), task)[0].fraction == 1
    assert judged(needs(5), needs(0.75), task)[0].fraction == 0.5


def test_an_endless_loop_gets_no_extra_time(judged):
    result, runs, _ = judged(needs(ENDLESS), needs(ENDLESS))
    assert (result.detail, runs) == ("CPU time over 1 s", [("debug", 1), ("normal", 1)])


def test_the_real_memory_limit_still_holds(judged):
    assert judged(needs(mib=130), needs(mib=100))[0].detail == "memory over 64 MiB"


def test_a_fault_that_comes_late_is_found_with_more_time(judged):
    transcript = Transcript()
    result, runs, _ = judged(needs(20, crash=FAULT), needs(0.5), transcript=transcript)
    assert (result.detail, runs[-1], transcript.runs) == (FAULT, ("debug", 25), ["debug"])


@pytest.mark.parametrize(
    "debug", [needs(ENDLESS), needs(mib=5000), needs(crash=OVERFLOW), needs(mib=300, crash="SEGV")]
)
def test_checks_that_cannot_finish_are_reported_and_cause_no_verdict(judged, debug):
    transcript = Transcript()
    result, _, warnings = judged(debug, needs(), transcript=transcript)
    assert (result.verdict, result.checker_result.message) == (Verdict.AC, UNFINISHED_CHECKS)
    assert (warnings, transcript.runs) == ([f"on case0, {UNFINISHED_CHECKS}"], ["normal"])


def test_endless_recursion_keeps_its_line(judged):
    result, _, _ = judged(needs(crash=OVERFLOW), needs(ENDLESS))
    assert result.detail == f"CPU time over 1 s; the debug build has a {OVERFLOW}"


def test_a_case_keeps_its_own_limits(judged):
    task = with_case(TASK, 0, limit_overrides={"": (0.2, 64 * MIB)})
    result, _, _ = judged(needs(0.4), needs(0.3), task)
    assert (result.detail, result.case) == ("CPU time over 0.2 s", task.cases[0])


def test_a_normal_build_that_is_needed_and_fails_says_why_it_was_made(judged):
    with pytest.raises(CompileError, match="dbg was not declared") as caught:
        judged(needs(ENDLESS))
    assert "without --debug" in caught.value.advice


def test_parallel_jobs_share_the_free_memory(monkeypatch):
    monkeypatch.setattr(
        check_limits, "system", SimpleNamespace(available_memory_bytes=lambda: 800 * MIB)
    )
    assert check_limits.raise_memory_limit_for_checks(64 * MIB, jobs=4) == 100 * MIB
