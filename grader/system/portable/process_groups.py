"""Tracking a program and its child processes on macOS and other Unix systems, using setsid()."""

import contextlib
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, BinaryIO

import psutil

from grader.system.portable.processes import PROCESS_GONE_ERRORS, ProgramProcesses
from grader.system.runner import ProgramInvocation

POLL_SECONDS = 0.001
KILL_TIMEOUT_SECONDS = 5
SLACK_BYTES = 8 << 20  # more than a shell takes, or than the grader frees in an instant
PEAK_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024
HARD_LIMIT_FACTOR = 1.25  # a run is stopped only at this multiple of the task's memory limit
LAUNCHER = Path(__file__).with_name("launcher.py")


class SessionProcesses(ProgramProcesses):
    """A program and its child processes, started in a new Unix session to keep track of them."""

    def __init__(self, run: ProgramInvocation, folder: Path, streams: Sequence[int]) -> None:
        super().__init__()
        self._home = run.environment["HOME"]
        self._seen_pids = set(psutil.pids())
        self._live_processes: dict[int, psutil.Process] = {}
        grader_bytes = psutil.Process().memory_info().rss
        self._inherited_bytes = grader_bytes + SLACK_BYTES if _children_inherit_peak_memory() else 0
        self._launcher_report: BinaryIO | None = None  # a pipe, if a launcher is used
        start: Callable[..., subprocess.Popen[Any]] = partial(
            subprocess.Popen,
            stdin=streams[0],
            stdout=streams[1],
            stderr=streams[2],
            cwd=folder,
            env=run.environment,
            start_new_session=True,  # so that Ctrl-C reaches only the grader
            preexec_fn=partial(_set_child_limits, run),
        )
        # The launcher takes time to start, so it is used only if a hidden peak could break a limit.
        if run.limits.memory_bytes < HARD_LIMIT_FACTOR * self._inherited_bytes:
            self._start_through_launcher(run, start)
        else:
            self._popen = start(run.argv)
            self._program_pid = self._popen.pid

    def _start_through_launcher(
        self, run: ProgramInvocation, start: Callable[..., subprocess.Popen[Any]]
    ) -> None:
        name, path = run.argv[0], run.environment.get("PATH")
        if not (executable := name if os.sep in name else shutil.which(name, path=path)):
            raise FileNotFoundError(
                f"the program {name} was not found; install it, or give its full path"
            )
        handler = "SIG_IGN" if run.redirects.is_interactive else "SIG_DFL"
        reader, writer = os.pipe()
        with contextlib.ExitStack() as on_failure:
            self._launcher_report = on_failure.enter_context(open(reader, "rb"))
            command = [sys.executable, "-I", "-S", LAUNCHER, str(writer), handler, executable]
            try:
                self._popen = start([*command, *run.argv], pass_fds=[writer])
            finally:
                os.close(writer)
            on_failure.callback(self._popen.wait)
            if not (line := self._launcher_report.readline()):
                raise OSError("the Python script that launches the program exited unexpectedly")
            self._program_pid, errno = map(int, line.split())
            if errno:
                raise OSError(errno, os.strerror(errno))
            on_failure.pop_all()

    def wait_for_exit(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while self._popen.returncode is None:
            pid, status, usage = os.wait4(self._popen.pid, os.WNOHANG)
            if pid and self._launcher_report:
                with self._launcher_report:  # which is empty if the launcher was killed
                    fields = self._launcher_report.readline().split() or [
                        b"%d" % status,
                        b"0",
                        b"0",
                    ]
                self._record_exit_and_usage(int(fields[0]), float(fields[1]), int(fields[2]))
            elif pid:
                is_hidden = usage.ru_maxrss * PEAK_UNIT_BYTES <= self._inherited_bytes
                peak = 0 if is_hidden else usage.ru_maxrss
                self._record_exit_and_usage(status, usage.ru_utime + usage.ru_stime, peak)
            elif time.monotonic() >= deadline:
                return False
            else:
                time.sleep(POLL_SECONDS)
        return True

    def _record_exit_and_usage(self, status: int, cpu_seconds: float, maxrss: int) -> None:
        self._popen.returncode = os.waitstatus_to_exitcode(status)
        self.cpu_seconds = max(self.cpu_seconds, cpu_seconds)
        self.peak_bytes = max(self.peak_bytes, maxrss * PEAK_UNIT_BYTES)

    def kill_and_get_exit_code(self) -> int:
        if self._popen.returncode is None:  # not reaped yet, so the group id is still ours
            with contextlib.suppress(OSError):
                os.killpg(self._popen.pid, signal.SIGKILL)
            self.wait_for_exit(float("inf"))
        deadline = time.monotonic() + KILL_TIMEOUT_SECONDS
        while (survivors := self._find_live_processes(sys.maxsize)) and time.monotonic() < deadline:
            self.spawned |= any(process.pid != self._program_pid for process in survivors)
            for process in survivors:
                with contextlib.suppress(*PROCESS_GONE_ERRORS):
                    process.kill()  # psutil checks that the pid has not been reused
            time.sleep(POLL_SECONDS)
        return self._popen.returncode

    def _find_live_processes(self, max_count: int) -> list[psutil.Process]:
        pids = psutil.pids()
        self._seen_pids.intersection_update(pids)
        self._live_processes = {
            pid: process for pid, process in self._live_processes.items() if _is_alive(process)
        }
        for pid in sorted(set(pids) - self._seen_pids):
            if len(self._live_processes) > max_count:
                break
            self._seen_pids.add(pid)
            # On macOS, psutil 7.2 can raise SystemError for another program's environment.
            with contextlib.suppress(*PROCESS_GONE_ERRORS, SystemError):
                if self._belongs_to_program(process := psutil.Process(pid)):
                    self._live_processes[pid] = process
        return list(self._live_processes.values())

    def _belongs_to_program(self, process: psutil.Process) -> bool:
        """Return whether `process` is the program or one of its descendants.

        A descendant is recognised by its session id, by its parent, or by having the program's
        private folder as HOME.
        """
        if process.pid in (self._program_pid, self._popen.pid):
            return process.pid == self._program_pid  # the launcher is not a member
        return (
            os.getsid(process.pid) == self._popen.pid
            or process.ppid() in self._live_processes
            or process.environ().get("HOME") == self._home
        )

    def _cpu_seconds_of(self, process: psutil.Process) -> float:
        times = process.cpu_times()
        return times.user + times.system

    def _thread_count_of(self, process: psutil.Process) -> int:
        return process.num_threads()

    def _resident_memory_bytes(self, process: psutil.Process) -> int:
        # On Linux, once the main thread has exited, only the other threads report the size.
        size = super()._resident_memory_bytes(process)
        if size or not psutil.LINUX or process.status() != psutil.STATUS_ZOMBIE:
            return size
        threads = process.threads()  # empty if the last thread has just ended too
        return super()._resident_memory_bytes(psutil.Process(threads[-1].id)) if threads else 0


def _is_alive(process: psutil.Process) -> bool:
    with contextlib.suppress(*PROCESS_GONE_ERRORS):
        return process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
    return False


def _set_child_limits(run: ProgramInvocation) -> None:
    """Set the child's rlimits and signal handling. This runs between fork and exec."""
    limits = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_FSIZE: run.limits.file_bytes + 1,
        resource.RLIMIT_CPU: int(run.limits.cpu_seconds) + 2,  # in case the grader is killed
        resource.RLIMIT_STACK: run.limits.stack_bytes,
    }
    for kind, value in limits.items():
        hard = resource.getrlimit(kind)[1]
        soft = value if hard == resource.RLIM_INFINITY else min(value, hard)
        with contextlib.suppress(ValueError):  # macOS may refuse a stack below its stated maximum
            resource.setrlimit(kind, (soft, hard))
    if run.redirects.is_interactive:  # the peer's exit must not crash this program
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)


@cache
def _children_inherit_peak_memory() -> bool:
    """Return whether a child's peak memory starts at its parent's size on this system."""
    probe = subprocess.Popen(["/bin/sh", "-c", ":"])
    _, probe.returncode, usage = os.wait4(probe.pid, 0)
    return usage.ru_maxrss * PEAK_UNIT_BYTES > SLACK_BYTES
