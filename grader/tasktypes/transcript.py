"""What a solution printed and was told, for those who want more than its verdict."""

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
    """What one run printed."""

    process: int  # which of the solution's processes ran
    argv: Sequence[str]
    outputs: dict[str, tuple[bytes, int]]  # the start and the size of each, by where it went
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
    """What was printed on a case."""

    logs_interaction: bool = False  # whether to keep the messages to and from the judge too
    kept_in: Path | None = None  # where to save each run's folder and streams in full
    runs: list[CapturedRun] = field(default_factory=list)
    opening: list[Message] = field(default_factory=list)  # the first messages
    closing: deque[Message] = field(default_factory=deque)  # the last messages
    omitted_bytes: int = 0  # between those two
    total_bytes: int = 0

    def clear(self) -> None:
        """Forget a run that is to be made again."""
        self.runs, self.opening, self.closing = [], [], deque()
        self.omitted_bytes = self.total_bytes = 0

    def add_message(self, process: int, from_solution: bool, data: bytes) -> None:
        """Keep a message. Any thread may call this."""
        with _lock:
            part = self.opening if self.total_bytes < OPENING_BYTES else self.closing
            part.append(Message(process, from_solution, data))
            self.total_bytes += len(data)
            if len(self.closing) > CLOSING_MESSAGES:
                self.omitted_bytes += len(self.closing.popleft().data)
