"""The `dreaming solve` command, which prints the answer for one input of Dreaming."""

import os
import sys

import click

from dreaming_cli.commands.output import check_output_path, write_result
from dreaming_cli.input_files import INPUT_FILE, load_forest
from dreaming_cli.solver import solve_to_answer_bytes


@click.command("solve")
@click.argument("file", required=False, type=click.Path(allow_dash=True, readable=False))
@click.option("-o", "--output", type=click.Path(), metavar="FILE", help="Write the result here.")
@click.option("--explain", is_flag=True, help="Show the trees, the new trails and the reasoning.")
@click.option(
    "--json", "as_json", is_flag=True, help="Print the answer and the new trails as JSON."
)
def command(file: str | None, output: str | None, explain: bool, as_json: bool) -> None:
    """Print the answer for one input.

    With no FILE it reads standard input, or ./dreaming.in if standard input is a terminal or
    empty.

    \b
    Examples:
      dreaming solve dreaming.in
      dreaming solve < dreaming.in > dreaming.out
      dreaming solve dreaming.in --explain
    """
    if output:
        input_paths = (
            ["/dev/stdin" if file == "-" else file] if file else [INPUT_FILE, "/dev/stdin"]
        )
        check_output_path(output, input_paths)
    if file is None and sys.stdin.isatty() and not os.path.exists(INPUT_FILE):
        from grader.system.host import system

        click.echo(f"No {INPUT_FILE} here. Type the input, then {system.end_of_input}.", err=True)
    forest = load_forest(file)
    if not (explain or as_json):
        write_result(output, solve_to_answer_bytes(forest))
        return

    from dreaming_cli.new_trails import plan_new_trails

    plan = plan_new_trails(forest)
    if as_json:
        write_result(output, plan.to_json().encode() + b"\n")
        return

    from dreaming_cli.reports.explanation import explain_plan
    from grader.reports.console import make_console, render_plain

    if output:
        write_result(output, render_plain(explain_plan(forest, plan)).encode())
    else:
        make_console().print(explain_plan(forest, plan))
