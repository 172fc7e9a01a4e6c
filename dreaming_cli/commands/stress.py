"""`dreaming stress`"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments import quantities
from dreaming_cli.commands.arguments.load_task import refuse_extra_arguments
from dreaming_cli.commands.arguments.session_options import (
    collect,
    judging_options,
    refuse_source_file,
    start_session,
    stress_command,
)
from dreaming_cli.commands.output import check_target, write_result
from dreaming_cli.reports.counterexample import counterexample_document, print_counterexample
from dreaming_cli.task.loader import DreamingLoader, refuse_another_task
from grader.diagnosis.faults import look_for_fault
from grader.errors import CompileError, GraderError
from grader.formats.finding import is_package
from grader.judge.options import SessionOptions
from grader.reports.conditions import print_conditions, print_notes
from grader.reports.console import make_console
from grader.reports.data import SCHEMA
from grader.reports.failures import print_compile_error, print_fault
from grader.scoring.results import Fault
from grader.stress.counterexample import (
    StressOptions,
    StressResult,
    inputs_to_try,
    stress,
)
from grader.submissions.solutions import CommandSolution, FileSolution
from grader.task.parts import InvalidInputError
from grader.task.task import Task
from grader.text import counted, printable

ANY_INPUT = 6
DAY = 24 * 3600


@click.command("stress", context_settings={"allow_extra_args": True})
@click.argument("path", metavar="[SOLUTION]", required=False, type=click.Path(path_type=Path))
@click.option("--cmd", metavar="COMMAND", help="Test a command line instead of a file.")
@click.option(
    "--subtask", type=click.IntRange(1, 6), default=ANY_INPUT, metavar="K", help="Stay within it."
)
@click.option(
    "--seconds",
    type=quantities.seconds(DAY),
    default=10,
    show_default=True,
    metavar="S",
    help="How long to search.",
)
@click.option(
    "--shrink-seconds",
    type=quantities.seconds(DAY),
    default=20,
    show_default=True,
    metavar="S",
    help="How long to shrink, at most.",
)
@click.option("--seed", default=1, show_default=True, metavar="N", help="Chooses the inputs.")
@click.option(
    "--from",
    "start",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Shrink this input, or case of ours, instead of searching.",
)
@click.option("-o", "--output", type=click.Path(), metavar="FILE", help="Save the input here.")
@click.option("--no-spoilers", is_flag=True, help="Show the input and its answer, but not why.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@judging_options
def command(
    path: Path | None,
    cmd: str | None,
    output: str | None,
    no_spoilers: bool,
    as_json: bool,
    **options: Any,
) -> int:
    """Find a tiny input that a solution fails on.

    \b
    Examples:
      dreaming stress mine.cpp --no-spoilers
      dreaming stress mine.py --subtask 4 --seconds 30 -o small.in
      dreaming stress mine.cpp --from testdata/size-3000-trees-bushy.in
    """
    if path:
        refuse_another_task(path, "stress")
    refuse_extra_arguments()
    if bool(path) == bool(cmd):
        raise click.UsageError("give either a SOLUTION or --cmd")
    if as_json and output == "-":
        raise click.UsageError("--json and -o - would both write to standard output")
    search, settings = collect(StressOptions, options), collect(SessionOptions, options)
    if output:
        archives = search.start.parents if search.start else ()  # as in tests.zip/1.in
        check_target(output, filter(None, [path, search.start, *archives]))
        refuse_source_file(output)
    solution = FileSolution(str(path), path) if path else CommandSolution(str(cmd))
    heading = {"schema": SCHEMA, "name": printable(solution.name), "seed": search.seed}
    with start_session(DreamingLoader(with_cases=False), settings) as session:
        with session.building(solution):
            inputs = _inputs(session.task, search)
        try:
            result = stress(session, solution, inputs, search)
        except CompileError as error:
            if as_json:
                _print_json(heading | _unbuilt_document(error))
            else:
                print_compile_error(make_console(), solution.name, error)
            return 1
        except GraderError as error:
            raise GraderError(f"{solution.name}: {error}") from None
        found, spoilers = result.found, not no_spoilers
        fault = look_for_fault(session, result.program, found.failures if found else [])
    if found and output:
        write_result(output, found.text)
    if as_json:
        _print_json(heading | _document(result, fault, spoilers=spoilers))
    elif not (found and output == "-"):
        console = make_console()
        if found:
            origin = _origin(result, search, spoilers=spoilers)
            print_counterexample(console, found, origin, result.program, spoilers=spoilers)
            print_fault(console, fault)
        print_conditions(console, session.task, session.workspace.sandbox)
        print_notes(console, result.program, result.notes)
        if not found:
            console.print(_no_failure(result, search))
        if found and output:
            console.print(f"Saved to {printable(output)}")
        if found and (spoilers or not search.start):
            again = stress_command(settings, solution, *_arguments(search, spoilers=spoilers))
            console.print(f"To repeat: {again}", soft_wrap=True)
    return int(bool(found))


def _inputs(task: Task, search: StressOptions) -> Iterable[bytes]:
    """Return the inputs to try. An invalid one to start from may be a case of another task."""
    try:
        return inputs_to_try(task, search)
    except InvalidInputError:
        for folder in filter(is_package, search.start.absolute().parents if search.start else ()):
            refuse_another_task(folder, "stress")
        raise


def _origin(result: StressResult, search: StressOptions, *, spoilers: bool) -> str:
    if not search.start:
        return f"input {result.tried:,}, after {result.seconds:.1f} s"
    # A case's name tells what it aims at.
    return printable(str(search.start)) if spoilers else "the given input"


def _no_failure(result: StressResult, search: StressOptions) -> str:
    if search.start:
        return printable(f"Accepted on {search.start}; nothing to shrink.")
    tried = counted(result.tried, "input")
    return f"No failure in {tried} (seed {search.seed}, {result.seconds:.1f} s)."


def _arguments(search: StressOptions, *, spoilers: bool) -> list[str]:
    """Return the options that repeat this search."""
    words = [] if spoilers else ["--no-spoilers"]
    if search.start:
        words += ["--from", str(search.start)]
    else:
        words += ["--seed", str(search.seed), "--seconds", f"{search.seconds:g}"]
    if search.subtask != ANY_INPUT:
        words += ["--subtask", str(search.subtask)]
    return words


def _document(result: StressResult, fault: Fault | None, *, spoilers: bool) -> dict[str, object]:
    found = result.found
    failure = found and counterexample_document(found, fault, result.program, spoilers=spoilers)
    notes = list(map(printable, result.notes))
    return {"tried": result.tried, "compile_error": "", "notes": notes, "failure": failure}


def _unbuilt_document(error: CompileError) -> dict[str, object]:
    message = printable(str(error), multiline=True)
    return {"tried": 0, "compile_error": message, "notes": [], "failure": None}


def _print_json(document: Mapping[str, object]) -> None:
    write_result(None, json.dumps(document).encode() + b"\n")
