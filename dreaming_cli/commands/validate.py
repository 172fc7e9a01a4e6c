"""`dreaming validate`"""

from collections.abc import Iterator
from pathlib import Path

import click

from dreaming_cli.commands.arguments.load_task import (
    TaskOptions,
    download_at,
    task_file_option,
    tasks_at,
)
from dreaming_cli.commands.arguments.session_options import start_session, verbose_option
from dreaming_cli.task.definition import FORMAT
from dreaming_cli.task.detection import are_dreamings, is_our_export
from dreaming_cli.task.validation import Finding, examine
from grader.errors import GraderError
from grader.judge.options import SessionOptions
from grader.reports.console import warn
from grader.resolve.locating import SeveralTasksError
from grader.resolve.pairs import loose_tests, read_pairs, tests_as_they_lie
from grader.stress.validating import faults_of_cases
from grader.text import counted, printable


@click.command("validate")
@click.argument(
    "paths", metavar="PATH...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option(
    "--validator",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A program that exits 0 if its input is legal.",
)
@task_file_option
@verbose_option
def command(paths: tuple[Path, ...], validator: Path | None, task_file: Path | None) -> int:
    """Check test files against their task's rules.

    A PATH is an input file, a folder or an archive. Dreaming's inputs must keep to the contest's
    bounds and exact layout, and their answers must agree with the solver. Another task's inputs
    must pass its own validators.

    \b
    Examples:
      dreaming validate dreaming.in
      dreaming validate testdata/ more-tests.zip
      dreaming validate path/to/souvenirs
    """
    choice = TaskOptions("package" if validator else "auto", task_file, validator=validator)
    seen: set[str] = set()
    faults = unreadable = 0
    pending = list(paths)
    while pending:
        path = pending.pop(0)
        try:
            is_dreaming = path in paths and _has_dreamings_rules(path, choice)
            if not is_dreaming and len(tasks := tasks_at(path, choice)) > 1:
                pending[:0] = tasks.values()
                continue
            for finding in _of_dreaming(path, seen) if is_dreaming else _of_task(path, choice):
                seen.add(finding.location)
                faults += len(finding.faults)
                for line in finding.lines():
                    click.echo(printable(line))
        except GraderError as error:
            click.echo(printable(f"Error: {error}"), err=True)
            unreadable += 1
    if seen:
        click.echo(f"{counted(len(seen), 'input')} checked, {counted(faults, 'fault')} found")
    return 2 if unreadable else int(faults > 0)


def _has_dreamings_rules(path: Path, choice: TaskOptions) -> bool:
    """Tell whether a path holds Dreaming's tests, or bare ones that bring no rules of their own."""
    download = download_at(path)
    if choice.validator or choice.task_file:
        return False
    try:
        tests = [] if download.wanted else [t for t in loose_tests(download) if t.has_input]
        if tests and not download.packages and are_dreamings(read_pairs(download, tests).pairs):
            return True
        task = choice.loader(path).load(lambda *_: None)
    except SeveralTasksError:
        return False
    except GraderError:
        return not download.packages or is_our_export(download)
    if task.provenance.format == FORMAT or is_our_export(download):
        return True
    calls = task.toolkit.input_validators
    if download.packages or (calls and calls(task.cases[0], task.own_subtask(task.cases[0]))):
        return False
    warn(f"{path} has no validator, so we check Dreaming's rules; for others, add --validator FILE")
    return True


def _of_dreaming(path: Path, seen: set[str]) -> Iterator[Finding]:
    found = tests_as_they_lie(download_at(path))
    for stray in found.lone_answers:
        click.echo(printable(f"Warning: {stray} has no input"), err=True)
    return (examine(pair) for pair in found.pairs if pair.input.location not in seen)


def _of_task(path: Path, choice: TaskOptions) -> Iterator[Finding]:
    with start_session(choice.loader(path), SessionOptions()) as session:
        if session.task.provenance.format == FORMAT:  # as one task of a contest
            yield from _of_dreaming(path, set())
            return
        for case, faults in faults_of_cases(session):
            subtasks = () if faults else case.subtasks
            yield Finding(case.location, subtasks, True, [f"{case.location}: {f}" for f in faults])
