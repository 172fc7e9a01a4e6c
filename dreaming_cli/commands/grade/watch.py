"""`grade --watch`: grading again whenever a solution is saved."""

import contextlib
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import click

from dreaming_cli.commands.grade.grade_output import GradeReport
from grader.common.errors import GraderError
from grader.common.text import listed, printable
from grader.judge.selection import Selection
from grader.reports.console import inform
from grader.resolve.plan import Plan
from grader.resolve.planned_tasks import OwnTestsPlan, PlannedTask
from grader.submissions.solutions import Solution, one_row_each

if TYPE_CHECKING:
    from grader.resolve.own_tests.folder import OwnTests


class TestsChanged(Exception):
    """The tests beside the source have changed, so the task has to be loaded again."""


def reloaded(make_plan: Callable[[], Plan]) -> Plan:
    """Choose the task again, and wait for as long as a half-saved file keeps it from loading."""
    told = ""
    while True:
        try:
            plan = make_plan()
            if not isinstance(plan.task, OwnTestsPlan):
                raise GraderError("its tests are gone", "save one beside it")
            plan.task.load()
            return plan
        except GraderError as error:
            if told != (told := str(error)):
                click.echo(f"Error: {printable(told)}", err=True)
        time.sleep(10 * POLL_SECONDS)


def watch(
    presentation: GradeReport,
    solutions: Sequence[Solution],
    selection: Selection,
    planned: PlannedTask,
) -> NoReturn:
    """Grade and report after each save, until Ctrl-C."""
    own = planned.own if isinstance(planned, OwnTestsPlan) else None
    watcher = SaveWatcher(solutions, own)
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
        tests = watcher.tests_stamps()
        watcher.wait()
        click.echo(err=True)
        inform(f"--- Saved at {time.strftime('%H:%M:%S')} ---")
        if own and watcher.tests_stamps() != tests:
            raise TestsChanged


POLL_SECONDS = 0.05


class SaveWatcher:
    """Watches the files of some solutions. `stamps` tell how they were when last reported."""

    def __init__(self, solutions: Sequence[Solution], own: "OwnTests | None" = None) -> None:
        self._solutions = solutions
        self._own = own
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

    def tests_stamps(self) -> dict[Path, tuple[int, int, int]]:
        """Return the stamps, as last reported, of the files that are no solution's."""
        sources = {path for solution in self._solutions for path in solution.files()}
        return {path: stamp for path, stamp in self.stamps.items() if path not in sources}

    def _current_stamps(self) -> dict[Path, tuple[int, int, int]]:
        stamps = {}
        paths = [path for solution in self._solutions for path in solution.files()]
        for path in (*paths, *(self._own.files_now() if self._own else ())):
            with contextlib.suppress(OSError):
                status = path.stat()
                stamps[path] = status.st_mtime_ns, status.st_size, status.st_ino
        return stamps
