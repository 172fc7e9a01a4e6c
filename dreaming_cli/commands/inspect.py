"""The `dreaming inspect` command, which shows the tests and settings found for a task.

With --write, it also saves the settings as dreaming.yaml.
"""

import os
from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path

import click

from dreaming_cli.commands.arguments.session_options import verbose_option
from dreaming_cli.commands.arguments.task_options import (
    TaskOptions,
    command_scratch_folder,
    interactor_option,
    open_download,
    task_file_option,
    task_kind_option,
)
from dreaming_cli.commands.output import create_file, write_result
from dreaming_cli.task.definition import FORMAT
from grader.common.disk import converting_disk_full_errors
from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.common.text import format_shell_command, printable
from grader.formats.manifests import Field
from grader.formats.registry import TASK_FILE
from grader.reports.console import make_console, print_status, print_warning, show_progress_bar
from grader.reports.plan_report import print_plan, render_plan_json
from grader.resolve.arguments import is_program
from grader.resolve.bare_tests.inference import assumptions_as_settings
from grader.resolve.download import NotFoundError
from grader.resolve.locating import locate_task_folder
from grader.resolve.plan import Plan
from grader.resolve.planned_tasks import OwnTestsPlan
from grader.resolve.task_file.lookup import task_file_name
from grader.resolve.task_file.settings import NO_TASK_FILE, SettingNeededError, TaskFile
from grader.resolve.task_file.writing import format_blank_task_file, format_task_file
from grader.task.task import Assumption


@click.command("inspect")
@click.argument("paths", metavar="[TESTS] [SOLUTION]...", nargs=-1, type=click.Path(path_type=Path))
@click.option(
    "--class",
    "class_path",
    type=click.Path(exists=True, path_type=Path),
    metavar="PATH",
    help="Show which task each student's files in this folder or archive are graded for.",
)
@task_kind_option
@task_file_option
@interactor_option
@click.option(
    "--write", is_flag=True, help=f"Save the settings as {TASK_FILE}, so that you can correct them."
)
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@verbose_option
def command(
    paths: tuple[Path, ...],
    class_path: Path | None,
    task_kind: str,
    task_file: Path | None,
    interactor: Path | None,
    write: bool,
    as_json: bool,
) -> int:
    """Show what grade would judge, without running anything.

    The arguments are the same as for grade: a downloaded task, a source, a contest or a class.
    Each setting is marked as stated, default or assumed, and each unused file is listed.

    \b
    Examples:
      dreaming inspect semafor/
      dreaming inspect day1.zip/semafor --write
      dreaming inspect a.cpp
      dreaming inspect week1/ --write
      dreaming inspect week1/ --class week1.zip
    """
    if not (paths or class_path):
        raise click.UsageError("name a task, a source or a class, as in: dreaming inspect a.cpp")
    if write and len(paths) != 1:
        raise click.UsageError(
            "--write takes one task, contest or source file, as in: dreaming inspect a.cpp --write"
        )
    task_options = TaskOptions(task_kind, task_file, interactor=interactor)
    # A single folder argument is read as a task, unless it is a contestant's own problem folder.
    make_plan = partial(task_options.plan, paths, class_path=class_path, asks_about_task=True)
    message = ""
    with show_progress_bar() as progress:
        if write:
            plan, message = _write_task_file(
                make_plan, paths[0], task_options, progress, as_json=as_json
            )
        else:
            plan = make_plan(takes_contest=True)
            if not plan.is_contest:
                plan.task.load(progress)
    if plan:
        _print_report(plan, as_json=as_json)
    if message:
        print_status(message)
    return 2 if plan and plan.errors else 0


def _print_report(plan: Plan, *, as_json: bool) -> None:
    for task in filter(None, plan.loaded_tasks.values()):
        absences = [case.missing_file_error for case in task.cases if case.missing_file_error]
        for warning in (*task.provenance.warnings, *absences[:1]):
            print_warning(warning)
    for warning in plan.school_class.warnings if plan.class_files else ():
        print_warning(warning)
    if as_json:
        write_result(None, render_plan_json(plan))
    else:
        print_plan(make_console(), plan)
    for name, cause in plan.errors.items():
        click.echo(printable(f"Error: {name} cannot be read: {cause}"), err=True)


def _write_task_file(
    make_plan: Callable[..., Plan],
    path: Path,
    task_options: TaskOptions,
    progress: Progress,
    *,
    as_json: bool,
) -> tuple[Plan | None, str]:
    """Save the task's settings as dreaming.yaml, for `inspect --write`.

    If the task cannot be loaded, write commented-out example settings instead. Return the plan
    (None if loading failed), and the message to print after the report.
    """
    named_task_file = task_options.load_task_file(command_scratch_folder())
    if contest := _plan_if_contest(make_plan):
        return contest, _write_contest_file(contest, path)
    try:
        plan, assumptions = _load_with_likeliest_settings(make_plan, progress)
    except GraderError as error:
        if isinstance(error, NotFoundError) or is_program(path):
            raise
        print_status(
            _create_task_file(
                format_blank_task_file(error), _task_file_path_in_download(path, named_task_file)
            )
        )
        if as_json:
            raise
        print_warning(f"the file sets nothing yet, because the task could not be loaded: {error}")
        return None, ""
    task, planned = plan.task.load(), plan.task
    if task.provenance.format == FORMAT:
        raise GraderError(
            f"{path} is for the built-in task Dreaming, which needs no task file",
            "leave out --write",
        )
    if isinstance(planned, OwnTestsPlan):
        task_file_path: Path | None = _task_file_path_beside_source(planned)
    else:
        task_file_path = _task_file_path_in_download(plan.path or path, named_task_file)
    given = _make_interactor_setting(task_options.interactor, task_file_path or Path(TASK_FILE))
    message = _create_task_file(format_task_file(task, assumptions, given), task_file_path)
    planned.add_assumptions(assumptions)
    return plan, message


def _plan_if_contest(make_plan: Callable[..., Plan]) -> Plan | None:
    """Return the plan if the path is a whole contest, or None if it is one task or unreadable."""
    try:
        plan = make_plan(takes_contest=True)
    except GraderError:
        return None
    return plan if plan.is_contest or plan.listed_tasks else None


def _write_contest_file(plan: Plan, path: Path) -> str:
    """Save the list of a contest's tasks, and return the message to print after the report."""
    from grader.resolve.task_file.contest_file import contest_folder, format_contest_file

    if plan.listed_tasks:
        raise GraderError(
            f"{path} has a {TASK_FILE} already", "edit that file, or delete it and try again"
        )
    folder = contest_folder(open_download(path)).location
    points = {
        Path(os.path.relpath(planned.download.path, folder)).as_posix(): task.scoring.max_score
        if task
        else None
        for planned, task in zip(plan.tasks.values(), plan.loaded_tasks.values(), strict=True)
        if planned.download
    }
    place = Path(folder, TASK_FILE) if os.path.isdir(folder) else None
    return _create_task_file(format_contest_file(points), place)


def _make_interactor_setting(interactor: Path | None, task_file_path: Path) -> dict[str, str]:
    """Convert the --interactor option to the `interactor` key of a new dreaming.yaml."""
    if not interactor:
        return {}
    path, folder = interactor.resolve(), task_file_path.parent.resolve()
    if not path.is_relative_to(folder):
        raise GraderError(
            f"cannot write {task_file_path}, because {interactor} is outside its folder",
            f"move the interactor into {folder}",
        )
    return {"interactor": path.relative_to(folder).as_posix()}


def _load_with_likeliest_settings(
    make_plan: Callable[..., Plan], progress: Progress
) -> tuple[Plan, list[Assumption]]:
    """Load a task. Wherever its files are ambiguous, assume the most likely setting.

    Return the plan and the assumptions that were made.
    """
    assumptions: list[Assumption] = []
    while True:
        overrides = {"task_file": TaskFile(Field(assumptions_as_settings(assumptions), TASK_FILE))}
        try:
            plan = make_plan(**overrides) if assumptions else make_plan()
            plan.task.load(progress)
        except SettingNeededError as question:
            if question.default_assumption in assumptions:
                raise
            assumptions.append(question.default_assumption)
        else:
            return plan, assumptions


def _task_file_path_in_download(path: Path, named_task_file: TaskFile) -> Path | None:
    """Return where to create dreaming.yaml for the task at `path`, or None in an archive."""
    located = locate_task_folder(open_download(path), named_task_file)
    if located.task_file is not NO_TASK_FILE:
        raise GraderError(
            f"{path} has a {TASK_FILE} already", "edit that file, or delete it and try again"
        )
    return located.task_file_place


def _task_file_path_beside_source(planned: OwnTestsPlan) -> Path:
    own_tests = planned.own_tests
    if own_tests.task_file is not NO_TASK_FILE:
        raise GraderError(
            f"{own_tests.source} has a {TASK_FILE} already",
            "edit that file, or delete it and try again",
        )
    return own_tests.source.with_name(
        task_file_name(own_tests.source.stem if own_tests.other_problems else "")
    )


def _create_task_file(text: str, task_file_path: Path | None) -> str:
    """Create the task file, by default in the current folder, and return a message for the user."""
    target = task_file_path or Path(TASK_FILE)
    try:
        with converting_disk_full_errors(target):
            create_file(target, BytesIO(text.encode()))
    except FileExistsError:
        raise GraderError(
            f"{target} exists already", "edit that file, or delete it and try again"
        ) from None
    if task_file_path:
        return f"Wrote {target}. You can edit it, and later commands will use it."
    return f"Wrote {target}. To use it, add {format_shell_command('--task-file', str(target))}."
