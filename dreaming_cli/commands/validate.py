"""`dreaming validate`"""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import click

from dreaming_cli.commands.arguments.session_options import start_session, verbose_option
from dreaming_cli.commands.arguments.task_options import TaskOptions, task_file_option
from dreaming_cli.task.file_audit import Finding, examine
from grader.common.errors import GraderError
from grader.common.text import counted, printable
from grader.judge.session_config import SessionOptions
from grader.reports.console import warn
from grader.resolve.bare_tests.helper_programs import validators_among
from grader.resolve.plain_tests import Pairs, tests_as_they_lie
from grader.resolve.planned_tasks import DownloadPlan, HomeTestsPlan, PlannedTask
from grader.resolve.task_file.applying import NO_TASK_FILE
from grader.stress.illegal_tests import faults_of_cases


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
    faults = 0
    errors: list[GraderError] = []
    for path in paths:
        with _reporting(errors):
            plan = choice.plan(tests=path, takes_contest=True, checks_tests=True)
            for planned in plan.tasks.values():
                with _reporting(errors):
                    for finding in _findings(planned, seen, is_in_contest=plan.is_contest):
                        seen.add(finding.location)
                        faults += len(finding.faults)
                        for line in finding.lines():
                            click.echo(printable(line))
    if seen:
        click.echo(f"{counted(len(seen), 'input')} checked, {counted(faults, 'fault')} found")
    return 2 if errors else int(faults > 0)


@contextlib.contextmanager
def _reporting(errors: list[GraderError]) -> Iterator[None]:
    """Print an error and go on, since the other paths and tasks can still be checked."""
    try:
        yield
    except GraderError as error:
        click.echo(printable(f"Error: {error}"), err=True)
        errors.append(error)


def _findings(planned: PlannedTask, seen: set[str], *, is_in_contest: bool) -> Iterator[Finding]:
    if isinstance(planned, HomeTestsPlan):
        return _by_dreamings_rules(planned.pairs(), seen)
    if isinstance(planned, DownloadPlan) and not is_in_contest and _brings_no_rules(planned):
        remedy = "for others, add --validator FILE"
        warn(f"{planned.download.path} has no validator, so we check Dreaming's rules; {remedy}")
        return _by_dreamings_rules(tests_as_they_lie(planned.download), seen)
    return _by_own_validators(planned)


def _brings_no_rules(planned: DownloadPlan) -> bool:
    """Tell whether tests are bare, and neither the download nor the user has a validator."""
    options, located = planned.options, planned.located
    is_stated = options.settings.has("validator") or located.task_file is not NO_TASK_FILE
    return not (is_stated or located.format or validators_among(located.package, located.files))


def _by_dreamings_rules(found: Pairs, seen: set[str]) -> Iterator[Finding]:
    for stray in found.lone_answers:
        click.echo(printable(f"Warning: {stray} has no input"), err=True)
    return (examine(pair) for pair in found.pairs if pair.input.location not in seen)


def _by_own_validators(planned: PlannedTask) -> Iterator[Finding]:
    with start_session(planned, SessionOptions()) as session:
        for case, faults in faults_of_cases(session):
            subtasks = () if faults else case.subtasks
            yield Finding(case.location, subtasks, True, [f"{case.location}: {f}" for f in faults])
