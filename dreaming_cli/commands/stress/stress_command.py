"""The command `stress`: its options, and the task that they choose."""

import contextlib
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments import quantities
from dreaming_cli.commands.arguments.session_options import (
    SectionedCommand,
    collect,
    command_line,
    judging_options,
    option_words,
    refuse_source_file,
    start_session,
)
from dreaming_cli.commands.arguments.task_options import (
    TaskOptions,
    download_at,
    refuse_extra_arguments,
    task_options,
)
from dreaming_cli.commands.output import StrPath, check_target, is_stream, write_result, write_test
from dreaming_cli.commands.stress.stress_output import StressReport
from grader.common.errors import CompileError, GraderError
from grader.common.text import shell_line
from grader.diagnosis.faults import look_for_fault
from grader.judge.selection import choose_cases
from grader.judge.session_config import SessionOptions
from grader.reports.console import inform
from grader.resolve.arguments import is_program
from grader.resolve.plan import Plan
from grader.resolve.planned_tasks import HomeTaskPlan, OwnTestsPlan, PlainPlan, PlannedTask
from grader.stress.counterexample import (
    Counterexample,
    StressOptions,
    stress,
)
from grader.stress.requirements import refuse_task_type
from grader.stress.saving import SavedInputs, answer_path
from grader.submissions.solutions import CommandSolution
from grader.task.toolkit import InvalidInputError

DAY = 24 * 3600
PROGRAM = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command("stress", cls=SectionedCommand, context_settings={"allow_extra_args": True})
@click.argument("path", metavar="[SOLUTION]", required=False, type=click.Path(path_type=Path))
@click.option("--cmd", metavar="COMMAND", help="Test a command line instead of a file.")
@click.option(
    "--tests",
    type=click.Path(path_type=Path),
    metavar="PACKAGE",
    help="Take the task and its cases from this download.",
)
@click.option("--gen", "generator", type=PROGRAM, help="A program that prints an input for a seed.")
@click.option("--reference", type=PROGRAM, help="A right solution, which may be slow.")
@click.option("--validator", type=PROGRAM, help="A program that exits 0 if its input is legal.")
@click.option("--subtask", type=int, metavar="K", help="Stay within this subtask.")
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
    metavar="CASE",
    help="Shrink this input or case instead of searching.",
)
@click.option(
    "-o", "--output", type=click.Path(), metavar="FILE", help="Save the input here, and its answer."
)
@click.option("--no-spoilers", is_flag=True, help="Show the input and its answer, but not why.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
@task_options
@judging_options
def command(
    path: Path | None,
    cmd: str | None,
    tests: Path | None,
    output: str | None,
    no_spoilers: bool,
    as_json: bool,
    **options: Any,
) -> int:
    """Find a tiny input that a solution fails on.

    The task is the one whose tests lie beside the solution. With none it is Dreaming, unless you
    name another with --tests, or bring your own --reference.

    \b
    Examples:
      dreaming stress mine.cpp --no-spoilers
      dreaming stress mine.py --subtask 4 --seconds 30 -o small.in
      dreaming stress mine.cpp --tests path/to/perm
      dreaming stress mine.cpp --gen gen.py --reference slow.py
    """
    _refuse_misplaced_tests(path)
    if bool(path) == bool(cmd):
        raise click.UsageError("give either a SOLUTION or --cmd")
    if as_json and output == "-":
        raise click.UsageError("--json and -o - would both write to standard output")
    search, settings = collect(StressOptions, options), collect(SessionOptions, options)
    task_choice = collect(TaskOptions, options)
    plan = _plan(tests, path, task_choice, search)
    solution = plan.named.file_solution(str(path), path) if path else CommandSolution(str(cmd))
    presentation = StressReport(solution.name, search, as_json, spoilers=not no_spoilers)
    subtasks = [] if search.subtask is None or search.start else [search.subtask]
    choose = partial(choose_cases, subtasks=subtasks, globs=())
    answer_file = save_error = None
    with start_session(plan.task, settings, choose=choose) as session:
        refuse_task_type(session.task)
        if plan.task.headline:
            inform(plan.task.headline)
        saved_inputs = SavedInputs(session.workspace.cache("inputs"))
        if output:
            programs = [
                path,
                search.generator,
                search.reference,
                task_choice.validator,
                task_choice.checker,
            ]
            archives = search.start.parents if search.start else ()  # as in tests.zip/1.in
            read = [search.start, *archives, *plan.task.files_read(session.task)]
            is_own = _is_own_test(output, plan.task) or saved_inputs.has(Path(output))
            answer_file = _check_targets(output, [*filter(None, [*programs, *read])], is_own)
        try:
            result = stress(session, solution, search)
        except CompileError as error:
            presentation.report_compile_error(error)
            return 1
        except InvalidInputError as error:
            raise _for_another_task(error, search) from None
        found = result.found
        if found and output:
            try:
                _save(found, output, answer_file)
                saved_inputs.add(Path(output))
            except OSError as error:  # raised after the report, so that the search is not lost
                save_error = error
        failures = found.failures if found and not result.is_interrupted else []
        fault = look_for_fault(session, result.program, failures)
    if not (found and output == "-"):
        words = _arguments(search, tests, spoilers=not no_spoilers)
        again = command_line("stress", settings, solution, *words, *task_choice.arguments())
        has_answer = answer_file and found and found.answer is not None
        saved = f"{output}, with its answer in {answer_file}" if has_answer else output
        presentation.report(session, result, fault, None if save_error else saved, again)
    if save_error:
        raise save_error
    if result.is_interrupted:
        raise KeyboardInterrupt
    return int(bool(found))


def _is_own_test(output: str, planned: PlannedTask) -> bool:
    """Tell whether a file is the input of a test beside the user's source, and no sample."""
    pairs = planned.own.pairs if isinstance(planned, OwnTestsPlan) else ()
    own = [pair for pair in pairs if "sample" not in pair.name]
    return any(each.input.identity == os.path.realpath(output) for each in own)


def _check_targets(output: str, read: Sequence[StrPath], is_own: bool) -> Path | None:
    """Refuse a file that must not be replaced, and return where the answer goes."""
    check_target(output)
    refuse_source_file(output)
    if output == "-" or is_stream(output):
        return None
    answer = answer_path(Path(output))
    if is_own:  # the user may replace a test of their own, as an earlier search has saved it
        mine = {os.path.realpath(each) for each in (output, answer)}
        read = [each for each in read if os.path.realpath(each) not in mine]
    for target in (output, str(answer)):
        check_target(target, read)
    if answer == Path(output):
        raise click.UsageError(f"{output!r} is named as an answer; end it in .in")
    if os.path.lexists(answer) and not os.path.exists(output):
        raise click.UsageError(f"will not overwrite {str(answer)!r}; choose another name for -o")
    return answer


def _save(found: Counterexample, output: str, answer_file: Path | None) -> None:
    if answer_file:
        write_test(output, found.whole_text, str(answer_file), found.whole_answer)
    else:
        write_result(output, found.whole_text)


def _refuse_misplaced_tests(solution: Path | None) -> None:
    context = click.get_current_context()
    for path in filter(None, [solution, *map(Path, context.args)]):
        if not is_program(path) and download_at(path).is_folder:
            example = shell_line("dreaming", "stress", "SOLUTION", "--tests", str(path))
            raise GraderError(f"{path} is no solution", f"if it holds the task, try: {example}")
    refuse_extra_arguments()


def _plan(
    tests: Path | None, solution: Path | None, choice: TaskOptions, search: StressOptions
) -> Plan:
    """Choose the task: a download's, the one that the user's own programs make up, or Dreaming."""
    if search.start and search.generator:
        raise click.UsageError("give either --from or --gen")
    has_inputs = bool(search.generator or search.start)
    plan = choice.plan(
        tests=tests,
        solution=solution,
        has_reference=bool(search.reference),
        needs_cases=not has_inputs,
        needs_home_cases=False,
    )
    if isinstance(plan.task, PlainPlan) and not (plan.path or has_inputs):
        raise click.UsageError("--reference needs inputs; add --gen, --from or --tests")
    if isinstance(plan.task, HomeTaskPlan) and choice.validator and not plan.path:
        raise click.UsageError("for another task than Dreaming, add --reference or --tests")
    return plan


def _for_another_task(error: InvalidInputError, search: StressOptions) -> GraderError:
    """Add advice to Dreaming's complaint of an input, which may be meant for another task."""
    remedy = "for another task than Dreaming, add --reference or --tests"
    if folder := next(
        filter(_is_package, search.start.absolute().parents if search.start else ()), None
    ):
        remedy = f"if it is of the task in {folder}, name that with --tests"
    return GraderError(error.cause, remedy)


def _is_package(path: Path) -> bool:
    with contextlib.suppress(GraderError):
        return download_at(path).is_package
    return False


def _arguments(search: StressOptions, tests: Path | None, *, spoilers: bool) -> list[str]:
    """Return the options that repeat this search."""
    is_random = not search.start and (search.generator or not tests)
    values = {
        "--tests": tests,
        "--gen": search.generator,
        "--reference": search.reference,
        "--from": search.start,
        "--seed": search.seed if is_random else None,
        "--seconds": search.seconds if is_random else None,
        "--subtask": search.subtask,
    }
    return [*([] if spoilers else ["--no-spoilers"]), *option_words(values)]
