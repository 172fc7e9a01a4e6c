"""How long work tells of itself, without knowing who listens."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

# Told what is going on, how much of it is done, and of how much.
Progress = Callable[[str, float, float], None]


class Listener:
    """Is told how a session is getting on. This one ignores it all."""

    def warn(self, message: str) -> None:
        """Tell of something that the user may have to act on."""

    def warn_of_machine(self, message: str) -> None:
        """Take a warning that every session on this machine would repeat."""
        self.warn(message)

    def announce(self, message: str) -> None:
        """Tell of a wait that the user would not expect."""

    def progress(self, *, with_estimate: bool = False) -> AbstractContextManager[Progress]:
        """Show one stretch of work for as long as the context lasts."""
        return nullcontext(lambda label, done, total: None)
