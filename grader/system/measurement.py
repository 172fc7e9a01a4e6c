"""What one run is given, and what it is measured to have used."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol, TypeVar

from grader.common.errors import StarvedError
from grader.common.frozen import frozen

Result = TypeVar("Result")
Stop = Literal[
    "", "cpu", "wall", "memory", "output", "files", "disk", "tasks", "starved", "cancelled"
]

STDERR_TAIL_BYTES = 1 << 17  # Java names its exception above as many as 1,024 frames
MAX_FOLDER_ENTRIES = 2000


@frozen
class HardLimits:
    """Where a program is stopped."""

    cpu_seconds: float
    wall_seconds: float
    memory_bytes: int
    stack_bytes: int
    file_bytes: int
    folder_bytes: int
    tasks: int  # processes and threads
    poll_seconds: float = 0.005


@dataclass(frozen=True, slots=True)
class Measurement:
    """What a program and its descendants used."""

    exit_code: int = 0  # if negative, a signal's number
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0
    starved_seconds: float = 0.0  # how long the program waited for a processor
    ended_at: float = 0.0  # on the monotonic clock
    memory_bytes: int = 0
    memory_is_upper_bound: bool = False  # whether the true peak is hidden by the supervisor's size
    spawned: bool = False  # whether there was a second thread or process
    was_running: bool = False  # whether it was computing, and not waiting, when last seen
    stopped_for: Stop = ""
    stderr_tail: bytes = b""
    left_unread: bool = False  # whether the input channel holds something that was never taken


class UnnamedPipe(Protocol):
    def take(self, *, writing: bool) -> int:
        """Return the descriptor of an end, which the caller must close."""


@frozen
class Redirects:
    """Where a program's streams lead. Its output is captured unless a channel takes that."""

    stdin: Path = Path(os.devnull)
    # Each stream with its pipe, in opening order. A path leads to a named pipe.
    channels: tuple[tuple[int, Path | UnnamedPipe], ...] = ()
    merge_stderr: bool = False
    is_interactive: bool = False


NO_INPUT = Redirects()


def raise_if_starved(usage: Measurement) -> Measurement:
    """Raise `StarvedError` if the machine kept the program waiting for a whole wall limit."""
    if usage.stopped_for == "starved":
        raise StarvedError(
            f"the machine is too busy to judge it: it got {usage.cpu_seconds:.2f} s of CPU in"
            f" {usage.wall_seconds:.1f} s",
            "close other programs and try again",
        )
    return usage


def retry_if_starved(attempt: Callable[[], Result]) -> Result:
    """Give a starved run a second chance, since a busy spell may pass."""
    try:
        return attempt()
    except StarvedError:
        return attempt()
