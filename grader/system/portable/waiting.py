"""Estimating how long a busy machine kept a program waiting, where the system does not tell."""

import time

import psutil

WINDOW_SECONDS = 0.2
# With less of one core idle than this, the machine counts as busy.
IDLE_SHARE = 0.2


class Waiting:
    """A program was kept waiting while it went on computing, but slowly, and no core was idle."""

    def __init__(self) -> None:
        self.starved_seconds = 0.0
        self.is_running = False  # whether the program computed in the last window
        self._last = time.perf_counter(), psutil.cpu_times().idle, 0.0

    def update(self, cpu_seconds: float) -> None:
        if time.perf_counter() - self._last[0] < WINDOW_SECONDS:
            return
        now = time.perf_counter(), psutil.cpu_times().idle, cpu_seconds
        passed, idle, used = (new - old for new, old in zip(now, self._last, strict=True))
        self._last, self.is_running = now, used > 0
        if self.is_running and idle < IDLE_SHARE * passed:
            self.starved_seconds += max(0.0, passed - used)
