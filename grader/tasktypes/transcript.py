"""What a solution printed and was told, for those who want more than its verdict."""

from collections import deque
from dataclasses import dataclass, field

KEPT_OUTPUT_BYTES = 1 << 20
OPENING_BYTES, CLOSING_MESSAGES = 1 << 16, 40


@dataclass(frozen=True)
class CapturedRun:
    """What one run printed. `outputs` has the start and the size of each, by where it went."""

    process: int
    outputs: dict[str, tuple[bytes, int]]
    stderr_tail: bytes

    @property
    def is_stderr_cut(self) -> bool:
        from grader.sandbox.supervisor import STDERR_TAIL_BYTES  # which Windows cannot import

        return len(self.stderr_tail) >= STDERR_TAIL_BYTES


@dataclass(frozen=True)
class Message:
    process: int
    from_solution: bool
    data: bytes


@dataclass
class Transcript:
    """What was printed on a case and, if it `logs_interaction`, what was exchanged.

    Of a long exchange, the `opening` and the `closing` are kept, and `omitted_bytes` lie between.
    """

    logs_interaction: bool = False
    runs: list[CapturedRun] = field(default_factory=list)
    opening: list[Message] = field(default_factory=list)
    closing: deque[Message] = field(default_factory=deque)
    omitted_bytes: int = 0
    total_bytes: int = 0

    def clear(self) -> None:
        """Forget a run that is to be made again."""
        self.runs, self.opening, self.closing = [], [], deque()
        self.omitted_bytes = self.total_bytes = 0

    def add_message(self, message: Message) -> None:
        (self.opening if self.total_bytes < OPENING_BYTES else self.closing).append(message)
        self.total_bytes += len(message.data)
        if len(self.closing) > CLOSING_MESSAGES:
            self.omitted_bytes += len(self.closing.popleft().data)
