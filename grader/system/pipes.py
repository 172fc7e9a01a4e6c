"""Pipes with no name, which join two programs' standard streams under the portable runner."""

import contextlib
import os
import threading
from collections.abc import Callable

from grader.system.host import system

# Is told whether the solution is the speaker, and what was said.
Listener = Callable[[bool, bytes], None]


class Pipe:
    """A pipe, each of whose ends is handed out once."""

    def __init__(self) -> None:
        self._ends = dict(zip((False, True), system.make_pipe(), strict=True))

    def take(self, *, writing: bool) -> int:
        """Return an end's descriptor, which the caller must close."""
        return self._ends.pop(writing)

    def close(self) -> None:
        """Close the ends that nobody took."""
        while self._ends:
            os.close(self._ends.popitem()[1])


class PipePair:
    """The two pipes of a solution. With a `listener`, all that is said passes the grader."""

    visible: tuple[str, ...] = ()

    def __init__(self, listener: Listener | None = None) -> None:
        self._listener = listener
        self.manager_side = PipePair() if listener else self
        self._pipes: list[Pipe] = []
        self._relays: list[threading.Thread] = []

    def renew(self) -> None:
        self.close()
        self._pipes = [Pipe(), Pipe()]
        self.to_solution, self.from_solution = self._pipes
        if self._listener:
            far = self.manager_side
            far.renew()
            self._relay(far.to_solution, self.to_solution, from_solution=False)
            self._relay(self.from_solution, far.from_solution, from_solution=True)

    def unblock(self, unread: object) -> None:
        """Do nothing: nobody waits to open such a pipe, and a runner empties the one it leaves."""

    def close(self) -> None:
        for pipe in (*self._pipes, *self.manager_side._pipes):
            pipe.close()
        while self._relays:
            self._relays.pop().join(1)

    def _relay(self, source: Pipe, target: Pipe, *, from_solution: bool) -> None:
        reader, writer = source.take(writing=False), target.take(writing=True)

        def work() -> None:
            assert self._listener
            try:
                relay(reader, writer, self._listener, from_solution=from_solution)
            finally:
                os.close(reader)
                os.close(writer)

        self._relays.append(threading.Thread(target=work, daemon=True))
        self._relays[-1].start()


def relay(reader: int, writer: int, listener: Listener, *, from_solution: bool) -> None:
    """Copy a pipe's data to another pipe until it ends, and tell the listener of each part."""
    while data := os.read(reader, 1 << 16):
        listener(from_solution, data.replace(system.line_end, b"\n"))
        with contextlib.suppress(OSError):  # the other side has left
            while data:
                data = data[os.write(writer, data) :]


def discard_the_rest(reader: int) -> None:
    """Empty a pipe in the background until its writer has left, and then close it."""

    def work() -> None:
        with open(reader, "rb", 0) as pipe:
            while pipe.read(1 << 16):
                pass

    threading.Thread(target=work, daemon=True).start()
