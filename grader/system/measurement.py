"""The limits and redirections of one program run, and the measurement of its resource use."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol, TypeVar

from grader.common.errors import MachineTooBusyError
from grader.common.frozen import frozen

Result = TypeVar("Result")
Stop = Literal[
    "", "cpu", "wall", "memory", "output", "files", "disk", "tasks", "starved", "cancelled"
]

STDERR_TAIL_BYTES = 1 << 17  # Java prints up to 1,024 stack frames after the exception's name
MAX_FOLDER_ENTRIES = 2000


@frozen
class HardLimits:
    """The resource limits at which a running program is killed."""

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
    """The exit code and resource use of a program, including its child processes."""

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
    left_unread: bool = False  # whether the input pipe still held unread data at the end


class UnnamedPipe(Protocol):
    """An anonymous pipe, as from os.pipe(), that hands out each of its two ends once."""

    def take_descriptor(self, *, writing: bool) -> int:
        """Return the file descriptor of the write end if `writing`, or else of the read end.

        The caller must close the descriptor.
        """


@frozen
class Redirects:
    """Where a program's stdin, stdout and stderr are connected.

    By default, stdout is captured in a file. `channels` can connect stdin or stdout to a pipe
    instead, as in an interactive task.
    """

    stdin: Path = Path(os.devnull)
    # Pairs of a stream's descriptor number and its pipe, in opening order. A path is a named pipe.
    channels: tuple[tuple[int, Path | UnnamedPipe], ...] = ()
    merge_stderr: bool = False
    is_interactive: bool = False


NO_INPUT = Redirects()


def raise_if_machine_too_busy(usage: Measurement) -> Measurement:
    """Raise `MachineTooBusyError` if a program was stopped for lack of a free CPU.

    Otherwise return `usage` unchanged.
    """
    if usage.stopped_for == "starved":
        raise MachineTooBusyError(
            f"the machine is too busy to judge the program: it got only {usage.cpu_seconds:.2f} s"
            f" of CPU time in {usage.wall_seconds:.1f} s",
            "close other programs and try again",
        )
    return usage


def retry_if_machine_too_busy(run_program: Callable[[], Result]) -> Result:
    """Call `run_program`, and retry once if the machine was too busy to give it enough CPU time."""
    try:
        return run_program()
    except MachineTooBusyError:
        return run_program()
