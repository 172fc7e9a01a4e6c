"""Letting one run have the machine to itself while other solutions are graded side by side."""

import contextlib
import threading
from collections.abc import Iterator


class ReadWriteLock:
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
        with self._change:  # which is held throughout, and so keeps out others who ask for all
            self._writers += 1
            try:
                self._change.wait_for(lambda: not self._readers)
                yield
            finally:
                self._writers -= 1
                self._change.notify_all()
