"""Anonymous pipes that connect two programs' standard streams under the portable runner."""

import contextlib
import os
import threading
from collections.abc import Callable

from grader.system.host import system

# A logging callback, which receives whether the solution sent the data, and the data.
Listener = Callable[[bool, bytes], None]


class Pipe:
    """An anonymous pipe. Each of its two ends can be taken once."""

    def __init__(self) -> None:
        self._ends = dict(zip((False, True), system.make_pipe(), strict=True))

    def take(self, *, writing: bool) -> int:
        """Return the descriptor of the reading or writing end, which the caller must close."""
        return self._ends.pop(writing)

    def close(self) -> None:
        """Close the ends that were never taken."""
        while self._ends:
            os.close(self._ends.popitem()[1])


class PipePair:
    """The pipes to and from a solution. With a `listener`, the grader relays and logs the data."""

    visible: tuple[str, ...] = ()

    def __init__(self, listener: Listener | None = None) -> None:
        self._listener = listener
        self.manager_side = PipePair() if listener else self
        self._pipes: list[Pipe] = []
        self._relays: list[threading.Thread] = []

    def renew(self) -> None:
        """Replace both pipes with new, empty ones."""
        self.close()
        self._pipes = [Pipe(), Pipe()]
        self.to_solution, self.from_solution = self._pipes
        if self._listener:
            manager_side = self.manager_side
            manager_side.renew()
            self._relay(manager_side.to_solution, self.to_solution, from_solution=False)
            self._relay(self.from_solution, manager_side.from_solution, from_solution=True)

    def unblock(self, unread: object) -> None:
        """Do nothing, because anonymous pipes never block on open and the runner drains them."""

    def close(self) -> None:
        for pipe in (*self._pipes, *self.manager_side._pipes):
            pipe.close()
        while self._relays:
            self._relays.pop().join(1)

    def _relay(self, source: Pipe, target: Pipe, *, from_solution: bool) -> None:
        reader, writer = source.take(writing=False), target.take(writing=True)

        def relay_and_close() -> None:
            assert self._listener
            try:
                relay(reader, writer, self._listener, from_solution=from_solution)
            finally:
                os.close(reader)
                os.close(writer)

        self._relays.append(threading.Thread(target=relay_and_close, daemon=True))
        self._relays[-1].start()


def relay(reader: int, writer: int, listener: Listener, *, from_solution: bool) -> None:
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
