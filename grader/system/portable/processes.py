"""A started program with all its descendants, and what they have used."""

import contextlib
from abc import ABC, abstractmethod

import psutil

# psutil raises either for a process that has just ended.
GONE = (psutil.Error, OSError)


class Processes(ABC):
    """The processes of one run. The figures are those of the last `sample`, or of `end`."""

    def __init__(self) -> None:
        self.cpu_seconds = 0.0
        self.peak_bytes = 0
        self.tasks = 0  # processes and threads
        self.spawned = False
        self._seconds: dict[int, float] = {}  # of each process that was seen
        self._last_total_bytes = 0

    @abstractmethod
    def wait(self, seconds: float) -> bool:
        """Wait up to so long, and tell whether the first process has ended."""

    @abstractmethod
    def end(self) -> int:
        """Kill what is left, read the totals that the system has kept, and return the exit code."""

    @abstractmethod
    def _members(self, most: int) -> list[psutil.Process]:
        """List the live processes. The search may stop after finding more than `most`."""

    @abstractmethod
    def _seconds_of(self, process: psutil.Process) -> float:
        """Return a live process's CPU time."""

    @abstractmethod
    def _tasks_of(self, process: psutil.Process) -> int:
        """Count a live process with the threads that it has started."""

    def _resident_bytes(self, process: psutil.Process) -> int:
        return int(process.memory_info().rss)

    def sample(self, most_tasks: int) -> None:
        sizes: dict[psutil.Process, int] = {}
        self.tasks = 0
        for process in self._members(most_tasks):
            with contextlib.suppress(*GONE):
                self.tasks += self._tasks_of(process)
                sizes[process] = self._resident_bytes(process)
                self._seconds[process.pid] = self._seconds_of(process)
        self.spawned |= self.tasks > 1
        self.cpu_seconds = max(self.cpu_seconds, sum(self._seconds.values()))
        self.peak_bytes = max([self.peak_bytes, *sizes.values()])
        if self.tasks <= most_tasks:
            self._add_up(sizes)

    def _add_up(self, sizes: dict[psutil.Process, int]) -> None:
        """Count the largest process in full, and of each other only what it does not share."""
        # On macOS, memory_full_info() is denied for other processes, or hangs in task_for_pid().
        smaller = [] if psutil.MACOS else sorted(sizes, key=sizes.__getitem__)[:-1]
        for process in smaller:
            with contextlib.suppress(*GONE):
                sizes[process] = process.memory_full_info().uss
        total = sum(sizes.values())
        # A sum must hold for two samples: for an instant, vfork shows the same memory twice.
        self.peak_bytes = max(self.peak_bytes, min(total, self._last_total_bytes))
        self._last_total_bytes = total
