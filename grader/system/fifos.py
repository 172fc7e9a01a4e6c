"""Named pipes (FIFOs) that connect a solution's processes to a manager or an interactor."""

import contextlib
import os
import threading
from pathlib import Path

from grader.system.pipes import Listener, relay

POLL_SECONDS = 0.001
UNBLOCK_SECONDS = 0.02


class FifoPair:
    """The two named pipes of one solution process, in a folder hidden from the other ones."""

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
        """Replace both pipes with new, empty ones."""
        for pipe in (self.to_solution, self.from_solution):
            pipe.unlink(missing_ok=True)
            os.mkfifo(pipe)

    def unblock(self, unread: object) -> None:
        """Keep one side from blocking forever after the other side has exited.

        A blocked open() of either pipe returns, and the pipe `unread` is drained so that writes to
        it can finish.
        """
        for pipe in (self.to_solution, self.from_solution):
            unblock_fifo(pipe, 1 << 20 if pipe == unread else 0)


def unblock_fifo(pipe: Path, discard_bytes: int = 0) -> None:
    """Unblock any process that waits to open a named pipe, and discard up to `discard_bytes`."""
    with contextlib.suppress(OSError), open(pipe, "r+b", 0, opener=_open_nonblocking) as end:
        end.read(discard_bytes)


def _open_nonblocking(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NONBLOCK)


class LoggedFifoPair(FifoPair):
    """Named pipes whose traffic passes through the grader, so that `listener` can log it.

    The solution opens the pipes in `folder`, and the manager opens those in `manager_folder`.
    """

    def __init__(self, folder: Path, manager_folder: Path, listener: Listener):
        super().__init__(folder)
        self._manager_pipes = FifoPair(manager_folder)
        self._listener = listener
        self._relays: list[threading.Thread] = []
        self._closed = threading.Event()

    @property
    def manager_side(self) -> FifoPair:
        return self._manager_pipes

    def renew(self) -> None:
        self.close()
        self._closed.clear()
        super().renew()
        self._manager_pipes.renew()
        for pipe in (self.to_solution, self.from_solution):
            ends = (pipe, self._manager_pipes.folder / pipe.name)
            self._relays.append(threading.Thread(target=self._relay, args=ends, daemon=True))
            self._relays[-1].start()

    def unblock(self, unread: object) -> None:
        """Unblock both sides, and drain the pipe to which the relay forwards `unread`.

        That pipe would fill up, because the supervisor of its reader keeps it open.
        """
        super().unblock(unread if unread == self.to_solution else None)
        self._manager_pipes.unblock(
            self._manager_pipes.from_solution if unread == self.from_solution else None
        )

    def close(self) -> None:
        self._closed.set()
        while self._relays:
            # A relay may be waiting to write to a full pipe, which a supervisor keeps open.
            for side in (self, self._manager_pipes):
                for pipe in (side.to_solution, side.from_solution):
                    FifoPair.unblock(side, pipe)
            self._relays[-1].join(UNBLOCK_SECONDS)
            self._relays = [thread for thread in self._relays if thread.is_alive()]

    def _relay(self, solution_pipe: Path, manager_pipe: Path) -> None:
        """Copy data between the solution's and the manager's pipe of the same name.

        Some tasks use a pipe in the opposite direction to its name, so the data flows towards
        whichever side opens its pipe for reading.
        """
        while not self._closed.wait(POLL_SECONDS):
            for source, target in ((solution_pipe, manager_pipe), (manager_pipe, solution_pipe)):
                try:
                    writer = os.open(target, os.O_WRONLY | os.O_NONBLOCK)
                except OSError:
                    continue
                os.set_blocking(writer, True)
                with (
                    contextlib.suppress(OSError),
                    open(writer, "wb", 0),
                    source.open("rb") as reader,
                ):
                    relay(
                        reader.fileno(),
                        writer,
                        self._listener,
                        from_solution=source == solution_pipe,
                    )
                return
