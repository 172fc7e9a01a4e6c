"""The `dreaming run` command, which runs a solution on one input and shows all its output."""

import os
import sys
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments.session_options import (
    SectionedCommand,
    add_judging_options,
    keep_option,
    options_as_arguments,
    options_from_values,
    start_session,
    suggested_command,
)
from dreaming_cli.commands.arguments.task_options import (
    TaskOptions,
    command_scratch_folder,
    task_options,
)
from grader.common.errors import CompileError, GraderError
from grader.diagnosis.doubts import MissingCheckerDetector
from grader.diagnosis.faults import find_fault_with_progress
from grader.diagnosis.keeping import create_case_folder, keep_case
from grader.files.entries import read_bounded
from grader.files.listing import read_named_file
from grader.judge.one_case import RunResult, find_case, is_file_path, make_case_from_input, run_case
from grader.judge.session import Session
from grader.judge.session_config import SessionOptions
from grader.reports.conditions import print_conditions, print_notes
from grader.reports.console import inform, make_console
from grader.reports.failure_details import print_compile_error, print_fault
from grader.reports.single_run import print_streams, print_verdict
from grader.resolve.arguments import is_program
from grader.resolve.plan import Plan
from grader.resolve.planned_tasks import PlainPlan
from grader.submissions.solutions import CommandSolution, Submission
from grader.system.host import system
from grader.task.cases import Case


@click.command("run", cls=SectionedCommand)
@click.argument("arguments", metavar="SOLUTION [INPUT]", nargs=-1)
@click.option(
    "--tests",
    type=click.Path(path_type=Path),
    metavar="PACKAGE",
    help="Take the task and the case from this package or folder.",
)
@click.option("--cmd", metavar="COMMAND", help="Run a command line instead of a SOLUTION.")
@task_options
@add_judging_options
@keep_option
def command(
    arguments: tuple[str, ...],
    tests: Path | None,
    cmd: str | None,
    keep: Path | None,
    **options: Any,
) -> int:
    """Run a solution on one input, and show all that it prints.

    INPUT is a file or a case's name. The default is the piped input, or else the sample.
    The task is the one whose tests are beside the solution, or else Dreaming.
    An input that is not legal for Dreaming is run too, but its answer is not checked.
    For an IOI task, write the input as the statement does; the tests' secret lines are added.

    \b
    Examples:
      dreaming run mine.cpp
      dreaming run mine.cpp edge-four-lone
      echo 2 0 5 | dreaming run mine.py
      dreaming run mine.cpp 1-03 --tests path/to/souvenirs
    """
    source_name, input_name = _split_arguments(arguments, has_command=bool(cmd))
    source = None if cmd else Path(source_name)
    task_choice, settings = (
        options_from_values(TaskOptions, options),
        options_from_values(SessionOptions, options),
    )
    piped_text = _read_piped_input(input_name)
    plan = _resolve_plan(task_choice, tests, source, input_name, piped_text)
    solution = (
        plan.named_solutions.file_solution(source_name, source)
        if source
        else CommandSolution(str(cmd))
    )
    with start_session(plan.task, settings) as session:
        if plan.task.headline:
            inform(plan.task.headline)
        with session.building(solution):
            case = _choose_case(session, plan, input_name, piped_text)
        try:
            run = run_case(session, solution, case)
        except CompileError as error:
            print_compile_error(make_console(), solution.name, error)
            return 1
        except GraderError as error:
            raise error.with_subject(solution.name) from None
        _print_run(session, run)
        if keep and not run.result.accepted:
            folder = create_case_folder(keep, solution.name, case)
            kept_input = str(folder / "input") if piped_text is not None else input_name
            repeat_arguments = [
                *filter(None, [kept_input]),
                *options_as_arguments({"--tests": tests}),
            ]
            command = suggested_command(
                "run", settings, solution, *repeat_arguments, *task_choice.arguments()
            )
            keep_case(session, Submission(run.program), case, folder, command + system.no_input)
            inform(f"Kept {case.name} in {folder}.")
    return int(not run.result.accepted)


def _split_arguments(arguments: tuple[str, ...], *, has_command: bool) -> tuple[str, str | None]:
    """Return the SOLUTION argument ("" with --cmd) and the INPUT argument, given in any order."""
    if len(arguments) + has_command not in (1, 2):
        raise click.UsageError("give a SOLUTION or --cmd, and at most one INPUT")
    if any(map(os.path.isdir, arguments)):
        raise click.UsageError("name a source and an input; a folder of tests goes after --tests")
    if has_command:
        return "", arguments[0] if arguments else None
    if not is_program(Path(arguments[0])) and is_program(Path(arguments[-1])):
        arguments = arguments[::-1]
    return arguments[0], arguments[1] if len(arguments) == 2 else None


def _choose_case(
    session: Session, plan: Plan, input_name: str | None, piped_text: bytes | None
) -> Case:
    """Return the case to run: the piped text, the named file or case, or else the sample."""
    if piped_text is not None:
        name = input_name if input_name and input_name != "-" else "standard input"
        return make_case_from_input(session, name, piped_text)
    if input_name and isinstance(plan.task, PlainPlan) and not plan.path:
        return make_case_from_input(
            session, input_name, read_named_file(Path(input_name), plan.task.scratch)
        )
    return find_case(session, input_name)


def _print_run(session: Session, run: RunResult) -> None:
    console = make_console()
    print_streams(console, run, session.task)
    console.print()
    print_conditions(console, session.task, session.workspace.isolation, has_score=False)
    notes = [
        *run.notes,
        *MissingCheckerDetector(session).warnings_for([run.result_with_headers], run.program),
    ]
    print_notes(console, run.program, notes, has_failed=not run.result.accepted)
    print_verdict(console, run.result, run.program.warnings)
    print_fault(console, find_fault_with_progress(session, run.program, [run.result_with_headers]))


def _resolve_plan(
    task_choice: TaskOptions,
    tests: Path | None,
    source: Path | None,
    input_name: str | None,
    piped_text: bytes | None,
) -> Plan:
    """Choose the task. If the user gives an input, its content decides whether it is Dreaming."""

    def read_input() -> bytes:
        return (
            read_named_file(Path(str(input_name)), command_scratch_folder())
            if piped_text is None
            else piped_text
        )

    has_input = piped_text is not None or is_file_path(input_name or "")
    return task_choice.plan(
        tests=tests,
        solution=source,
        read_input=read_input if has_input else None,
        needs_cases=not has_input,
        needs_home_cases=False,
    )


def _read_piped_input(input_name: str | None) -> bytes | None:
    """Read the input from stdin or from a pipe such as <(./generate), or return None.

    A pipe can be read only once, so this reads all of it. A terminal or an empty stdin counts as no
    input, unless `input_name` is "-".
    """
    if input_name and input_name != "-":
        if not (Path(input_name).is_fifo() or Path(input_name).is_char_device()):
            return None
        with open(input_name, "rb") as pipe:
            return read_bounded(pipe, input_name)
    if not input_name and sys.stdin.isatty():
        return None
    data = read_bounded(sys.stdin.buffer, "standard input")
    return data if input_name or data.strip() else None
