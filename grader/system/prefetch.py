"""Letting copies of this process work ahead of it, on the cores that one Python cannot use."""

import contextlib
import os
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import BinaryIO, TypeVar

Item = TypeVar("Item")
MAX_FORKS = 7
PIPE_BYTES = 1 << 20


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def prefetch(items: Sequence[Item], work: Callable[[Sequence[Item]], None]) -> Iterator[None]:
    """Fork a process for each spare core to do `work` on `items`, last first, meanwhile.

    `work` leaves its results in files. The caller must do for itself whatever it does not find
    there, so a fork may fail or be stopped at any moment.
    """
    count = min(cores() - 1, len(items) - 1, MAX_FORKS) if hasattr(os, "fork") else 0
    parent, copies = os.getpid(), []
    try:
        with contextlib.suppress(OSError), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of threads, none of which a copy needs
            for number in range(count):
                if not (pid := os.fork()):
                    work(items[::-1][number::count])
                    break
                copies.append(pid)
        if os.getpid() == parent:
            yield
    finally:
        if os.getpid() != parent:
            os._exit(0)
        for pid in copies:
            with contextlib.suppress(OSError):
                if not os.waitpid(pid, os.WNOHANG)[0]:  # which fails unless it is still ours
                    os.kill(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)


@contextlib.contextmanager
def made_ahead(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """Let a fork make the items while the caller uses them. Any process must make the same."""
    import pickle

    if cores() < 2:
        yield items
        return
    reader, writer = os.pipe()
    with contextlib.suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, PIPE_BYTES)

    def send(_: object) -> None:
        os.close(reader)
        with open(writer, "wb") as pipe:
            for item in items:
                pickle.dump(item, pipe)
                pipe.flush()

    def receive(pipe: BinaryIO) -> Iterator[Item]:
        received = 0
        with contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                yield pickle.load(pipe)
                received += 1
        yield from islice(items, received, None)  # the fork has ended, or never began

    with open(reader, "rb") as pipe, prefetch(range(2), send):
        os.close(writer)
        yield receive(pipe)
