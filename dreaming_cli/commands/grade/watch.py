"""`grade --watch`: grading again whenever a solution is saved."""

import contextlib
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import click

from dreaming_cli.commands.grade.presentation import GradeReport
from grader.errors import GraderError
from grader.judge.selection import Selection
from grader.reports.console import inform
from grader.submissions.solutions import Solution, one_row_each
from grader.text import listed, printable


def watch(
    presentation: GradeReport, solutions: Sequence[Solution], selection: Selection
) -> NoReturn:
    """Grade and report after each save, until Ctrl-C."""
    watcher = SaveWatcher(solutions)
    if not watcher.stamps:
        raise click.UsageError("--watch needs a solution's file to watch")
    presentation.session.ensure_provisional_time_limit()  # no save can mend a failure of this
    while True:
        try:
            scoreboard = presentation.judge_and_report(one_row_each(solutions), selection)
            selection = selection.with_failures_first(scoreboard.results)
        except GraderError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
        inform(f"Watching {listed([solution.name for solution in solutions])}; Ctrl-C stops.")
        presentation.session.workspace.start_idle_jobs()
        watcher.wait()
        click.echo(err=True)
        inform(f"--- Saved at {time.strftime('%H:%M:%S')} ---")


POLL_SECONDS = 0.05


class SaveWatcher:
    """Watches the files of some solutions. `stamps` tell how they were when last reported."""

    def __init__(self, solutions: Sequence[Solution]) -> None:
        self._solutions = solutions
        self.stamps = self._current_stamps()

    def wait(self) -> None:
        """Return after the next change. Editors save in steps, so it must hold for two looks."""
        last = self.stamps
        while True:
            time.sleep(POLL_SECONDS)
            before, last = last, self._current_stamps()
            if last and last == before != self.stamps:
                self.stamps = last
                return

    def _current_stamps(self) -> dict[Path, tuple[int, int, int]]:
        stamps = {}
        for path in (path for solution in self._solutions for path in solution.files()):
            with contextlib.suppress(OSError):
                status = path.stat()
                stamps[path] = status.st_mtime_ns, status.st_size, status.st_ino
        return stamps
