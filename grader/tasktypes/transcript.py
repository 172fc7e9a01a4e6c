"""Records a solution's output and its messages to and from the judge, for showing to the user."""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from grader.common.frozen import frozen
from grader.system.measurement import STDERR_TAIL_BYTES

KEPT_OUTPUT_BYTES = 1 << 20
OPENING_BYTES, CLOSING_MESSAGES = 1 << 16, 40

_lock = threading.Lock()


@frozen
class CapturedRun:
    """The command line and the captured output of one run of a solution."""

    process: int  # the index of the solution's process
    argv: Sequence[str]
    outputs: dict[str, tuple[bytes, int]]  # the first bytes and total size, by stream or file name
    stderr_tail: bytes

    @property
    def is_stderr_cut(self) -> bool:
        return len(self.stderr_tail) >= STDERR_TAIL_BYTES


@frozen
class Message:
    process: int
    from_solution: bool
    data: bytes


@dataclass
class Transcript:
    """The output of a solution's runs on one case, and its messages to and from the judge."""

    logs_interaction: bool = False  # whether to keep the messages to and from the judge too
    save_folder: Path | None = None  # a folder in which to save each run's files and full output
    runs: list[CapturedRun] = field(default_factory=list)
    first_messages: list[Message] = field(default_factory=list)
    last_messages: deque[Message] = field(default_factory=deque)
    omitted_bytes: int = 0  # the size of the messages that were dropped from the middle
    total_bytes: int = 0

    def clear(self) -> None:
        """Discard everything recorded so far, before the case is run again."""
        self.runs, self.first_messages, self.last_messages = [], [], deque()
        self.omitted_bytes = self.total_bytes = 0

    def add_message(self, process: int, from_solution: bool, data: bytes) -> None:
        """Record a message. This method is thread-safe."""
        with _lock:
            part = self.first_messages if self.total_bytes < OPENING_BYTES else self.last_messages
            part.append(Message(process, from_solution, data))
            self.total_bytes += len(data)
            if len(self.last_messages) > CLOSING_MESSAGES:
                self.omitted_bytes += len(self.last_messages.popleft().data)
