"""Letting one run have the machine to itself while other solutions are graded side by side."""

import contextlib
import threading
from collections.abc import Iterator


class Turns:
    def __init__(self) -> None:
        self._change = threading.Condition()
        self._sharing = 0
        self._asking_for_all = 0

    @contextlib.contextmanager
    def among_others(self) -> Iterator[None]:
        with self._change:
            self._change.wait_for(lambda: not self._asking_for_all)
            self._sharing += 1
        try:
            yield
        finally:
            with self._change:
                self._sharing -= 1
                self._change.notify_all()

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        with self._change:  # which is held throughout, and so keeps out others who ask for all
            self._asking_for_all += 1
            try:
                self._change.wait_for(lambda: not self._sharing)
                yield
            finally:
                self._asking_for_all -= 1
                self._change.notify_all()
