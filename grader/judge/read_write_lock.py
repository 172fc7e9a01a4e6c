"""A readers-writer lock, which lets one timed run pause all the other builds and runs."""

import contextlib
import threading
from collections.abc import Iterator


class ReadWriteLock:
    """A lock with many shared holders or one exclusive holder. A waiting writer goes first."""

    def __init__(self) -> None:
        self._change = threading.Condition()
        self._readers = 0
        self._writers = 0

    @contextlib.contextmanager
    def shared(self) -> Iterator[None]:
        with self._change:
            self._change.wait_for(lambda: not self._writers)
            self._readers += 1
        try:
            yield
        finally:
            with self._change:
                self._readers -= 1
                self._change.notify_all()

    @contextlib.contextmanager
    def exclusive(self) -> Iterator[None]:
        with self._change:  # held throughout, which keeps other writers out
            self._writers += 1
            try:
                self._change.wait_for(lambda: not self._readers)
                yield
            finally:
                self._writers -= 1
                self._change.notify_all()
