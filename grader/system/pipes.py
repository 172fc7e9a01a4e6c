"""Anonymous pipes between a solution and an interactor, for systems such as Windows and macOS."""

import contextlib
import os
import threading
from collections.abc import Callable

from grader.system.host import system

# A logging callback, which receives whether the solution sent the data, and the data.
Listener = Callable[[bool, bytes], None]


class Pipe:
    """An anonymous pipe, as from os.pipe(), that hands out each of its two ends once."""

    def __init__(self) -> None:
        self._ends = dict(zip((False, True), system.make_pipe(), strict=True))

    def take_descriptor(self, *, writing: bool) -> int:
        """Return the file descriptor of the write end if `writing`, or else of the read end.

        The caller must close the descriptor.
        """
        return self._ends.pop(writing)

    def close(self) -> None:
        """Close each end of the pipe that was not handed out to a caller."""
        while self._ends:
            os.close(self._ends.popitem()[1])


class PipePair:
    """The two pipes between a solution and an interactor, one for each direction.

    If a `listener` is given, the data passes through the grader, which logs it to the listener.
    """

    visible: tuple[str, ...] = ()

    def __init__(self, listener: Listener | None = None) -> None:
        self._listener = listener
        self.manager_pipes = PipePair() if listener else self
        self._pipes: list[Pipe] = []
        self._relays: list[threading.Thread] = []

    def recreate_pipes(self) -> None:
        """Replace both pipes with new, empty ones."""
        self.close()
        self._pipes = [Pipe(), Pipe()]
        self.to_solution, self.from_solution = self._pipes
        if self._listener:
            manager_side = self.manager_pipes
            manager_side.recreate_pipes()
            self._start_relay_thread(
                manager_side.to_solution, self.to_solution, from_solution=False
            )
            self._start_relay_thread(
                self.from_solution, manager_side.from_solution, from_solution=True
            )

    def unblock_after_peer_exit(self, unread: object) -> None:
        """Do nothing. This method exists because named pipes need it when one program exits early.

        Anonymous pipes never block on open(), and their unread data is already discarded.
        """

    def close(self) -> None:
        for pipe in (*self._pipes, *self.manager_pipes._pipes):
            pipe.close()
        while self._relays:
            self._relays.pop().join(1)

    def _start_relay_thread(self, source: Pipe, target: Pipe, *, from_solution: bool) -> None:
        reader, writer = source.take_descriptor(writing=False), target.take_descriptor(writing=True)

        def relay_and_close() -> None:
            assert self._listener
            try:
                relay_pipe_data(reader, writer, self._listener, from_solution=from_solution)
            finally:
                os.close(reader)
                os.close(writer)

        self._relays.append(threading.Thread(target=relay_and_close, daemon=True))
        self._relays[-1].start()


def relay_pipe_data(reader: int, writer: int, listener: Listener, *, from_solution: bool) -> None:
    """Copy data from `reader` to `writer` until end of file, passing each block to `listener`."""
    while data := os.read(reader, 1 << 16):
        listener(from_solution, data.replace(system.line_end, b"\n"))
        with contextlib.suppress(OSError):  # the receiver has exited
            while data:
                data = data[os.write(writer, data) :]


def drain_in_background(reader: int) -> None:
    """Read and discard a pipe's data in a background thread until end of file, then close it."""

    def drain() -> None:
        with open(reader, "rb", 0) as pipe:
            while pipe.read(1 << 16):
                pass

    threading.Thread(target=drain, daemon=True).start()
