"""The `dreaming run` command, which runs a solution on one input and shows all its output."""

import os
import sys
from dataclasses import replace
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
from dreaming_cli.commands.typed_input import END_KEY, read_lines_as_typed, read_typed_input
from grader.common.errors import CompileError, GraderError
from grader.diagnosis.doubts import MissingCheckerDetector
from grader.diagnosis.faults import find_fault_with_progress
from grader.diagnosis.keeping import create_case_folder, save_case_files
from grader.files.entries import read_bounded
from grader.files.listing import read_named_file
from grader.judge.one_case import (
    RunResult,
    find_case,
    is_file_path,
    make_case_from_input,
    record_dialogue_before_error,
    run_by_hand,
    run_case,
)
from grader.judge.session import Session
from grader.judge.session_config import SessionOptions
from grader.reports.conditions import print_judging_conditions, print_solution_notes
from grader.reports.console import make_console, print_status
from grader.reports.failure_details import print_compile_error, print_faulty_line
from grader.reports.single_run import LiveOutput, print_messages, print_streams, print_verdict
from grader.resolve.arguments import is_program
from grader.resolve.plan import Plan
from grader.resolve.planned_tasks import PlainPlan
from grader.submissions.solutions import CommandSolution, Solution, Submission
from grader.system.host import system
from grader.task.cases import Case
from grader.task.programs import Comparison, SolutionIO
from grader.tasktypes.by_hand import JudgedByHand
from grader.tasktypes.interactive import MissingInteractor


@click.command("run", cls=SectionedCommand)
@click.argument("arguments", metavar="SOLUTION [INPUT]", nargs=-1)
@click.option(
    "--tests",
    type=click.Path(path_type=Path),
    metavar="PACKAGE",
    help="Use the task and test cases in this folder or archive.",
)
@click.option("--cmd", metavar="COMMAND", help="Run a command line instead of a SOLUTION.")
@click.option("--interactive", is_flag=True, help="Play the judge yourself, by typing its replies.")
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

    INPUT is a file, a case's name, or - to type it. The default is the piped input, or else the
    sample. If the task is interactive and has no interactor, you play the judge.
    The task is the one whose tests are beside the solution, or else Dreaming.
    An input that is not legal for Dreaming is run too, but its answer is not checked.
    For an IOI task, write the input in the statement's format. Any extra lines that the official
    grader expects are added for you.

    \b
    Examples:
      dreaming run mine.cpp
      dreaming run mine.cpp edge-four-lone
      echo 2 0 5 | dreaming run mine.py
      dreaming run guess.py --interactive
      dreaming run mine.cpp 1-03 --tests path/to/souvenirs
    """
    source_name, input_name = _split_arguments(arguments, has_command=bool(cmd))
    source = None if cmd else Path(source_name)
    task_choice, settings = (
        options_from_values(TaskOptions, options),
        options_from_values(SessionOptions, options),
    )
    piped_text = _read_input_in_advance(task_choice, input_name)
    plan = _resolve_plan(task_choice, tests, source, input_name, piped_text)
    solution = (
        plan.named_solutions.make_file_solution(source_name, source)
        if source
        else CommandSolution(str(cmd))
    )
    with start_session(plan.task, settings) as session:
        if plan.task.headline:
            print_status(plan.task.headline)
        if task_choice.interactive or isinstance(session.task.type, MissingInteractor):
            task_choice = replace(task_choice, interactive=True)
            session = _make_user_the_judge(session, piped_text)
        with session.build_in_background(solution):
            case = _choose_case(session, plan, input_name, piped_text)
        try:
            run = _run_solution(session, solution, case, is_typed=piped_text is None)
        except CompileError as error:
            print_compile_error(make_console(), solution.name, error)
            return 1
        except GraderError as error:
            raise error.with_message_prefix(solution.name) from None
        _print_run(session, run)
        if keep and not run.result.accepted:
            folder = create_case_folder(keep, solution.name, case)
            is_new_input = piped_text is not None or task_choice.interactive
            kept_input = str(folder / "input") if is_new_input else input_name
            repeat_arguments = [
                *filter(None, [kept_input]),
                *options_as_arguments({"--tests": tests}),
            ]
            command = suggested_command(
                "run", settings, solution, *repeat_arguments, *task_choice.arguments()
            )
            save_case_files(
                session, Submission(run.program), case, folder, command + system.no_input
            )
            print_status(f"Saved the files of the failed case {case.name} in {folder}.")
    return int(not run.result.accepted)


def _split_arguments(arguments: tuple[str, ...], *, has_command: bool) -> tuple[str, str | None]:
    """Return the SOLUTION argument ("" with --cmd) and the INPUT argument, given in any order."""
    if len(arguments) + has_command not in (1, 2):
        raise click.UsageError(
            "give a SOLUTION (or --cmd) and at most one INPUT file, as in: dreaming run a.cpp 1.in"
        )
    if any(map(os.path.isdir, arguments)):
        raise click.UsageError("run takes files, not folders; put a folder of tests after --tests")
    if has_command:
        return "", arguments[0] if arguments else None
    if not is_program(Path(arguments[0])) and is_program(Path(arguments[-1])):
        arguments = arguments[::-1]
    return arguments[0], arguments[1] if len(arguments) == 2 else None


def _make_user_the_judge(session: Session, replies: bytes | None) -> Session:
    """Return a copy of the session in which the user takes the place of the interactor.

    The solution receives `replies`, or the lines that the user types if `replies` is None.
    """
    if "manager" in session.task.programs:
        raise GraderError(
            f"you cannot play the judge of {session.task.title}, because it has a manager"
            " program that must talk to the solution",
            "leave out --interactive",
        )
    session.ensure_provisional_time_limit()
    lines = read_lines_as_typed(sys.stdin.fileno()) if replies is None else [replies]
    by_hand = JudgedByHand(lines, LiveOutput(make_console()).show)
    return session.with_task(
        replace(session.task, type=by_hand, checker=Comparison(), streams=SolutionIO())
    )


def _run_solution(session: Session, solution: Solution, case: Case, *, is_typed: bool) -> RunResult:
    """Run the solution on one test case.

    If an interactor or manager fails, print its messages to and from the solution before raising.
    """
    task_type = session.task.type
    if isinstance(task_type, JudgedByHand):
        submission = session.build_solution(solution)
        if not is_typed:
            print_status(
                "There is no interactor, so the input is sent to your program as the replies."
            )
        elif sys.stdin.isatty():
            print_status(
                f"You are the judge: type your replies. {END_KEY} ends the input; Ctrl-C stops."
            )
            print_status("The program's output appears only when it is flushed.")
        return run_by_hand(session, submission, case)
    try:
        return run_case(session, solution, case)
    except GraderError:
        transcript = task_type.is_interactive and record_dialogue_before_error(
            session, solution, case
        )
        if transcript and transcript.total_bytes:
            print_messages(make_console(sys.stderr), transcript, task_type.processes > 1)
        raise


def _choose_case(
    session: Session, plan: Plan, input_name: str | None, piped_text: bytes | None
) -> Case:
    """Return the case to run: the piped text, the named file or case, or else the sample."""
    if isinstance(session.task.type, JudgedByHand):
        replies = session.workspace.scratch / "replies.in"
        return Case("your input", "", replies, Path(os.devnull), (), is_checked=False)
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
    if not isinstance(session.task.type, JudgedByHand):  # whose output has been shown already
        print_streams(console, run, session.task)
    console.print()
    print_judging_conditions(console, session.task, session.workspace.isolation, has_score=False)
    notes = [
        *run.notes,
        *MissingCheckerDetector(session).find_missing_checker_warnings(
            [run.result_with_headers], run.program
        ),
    ]
    print_solution_notes(
        console, run.program, notes, has_failed=not run.result.accepted, failures=[run.result]
    )
    print_verdict(console, run.result, run.program.warnings)
    print_faulty_line(
        console, find_fault_with_progress(session, run.program, [run.result_with_headers])
    )


def _resolve_plan(
    task_choice: TaskOptions,
    tests: Path | None,
    source: Path | None,
    input_name: str | None,
    piped_text: bytes | None,
) -> Plan:
    """Choose the task to run the solution on.

    If the user gives an input that is invalid for Dreaming, Dreaming is not used as the fallback.
    """

    def read_input() -> bytes:
        return (
            read_named_file(Path(str(input_name)), command_scratch_folder())
            if piped_text is None
            else piped_text
        )

    has_input = piped_text is not None or is_file_path(input_name or "")
    plan = task_choice.plan(
        tests=tests,
        solution=source,
        read_input=read_input if has_input else None,
        needs_cases=not (has_input or task_choice.interactive),
        needs_home_cases=False,
    )
    has_replies = piped_text is not None or (not input_name and sys.stdin.isatty())
    plan.task.may_be_judged_by_hand = task_choice.interactive or has_replies
    return plan


def _read_input_in_advance(task_choice: TaskOptions, input_name: str | None) -> bytes | None:
    """Return the input that must be read before the solution starts, or None.

    That is any piped input. With --interactive, it is the file of judge's replies, if one is named.
    """
    if not task_choice.interactive:
        return _read_piped_input(input_name)
    if task_choice.interactor:
        raise click.UsageError(
            "give either --interactor or --interactive, but not both;"
            " with --interactive, you play the judge yourself"
        )
    if not input_name or input_name == "-":
        return None
    piped_text = _read_piped_input(input_name)
    if piped_text is None:
        return read_named_file(Path(input_name), command_scratch_folder())
    return piped_text


def _read_piped_input(input_name: str | None) -> bytes | None:
    """Read the input from stdin or from a pipe such as <(./generate), or return None.

    A pipe can be read only once, so this reads all of it. A terminal or an empty stdin counts as no
    input, unless `input_name` is "-".
    """
    if input_name and input_name != "-":
        if not (Path(input_name).is_fifo() or Path(input_name).is_char_device()):
            return None
        with open(input_name, "rb") as pipe:
            return (
                read_typed_input(pipe.fileno()) if pipe.isatty() else read_bounded(pipe, input_name)
            )
    if sys.stdin.isatty():
        return read_typed_input(sys.stdin.fileno()) if input_name else None
    data = read_bounded(sys.stdin.buffer, "standard input")
    return data if input_name or data.strip() else None
