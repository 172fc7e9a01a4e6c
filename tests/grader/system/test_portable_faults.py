"""The portable runner copes with faults of Windows and macOS, which these tests inject."""

import itertools
import json
import os
import subprocess
import sys
import tempfile
from types import SimpleNamespace
from unittest import mock

import psutil
import pytest

from grader.common.cache import Cache
from grader.system.measurement import NO_INPUT, HardLimits
from grader.system.portable.portable_runner import PortableRunner
from grader.system.portable.processes import ProgramProcesses
from grader.system.runner import ProgramInvocation, ProgramOutputFiles
from tests.packages import INTERACTIVE_VALIDATOR, kattis_new, make
from tests.support import (
    MIB,
    PORTABLE,
    c_program,
    end_to_end,
    grade_each,
    needs,
    refusal,
    slow,
    verdicts,
    write,
    write_script,
)

MAIN = "\nimport sys\nfrom dreaming_cli.commands.group import run\nsys.exit(run())"


def grade_with_fault(fault, *arguments):
    """Run `dreaming grade --json` in a process that first runs the Python code `fault`."""
    command = [sys.executable, "-c", fault + MAIN, "grade", "--json", *map(str, arguments)]
    done = subprocess.run(command, env=os.environ | PORTABLE, capture_output=True, text=True)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def verdict_with_fault(fault, *arguments):
    [solution] = json.loads(grade_with_fault(fault, *arguments).stdout)["solutions"]
    return solution["verdict"]


@pytest.fixture
def run_portably(tmp_path):
    """Return a function that runs a command under the portable runner, and returns its usage."""

    def run(*argv, mebibytes=4096):
        limits = HardLimits(5, 20, mebibytes * MIB, 8 * MIB, MIB, MIB, 64)
        runner.start(
            ProgramInvocation(argv, {"HOME": str(tmp_path), "PATH": os.defpath}, limits, NO_INPUT)
        )
        return runner.wait_for_exit()

    with tempfile.TemporaryFile() as stdout:
        runner = PortableRunner(ProgramOutputFiles(tmp_path, tmp_path, stdout.fileno(), 0))
        yield run
        runner.close()


def assert_ended_normally(usage):
    assert (usage.exit_code, usage.stopped_for) == (0, "")


def test_an_unrelated_process_whose_environment_cannot_be_read_is_ignored(
    run_portably, monkeypatch
):
    environ = mock.Mock(side_effect=SystemError("returned a result with an exception set"))
    monkeypatch.setattr(psutil.Process, "environ", environ)
    # Our own process stands in for one that starts during the run.
    pids, hidden = psutil.pids, itertools.cycle([{os.getpid()}, set()])
    monkeypatch.setattr(psutil, "pids", lambda: sorted(set(pids()) - next(hidden)))
    assert_ended_normally(run_portably("/bin/sleep", "0.1"))
    environ.assert_called()


def test_macos_is_never_asked_for_private_memory(run_portably, monkeypatch):
    monkeypatch.setattr(psutil, "MACOS", True)
    monkeypatch.setattr(psutil.Process, "memory_full_info", lambda _: pytest.fail("it would hang"))
    usage = run_portably("/bin/sh", "-c", "sleep 0.2 & wait")
    assert_ended_normally(usage)
    assert usage.spawned


def test_a_process_may_end_before_its_threads_are_listed(run_portably, monkeypatch):
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=0))
    monkeypatch.setattr(psutil.Process, "status", lambda _: psutil.STATUS_ZOMBIE)
    monkeypatch.setattr(psutil.Process, "threads", lambda _: [])
    assert_ended_normally(run_portably("/bin/sleep", "0.1"))


def test_the_launcher_reports_the_programs_own_peak_and_exit_code(run_portably, monkeypatch):
    monkeypatch.setattr(ProgramProcesses, "sample_usage", lambda *_: None)
    command = "/bin/dd", "if=/dev/zero", "of=/dev/null", "bs=20M", "count=1"
    assert 20 * MIB <= run_portably(*command, mebibytes=16).memory_bytes < 24 * MIB
    usage = run_portably("sh", "-c", "echo error >&2; exit 7", mebibytes=16)
    assert (usage.exit_code, usage.stderr_tail, usage.spawned) == (7, b"error\n", False)
    assert usage.memory_bytes < 3 * MIB


def test_a_coarse_clock_does_not_turn_an_interactors_rejection_into_a_crash(tmp_path):
    fault = "import time\ntime.monotonic = lambda clock=time.monotonic: clock() // 3600 * 3600"
    # The wait for a program's end must go on timing out.
    fault += """
import types, grader.system.portable.process_groups as sessions
sessions.time = types.SimpleNamespace(monotonic=time.perf_counter, sleep=time.sleep)
from grader.system.portable.portable_runner import PortableRunner
PortableRunner.cancel = lambda runner: None  # the solution crashes before it can be stopped
"""
    files = kattis_new(["interactive"]) | {"output_validator/v.py": INTERACTIVE_VALIDATOR}
    source = write(tmp_path / "a.py", "print(0, flush=True); input(); input()")
    assert verdict_with_fault(fault, make(tmp_path / "add", files), source, "--case", "1") == "WA"


def test_a_redirected_cache_is_named_by_its_real_path(tmp_path, monkeypatch):
    """The link stands in for the redirection that only the Microsoft Store's Python can see."""
    real = tmp_path / "LocalCache"
    real.mkdir()
    (tmp_path / "Local").symlink_to(real)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "Local"))
    assert Cache("builds", tmp_path).folder == real.resolve() / "dreaming" / "builds"


def test_a_missing_psutil_is_an_error_with_a_remedy(sample, tmp_path):
    fault = "import sys\nsys.modules['psutil'] = None"
    done = grade_with_fault(fault, sample, write(tmp_path / "a.py", "print(18)"))
    assert done.returncode == 2
    assert "pip install psutil" in done.stderr


# The program ends between two samples, so only the peak that the system keeps can tell.
NO_SAMPLES = """
from grader.system.portable.processes import ProgramProcesses
ProgramProcesses.sample_usage = lambda *_: None
"""


@slow
@needs("gcc")
@pytest.mark.parametrize(("mebibytes", "verdict"), [(0, "AC"), (12, "AC"), (22, "MLE")])
def test_a_short_peak_below_the_graders_own_size_is_measured(mebibytes, verdict, sample, tmp_path):
    source = write(tmp_path / "a.c", c_program(f"touch({mebibytes})"))
    done = grade_with_fault(NO_SAMPLES, sample, source, "--memory-limit", 16)
    [case] = json.loads(done.stdout)["solutions"][0]["cases"]
    assert case["verdict"] == verdict
    assert mebibytes * MIB <= case["memory_bytes"] < (mebibytes + 3) * MIB


@slow
@needs("gcc")
def test_a_small_memory_limit_changes_no_other_verdict(sample):
    bodies = {
        "exit.c": "return 7",
        "abort.c": "abort()",
        "pipe.c": "raise(SIGPIPE)",
        "loop.c": "for (;;)",
        "alone.c": "usleep(100000)",
        "fork.c": "if (!fork()) return 0; usleep(100000)",
    }
    sources = {name: c_program(body) for name, body in bodies.items()}
    options = ("--strict", "--time-limit", 0.2)
    small, large = (
        grade_each(sample, sources, *options, "--memory-limit", limit, env=PORTABLE)
        for limit in (16, 256)
    )
    assert verdicts(small) == verdicts(large)
    assert verdicts(small)[:5] == ["RE", "RE", "RE", "TLE", "AC"]
    assert small["exit.c"]["cases"][0]["detail"] == large["exit.c"]["cases"][0]["detail"]


@end_to_end
@needs("gcc")
def test_a_growing_program_is_stopped_at_a_small_limit(sample):
    sources = {"hog.c": c_program("touch(100); pause()")}
    assert verdicts(grade_each(sample, sources, "--memory-limit", 16, env=PORTABLE)) == ["MLE"]


def test_a_program_that_cannot_start_under_a_small_limit_is_an_error(sample, tmp_path):
    program = write_script(tmp_path / "program", "")
    program.write_bytes(b"\x7fELF is only the start")
    assert "cannot run" in refusal("grade", sample, program, "--memory-limit", 16, env=PORTABLE)
