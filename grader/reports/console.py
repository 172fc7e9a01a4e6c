"""Consoles that never interpret what they print, and live progress on a terminal."""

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

from grader.common.progress import Listener, Progress
from grader.common.text import printable

if TYPE_CHECKING:
    import rich.progress

PLAIN_WIDTH = 80
ESTIMATE_SECONDS = 600

_on_screen: list["rich.progress.Progress"] = []


def make_console(file: IO[str] | None = None) -> Console:
    """Make a console that has colour on a terminal, and no escape code in a pipe or NO_COLOR."""
    file = file or sys.stdout
    styled = file.isatty() and not os.environ.get("NO_COLOR")
    return Console(
        file=file,
        force_terminal=styled,
        color_system="auto" if styled else None,
        width=None if file.isatty() else PLAIN_WIDTH,
        markup=False,
        emoji=False,
        highlight=False,
    )


def render_plain(renderable: RenderableType) -> str:
    text = io.StringIO()
    make_console(text).print(renderable)
    return text.getvalue()


@contextlib.contextmanager
def live_progress(*, with_estimate: bool = False) -> Iterator[Progress]:
    """Show a progress bar on a terminal, and yield the callback that moves it."""
    console = make_console(sys.stderr)
    is_logging = logging.getLogger("grader").isEnabledFor(logging.DEBUG)  # which a bar would garble
    if not console.is_terminal or console.is_dumb_terminal or is_logging:
        yield lambda label, done, total: None
        return
    with _bar(console, with_estimate) as bar:
        row = bar.add_task("Starting")

        def update(label: str, done: float, total: float) -> None:
            # Just short of the total, which would stop the clock for the later stages too.
            shown = min(done, total - 1e-6)
            bar.update(row, description=printable(label)[:38], completed=shown, total=total)

        try:
            yield update
        finally:
            if bar.task_ids[1:]:  # else the display ends too
                bar.remove_task(row)


@contextlib.contextmanager
def _bar(console: Console, with_estimate: bool) -> Iterator["rich.progress.Progress"]:
    """Open the live display, or else share the one that is open."""
    if _on_screen:
        yield _on_screen[0]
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
        speed_estimate_period=ESTIMATE_SECONDS,
    ) as bar:
        _on_screen.append(bar)
        try:
            yield bar
        finally:
            _on_screen.clear()


def warn(message: str) -> None:
    make_console(sys.stderr).print(Text(f"Warning: {printable(message)}"), soft_wrap=True)


_warn_once = cache(warn)


def inform(message: str) -> None:
    make_console(sys.stderr).print(Text(printable(message), "dim"), soft_wrap=True)


class ConsoleListener(Listener):
    """Shows a session's warnings and progress on standard error."""

    def warn(self, message: str) -> None:
        warn(message)

    def warn_of_machine(self, message: str) -> None:
        _warn_once(message)

    def announce(self, message: str) -> None:
        for bar in _on_screen:  # above the progress bar, if there is one
            bar.console.print(Text(printable(message), "dim"))

    def progress(
        self, *, with_estimate: bool = False
    ) -> contextlib.AbstractContextManager[Progress]:
        return live_progress(with_estimate=with_estimate)
