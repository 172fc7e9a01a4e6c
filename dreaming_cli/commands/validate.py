"""The `dreaming validate` command, which checks that test inputs obey their task's rules."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import click

from dreaming_cli.commands.arguments.session_options import start_session, verbose_option
from dreaming_cli.commands.arguments.task_options import TaskOptions, task_file_option
from dreaming_cli.task.file_audit import ValidationResult, validate_test
from grader.common.errors import GraderError
from grader.common.text import pluralize, printable
from grader.judge.session_config import SessionOptions
from grader.reports.console import print_warning
from grader.resolve.bare_tests.helper_programs import find_input_validators
from grader.resolve.plain_tests import FilePairs, read_all_pairs
from grader.resolve.planned_tasks import DownloadPlan, HomeTestsPlan, PlannedTask
from grader.resolve.task_file.settings import NO_TASK_FILE
from grader.stress.illegal_tests import validate_all_cases


@click.command("validate")
@click.argument(
    "paths", metavar="PATH...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option(
    "--validator",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A program that reads a test input, and exits with 0 if it is valid.",
)
@task_file_option
@verbose_option
def command(paths: tuple[Path, ...], validator: Path | None, task_file: Path | None) -> int:
    """Check test files against their task's rules.

    A PATH is an input file, a folder or an archive. Dreaming's inputs must obey the contest's
    bounds and exact layout, and their answers must agree with the solver. Another task's inputs
    must pass its own validators.

    \b
    Examples:
      dreaming validate dreaming.in
      dreaming validate testdata/ more-tests.zip
      dreaming validate path/to/souvenirs
    """
    task_options = TaskOptions("package" if validator else "auto", task_file, validator=validator)
    checked_inputs: set[str] = set()
    fault_count = 0
    errors: list[GraderError] = []
    for path in paths:
        with _print_and_collect_errors(errors):
            plan = task_options.plan(tests=path, takes_contest=True, checks_tests=True)
            for planned in plan.tasks.values():
                with _print_and_collect_errors(errors):
                    for finding in _validate_task(
                        planned, checked_inputs, is_in_contest=plan.is_contest
                    ):
                        checked_inputs.add(finding.location)
                        fault_count += len(finding.faults)
                        for line in finding.format_report_lines():
                            click.echo(printable(line))
    if checked_inputs:
        inputs, faults = pluralize(len(checked_inputs), "input"), pluralize(fault_count, "fault")
        click.echo(f"{inputs} checked, {faults} found")
    return 2 if errors else int(fault_count > 0)


@contextlib.contextmanager
def _print_and_collect_errors(errors: list[GraderError]) -> Iterator[None]:
    """Print a `GraderError` and add it to `errors`, so that the other paths are still checked."""
    try:
        yield
    except GraderError as error:
        click.echo(printable(f"Error: {error}"), err=True)
        errors.append(error)


def _validate_task(
    planned: PlannedTask, checked_inputs: set[str], *, is_in_contest: bool
) -> Iterator[ValidationResult]:
    if isinstance(planned, HomeTestsPlan):
        return _validate_as_dreaming(planned.read_test_files(), checked_inputs)
    if isinstance(planned, DownloadPlan) and not is_in_contest and _has_no_validator(planned):
        remedy = "for another task, add --validator FILE"
        print_warning(
            f"{planned.download.path} has no validator program for its inputs,"
            f" so we check Dreaming's rules; {remedy}"
        )
        return _validate_as_dreaming(read_all_pairs(planned.download), checked_inputs)
    return _run_task_validators(planned)


def _has_no_validator(planned: DownloadPlan) -> bool:
    """Return whether nothing says how to validate the task's inputs.

    That means no package manifest, no dreaming.yaml and no validator program.
    """
    options, located = planned.options, planned.located
    is_stated = options.settings.has_any_key("validator") or located.task_file is not NO_TASK_FILE
    return not (
        is_stated or located.format or find_input_validators(located.package, located.files)
    )


def _validate_as_dreaming(tests: FilePairs, checked_inputs: set[str]) -> Iterator[ValidationResult]:
    for answer in tests.lone_answers:
        click.echo(printable(f"Warning: {answer} has no input"), err=True)
    return (
        validate_test(pair) for pair in tests.pairs if pair.input.location not in checked_inputs
    )


def _run_task_validators(planned: PlannedTask) -> Iterator[ValidationResult]:
    with start_session(planned, SessionOptions()) as session:
        for case, faults in validate_all_cases(session):
            subtasks = () if faults else case.subtasks
            messages = [f"{case.location}: {fault}" for fault in faults]
            yield ValidationResult(case.location, subtasks, True, messages)
