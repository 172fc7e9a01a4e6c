"""The rules that turn a measurement into a verdict, a cause and advice, on made-up measurements."""

import math
import resource
import signal
from dataclasses import replace
from pathlib import Path

import pytest

from grader.common.errors import GraderError
from grader.languages.executable import Program, ProgramSource
from grader.languages.mistakes import Mistake
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.programs import ProgramFiles, SolutionIO
from grader.task.score_rules import Scoring
from grader.task.task import MIB
from grader.verdicts.explain import advice_for_cause, explain_failure, raise_if_machine_fault
from grader.verdicts.verdict import (
    CaseResult,
    CheckerResult,
    Verdict,
    compute_hard_limits,
    judge_run,
    merge_runs_of_case,
)
from tests.grader.languages.fake_builds import task_with

CASE = Case("one", "", Path("in"), Path("out"), (1,))
TASK, STRICT = task_with(), task_with(strict=True)
NATIVE = Program(("solution",), ())
JAVA = replace(NATIVE, heap_exhausted=(3, b"heap is full"), needs_threads=True)
PYTHON = replace(
    NATIVE, origin=ProgramSource(ProgramFiles(Path("mine.py")), b"a = 1\n\tb = 2\n", "solution.py")
)


def judged(*, fraction=1.0, output_bytes=0, task=TASK, program=NATIVE, case=CASE, **usage):
    """Judge a run with this `usage`, whose output the checker gives `fraction` of the points."""
    checker_result = CheckerResult(fraction)
    return judge_run(
        case, Measurement(**usage), output_bytes, lambda: checker_result, task, program
    )


@pytest.mark.parametrize(
    ("run", "verdict", "cause"),
    [
        ({}, "AC", ""),
        ({"fraction": None}, "WA", "the checker rejects it"),
        ({"fraction": 0.5}, "PA", "earns 0.5"),
        ({"fraction": 0.0}, "PA", "earns 0"),
        ({"exit_code": 1}, "RE", ""),
        ({"cpu_seconds": 1.0}, "AC", ""),
        ({"cpu_seconds": 1.001}, "TLE", "CPU time over 1 s"),
        ({"stopped_for": "wall"}, "TLE", "wall time over 3 s"),
        (
            {"stopped_for": "wall", "left_unread": True},
            "TLE",
            "wall time over 3 s; it does not read what the judge sends",
        ),
        ({"memory_bytes": 64 * MIB}, "AC", ""),
        ({"memory_bytes": 64 * MIB + 1}, "MLE", "memory over 64 MiB"),
        ({"output_bytes": 16 * MIB}, "AC", ""),
        ({"output_bytes": 16 * MIB + 1}, "OLE", "output over 16 MiB"),
        ({"stopped_for": "output"}, "OLE", "output over 16 MiB"),
        ({"stopped_for": "files"}, "OLE", "wrote too many files, or too large a file"),
        ({"exit_code": -signal.SIGXFSZ}, "OLE", "wrote too many files, or too large a file"),
        ({"stopped_for": "tasks"}, "RE", "more than 64 processes and threads"),
        ({"spawned": True}, "AC", ""),
        ({"task": STRICT}, "AC", ""),
        (
            {"spawned": True, "task": STRICT},
            "RE",
            "started a thread or a process, which CMS forbids",
        ),
        ({"spawned": True, "task": STRICT, "program": JAVA}, "AC", ""),
        # Limits come before the exit code, and memory before output before time.
        ({"exit_code": -9, "cpu_seconds": 2}, "TLE", "CPU time over 1 s"),
        ({"output_bytes": 17 * MIB, "cpu_seconds": 2}, "OLE", "output over 16 MiB"),
        ({"output_bytes": 17 * MIB, "memory_bytes": 99 * MIB}, "MLE", "memory over 64 MiB"),
        # In Java the limit is on the heap, except under --strict.
        ({"program": JAVA, "memory_bytes": 256 * MIB}, "AC", ""),
        ({"program": JAVA, "memory_bytes": 256 * MIB + 1}, "MLE", "memory over 256 MiB"),
        ({"program": JAVA, "memory_bytes": 65 * MIB, "task": STRICT}, "MLE", "memory over 64 MiB"),
        (
            {"program": JAVA, "exit_code": 3, "stderr_tail": b"heap is full"},
            "MLE",
            "heap over 64 MiB",
        ),
        ({"program": JAVA, "exit_code": 3}, "RE", ""),
        ({"program": JAVA, "exit_code": 1, "stderr_tail": b"heap is full"}, "RE", ""),
    ],
)
def test_the_verdict_follows_from_the_measurement(run, verdict, cause):
    result = judged(**run)
    assert (result.verdict.name, result.detail) == (verdict, cause)


@pytest.mark.parametrize(
    ("run", "points", "near_limit"),
    [
        ({"cpu_seconds": 0.84}, 1, ""),
        ({"cpu_seconds": 0.86}, 1, "0.86 s against 1 s"),
        ({"cpu_seconds": 1.14}, 0, "1.14 s against 1 s"),
        ({"cpu_seconds": 1.16}, 0, ""),
        ({"cpu_seconds": 0.9, "memory_bytes": 63 * MIB}, 1, "63.0 MiB against 64 MiB"),
        ({"memory_bytes": 65 * MIB}, 0, "65.0 MiB against 64 MiB"),
        ({"cpu_seconds": 0.9, "fraction": None}, 0, ""),
        ({"cpu_seconds": 0.9, "exit_code": 1}, 0, ""),
        ({"cpu_seconds": 0.9, "output_bytes": 17 * MIB}, 0, ""),
    ],
)
def test_only_a_right_output_is_marked_as_near_a_limit(run, points, near_limit):
    result = judged(**run)
    assert (result.fraction, result.near_limit) == (points, near_limit)


@pytest.mark.parametrize(
    ("fraction", "seconds", "points"),
    [
        (1.0, 0.5, 1),
        (1.0, 0.75, 0.5),
        (1.0, 1.0, 0.01),
        (0.5, 0.75, 0.25),
        (None, 0.75, 0),
        (1.0, 1.1, 0),
    ],
)
def test_points_may_fall_from_half_of_the_time_limit(fraction, seconds, points):
    task = replace(TASK, scoring=Scoring(slow_runs_earn_less=True))
    assert judged(fraction=fraction, cpu_seconds=seconds, task=task).fraction == points


def test_a_case_with_no_answer_is_not_checked_but_may_still_crash():
    case = replace(CASE, is_checked=False)
    assert judged(fraction=None, case=case).verdict_name == "not checked"
    assert judged(exit_code=1, case=case).verdict_name == "RE"
    assert judged().verdict_name == "AC"


def test_a_run_is_killed_a_little_past_the_limits():
    limits = compute_hard_limits(TASK, NATIVE)
    assert (limits.cpu_seconds, limits.wall_seconds, limits.tasks) == (1.25, 3, 64)
    assert (limits.memory_bytes, limits.file_bytes, limits.folder_bytes) == (
        80 * MIB,
        16 * MIB,
        64 * MIB,
    )
    assert limits.stack_bytes >= 128 * MIB
    large = compute_hard_limits(TASK, replace(JAVA, stack_bytes=5), 20 * MIB)
    assert (large.memory_bytes, large.file_bytes, large.folder_bytes) == (
        320 * MIB,
        20 * MIB,
        84 * MIB,
    )
    assert large.stack_bytes == 5


def test_several_runs_give_the_last_verdict_and_the_peak_usage():
    first = judged(cpu_seconds=0.5, wall_seconds=2, memory_bytes=1, spawned=True)
    result = merge_runs_of_case(
        CASE, [first, judged(fraction=None, cpu_seconds=0.25, wall_seconds=1, memory_bytes=7)]
    )
    assert result.verdict is Verdict.WA
    assert result.usage == Measurement(
        cpu_seconds=0.5, wall_seconds=2, memory_bytes=7, spawned=True
    )


def test_two_runs_differ_by_verdict_or_by_a_complete_output():
    accepted, stopped = judged(), judged(stopped_for="wall")
    assert accepted.describe_difference(accepted) == ""
    assert accepted.describe_difference(stopped) == "AC, then TLE"
    assert accepted.describe_difference(replace(accepted, output_digest=1)) == "another output"
    assert stopped.describe_difference(replace(stopped, output_digest=1)) == ""


def test_the_checkers_private_reason_is_only_in_the_full_cause():
    wrong = CaseResult(
        CASE, Verdict.WA, "Wrong.\nmore", Measurement(), CheckerResult(None, reason="42")
    )
    assert (wrong.cause, wrong.full_cause, wrong.full_detail) == (
        "Wrong.",
        "Wrong: 42",
        "Wrong: 42\nmore",
    )
    assert replace(wrong, verdict=Verdict.TLE).full_cause == "Wrong."


TRACEBACK = b"""Traceback (most recent call last):
  File "/b/solution.py", line 2, in f
  File "/b/grader.py", line 9, in read
KeyError: 5"""
IN_SOURCE = "KeyError: 5 at mine.py:2\nb = 2"
WARNED = replace(PYTHON, warnings=("a warning",))
FIX_WARNING = "fix what the first warning points to"


@pytest.mark.parametrize(
    ("run", "detail", "advice"),
    [
        (
            {"exit_code": 1, "stderr_tail": TRACEBACK},
            f"exit code 1: {IN_SOURCE}",
            Mistake.MISSING_KEY.value,
        ),
        (
            {"fraction": None, "stderr_tail": TRACEBACK, "program": WARNED},
            f"the checker rejects it, after {IN_SOURCE}",
            Mistake.MISSING_KEY.value,
        ),
        (
            {"stopped_for": "wall", "stderr_tail": TRACEBACK},
            f"wall time over 3 s, after {IN_SOURCE}",
            Mistake.MISSING_KEY.value,
        ),
        ({"cpu_seconds": 2, "stderr_tail": TRACEBACK, "program": WARNED}, "CPU time over 1 s", ""),
        (
            {"exit_code": 2, "stderr_tail": b"a\nb\n\nc\n d\n"},
            "exit code 2\nb\nc\nd",
            Mistake.EXIT_CODE.value,
        ),
        ({"exit_code": 127}, "exit code 127", Mistake.EXIT_CODE.value),
        (
            {"exit_code": 127, "program": NATIVE},
            "exit code 127: a command was not found",
            Mistake.MISSING_COMMAND.value,
        ),
        ({"exit_code": 2, "program": WARNED}, "exit code 2", FIX_WARNING),
        ({"fraction": None, "program": WARNED}, "the checker rejects it", FIX_WARNING),
        ({"fraction": None}, "the checker rejects it", ""),
        (
            {"stopped_for": "wall", "stderr_tail": b"x" * 100_000},
            "wall time over 3 s",
            Mistake.WAITING.value,
        ),
        (
            {"stopped_for": "wall", "stderr_tail": b"x" * 100_001},
            "wall time over 3 s",
            "it wrote a lot to standard error, which takes time; remove the debug output",
        ),
    ],
)
def test_a_failure_gets_its_cause_and_advice(run, detail, advice):
    run = {"program": PYTHON} | run
    result = explain_failure(judged(**run), TASK, run["program"], [])
    assert (result.detail, result.advice) == (detail, advice)


def test_the_checkers_advice_comes_before_a_warning():
    wrong = replace(judged(fraction=None), checker_result=CheckerResult(None, advice="round it"))
    assert explain_failure(wrong, TASK, WARNED, []).advice == "round it"


@pytest.mark.parametrize(
    ("run", "unread", "start"),
    [
        (
            {"fraction": None},
            "A.OUT",
            "it wrote a.out and standard output, but we read only standard output",
        ),
        ({"fraction": None}, "b.txt", "it wrote b.txt, but we read standard output or a.out"),
        ({"stopped_for": "output"}, "b.txt", "output over 16 MiB"),
    ],
)
def test_an_output_file_that_was_not_judged_is_named(run, unread, start):
    task = replace(TASK, streams=SolutionIO(("a.in",), "a.out"))
    assert explain_failure(judged(**run), task, NATIVE, [unread]).detail.startswith(start)


@pytest.mark.parametrize(
    ("cause", "advice"),
    [
        ("FileNotFoundError: x", "read standard input, and write standard output"),
        ("java.lang.StackOverflowError", Mistake.DEEP_RECURSION.value),
        ("uncaught std::bad_alloc", Mistake.BAD_SIZE.value),
        ("java.lang.NumberFormatException", Mistake.BAD_READ.value),
        ("SIGFPE", Mistake.ZERO_DIVISOR.value),
        ("heap-buffer-overflow", Mistake.BAD_INDEX.value),
        ("attempt to add with overflow", Mistake.OVERFLOW.value),
        ("RecursionError", "sys.setrecursionlimit"),
        ("No module named 'nothing'", "add --share"),
        (
            "wall time over 3 s; it does not read what the judge sends",
            "read the judge's first lines",
        ),
    ],
)
def test_the_advice_fits_the_cause(cause, advice):
    assert advice in advice_for_cause(cause, TASK, NATIVE)


def test_a_missing_module_beside_the_source_is_named(tmp_path):
    program = replace(NATIVE, origin=ProgramSource(ProgramFiles(tmp_path / "a.py"), b"", "a.py"))
    assert "is not installed" in advice_for_cause("No module named 'helper'", TASK, program)
    (tmp_path / "helper.py").touch()
    assert "paste helper.py" in advice_for_cause("No module named 'helper'", TASK, program)


SEGFAULT = {"exit_code": -signal.SIGSEGV}
JVM_FAILURE = b"Error occurred during initialization of VM\nToo small heap"


@pytest.mark.parametrize(
    ("stack_bytes", "usage", "error"),
    [
        (math.inf, {"exit_code": 0xC0000135}, "program could not start"),
        (
            math.inf,
            {"exit_code": 1, "stderr_tail": JVM_FAILURE},
            "the JVM cannot run: Too small heap",
        ),
        (math.inf, {"exit_code": 2, "stderr_tail": JVM_FAILURE}, ""),
        (math.inf, SEGFAULT | {"memory_bytes": 9 * MIB}, ""),
        (8 * MIB, SEGFAULT | {"memory_bytes": 8 * MIB}, "run out of stack"),
        (8 * MIB, SEGFAULT | {"memory_bytes": 8 * MIB - 1}, ""),
        (8 * MIB, {"exit_code": 1, "memory_bytes": 9 * MIB}, ""),
        (64 * MIB, SEGFAULT | {"memory_bytes": 65 * MIB}, ""),
    ],
)
def test_a_failure_that_the_machine_caused_is_an_error(stack_bytes, usage, error, monkeypatch):
    def getrlimit(kind):
        is_capped = kind == resource.RLIMIT_STACK and stack_bytes < math.inf
        return (stack_bytes if is_capped else resource.RLIM_INFINITY,) * 2

    monkeypatch.setattr(resource, "getrlimit", getrlimit)
    if error:
        with pytest.raises(GraderError, match=error):
            raise_if_machine_fault(Measurement(**usage), b"", TASK.limits)
    else:
        raise_if_machine_fault(Measurement(**usage), b"", TASK.limits)
