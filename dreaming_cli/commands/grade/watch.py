"""Implements `grade --watch`, which grades again whenever a solution is saved."""

import contextlib
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import click

from dreaming_cli.commands.grade.grade_output import GradeReporter
from grader.common.errors import GraderError
from grader.common.text import join_few, printable
from grader.judge.selection import CaseSelection
from grader.reports.console import print_status
from grader.resolve.plan import Plan
from grader.resolve.planned_tasks import OwnTestsPlan, PlannedTask
from grader.submissions.solutions import Solution, as_participants

if TYPE_CHECKING:
    from grader.resolve.own_tests.folder import OwnTests

POLL_SECONDS = 0.05

# The mtime, size and inode of each watched file.
FileStamps = dict[Path, tuple[int, int, int]]


class TestsChanged(Exception):
    """The tests beside the source have changed, so the task has to be loaded again."""


def wait_for_valid_plan(make_plan: Callable[[], Plan]) -> Plan:
    """Resolve the plan again, and retry until its task loads. A half-saved file may not load."""
    last_error = ""
    while True:
        try:
            plan = make_plan()
            if not isinstance(plan.task, OwnTestsPlan):
                raise GraderError("the solution's tests are gone", "save a test beside the source")
            plan.task.load()
            return plan
        except GraderError as error:
            if last_error != (last_error := str(error)):
                click.echo(f"Error: {printable(last_error)}", err=True)
        time.sleep(10 * POLL_SECONDS)


def watch(
    reporter: GradeReporter,
    solutions: Sequence[Solution],
    selection: CaseSelection,
    planned: PlannedTask,
) -> NoReturn:
    """Grade and report after each save, until Ctrl-C."""
    own_tests = planned.own_tests if isinstance(planned, OwnTestsPlan) else None
    watcher = SaveWatcher(solutions, own_tests)
    if not watcher.stamps:
        raise click.UsageError("--watch needs a solution's file to watch")
    # This is outside the loop, because saving the solution cannot fix an error in it.
    reporter.session.ensure_provisional_time_limit()
    while True:
        try:
            scoreboard = reporter.judge_and_report(as_participants(solutions), selection)
            selection = selection.with_failures_first(scoreboard.results)
        except GraderError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
        print_status(
            f"Watching {join_few([solution.name for solution in solutions])}; Ctrl-C stops."
        )
        reporter.session.workspace.start_background_jobs()
        old_test_stamps = watcher.test_stamps()
        watcher.wait()
        click.echo(err=True)
        print_status(f"--- Saved at {time.strftime('%H:%M:%S')} ---")
        if own_tests and watcher.test_stamps() != old_test_stamps:
            raise TestsChanged


class SaveWatcher:
    """Polls the files of solutions and their tests for changes.

    `stamps` holds the state of the files when the last change was reported.
    """

    def __init__(self, solutions: Sequence[Solution], own_tests: "OwnTests | None" = None) -> None:
        self._solutions = solutions
        self._own_tests = own_tests
        self.stamps = self._current_stamps()

    def wait(self) -> None:
        """Block until a file changes. Editors save in steps, so two polls in a row must agree."""
        current = self.stamps
        while True:
            time.sleep(POLL_SECONDS)
            previous, current = current, self._current_stamps()
            if current and current == previous != self.stamps:
                self.stamps = current
                return

    def test_stamps(self) -> FileStamps:
        """Return the entries of `stamps` that belong to tests, and not to solutions."""
        sources = {path for solution in self._solutions for path in solution.list_files()}
        return {path: stamp for path, stamp in self.stamps.items() if path not in sources}

    def _current_stamps(self) -> FileStamps:
        stamps = {}
        paths = [path for solution in self._solutions for path in solution.list_files()]
        for path in (*paths, *(self._own_tests.files_to_watch() if self._own_tests else ())):
            with contextlib.suppress(OSError):
                status = path.stat()
                stamps[path] = status.st_mtime_ns, status.st_size, status.st_ino
        return stamps
