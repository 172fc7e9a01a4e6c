"""Pipes that pass through the grader, so that an interaction can be shown."""

import contextlib
import os
import threading
from pathlib import Path

from grader.tasktypes.interaction import UNBLOCK_SECONDS, FifoPair
from grader.tasktypes.transcript import Message, Transcript

LOOK_SECONDS = 0.001

_log_lock = threading.Lock()


class LoggedFifoPair(FifoPair):
    """Relays between the solution's pipes in `folder` and the manager's in `far_folder`."""

    def __init__(self, folder: Path, far_folder: Path, process: int, transcript: Transcript):
        super().__init__(folder)
        self._far = FifoPair(far_folder)
        self._process = process
        self._transcript = transcript
        self._relays: list[threading.Thread] = []
        self._closed = threading.Event()

    @property
    def manager_side(self) -> FifoPair:
        return self._far

    def renew(self) -> None:
        self.close()
        self._closed.clear()
        super().renew()
        self._far.renew()
        for pipe in (self.to_solution, self.from_solution):
            ends = (pipe, self._far.folder / pipe.name)
            self._relays.append(threading.Thread(target=self._relay, args=ends, daemon=True))
            self._relays[-1].start()

    def unblock(self, unread: Path | None) -> None:
        """Empty the pipe that the relay writes to, since its reader's supervisor keeps it open."""
        super().unblock(unread if unread == self.to_solution else None)
        self._far.unblock(self._far.from_solution if unread == self.from_solution else None)

    def close(self) -> None:
        self._closed.set()
        while self._relays:
            # A relay may be waiting to write to a full pipe, which a supervisor keeps open.
            for side in (self, self._far):
                for pipe in (side.to_solution, side.from_solution):
                    FifoPair.unblock(side, pipe)
            self._relays[-1].join(UNBLOCK_SECONDS)
            self._relays = [relay for relay in self._relays if relay.is_alive()]

    def _relay(self, near: Path, far: Path) -> None:
        """Copy one pipe's data. Some tasks use pipes against their names, so the reader picks."""
        while not self._closed.wait(LOOK_SECONDS):
            for source, target in ((near, far), (far, near)):
                try:
                    listener = os.open(target, os.O_WRONLY | os.O_NONBLOCK)
                except OSError:
                    continue
                os.set_blocking(listener, True)
                with contextlib.suppress(OSError), open(listener, "wb", 0):
                    self._copy(source, listener, from_solution=source == near)
                return

    def _copy(self, source: Path, listener: int, *, from_solution: bool) -> None:
        with source.open("rb", 0) as speaker:
            while data := speaker.read(1 << 16):
                with _log_lock:
                    self._transcript.add_message(Message(self._process, from_solution, data))
                with contextlib.suppress(BrokenPipeError):
                    while data:
                        data = data[os.write(listener, data) :]
