"""A readers-writer lock. It pauses all other builds and runs while one case is timed alone."""

import contextlib
import threading
from collections.abc import Iterator


class ReadWriteLock:
    """A lock that many readers can share, or one writer can hold alone. Writers have priority."""

    def __init__(self) -> None:
        self._condition = threading.Condition()
        self._readers = 0
        self._writers = 0

    @contextlib.contextmanager
    def hold_shared(self) -> Iterator[None]:
        with self._condition:
            self._condition.wait_for(lambda: not self._writers)
            self._readers += 1
        try:
            yield
        finally:
            with self._condition:
                self._readers -= 1
                self._condition.notify_all()

    @contextlib.contextmanager
    def hold_exclusive(self) -> Iterator[None]:
        with self._condition:  # held throughout, which keeps other writers out
            self._writers += 1
            try:
                self._condition.wait_for(lambda: not self._readers)
                yield
            finally:
                self._writers -= 1
                self._condition.notify_all()
