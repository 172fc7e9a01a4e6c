"""`dreaming stress`"""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments import quantities
from dreaming_cli.commands.arguments.load_task import refuse_another_task, refuse_extra_arguments
from dreaming_cli.commands.arguments.session_options import (
    SessionOptions,
    judging_options,
    refuse_source_file,
)
from dreaming_cli.commands.output import check_target, write_result
from dreaming_cli.problem import InputError, Problem
from dreaming_cli.reports.counterexample import (
    Counterexample,
    counterexample_document,
    print_counterexample,
)
from dreaming_cli.task.bounds import read_within_bounds, subtasks_of
from dreaming_cli.task.definition import make_task
from dreaming_cli.task.generation.stream import stress_inputs
from dreaming_cli.task.own_tests import own_input
from dreaming_cli.task.shrinking import forest_shrinker
from grader.errors import CompileError, GraderError
from grader.files.listing import read_named_file
from grader.formats import is_package
from grader.judge.session import Jury
from grader.languages.program import Program
from grader.reports.conditions import print_conditions, print_notes
from grader.reports.console import live_progress, make_console
from grader.reports.data import SCHEMA
from grader.reports.failures import print_compile_error
from grader.reports.faults import look_for_fault
from grader.sandbox.workspace import scratch_folder
from grader.scoring.warnings import cms_notes_on_runs, instability
from grader.stress.stress_test import StressTest
from grader.submissions.solutions import CommandSolution, FileSolution, Solution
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
    subtask: int,
    seconds: float,
    shrink_seconds: float,
    seed: int,
    start: Path | None,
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
    if output:
        archives = start.parents if start else ()  # as in tests.zip/1.in
        check_target(output, filter(None, [path, start, *archives]))
        refuse_source_file(output)
    solution = FileSolution(str(path), path) if path else CommandSolution(str(cmd))
    setup = SessionOptions(**options)
    task, console = setup.applied_to(make_task()), make_console()
    inputs = [_read_start(start, subtask)] if start else stress_inputs(seed, subtask)
    document: dict[str, object] = {"schema": SCHEMA, "name": printable(solution.name), "seed": seed}
    try:
        with scratch_folder() as scratch:
            jury = Jury(task, setup.workspace(scratch))
            search = _search(jury, solution, inputs, subtask, (seconds, shrink_seconds))
    except CompileError as error:
        if as_json:
            message = printable(str(error), multiline=True)
            _print_json(
                document | {"tried": 0, "compile_error": message, "notes": [], "failure": None}
            )
        else:
            print_compile_error(console, solution.name, error)
        return 1
    except GraderError as error:
        raise GraderError(f"{solution.name}: {error}") from None

    found, program, spoilers = search.found, search.program, not no_spoilers
    if found and output:
        write_result(output, found.problem.encode())
    if as_json:
        failure = found and counterexample_document(found, program, spoilers=spoilers)
        notes = list(map(printable, search.notes))
        _print_json(
            document
            | {"tried": search.tried, "compile_error": "", "notes": notes, "failure": failure}
        )
    if as_json or (found and output == "-"):
        return int(bool(found))
    if found:
        origin = f"input {search.tried:,}, after {search.seconds:.1f} s"
        if start:  # a case's name tells what it aims at
            origin = printable(str(start)) if spoilers else "the given input"
        print_counterexample(console, found, origin, program, spoilers=spoilers)
    print_conditions(console, task, jury.workspace.sandbox)
    print_notes(console, program, search.notes)
    if not found:
        tried = f"{counted(search.tried, 'input')} (seed {seed}, {search.seconds:.1f} s)"
        accepted = printable(f"Accepted on {start}; nothing to shrink.")
        console.print(accepted if start else f"No failure in {tried}.")
        return 0
    if output:
        console.print(f"Saved to {printable(output)}")
    repeat = ["--no-spoilers"] * no_spoilers
    repeat += (
        ["--from", str(start)] if start else ["--seed", str(seed), "--seconds", f"{seconds:g}"]
    )
    repeat += ["--subtask", str(subtask)] if subtask != ANY_INPUT else []
    if spoilers or not start:
        console.print(f"To repeat: {setup.stress_command(solution, *repeat)}", soft_wrap=True)
    return 1


@dataclass(frozen=True)
class Search:
    program: Program
    tried: int
    seconds: float
    found: Counterexample | None
    notes: list[str]


def _search(
    jury: Jury,
    solution: Solution,
    inputs: Iterable[Problem],
    subtask: int,
    seconds: tuple[float, float],
) -> Search:
    """`seconds` are for searching, and for shrinking."""
    workspace = jury.workspace
    with live_progress() as progress:
        progress("Building", 0, 1)
        submission = solution.prepare(jury.task, workspace)
        program = submission.program
        assert program  # only a folder of outputs has none
        with jury.judge(submission) as judge:
            stress_test = StressTest(judge, forest_shrinker(subtask), workspace.scratch, progress)
            first = stress_test.search(inputs, seconds[0])
            tried, searched_for = stress_test.runs, stress_test.elapsed()
            if first:
                failure, stop_reason = stress_test.shrink(first, seconds[1])
                needs = stress_test.needs(failure)
                change = stress_test.repeat(failure)
    notes = [*program.notes, *cms_notes_on_runs(stress_test.outcomes, program, jury.task)]
    if not first:
        return Search(program, tried, searched_for, None, notes)
    notes += [instability("this input", change)] * bool(change)
    failures = [replace(failure.outcome, case=stress_test.case_for(failure.instance, "this input"))]
    if first is not failure:
        failures.append(
            replace(
                first.outcome,
                case=stress_test.case_for(first.instance, "the input before shrinking"),
            )
        )
    fault = look_for_fault(jury, program, failures)
    found = Counterexample(
        failure.instance, failures[0], first.instance.n, stop_reason, needs, fault
    )
    return Search(program, tried, searched_for, found, notes)


def _print_json(document: dict[str, object]) -> None:
    write_result(None, json.dumps(document).encode() + b"\n")


def _read_start(path: Path, subtask: int) -> Problem:
    try:
        named = None if path.exists() else own_input(str(path))
        problem = named or read_within_bounds(read_named_file(path)).problem
    except InputError as error:
        for folder in path.absolute().parents:
            if is_package(folder):
                refuse_another_task(folder, "stress")
        raise InputError(f"{path}: {error}") from None
    if subtask not in subtasks_of(problem):
        raise InputError(f"{path}: does not meet the condition of subtask {subtask}")
    return problem
