"""A write that the machine refused is an error, and never a verdict."""

import errno
import math
from types import SimpleNamespace

import pytest

from grader.common.disk import MIN_FREE_BYTES
from grader.common.errors import NoSpaceError
from grader.sandbox import free_space
from grader.sandbox.free_space import DiskMonitor, raise_if_run_hit_file_ulimit
from grader.system.measurement import HardLimits, Measurement
from grader.tasktypes.solution_process import SolutionProcess
from tests.library import judge
from tests.packages import RIGHT, italian, make
from tests.support import MIB, write, write_script

LIMITS = HardLimits(1, 1, MIB, MIB, file_bytes=100, folder_bytes=8 * MIB, tasks=1)


def use_up_quota(monkeypatch):
    """Make the test write fail, although the disk reports free space."""

    def refuse(**_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(free_space, "tempfile", SimpleNamespace(TemporaryFile=refuse))


def test_a_used_up_quota_stops_every_run_whose_output_is_not_right(sample, tmp_path, monkeypatch):
    scripts = {"right": "echo 18", "wrong": "echo 1", "crash": "exit 1"}
    paths = {
        name: write_script(tmp_path / name, f"#!/bin/sh\n{body}") for name, body in scripts.items()
    }
    use_up_quota(monkeypatch)
    assert judge(sample, paths["right"])["verdict"] == "AC"
    for name in ("wrong", "crash"):
        with pytest.raises(NoSpaceError):
            judge(sample, paths[name])


def test_a_used_up_quota_keeps_a_model_solutions_output_from_being_the_answer(
    tmp_path, monkeypatch
):
    files = {name: text for name, text in italian().items() if not name.startswith("output/")}
    package = make(tmp_path / "package", files | {"sol/solution.py": RIGHT})
    original_run = SolutionProcess.run_on_case

    def run(*arguments):
        use_up_quota(monkeypatch)
        return original_run(*arguments)

    monkeypatch.setattr(SolutionProcess, "run_on_case", run)
    with pytest.raises(NoSpaceError):
        judge(package)


def raises_no_room(check, *arguments):
    try:
        check(*arguments)
    except NoSpaceError:
        return True
    return False


@pytest.mark.parametrize(
    ("free", "usage", "output", "is_refused"),
    [
        (MIN_FREE_BYTES, Measurement(), b"", False),
        (MIN_FREE_BYTES - 1, Measurement(), b"", True),
        (math.inf, Measurement(stopped_for="disk"), b"", True),
        (8 * MIB - 1, Measurement(exit_code=1), b"No space left on device", True),
        (8 * MIB, Measurement(exit_code=1), b"No space left on device", False),
        (8 * MIB - 1, Measurement(), b"No space left on device", False),
        (8 * MIB - 1, Measurement(exit_code=1), b"another error", False),
    ],
)
def test_a_full_disk_refuses_this_run_and_every_later_one(
    free, usage, output, is_refused, tmp_path, monkeypatch
):
    disk = DiskMonitor(tmp_path)
    monkeypatch.setattr(free_space, "free_disk_bytes", lambda _: free)
    assert raises_no_room(disk.raise_if_run_hit_full_disk, usage, LIMITS, output) == is_refused
    monkeypatch.setattr(free_space, "free_disk_bytes", lambda _: math.inf)
    assert raises_no_room(disk.raise_if_full) == is_refused


@pytest.mark.parametrize(
    ("cap", "exit_code", "output", "stdout_bytes", "file_bytes", "is_refused"),
    [
        (100, 0, b"File too large", 99, 99, False),
        (100, 0, b"", 100, 0, True),
        (100, 0, b"", 0, 100, True),
        (100, -25, b"", 0, 0, True),  # SIGXFSZ
        (100, 153, b"", 0, 0, True),  # SIGXFSZ, as a shell reports it
        (100, 1, b"File too large", 0, 0, True),
        (100, 1, b"another error", 0, 0, False),
        (101, -25, b"", 101, 101, False),  # the run's own limit came first
    ],
)
def test_a_run_that_reaches_the_shells_file_size_limit_is_refused(
    cap, exit_code, output, stdout_bytes, file_bytes, is_refused, tmp_path, monkeypatch
):
    monkeypatch.setattr(free_space, "max_file_size_bytes", lambda: cap)
    write(tmp_path / "inner/file", bytes(file_bytes))
    arguments = Measurement(exit_code), LIMITS, output, stdout_bytes, [tmp_path]
    assert raises_no_room(raise_if_run_hit_file_ulimit, *arguments) == is_refused


def test_output_that_reaches_the_shells_limit_gives_no_verdict(sample, tmp_path, monkeypatch):
    monkeypatch.setattr(free_space, "max_file_size_bytes", lambda: 2)
    with pytest.raises(NoSpaceError, match="ulimit -f"):
        judge(sample, write_script(tmp_path / "program", "#!/bin/sh\necho 1"))
