"""Creates rich consoles that print text literally (no markup), and shows progress bars."""

import contextlib
import io
import logging
import os
import sys
from collections.abc import Iterator
from functools import cache
from typing import IO, TYPE_CHECKING

from rich.console import Console, RenderableType
from rich.text import Text

from grader.common.progress import Progress, ProgressListener
from grader.common.text import printable

if TYPE_CHECKING:
    import rich.progress

PIPE_WIDTH = 80
SPEED_ESTIMATE_SECONDS = 600

_active_bars: list["rich.progress.Progress"] = []


def make_console(file: IO[str] | None = None) -> Console:
    """Return a console that uses colour only on a terminal, and only if NO_COLOR is not set."""
    file = file or sys.stdout
    use_colour = file.isatty() and not os.environ.get("NO_COLOR")
    return Console(
        file=file,
        force_terminal=use_colour,
        color_system="auto" if use_colour else None,
        width=None if file.isatty() else PIPE_WIDTH,
        markup=False,
        emoji=False,
        highlight=False,
    )


def render_plain(renderable: RenderableType) -> str:
    """Render a rich object, such as a table, as plain text: no colours, and 80 columns wide."""
    text = io.StringIO()
    make_console(text).print(renderable)
    return text.getvalue()


@contextlib.contextmanager
def show_progress_bar(*, with_estimate: bool = False) -> Iterator[Progress]:
    """Show a progress bar if stderr is a terminal, and yield the callback that updates it."""
    console = make_console(sys.stderr)
    # A progress bar would garble the log lines of --verbose.
    is_logging = logging.getLogger("grader").isEnabledFor(logging.DEBUG)
    if not console.is_terminal or console.is_dumb_terminal or is_logging:
        yield lambda label, done, total: None
        return
    with _open_shared_progress_bar(console, with_estimate) as bar:
        row = bar.add_task("Starting")

        def update(label: str, done: float, total: float) -> None:
            # Stay below the total: at 100%, rich stops the clock, even if more stages follow.
            completed = min(done, total - 1e-6)
            bar.update(row, description=printable(label)[:38], completed=completed, total=total)

        try:
            yield update
        finally:
            if bar.task_ids[1:]:  # the last row disappears with the whole display
                bar.remove_task(row)


@contextlib.contextmanager
def _open_shared_progress_bar(
    console: Console, with_estimate: bool
) -> Iterator["rich.progress.Progress"]:
    """Yield the progress display that is already on the screen, or start a new one."""
    if _active_bars:
        yield _active_bars[0]
        return
    from rich import progress

    columns = [
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=24),
        progress.TextColumn("{task.percentage:3.0f}%"),
        progress.TimeElapsedColumn(),
    ]
    if with_estimate:
        columns += [progress.TextColumn("left:"), progress.TimeRemainingColumn()]
    with progress.Progress(
        *columns,
        console=console,
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=SPEED_ESTIMATE_SECONDS,
    ) as bar:
        _active_bars.append(bar)
        try:
            yield bar
        finally:
            _active_bars.clear()


def print_warning(message: str) -> None:
    make_console(sys.stderr).print(Text(f"Warning: {printable(message)}"), soft_wrap=True)


_warn_once = cache(print_warning)


def print_status(message: str) -> None:
    """Print a status message to stderr."""
    make_console(sys.stderr).print(Text(printable(message), "dim"), soft_wrap=True)


class ConsoleListener(ProgressListener):
    """Prints warnings and progress bars to stderr while solutions are being judged."""

    def warn(self, message: str) -> None:
        print_warning(message)

    def warn_about_machine(self, message: str) -> None:
        _warn_once(message)

    def announce(self, message: str) -> None:
        for bar in _active_bars:  # above the progress bar, if there is one
            bar.console.print(Text(printable(message), "dim"))

    def progress(
        self, *, with_estimate: bool = False
    ) -> contextlib.AbstractContextManager[Progress]:
        return show_progress_bar(with_estimate=with_estimate)
