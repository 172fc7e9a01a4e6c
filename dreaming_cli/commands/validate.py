"""`dreaming validate`"""

from pathlib import Path

import click

from dreaming_cli.commands.arguments.load_task import download_at
from dreaming_cli.commands.arguments.session_options import verbose_option
from dreaming_cli.task.detection import refuse_another_task
from dreaming_cli.task.validation import examine
from grader.discovery.pairs import tests_as_they_lie
from grader.errors import GraderError
from grader.text import counted, printable


@click.command("validate")
@click.argument(
    "paths", metavar="PATH...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@verbose_option
def command(paths: tuple[Path, ...]) -> int:
    """Check test files against the contest's rules.

    A PATH is an input file, a folder or a zip archive. Inputs must keep to the contest's bounds
    and exact layout; answer files beside them must agree with the solver.

    \b
    Examples:
      dreaming validate dreaming.in
      dreaming validate testdata/ more-tests.zip
    """
    seen: set[str] = set()
    faults = unreadable = 0
    for path in paths:
        try:
            refuse_another_task(download_at(path), "validate")
            found = tests_as_they_lie(download_at(path))
            for stray in found.lone_answers:
                click.echo(printable(f"Warning: {stray} has no input"), err=True)
            for pair in found.pairs:
                if pair.input.location not in seen:
                    finding = examine(pair)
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
