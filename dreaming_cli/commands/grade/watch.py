"""`grade --watch`: grading again whenever a solution is saved."""

import time
from collections.abc import Sequence
from typing import NoReturn

import click

from dreaming_cli.commands.grade.presentation import GradeReport
from grader.errors import GraderError
from grader.judge.selection import Selection
from grader.judge.watch import SaveWatcher
from grader.reports.console import inform
from grader.submissions.participants import one_row_each
from grader.submissions.solutions import Solution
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
