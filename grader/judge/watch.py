"""Waiting for a solution to be saved."""

import contextlib
import time
from collections.abc import Sequence
from pathlib import Path

from grader.submissions.solutions import Solution

POLL_SECONDS = 0.05


class SaveWatcher:
    """Watches the files of some solutions. `stamps` tell how they were when last reported."""

    def __init__(self, solutions: Sequence[Solution]) -> None:
        self._solutions = solutions
        self.stamps = self._current_stamps()

    def wait(self) -> None:
        """Return after the next change. Editors save in steps, so it must hold for two looks."""
        last = self.stamps
        while True:
            time.sleep(POLL_SECONDS)
            before, last = last, self._current_stamps()
            if last and last == before != self.stamps:
                self.stamps = last
                return

    def _current_stamps(self) -> dict[Path, tuple[int, int, int]]:
        stamps = {}
        for path in (path for solution in self._solutions for path in solution.files()):
            with contextlib.suppress(OSError):
                status = path.stat()
                stamps[path] = status.st_mtime_ns, status.st_size, status.st_ino
        return stamps
