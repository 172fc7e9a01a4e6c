"""Named pipes, which join a solution's processes with a manager or an interactor."""

import contextlib
import os
import threading
from pathlib import Path

from grader.system.pipes import Listener, relay

LOOK_SECONDS = 0.001
UNBLOCK_SECONDS = 0.02


class FifoPair:
    """The two pipes of one process of the solution, in a folder that no other process sees."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.visible = (str(folder),)
        self.to_solution = folder / "to-solution"
        self.from_solution = folder / "from-solution"

    @property
    def manager_side(self) -> "FifoPair":
        """The pipes that the manager opens."""
        return self

    def renew(self) -> None:
        for pipe in (self.to_solution, self.from_solution):
            pipe.unlink(missing_ok=True)
            os.mkfifo(pipe)

    def unblock(self, unread: object) -> None:
        """Stand in for a side that has ended: let the other's `open` return, and its writes end."""
        for pipe in (self.to_solution, self.from_solution):
            release(pipe, 1 << 20 if pipe == unread else 0)


def release(pipe: Path, taken_bytes: int = 0) -> None:
    """Let whoever waits to open a named pipe go on, and take up to so much out of the pipe."""
    with contextlib.suppress(OSError), open(pipe, "r+b", 0, opener=_without_waiting) as end:
        end.read(taken_bytes)


def _without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NONBLOCK)


class LoggedFifoPair(FifoPair):
    """Relays between the solution's pipes in `folder` and the manager's in `far_folder`."""

    def __init__(self, folder: Path, far_folder: Path, listener: Listener):
        super().__init__(folder)
        self._far = FifoPair(far_folder)
        self._listener = listener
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

    def unblock(self, unread: object) -> None:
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
            self._relays = [each for each in self._relays if each.is_alive()]

    def _relay(self, near: Path, far: Path) -> None:
        """Copy one pipe's data. Some tasks use pipes against their names, so the reader picks."""
        while not self._closed.wait(LOOK_SECONDS):
            for source, target in ((near, far), (far, near)):
                try:
                    writer = os.open(target, os.O_WRONLY | os.O_NONBLOCK)
                except OSError:
                    continue
                os.set_blocking(writer, True)
                with contextlib.suppress(OSError), open(writer, "wb", 0), source.open("rb") as said:
                    relay(said.fileno(), writer, self._listener, from_solution=source == near)
                return
