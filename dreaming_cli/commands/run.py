"""`dreaming run`"""

import os
import sys
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments.session_options import (
    SectionedCommand,
    collect,
    command_line,
    judging_options,
    keep_option,
    option_words,
    start_session,
)
from dreaming_cli.commands.arguments.task_options import TaskOptions, command_scratch, task_options
from grader.common.errors import CompileError, GraderError
from grader.diagnosis.doubts import Doubts
from grader.diagnosis.faults import look_for_fault
from grader.diagnosis.keeping import keep_case, new_case_folder
from grader.files.entries import read_bounded
from grader.files.listing import read_named_file
from grader.judge.one_case import case_for_text, find_case, is_a_file, run_case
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


@click.command("run", cls=SectionedCommand)
@click.argument("words", metavar="SOLUTION [INPUT]", nargs=-1)
@click.option(
    "--tests",
    type=click.Path(path_type=Path),
    metavar="PACKAGE",
    help="Take the task and the case from this package or folder.",
)
@click.option("--cmd", metavar="COMMAND", help="Run a command line instead of a SOLUTION.")
@task_options
@judging_options
@keep_option
def command(
    words: tuple[str, ...], tests: Path | None, cmd: str | None, keep: Path | None, **options: Any
) -> int:
    """Run a solution on one input, and show all that it prints.

    INPUT is a file or a case's name. Without it, what is piped in is used, or else the sample.
    The task is the one whose tests lie beside the solution, or else Dreaming.
    An input that is not legal for Dreaming is run too, but its answer is not checked.
    For an IOI task, write the input as the statement does; the tests' secret lines are added.

    \b
    Examples:
      dreaming run mine.cpp
      dreaming run mine.cpp edge-four-lone
      echo 2 0 5 | dreaming run mine.py
      dreaming run mine.cpp 1-03 --tests path/to/souvenirs
    """
    if len(words) + bool(cmd) not in (1, 2):
        raise click.UsageError("give a SOLUTION or --cmd, and at most one INPUT")
    if any(map(os.path.isdir, words)):
        raise click.UsageError("name a source and an input; a folder of tests goes after --tests")
    if not cmd and not is_program(Path(words[0])) and is_program(Path(words[-1])):
        words = words[::-1]
    source = None if cmd else Path(words[0])
    wanted = words[-1] if len(words) + bool(cmd) == 2 else None
    choice, settings = collect(TaskOptions, options), collect(SessionOptions, options)
    piped, console = _piped_input(wanted), make_console()
    plan = _plan(choice, tests, source, wanted, piped)
    solution = plan.named.file_solution(words[0], source) if source else CommandSolution(str(cmd))
    with start_session(plan.task, settings) as session:
        if plan.task.headline:
            inform(plan.task.headline)
        with session.building(solution):
            if piped is not None:
                case = case_for_text(session, _name_of_pipe(wanted), piped)
            elif wanted and isinstance(plan.task, PlainPlan) and not plan.path:
                case = case_for_text(
                    session, wanted, read_named_file(Path(wanted), plan.task.scratch)
                )
            else:
                case = find_case(session, wanted)
        try:
            run = run_case(session, solution, case)
        except CompileError as error:
            print_compile_error(console, solution.name, error)
            return 1
        except GraderError as error:
            raise error.about(solution.name) from None
        print_streams(console, run, session.task)
        console.print()
        print_conditions(console, session.task, session.workspace.isolation)
        notes = [*run.notes, *Doubts(session).notes_on([run.judged], run.program)]
        print_notes(console, run.program, notes, has_failed=not run.result.accepted)
        print_verdict(console, run.result, run.program.warnings)
        print_fault(console, look_for_fault(session, run.program, [run.judged]))
        if keep and not run.result.accepted:
            folder = new_case_folder(keep, solution.name, case)
            given = str(folder / "input") if piped is not None else wanted
            again = [*filter(None, [given]), *option_words({"--tests": tests}), *choice.arguments()]
            command = command_line("run", settings, solution, *again)
            keep_case(session, Submission(run.program), case, folder, command + system.no_input)
            inform(f"Kept {case.name} in {folder}.")
    return int(not run.result.accepted)


def _plan(
    choice: TaskOptions,
    tests: Path | None,
    source: Path | None,
    wanted: str | None,
    piped: bytes | None,
) -> Plan:
    """Choose the task. The user's own input shows whether that can be Dreaming."""

    def read_input() -> bytes:
        return read_named_file(Path(str(wanted)), command_scratch()) if piped is None else piped

    has_input = piped is not None or is_a_file(wanted or "")
    return choice.plan(
        tests=tests,
        solution=source,
        read_input=read_input if has_input else None,
        needs_cases=not has_input,
        needs_home_cases=False,
    )


def _piped_input(wanted: str | None) -> bytes | None:
    """Read standard input, or a pipe such as <(./generate). It can be read only once.

    Unless "-" asks for standard input, a terminal or an empty pipe counts as none.
    """
    if wanted and wanted != "-":
        if not (Path(wanted).is_fifo() or Path(wanted).is_char_device()):
            return None
        with open(wanted, "rb") as pipe:
            return read_bounded(pipe, wanted)
    if not wanted and sys.stdin.isatty():
        return None
    data = read_bounded(sys.stdin.buffer, "standard input")
    return data if wanted or data.strip() else None


def _name_of_pipe(wanted: str | None) -> str:
    return wanted if wanted and wanted != "-" else "standard input"
