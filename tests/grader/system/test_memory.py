"""The supervisor's own memory never causes a verdict."""

import contextlib
import marshal
from pathlib import Path

import pytest

from grader.common.errors import GraderError
from grader.reports.cells import format_memory
from grader.sandbox.bubblewrap import choose_isolation
from grader.sandbox.workspace import Workspace
from grader.system.linux import linux_runner
from grader.system.measurement import HardLimits, Measurement
from grader.task.task import MIB
from tests.packages import make
from tests.support import grade, needs, slow, write_script

MEMORY_USER = """#include <stdio.h>
volatile char memory[%d << 10];
int main(void) { for (unsigned i = 0; i < sizeof memory; i += 1024) memory[i] = 1; puts("7"); }
"""


@contextlib.contextmanager
def sandbox_in(folder, mode="auto"):
    (folder / "scratch").mkdir()
    with Workspace(choose_isolation(mode), folder / "scratch").open_sandbox(
        [str(folder)]
    ) as sandbox:
        yield sandbox


def limits(mebibytes):
    return HardLimits(5, 20, mebibytes * MIB, 8 * MIB, MIB, MIB, 64)


@needs("gcc")
@pytest.mark.parametrize(
    ("kibibytes", "verdict"), [pytest.param(1, "AC", marks=slow), (2048, "AC"), (4200, "MLE")]
)
def test_a_small_limit_is_compared_with_the_true_peak(kibibytes, verdict, tmp_path):
    make(tmp_path, {"t/1.in": "7\n", "t/1.out": "7\n", "s.c": MEMORY_USER % kibibytes})
    [case] = grade("t", "s.c", "--memory-limit", 4, cwd=tmp_path)["cases"]
    assert case["verdict"] == verdict
    assert kibibytes * 1024 <= case["memory_bytes"] < kibibytes * 1024 + 2 * MIB


@pytest.mark.parametrize("mode", ["auto", "off"])
def test_a_launched_program_keeps_its_output_and_its_exit_code(mode, tmp_path):
    with sandbox_in(tmp_path, mode) as sandbox:
        usage = sandbox.run(["/bin/sh", "-c", "echo 7; exit 3"], limits(4))
        assert (usage.exit_code, sandbox.read_stdout(9)) == (3, b"7\n")
        assert not (usage.spawned or usage.memory_is_upper_bound)


def test_a_peak_below_the_supervisors_size_is_marked_as_an_upper_bound(tmp_path):
    with sandbox_in(tmp_path) as sandbox:
        assert sandbox.run(["/bin/true"], limits(256)).memory_is_upper_bound
        large = ["/bin/dd", "if=/dev/zero", "of=/dev/null", "bs=20M", "count=1"]
        assert not sandbox.run(large, limits(256)).memory_is_upper_bound


@pytest.mark.parametrize("text", ["#!/absent/shell\n", "no known format\n"])
def test_a_program_that_cannot_start_is_an_error_under_a_small_limit_too(text, tmp_path):
    program = write_script(tmp_path / "program", text)
    with sandbox_in(tmp_path) as sandbox, pytest.raises(GraderError, match="cannot run"):
        sandbox.run([str(program)], limits(4))


def test_with_no_launcher_only_the_samples_count(tmp_path, monkeypatch):
    source = Path(linux_runner.__file__).with_name("supervisor.py").read_text()
    code = compile(source.replace("bin/setsid", "bin/absent"), "supervisor", "exec")
    monkeypatch.setattr(linux_runner, "_supervisor_code", lambda: marshal.dumps(code))
    with sandbox_in(tmp_path) as sandbox:
        usage = sandbox.run(["/bin/sleep", "0.1"], limits(4))
    assert (usage.exit_code, usage.stopped_for) == (0, "")
    assert usage.memory_bytes < 4 * MIB


@pytest.mark.parametrize(("is_bound", "shown"), [(True, "<5.0 MiB"), (False, "5.0 MiB")])
def test_an_upper_bound_is_shown_as_one(is_bound, shown):
    assert format_memory(Measurement(memory_bytes=5 * MIB, memory_is_upper_bound=is_bound)) == shown
