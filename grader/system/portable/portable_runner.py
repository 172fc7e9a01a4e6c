"""Running programs directly from the grader's process, with a thread that enforces the limits."""

import contextlib
import os
import shutil
import threading
import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path

from grader.common.errors import GraderError
from grader.system.fifos import unblock_fifo
from grader.system.host import system
from grader.system.measurement import (
    MAX_FOLDER_ENTRIES,
    STDERR_TAIL_BYTES,
    HardLimits,
    Measurement,
    Stop,
)
from grader.system.pipes import drain_in_background
from grader.system.portable.processes import ProgramProcesses
from grader.system.portable.waiting import CpuWaitEstimator
from grader.system.runner import ProgramInvocation, ProgramOutputFiles, Runner

# On Windows, Ctrl-C does not interrupt a wait, so none may be long.
WAKE_SECONDS = 0.05


class PortableRunner(Runner):
    """Starts programs directly from the grader's process, and polls their usage in a thread."""

    def __init__(self, files: ProgramOutputFiles) -> None:
        self._files = files
        self._watcher = ThreadPoolExecutor(1)
        self._result = Future[Measurement]()
        self._result.set_result(Measurement())
        self._is_cancelled = self._is_stopped = False
        self._awaited_fifo: Path | None = None  # the named pipe that the watcher is waiting for

    def start(self, run: ProgramInvocation) -> None:
        self._is_cancelled = False
        self._result = self._watcher.submit(self._run_and_measure, run)

    def wait_for_exit(self) -> Measurement:
        self.wait_for_any([self], None)
        if self._is_stopped:
            raise GraderError("the command was interrupted, so the program was stopped")
        return self._result.result()

    def cancel(self) -> None:
        self._is_cancelled = True

    def stop(self) -> None:
        self._is_stopped = True

    def close(self) -> None:
        self.stop()
        while not self._result.done():
            self.wait_for_any([self], WAKE_SECONDS)
        self._watcher.shutdown()

    @classmethod
    def wait_for_any(cls, runners: Sequence[Runner], seconds: float | None) -> list[Runner]:
        by_result = {runner._result: runner for runner in runners if isinstance(runner, cls)}
        while True:
            for runner in by_result.values():
                if runner._should_abort and (fifo := runner._awaited_fifo):
                    unblock_fifo(fifo)
            ended, _ = wait(by_result, seconds or WAKE_SECONDS, FIRST_COMPLETED)
            if ended or seconds:
                return [by_result[result] for result in ended]

    @property
    def _should_abort(self) -> bool:
        return self._is_cancelled or self._is_stopped

    def _run_and_measure(self, run: ProgramInvocation) -> Measurement:
        # Streams stay open until the program's end is timed, so that its peer cannot react earlier.
        with contextlib.ExitStack() as open_streams:
            stderr = _StderrPipe()
            open_streams.callback(stderr.close)
            try:
                streams = self._open_streams(run, stderr.writer, open_streams)
                if self._should_abort:
                    return Measurement(stopped_for="cancelled")
                # Not time.monotonic(): on Windows before Python 3.13 that ticks every 15.6 ms,
                # which cannot tell which side of an interaction ended first.
                started, starvation = time.perf_counter(), CpuWaitEstimator()
                processes = system.start_program(run, self._files.folder, streams)
            except (OSError, ValueError) as error:
                cause = getattr(error, "strerror", None) or error
                raise GraderError(
                    f"cannot run {run.argv[0]}: {cause}",
                    "check that this program can be started outside the grader",
                ) from None
            try:
                stopped_for = self._poll_until_exit_or_limit(
                    processes, run.limits, starvation, started
                )
                ended_at = time.perf_counter()
            finally:
                exit_code = processes.kill_and_get_exit_code()
            left_unread = 0 in dict(run.redirects.channels) and system.has_unread_data(streams[0])
        with open(self._files.stdout, "r+b", closefd=False) as stdout_file:
            system.normalise_line_ends(stdout_file)
        return Measurement(
            exit_code=exit_code,
            cpu_seconds=processes.cpu_seconds,
            wall_seconds=ended_at - started,
            starved_seconds=starvation.starved_seconds,
            ended_at=ended_at,
            memory_bytes=processes.peak_bytes,
            spawned=processes.spawned,
            was_running=starvation.is_running,
            stopped_for=stopped_for,
            stderr_tail=stderr.last_output_bytes(),
            left_unread=left_unread,
        )

    def _open_streams(
        self, run: ProgramInvocation, stderr: int, open_streams: contextlib.ExitStack
    ) -> list[int]:
        redirects, stdout = run.redirects, self._files.stdout
        stdin = open_streams.enter_context(redirects.stdin.open("rb")).fileno()
        streams = [stdin, stdout, stdout if redirects.merge_stderr else stderr]
        for stream, channel in redirects.channels:
            if isinstance(channel, Path):
                self._awaited_fifo = channel
                streams[stream] = os.open(channel, os.O_WRONLY if stream else os.O_RDONLY)
                self._awaited_fifo = None
            else:
                streams[stream] = channel.take_descriptor(writing=bool(stream))
            # The peer may keep writing after this program ends, as it may under the Linux runner.
            open_streams.callback(os.close if stream else drain_in_background, streams[stream])
        return streams

    def _poll_until_exit_or_limit(
        self,
        processes: ProgramProcesses,
        limits: HardLimits,
        starvation: CpuWaitEstimator,
        started: float,
    ) -> Stop:
        """Poll the program until it exits or exceeds a limit.

        Return the name of the exceeded limit, such as "cpu", or "" if the program exited by itself.
        """
        while not processes.wait_for_exit(limits.poll_seconds):
            if self._should_abort:
                return "cancelled"
            processes.sample_usage(limits.tasks)
            starvation.record_cpu_time(processes.cpu_seconds)
            # Time spent waiting for a CPU does not count as wall time, but has a limit of its own.
            wall_seconds = time.perf_counter() - started - starvation.starved_seconds
            file_bytes = limits.file_bytes * len(system.line_end)
            disk = shutil.disk_usage(self._files.tmp.parent)
            is_exceeded: dict[Stop, bool] = {
                "disk": bool(disk.total) and disk.free < self._files.least_free_bytes,
                "tasks": processes.tasks > limits.tasks,
                "memory": processes.peak_bytes > limits.memory_bytes,
                "output": os.fstat(self._files.stdout).st_size > file_bytes,
                "files": self._exceeds_folder_limits(file_bytes, limits.folder_bytes),
                "cpu": processes.cpu_seconds > limits.cpu_seconds,
                "wall": wall_seconds > limits.wall_seconds,
                "starved": starvation.starved_seconds > limits.wall_seconds,
            }
            for limit in filter(is_exceeded.get, is_exceeded):
                return limit
        return ""

    def _exceeds_folder_limits(self, file_bytes: int, folder_bytes: int) -> bool:
        sizes = [0]
        for root in (self._files.folder, self._files.tmp):
            for parent, folders, files in os.walk(root):
                for name in (*folders, *files):
                    with contextlib.suppress(OSError):
                        sizes.append(os.lstat(os.path.join(parent, name)).st_size)
                if len(sizes) - 1 > MAX_FOLDER_ENTRIES:
                    return True
        return max(sizes) > file_bytes or sum(sizes) > folder_bytes


class _StderrPipe:
    """A pipe for a program's standard error, with a thread that keeps the last bytes written."""

    def __init__(self) -> None:
        reader, self.writer = system.make_pipe()
        self._last_bytes = bytearray()
        self._thread = threading.Thread(target=self._read_until_closed, args=[reader], daemon=True)
        self._thread.start()

    def _read_until_closed(self, reader: int) -> None:
        with open(reader, "rb", 0) as pipe:
            while block := pipe.read(1 << 16):
                self._last_bytes += block
                del self._last_bytes[: -2 * STDERR_TAIL_BYTES]

    def close(self) -> None:
        os.close(self.writer)
        self._thread.join(1)  # only a process that has escaped could keep the pipe open

    def last_output_bytes(self) -> bytes:
        return bytes(self._last_bytes).replace(system.line_end, b"\n")[-STDERR_TAIL_BYTES:]
