"""Estimating how long a program waited for a CPU, on systems that do not report it."""

import time

import psutil

WINDOW_SECONDS = 0.2
# With less of one core idle than this, the machine counts as busy.
IDLE_SHARE = 0.2


class CpuWaitEstimator:
    """Estimates how long a busy machine kept a program waiting for a CPU.

    The machine is sampled in short intervals. If the program was computing and no core was idle,
    the part of the interval in which the program did not run counts as waiting.
    """

    def __init__(self) -> None:
        self.starved_seconds = 0.0
        self.is_running = False  # whether the program computed in the last window
        self._last_sample = time.perf_counter(), psutil.cpu_times().idle, 0.0

    def record_cpu_time(self, cpu_seconds: float) -> None:
        if time.perf_counter() - self._last_sample[0] < WINDOW_SECONDS:
            return
        now = time.perf_counter(), psutil.cpu_times().idle, cpu_seconds
        elapsed, idle, cpu_used = (
            new - old for new, old in zip(now, self._last_sample, strict=True)
        )
        self._last_sample, self.is_running = now, cpu_used > 0
        if self.is_running and idle < IDLE_SHARE * elapsed:
            self.starved_seconds += max(0.0, elapsed - cpu_used)
