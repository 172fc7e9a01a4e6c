"""The `dreaming bundle` command, which writes the solver as a single Python file."""

import click

from dreaming_cli.commands.arguments.task_options import refuse_extra_arguments
from dreaming_cli.commands.output import check_output_path, write_result
from dreaming_cli.single_file import solver_program


@click.command("bundle", context_settings={"allow_extra_args": True})
@click.option("-o", "--output", type=click.Path(), metavar="FILE", help="Write the program here.")
def command(output: str | None) -> None:
    """Write the solver as one Python file for a judge.

    It needs only the standard library of CPython 3.8 or later, or of PyPy.

    \b
    Example:
      dreaming bundle -o submit.py
    """
    refuse_extra_arguments()
    if output:
        check_output_path(output)
    write_result(output, solver_program())
