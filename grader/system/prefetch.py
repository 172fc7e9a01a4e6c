"""Doing work ahead of time in forked processes, to use more cores than one interpreter can."""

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


def usable_core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def precompute_in_forks(
    items: Sequence[Item], work: Callable[[Sequence[Item]], None]
) -> Iterator[None]:
    """Compute results in advance on spare CPU cores while the `with` block runs.

    Each forked process calls `work` with its share of `items`, last item first, and `work` must
    save its results in files. A process may fail or be killed at any moment, so the caller must
    compute any result that it does not find.
    """
    fork_count = (
        min(usable_core_count() - 1, len(items) - 1, MAX_FORKS) if hasattr(os, "fork") else 0
    )
    parent_pid, children = os.getpid(), []
    try:
        with contextlib.suppress(OSError), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # forking with threads is safe here: no child uses them
            for number in range(fork_count):
                if not (pid := os.fork()):
                    work(items[::-1][number::fork_count])
                    break
                children.append(pid)
        if os.getpid() == parent_pid:
            yield
    finally:
        if os.getpid() != parent_pid:
            os._exit(0)
        for pid in children:
            with contextlib.suppress(OSError):
                if not os.waitpid(pid, os.WNOHANG)[0]:  # raises unless `pid` is still our child
                    os.kill(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)


@contextlib.contextmanager
def generate_in_fork(items: Iterator[Item]) -> Iterator[Iterator[Item]]:
    """Yield an iterator over `items`, which a forked process computes in advance on another core.

    `items` must be deterministic: if the forked process fails, this process runs the iterator
    itself, and skips the items that it has already received.
    """
    import pickle

    if usable_core_count() < 2:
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

    with open(reader, "rb") as pipe, precompute_in_forks(range(2), send):
        os.close(writer)
        yield receive(pipe)
