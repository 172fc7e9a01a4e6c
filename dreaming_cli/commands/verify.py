"""`dreaming verify`"""

from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments.session_options import (
    SessionOptions,
    jobs_option,
    judging_options,
)
from dreaming_cli.commands.output import write_result
from grader.errors import GraderError
from grader.formats import load_package
from grader.judge.grading import default_jobs
from grader.judge.session import Jury
from grader.judge.verify import Match, verify
from grader.reports.console import live_progress, make_console
from grader.reports.verification import print_verification, verification_json
from grader.sandbox.workspace import scratch_folder
from grader.text import printable


@click.command("verify")
@click.argument("package", type=click.Path(path_type=Path))
@judging_options
@jobs_option
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
def command(package: Path, jobs: int | None, as_json: bool, **options: Any) -> int:
    """Check a package's solutions against their labels.

    PACKAGE is a folder or a zip archive: an export from the IOI's archive, or in the format of
    TPS, Kattis, CMS (Italian) or Polygon. It exits 1 if a result contradicts its label.

    \b
    Example:
      dreaming verify path/to/souvenirs
    """
    setup = SessionOptions(**options)
    with scratch_folder() as scratch:
        workspace = setup.workspace(scratch, hidden=[package])
        task = setup.applied_to(load_package(package, scratch))
        with live_progress() as progress:
            verification = verify(Jury(task, workspace), jobs or default_jobs(task), progress)
    not_graded = verification.report.not_graded
    if not verification.author_results:
        raise GraderError(f"{not_graded[0].name}: {not_graded[0].cause}")
    if as_json:
        write_result(None, verification_json(verification))
    else:
        print_verification(make_console(), verification)
    errors = [each for each in not_graded if not each.is_unsupported]
    for error in errors:
        click.echo(printable(f"Error: {error.name}: {error.cause}"), err=True)
    return (
        2
        if errors
        else int(any(each.match is Match.DISAGREES for each in verification.author_results))
    )
