"""Named pipes (FIFOs) that connect a solution to the manager in an interactive task.

The manager, or interactor, is the task's own program, which talks to the solution while it runs.
"""

import contextlib
import os
import threading
from pathlib import Path

from grader.system.pipes import Listener, relay_pipe_data

POLL_SECONDS = 0.001
UNBLOCK_SECONDS = 0.02


class FifoPair:
    """The two named pipes that carry data to and from one process of a solution.

    Each pair has a folder of its own, which the solution's other processes cannot see.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.visible = (str(folder),)
        self.to_solution = folder / "to-solution"
        self.from_solution = folder / "from-solution"

    @property
    def manager_pipes(self) -> "FifoPair":
        """The pair of pipes that the task's interactor opens. Without logging, it is this pair."""
        return self

    def recreate_pipes(self) -> None:
        """Replace both pipes with new, empty ones."""
        for pipe in (self.to_solution, self.from_solution):
            pipe.unlink(missing_ok=True)
            os.mkfifo(pipe)

    def unblock_after_peer_exit(self, unread: object) -> None:
        """Keep the solution or the interactor from hanging after the other one has exited.

        A pending open() of either pipe returns. `unread` is the pipe that the exited program used
        to read. Its data is discarded, so that writes to it can finish.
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
    """Named pipes between a solution and an interactor, with all data logged to `listener`.

    The solution opens the pipes in `folder`, and the interactor opens those in `manager_folder`.
    Threads of the grader copy the data between the two folders' pipes.
    """

    def __init__(self, folder: Path, manager_folder: Path, listener: Listener):
        super().__init__(folder)
        self._manager_pipes = FifoPair(manager_folder)
        self._listener = listener
        self._relays: list[threading.Thread] = []
        self._closed = threading.Event()

    @property
    def manager_pipes(self) -> FifoPair:
        return self._manager_pipes

    def recreate_pipes(self) -> None:
        self.close()
        self._closed.clear()
        super().recreate_pipes()
        self._manager_pipes.recreate_pipes()
        for pipe in (self.to_solution, self.from_solution):
            ends = (pipe, self._manager_pipes.folder / pipe.name)
            self._relays.append(
                threading.Thread(target=self._relay_between_pipes, args=ends, daemon=True)
            )
            self._relays[-1].start()

    def unblock_after_peer_exit(self, unread: object) -> None:
        """Keep the solution or the interactor from hanging after the other one has exited.

        The data of the pipe `unread` is copied on to a second pipe, which the exited program used
        to read. That second pipe is still held open, and would fill up, so its data is discarded.
        """
        super().unblock_after_peer_exit(unread if unread == self.to_solution else None)
        self._manager_pipes.unblock_after_peer_exit(
            self._manager_pipes.from_solution if unread == self.from_solution else None
        )

    def close(self) -> None:
        self._closed.set()
        while self._relays:
            # A relay may be waiting to write to a full pipe, which a supervisor keeps open.
            for side in (self, self._manager_pipes):
                for pipe in (side.to_solution, side.from_solution):
                    FifoPair.unblock_after_peer_exit(side, pipe)
            self._relays[-1].join(UNBLOCK_SECONDS)
            self._relays = [thread for thread in self._relays if thread.is_alive()]

    def _relay_between_pipes(self, solution_pipe: Path, manager_pipe: Path) -> None:
        """Copy data between a pipe of the solution and the matching pipe of the interactor.

        The data flows towards whichever program opens its pipe for reading. The pipe's name cannot
        decide this, because some tasks use "to-solution" in the opposite direction.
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
                    relay_pipe_data(
                        reader.fileno(),
                        writer,
                        self._listener,
                        from_solution=source == solution_pipe,
                    )
                return
