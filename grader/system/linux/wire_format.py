"""The messages between the grader and `supervisor.py`, the process that runs programs on Linux.

Paths and arguments are sent as bytes.
"""

from typing import TypedDict

from grader.system.measurement import Stop


class RunRequest(TypedDict):
    """A request to run one program. Most fields come from `HardLimits` and `Redirects`."""

    argv: list[bytes]
    env: dict[str, bytes]
    folder: bytes
    tmp: bytes
    stdin: bytes
    channels: list[tuple[int, bytes]]
    merge_stderr: bool
    is_interactive: bool
    kernel_counts_tasks: bool
    cpu_seconds: float
    wall_seconds: float
    memory_bytes: int
    stack_bytes: int
    file_bytes: int
    folder_bytes: int
    folder_entries: int
    least_free_bytes: int
    stderr_tail_bytes: int
    tasks: int
    poll_seconds: float


class RunReply(TypedDict):
    """The exit code and resource usage of a finished program, as the fields of `Measurement`."""

    exit_code: int
    cpu_seconds: float
    wall_seconds: float
    starved_seconds: float
    ended_at: float
    memory_bytes: int
    memory_is_upper_bound: bool
    spawned: bool
    was_running: bool
    stopped_for: Stop
    stderr_tail: bytes
    left_unread: bool
