"""The base class that tracks a program and its child processes with psutil."""

import contextlib
from abc import ABC, abstractmethod

import psutil

# psutil raises either for a process that has just ended.
PROCESS_GONE_ERRORS = (psutil.Error, OSError)


class ProgramProcesses(ABC):
    """A running program and its child processes, with their latest measured CPU time and memory."""

    def __init__(self) -> None:
        self.cpu_seconds = 0.0
        self.peak_bytes = 0
        self.tasks = 0  # processes and threads
        self.spawned = False
        self._cpu_seconds_by_pid: dict[int, float] = {}
        self._last_total_bytes = 0

    @abstractmethod
    def wait_for_exit(self, seconds: float) -> bool:
        """Wait up to `seconds`, and return whether the main process has exited."""

    @abstractmethod
    def kill_and_get_exit_code(self) -> int:
        """Kill the remaining processes, record the final usage, and return the exit code."""

    @abstractmethod
    def _find_live_processes(self, max_count: int) -> list[psutil.Process]:
        """Return the program's live processes. The search may stop once it has over `max_count`."""

    @abstractmethod
    def _cpu_seconds_of(self, process: psutil.Process) -> float:
        """Return a live process's CPU time."""

    @abstractmethod
    def _thread_count_of(self, process: psutil.Process) -> int:
        """Return the number of threads in a live process, including its main thread."""

    def _resident_memory_bytes(self, process: psutil.Process) -> int:
        return int(process.memory_info().rss)

    def sample_usage(self, max_tasks: int) -> None:
        """Update the CPU time, peak memory and thread count from the live processes."""
        sizes: dict[psutil.Process, int] = {}
        self.tasks = 0
        for process in self._find_live_processes(max_tasks):
            with contextlib.suppress(*PROCESS_GONE_ERRORS):
                self.tasks += self._thread_count_of(process)
                sizes[process] = self._resident_memory_bytes(process)
                self._cpu_seconds_by_pid[process.pid] = self._cpu_seconds_of(process)
        self.spawned |= self.tasks > 1
        self.cpu_seconds = max(self.cpu_seconds, sum(self._cpu_seconds_by_pid.values()))
        self.peak_bytes = max([self.peak_bytes, *sizes.values()])
        if self.tasks <= max_tasks:
            self._record_total_memory(sizes)

    def _record_total_memory(self, sizes: dict[psutil.Process, int]) -> None:
        """Update the peak with the processes' total memory, counting shared pages only once.

        The largest process counts in full, and each other one counts only its private memory.
        """
        # On macOS, memory_full_info() is denied for other processes, or hangs in task_for_pid().
        smaller = [] if psutil.MACOS else sorted(sizes, key=sizes.__getitem__)[:-1]
        for process in smaller:
            with contextlib.suppress(*PROCESS_GONE_ERRORS):
                sizes[process] = process.memory_full_info().uss
        total = sum(sizes.values())
        # A sum counts only if two samples confirm it, because vfork briefly shows memory twice.
        self.peak_bytes = max(self.peak_bytes, min(total, self._last_total_bytes))
        self._last_total_bytes = total
