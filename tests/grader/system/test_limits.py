"""The limits at which each runner stops a program, on made-up measurements."""

import math
import resource
from types import SimpleNamespace

import pytest

from grader.common.errors import MachineTooBusyError
from grader.system.linux import supervisor
from grader.system.measurement import (
    HardLimits,
    Measurement,
    raise_if_machine_too_busy,
    retry_if_machine_too_busy,
)
from grader.system.portable import portable_runner, waiting
from grader.system.runner import ProgramOutputFiles
from tests.support import write

LIMITS = HardLimits(
    2, 10, memory_bytes=64, stack_bytes=1 << 20, file_bytes=8, folder_bytes=12, tasks=4
)
MAX_ENTRIES = 3
AT_EVERY_LIMIT = {
    "tasks": 4,
    "memory": 64,
    "cpu": 2,
    "wall": 20,
    "starved": 10,
    "stdout": 8,
    "files": {"work/a": 8, "tmp/b": 4, "tmp/c": 0},
    "min_free": 0,
}


def supervisor_stop_reason(usage, files):
    request = vars(LIMITS) | {"folder": files.folder, "tmp": files.tmp}
    request |= {"folder_entries": MAX_ENTRIES, "least_free_bytes": files.least_free_bytes}
    tree = SimpleNamespace(
        sample_usage=lambda _: usage["tasks"],
        peak_bytes=usage["memory"],
        cpu_seconds=lambda: usage["cpu"],
        seconds_waiting_for_cpu=lambda: usage["starved"],
    )
    return supervisor.first_exceeded_limit(request, tree, files.stdout, usage["wall"])


def portable_stop_reason(usage, files):
    has_exited = iter([False, True])
    processes = SimpleNamespace(
        wait_for_exit=lambda _: next(has_exited),
        sample_usage=lambda _: None,
        tasks=usage["tasks"],
        peak_bytes=usage["memory"],
        cpu_seconds=usage["cpu"],
    )
    starvation = SimpleNamespace(record_cpu_time=lambda _: None, starved_seconds=usage["starved"])
    runner = portable_runner.PortableRunner(files)
    return runner._poll_until_exit_or_limit(processes, LIMITS, starvation, started=-usage["wall"])


@pytest.mark.parametrize("stop_reason", [supervisor_stop_reason, portable_stop_reason])
@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, ""),
        ({"min_free": math.inf}, "disk"),
        ({"tasks": 5}, "tasks"),
        ({"memory": 65}, "memory"),
        ({"memory": 65, "cpu": 3}, "memory"),
        ({"stdout": 9}, "output"),
        ({"files": {"work/a": 9}}, "files"),
        ({"files": {"work/a": 8, "tmp/b": 5}}, "files"),
        ({"files": {f"work/{number}": 0 for number in range(4)}}, "files"),
        ({"cpu": 2.01}, "cpu"),
        ({"wall": 20.01}, "wall"),
        ({"starved": 10.01}, "starved"),
    ],
)
def test_a_program_is_stopped_only_beyond_a_limit(
    change, expected, stop_reason, tmp_path, monkeypatch
):
    monkeypatch.setattr(portable_runner, "time", SimpleNamespace(perf_counter=lambda: 0))
    monkeypatch.setattr(portable_runner, "MAX_FOLDER_ENTRIES", MAX_ENTRIES)
    usage = AT_EVERY_LIMIT | change
    for name, size in usage["files"].items():
        write(tmp_path / name, bytes(size))
    with write(tmp_path / "stdout", bytes(usage["stdout"])).open() as stdout:
        files = ProgramOutputFiles(
            tmp_path / "work", tmp_path / "tmp", stdout.fileno(), usage["min_free"]
        )
        assert stop_reason(usage, files) == expected


def test_files_in_subfolders_count_towards_the_limits(tmp_path):
    request = {"folder": tmp_path, "tmp": tmp_path / "missing", "folder_entries": 9}
    request |= {"file_bytes": 100_000, "folder_bytes": 200_000}
    for size, is_exceeded in ((100_000, False), (100_001, True)):
        write(tmp_path / "inner/file", bytes(size))
        assert supervisor.exceeds_folder_limits(request) == is_exceeded


@pytest.mark.parametrize("sandboxed", [True, False])
def test_the_child_gets_each_rlimit_that_differs_within_the_hard_limit(sandboxed, monkeypatch):
    unlimited = resource.RLIM_INFINITY
    inherited = {
        resource.RLIMIT_CORE: (0, unlimited),
        resource.RLIMIT_NOFILE: (100, 200),
        resource.RLIMIT_AS: (1000, 2000),
    }
    monkeypatch.setattr(resource, "getrlimit", lambda kind: inherited.get(kind, (unlimited,) * 2))
    limits = supervisor.child_rlimits(vars(LIMITS) | {"kernel_counts_tasks": True}, sandboxed)
    assert set(limits) == {
        (resource.RLIMIT_CORE, 0, 0),
        (resource.RLIMIT_FSIZE, 9, 9),
        (resource.RLIMIT_NOFILE, 200, 200),
        (resource.RLIMIT_CPU, 4, unlimited),
        (resource.RLIMIT_STACK, 1 << 20, unlimited),
        (resource.RLIMIT_AS, 2000, 2000),
        *([(resource.RLIMIT_NPROC, 12, 12)] if sandboxed else []),
    }


@pytest.mark.parametrize(
    ("elapsed", "idle", "cpu", "starved"),
    [(1, 0.1, 0.25, 0.75), (1, 0.2, 0.25, 0), (1, 0, 0, 0), (0.1, 0, 0.01, 0)],
    ids=["busy machine", "idle core", "sleeping program", "too soon"],
)
def test_only_a_computing_program_on_a_busy_machine_is_starved(
    elapsed, idle, cpu, starved, monkeypatch
):
    machine = SimpleNamespace(now=0, idle=0)
    monkeypatch.setattr(waiting, "time", SimpleNamespace(perf_counter=lambda: machine.now))
    monkeypatch.setattr(waiting, "psutil", SimpleNamespace(cpu_times=lambda: machine))
    estimator = waiting.CpuWaitEstimator()
    machine.now, machine.idle = elapsed, idle
    estimator.record_cpu_time(cpu)
    assert estimator.starved_seconds == starved


def test_a_starved_run_is_tried_once_more():
    reasons = iter(["starved", "wall", "starved", "starved", ""])

    def attempt():
        return raise_if_machine_too_busy(Measurement(stopped_for=next(reasons)))

    assert retry_if_machine_too_busy(attempt).stopped_for == "wall"
    with pytest.raises(MachineTooBusyError, match="too busy"):
        retry_if_machine_too_busy(attempt)
