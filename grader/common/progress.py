"""The interface through which long-running work reports progress and warnings."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

# A callback that receives a label, the amount of work done, and the total amount.
Progress = Callable[[str, float, float], None]


class ProgressListener:
    """Receives warnings and progress updates during grading. This base class ignores them."""

    def warn(self, message: str) -> None:
        """Report a problem that the user may need to act on."""

    def warn_about_machine(self, message: str) -> None:
        """Warn about the machine's setup, such as a missing sandbox.

        Grading each task of a contest repeats such a warning, so a subclass may show it only once.
        """
        self.warn(message)

    def announce(self, message: str) -> None:
        """Tell the user that an unexpectedly slow step is starting."""

    def progress(self, *, with_estimate: bool = False) -> AbstractContextManager[Progress]:
        """Return a context manager that shows a progress bar.

        It yields a callback, `update(label, done, total)`, that moves the bar.
        """
        return nullcontext(lambda label, done, total: None)
