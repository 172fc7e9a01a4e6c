"""`grade --watch`: grading again whenever a solution is saved."""

import contextlib
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

import click

from dreaming_cli.commands.grade.presentation import Sitting
from grader.errors import GraderError
from grader.judge.selection import Selection
from grader.reports.console import inform
from grader.submissions.solutions import Solution
from grader.text import listed, printable

POLL_SECONDS = 0.05

Stamps = dict[str, tuple[int, int, int]]


def watch(sitting: Sitting, selection: Selection) -> NoReturn:
    """Until Ctrl-C."""
    names = listed([solution.name for solution in sitting.solutions])
    stamps = _stamps(sitting.solutions)
    if not stamps:
        raise click.UsageError("--watch needs a solution's file to watch")
    while True:
        try:
            results = sitting.hold(selection).solutions
            if any(result.cases for result in results):  # a typo does not make us forget them
                failed = (failure.case.name for result in results for failure in result.failures)
                selection = replace(selection, first=frozenset(failed))
        except GraderError as error:
            click.echo(f"Error: {printable(str(error))}", err=True)
        inform(f"Watching {names}; Ctrl-C stops.")
        stamps = _next_save(sitting.solutions, stamps)
        click.echo(err=True)
        inform(f"--- Saved at {time.strftime('%H:%M:%S')} ---")


def _next_save(solutions: Sequence[Solution], graded: Stamps) -> Stamps:
    """Editors save in several steps, so a change must hold for two looks."""
    last = graded
    while True:
        time.sleep(POLL_SECONDS)
        before, last = last, _stamps(solutions)
        if last and last == before != graded:
            return last


def _stamps(solutions: Sequence[Solution]) -> Stamps:
    stamps = {}
    for path in (path for solution in solutions for path in solution.files()):
        with contextlib.suppress(OSError):
            status = path.stat()
            stamps[str(path)] = status.st_mtime_ns, status.st_size, status.st_ino
    return stamps
