"""The `dreaming verify` command, which checks a package's solutions against their labels."""

from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments.session_options import (
    SectionedCommand,
    add_session_options,
    jobs_option,
    options_from_values,
    start_session,
)
from dreaming_cli.commands.arguments.task_options import TaskOptions, task_file_option
from dreaming_cli.commands.output import write_result
from grader.common.text import printable
from grader.judge.author_solutions import verify_author_solutions
from grader.judge.session_config import SessionOptions
from grader.reports.console import make_console
from grader.reports.verification import print_verification, render_verification_json
from grader.scoring.expectations import LabelMatch


@click.command("verify", cls=SectionedCommand)
@click.argument("package", type=click.Path(path_type=Path))
@task_file_option
@add_session_options
@jobs_option
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
def command(package: Path, as_json: bool, **options: Any) -> int:
    """Check a package's solutions against their labels.

    PACKAGE is a downloaded task. A label is the result that the task's authors expect, such as
    "accepted". The exit code is 1 if a result contradicts its label.

    \b
    Example:
      dreaming verify path/to/souvenirs
    """
    plan = options_from_values(TaskOptions, {**options, "task_kind": "package"}).plan(tests=package)
    with start_session(plan.task, options_from_values(SessionOptions, options)) as session:
        verification = verify_author_solutions(session)
    if as_json:
        write_result(None, render_verification_json(verification))
    else:
        print_verification(make_console(), verification)
    for error in verification.errors:
        click.echo(printable(f"Error: {error.name}: {error.cause}"), err=True)
    if verification.errors:
        return 2
    return int(any(result.match is LabelMatch.DISAGREES for result in verification.author_results))
