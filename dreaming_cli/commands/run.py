"""`dreaming run`"""

import os
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments.load_task import TaskChoice, task_options
from dreaming_cli.commands.arguments.one_input import find_case, piped_input
from dreaming_cli.commands.arguments.session_options import SessionOptions, judging_options
from dreaming_cli.commands.arguments.solution_arguments import is_program
from dreaming_cli.task.definition import make_task
from grader.errors import CompileError, GraderError
from grader.judge.grading import default_jobs
from grader.judge.session import Jury
from grader.judge.single_run import try_case
from grader.judge.time_limits import settle_time_limit
from grader.reports.conditions import print_conditions, print_notes
from grader.reports.console import live_progress, make_console
from grader.reports.failures import print_compile_error
from grader.reports.faults import look_for_fault, print_fault
from grader.reports.single_run import print_streams, print_verdict
from grader.sandbox.workspace import scratch_folder
from grader.scoring.warnings import cms_notes_on_runs
from grader.submissions.solutions import CommandSolution, EarlySolution, FileSolution
from grader.verdicts.verdict import Verdict


@click.command("run")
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
def command(
    words: tuple[str, ...],
    tests: Path | None,
    cmd: str | None,
    source: str,
    checker: Path | None,
    tolerance: float | None,
    **options: Any,
) -> int:
    """Run a solution on one input, and show all that it prints.

    INPUT is a file or a case's name. Without it, what is piped in is used, or else the sample.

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
    solution = CommandSolution(cmd) if cmd else FileSolution(words[0], Path(words[0]))
    early = EarlySolution(solution.name, solution)
    wanted = words[-1] if len(words) + bool(cmd) == 2 else None
    setup, choice, console = (
        SessionOptions(**options),
        TaskChoice(source, checker, tolerance),
        make_console(),
    )
    with scratch_folder() as scratch:
        workspace = setup.workspace(scratch, hidden=[tests] if tests else [])
        piped = piped_input(wanted)
        with live_progress() as progress:
            is_own = not tests and choice.is_surely_dreaming(None)
            task = setup.applied_to(
                make_task() if is_own else choice.open(tests, scratch, progress).task
            )
            jury, _ = settle_time_limit(Jury(task, workspace), default_jobs(task), progress)
            progress("Building", 0, 1)
            with workspace.in_background(lambda: early.begin(jury.task, workspace)):
                for role in jury.unbuilt_roles():
                    jury.build(role)
                case = find_case(jury, wanted, piped)
        try:
            submission = early.prepare(jury.task, workspace)
            with live_progress() as progress:
                progress("Running", 0, 1)
                result = try_case(jury, submission, case)
        except CompileError as error:
            print_compile_error(console, solution.name, error)
            return 1
        except GraderError as error:
            raise GraderError(f"{solution.name}: {error}") from None
        program = submission.program
        assert program  # only a folder of outputs has none
        print_streams(console, result, jury.task)
        console.print()
        print_conditions(console, jury.task, workspace.sandbox)
        cms_notes = cms_notes_on_runs([result.outcome], program, task)
        print_notes(console, program, [*program.notes, *cms_notes])
        print_verdict(console, result, program.warnings)
        print_fault(console, look_for_fault(jury, program, [result.outcome]))
    return int(result.outcome.verdict is not Verdict.AC)
