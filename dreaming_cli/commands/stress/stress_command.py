"""Defines the options of the `stress` command, chooses the task, and saves the result."""

import contextlib
import math
from functools import partial
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments import quantities
from dreaming_cli.commands.arguments.session_options import (
    SectionedCommand,
    add_judging_options,
    options_as_arguments,
    options_from_values,
    start_session,
    suggested_command,
)
from dreaming_cli.commands.arguments.task_options import (
    TaskOptions,
    open_download,
    refuse_extra_arguments,
    task_options,
)
from dreaming_cli.commands.stress.found_programs import add_found_programs
from dreaming_cli.commands.stress.generator_option import split_generator_command
from dreaming_cli.commands.stress.output_target import OutputTarget
from dreaming_cli.commands.stress.stress_output import StressReport
from grader.common.errors import CompileError, GraderError
from grader.common.text import format_shell_command
from grader.diagnosis.faults import find_fault_with_progress
from grader.judge.selection import filter_case_indexes
from grader.judge.session_config import SessionOptions
from grader.reports.console import print_status
from grader.resolve.arguments import is_program
from grader.resolve.plan import Plan
from grader.resolve.planned_tasks import HomeTaskPlan, PlainPlan
from grader.resolve.resolve_options import StressRequest
from grader.stress.counterexample import StressOptions, StressResult, stress
from grader.stress.failure import UnjudgedInputError
from grader.stress.requirements import refuse_unsupported_task_type
from grader.submissions.solutions import CommandSolution
from grader.task.toolkit import InvalidInputError
from grader.verdicts.verdict import CaseResult

SECONDS_PER_DAY = 24 * 3600
DEFAULT_SECONDS = 10.0
OTHER_TASK_ADVICE = "if the task is not Dreaming, add --reference or --tests"
PROGRAM_PATH = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command("stress", cls=SectionedCommand, context_settings={"allow_extra_args": True})
@click.argument("path", metavar="[SOLUTION]", required=False, type=click.Path(path_type=Path))
@click.option("--cmd", metavar="COMMAND", help="Test a command line instead of a file.")
@click.option(
    "--tests",
    type=click.Path(path_type=Path),
    metavar="PACKAGE",
    help="Use the task and the tests in this folder or archive.",
)
@click.option(
    "--gen",
    metavar="FILE",
    help='A program that prints an input for a seed. With "gen.py 5 99", it gets 5 and 99 after'
    " the seed.",
)
@click.option("--reference", type=PROGRAM_PATH, help="A correct solution, which may be slow.")
@click.option(
    "--validator", type=PROGRAM_PATH, help="A program that exits 0 if its input is legal."
)
@click.option(
    "--subtask", type=int, metavar="K", help="Use only inputs that are legal in this subtask."
)
@click.option(
    "--count",
    type=quantities.PositiveInteger(10**9),
    metavar="N",
    help="Try N random inputs. There is then no time limit, unless you add --seconds.",
)
@click.option(
    "--seconds",
    type=quantities.seconds_type(SECONDS_PER_DAY),
    metavar="S",
    help=f"How long to search for a failing input (default: {DEFAULT_SECONDS:g}).",
)
@click.option(
    "--shrink-seconds",
    type=quantities.seconds_type(SECONDS_PER_DAY),
    default=20,
    show_default=True,
    metavar="S",
    help="The time limit for making the input smaller.",
)
@click.option(
    "--seed", default=1, show_default=True, metavar="N", help="The seed for the random inputs."
)
@click.option(
    "--from",
    "start",
    type=click.Path(path_type=Path),
    metavar="CASE",
    help="Shrink this input or case instead of searching.",
)
@click.option(
    "-o",
    "--output",
    type=click.Path(),
    metavar="FILE",
    help="Save the input here, with its answer beside it.",
)
@click.option("--no-spoilers", is_flag=True, help="Do not explain why the answer is correct.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@click.option(
    "--write-gen",
    type=click.Path(),
    metavar="FILE",
    help="Draft a generator from the samples, save it in this new .py file, and run nothing.",
)
@task_options
@add_judging_options
def command(
    path: Path | None,
    cmd: str | None,
    tests: Path | None,
    gen: str | None,
    output: str | None,
    no_spoilers: bool,
    as_json: bool,
    **options: Any,
) -> int:
    """Find a tiny input that a solution fails on.

    If there are tests next to the solution, their task is used. Otherwise the task is Dreaming.
    For another task, give its tests with --tests, or give a correct solution with --reference.
    A generator and a brute force next to a.cpp are found by their names: gen.py and brute.cpp, or
    a_gen.py and a_brute.cpp if the folder has several problems.

    \b
    Examples:
      dreaming stress mine.cpp --no-spoilers
      dreaming stress mine.py --subtask 4 --seconds 30 -o small.in
      dreaming stress mine.cpp --tests path/to/perm
      dreaming stress mine.cpp --gen gen.py --reference slow.py
      dreaming stress mine.cpp --gen gen.py --interactor judge.py
    """
    _check_arguments(path, cmd, output, as_json=as_json)
    search, settings = _search_options(gen, options), options_from_values(SessionOptions, options)
    task_choice = options_from_values(TaskOptions, options)
    if options["write_gen"] is not None:
        from dreaming_cli.commands.stress.write_generator import write_generator

        write_generator(options["write_gen"], path, tests, task_choice)
        return 0
    plan = _choose_task(tests, path, task_choice, search)
    assert plan.stress_programs
    typed_search, search = search, add_found_programs(search, plan.stress_programs)
    solution = (
        plan.named_solutions.make_file_solution(str(path), path)
        if path
        else CommandSolution(str(cmd))
    )
    draft_command = format_shell_command(
        *(
            "dreaming",
            "stress",
            *solution.to_cli_arguments(),
            *options_as_arguments({"--tests": tests}),
        ),
        *(*task_choice.arguments(), "--write-gen", str(plan.stress_programs.new_generator)),
    )
    _require_inputs(plan, search, task_choice, draft_command)
    report = StressReport(solution.name, search, as_json, not no_spoilers, draft_command)
    subtasks = [] if search.subtask is None or search.start else [search.subtask]
    choose = partial(filter_case_indexes, subtasks=subtasks, globs=())
    with start_session(plan.task, settings, choose=choose) as session:
        refuse_unsupported_task_type(session.task)
        if plan.task.headline:
            print_status(plan.task.headline)
        target = OutputTarget(output, session)
        target.refuse_unsafe_overwrite(
            plan.task, _files_named_on_command_line(path, search, task_choice)
        )
        try:
            result = stress(session, solution, search)
        except CompileError as error:
            report.print_compile_error(error)
            return 1
        except InvalidInputError as error:
            raise _add_other_task_advice(error, search) from None
        except UnjudgedInputError as error:
            report.print_unjudged_input(error.text)
            raise
        target.save(result.counterexample)
        fault = find_fault_with_progress(session, result.program, _failures_to_diagnose(result))
    if not (result.counterexample and output == "-"):
        words = _options_to_repeat_search(
            search, tests, gen, typed_search.reference, spoilers=not no_spoilers
        )
        repeat = suggested_command("stress", settings, solution, *words, *task_choice.arguments())
        report.print_result(session, result, fault, target.saved_to, repeat)
    if target.error:
        raise target.error
    if result.is_interrupted:
        raise KeyboardInterrupt
    return int(bool(result.counterexample))


def _check_arguments(
    path: Path | None, cmd: str | None, output: str | None, *, as_json: bool
) -> None:
    _refuse_folder_as_solution(path)
    if bool(path) == bool(cmd):
        raise click.UsageError("give either a solution file, such as a.cpp, or --cmd, but not both")
    if as_json and output == "-":
        raise click.UsageError(
            "--json and -o - would both write to standard output; give -o a file name"
        )


def _search_options(gen: str | None, values: dict[str, Any]) -> StressOptions:
    """Build `StressOptions` from the command line. --count removes the default time limit."""
    if values["start"] and (gen is not None or values["count"]):
        other_option = "--count" if gen is None else "--gen"
        raise click.UsageError(f"give either --from or {other_option}, but not both")
    generator, arguments = (None, ()) if gen is None else split_generator_command(gen)
    seconds = values["seconds"] or (math.inf if values["count"] else DEFAULT_SECONDS)
    parsed = {"generator": generator, "generator_arguments": arguments, "seconds": seconds}
    return options_from_values(StressOptions, values | parsed)


def _files_named_on_command_line(
    solution: Path | None, search: StressOptions, choice: TaskOptions
) -> list[Path]:
    """Return the files that the command line names as programs or inputs."""
    programs = [solution, search.generator, search.reference, choice.validator]
    programs += choice.checker, choice.interactor
    archives = search.start.parents if search.start else ()  # as in tests.zip/1.in
    return [*filter(None, [*programs, search.start]), *archives]


def _failures_to_diagnose(result: StressResult) -> list[CaseResult]:
    example = result.counterexample
    return example.failures if example and not result.is_interrupted else []


def _refuse_folder_as_solution(solution: Path | None) -> None:
    """Raise an error that suggests --tests if the solution argument is a folder or an archive."""
    context = click.get_current_context()
    for path in filter(None, [solution, *map(Path, context.args)]):
        if not is_program(path) and open_download(path).is_folder:
            example = format_shell_command("dreaming", "stress", "SOLUTION", "--tests", str(path))
            raise GraderError(
                f"{path} is a folder or an archive, and not a solution file",
                f"if it contains the task's tests, try: {example}",
            )
    refuse_extra_arguments()


def _choose_task(
    tests: Path | None, solution: Path | None, choice: TaskOptions, search: StressOptions
) -> Plan:
    """Decide which task the solution is for.

    It is the task of the tests that are given or found, a task defined only by --reference or
    --interactor, or else the built-in task, Dreaming.
    """
    has_inputs = bool(search.generator or search.start)
    plan = choice.plan(
        tests=tests,
        solution=solution,
        has_reference=bool(search.reference or choice.interactor),
        needs_cases=not has_inputs,
        needs_home_cases=False,
        stress=StressRequest(search.generator, search.reference, has_input=bool(search.start)),
    )
    if isinstance(plan.task, HomeTaskPlan) and choice.validator and not plan.path:
        raise click.UsageError(
            f"the default task, Dreaming, has its own validator, so leave out --validator; "
            f"{OTHER_TASK_ADVICE}"
        )
    return plan


def _require_inputs(
    plan: Plan, search: StressOptions, choice: TaskOptions, draft_command: str
) -> None:
    """Raise an error if there are no inputs to try, or no generator for --count."""
    if search.generator or search.start:
        return
    if isinstance(plan.task, PlainPlan) and not plan.path:
        option = "--interactor" if choice.interactor else "--reference"
        raise click.UsageError(
            f"{option} was given, but there are no inputs to test on; add --gen, --from or --tests"
        )
    if search.count and isinstance(plan.task, HomeTaskPlan) and plan.path:
        raise click.UsageError(
            "--count is a number of random inputs, but --tests gives fixed ones; add a generator"
            " with --gen, or leave out --tests"
        )
    if search.count and not isinstance(plan.task, HomeTaskPlan):
        raise GraderError(
            "--count needs a program that generates random inputs",
            f"name one with --gen, or create one with: {draft_command}",
        )


def _add_other_task_advice(error: InvalidInputError, search: StressOptions) -> GraderError:
    """Add a hint to an error that says an input is illegal in Dreaming, the default task.

    The user probably meant another task, so the hint says how to choose one.
    """
    remedy = OTHER_TASK_ADVICE
    folders = search.start.absolute().parents if search.start else ()
    if package := next(filter(_is_task_package, folders), None):
        remedy = f"if the input belongs to the task in {package}, name that with --tests"
    return GraderError(error.cause, remedy)


def _is_task_package(path: Path) -> bool:
    with contextlib.suppress(GraderError):
        return open_download(path).is_package
    return False


def _options_to_repeat_search(
    search: StressOptions,
    tests: Path | None,
    gen: str | None,
    reference: Path | None,
    *,
    spoilers: bool,
) -> list[str]:
    """Return the command-line options that repeat this search.

    `gen` and `reference` are what the user typed. A generator or brute force that was found
    automatically is left out, because the next run will find it again.
    """
    is_random = not search.start and (search.generator or not tests)
    values = {
        "--tests": tests,
        "--gen": gen,
        "--reference": reference,
        "--from": search.start,
        "--seed": search.seed if is_random else None,
        "--count": search.count,
        "--seconds": search.seconds if is_random and math.isfinite(search.seconds) else None,
        "--subtask": search.subtask,
    }
    return [*([] if spoilers else ["--no-spoilers"]), *options_as_arguments(values)]
