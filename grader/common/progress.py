"""The interface through which long-running work reports progress and warnings."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

# A callback that receives a label, the amount of work done, and the total amount.
Progress = Callable[[str, float, float], None]


class Listener:
    """Receives a session's warnings and progress. This base class ignores them."""

    def warn(self, message: str) -> None:
        """Report a problem that the user may need to act on."""

    def warn_about_machine(self, message: str) -> None:
        """Report a problem with this machine, which every session would report again."""
        self.warn(message)

    def announce(self, message: str) -> None:
        """Tell the user that an unexpectedly slow step is starting."""

    def progress(self, *, with_estimate: bool = False) -> AbstractContextManager[Progress]:
        """Return a context that shows a progress bar, and yields the callback that updates it."""
        return nullcontext(lambda label, done, total: None)
