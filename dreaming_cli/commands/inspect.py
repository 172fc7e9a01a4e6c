"""`dreaming inspect`"""

from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path

import click

from dreaming_cli.commands.arguments.session_options import verbose_option
from dreaming_cli.commands.arguments.task_options import (
    TaskOptions,
    command_scratch,
    download_at,
    task_file_option,
    task_kind_option,
)
from dreaming_cli.commands.output import create_file, write_result
from dreaming_cli.task.definition import FORMAT
from grader.common.disk import naming_no_room
from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.common.text import printable, shell_line
from grader.formats.manifests import Field
from grader.formats.registry import TASK_FILE
from grader.reports.console import inform, live_progress, make_console, warn
from grader.reports.plan_report import plan_json, print_plan
from grader.resolve.arguments import is_program
from grader.resolve.bare_tests.inference import as_task_file
from grader.resolve.download import NotFoundError
from grader.resolve.locating import locate_folder
from grader.resolve.plan import Plan
from grader.resolve.planned_tasks import OwnTestsPlan
from grader.resolve.task_file.applying import NO_TASK_FILE, Question, TaskFile
from grader.resolve.task_file.lookup import task_file_name
from grader.resolve.task_file.writing import blank_task_file_text, task_file_text
from grader.task.task import Assumption


@click.command("inspect")
@click.argument("paths", metavar="[TESTS] [SOLUTION]...", nargs=-1, type=click.Path(path_type=Path))
@click.option(
    "--class",
    "class_path",
    type=click.Path(exists=True, path_type=Path),
    metavar="PATH",
    help="Show which of each student's sources counts for which task.",
)
@task_kind_option
@task_file_option
@click.option("--write", is_flag=True, help=f"Save it as {TASK_FILE}, for you to correct.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@verbose_option
def command(
    paths: tuple[Path, ...],
    class_path: Path | None,
    task_kind: str,
    task_file: Path | None,
    write: bool,
    as_json: bool,
) -> int:
    """Show what grade would judge, without running anything.

    It takes what grade takes: a task as it was downloaded, a source, a contest or a class. Each
    setting is marked as stated, default or assumed, and each file that is not used is listed.

    \b
    Examples:
      dreaming inspect semafor/
      dreaming inspect day1.zip/semafor --write
      dreaming inspect a.cpp
      dreaming inspect week1/ --class week1.zip
    """
    if not (paths or class_path):
        raise click.UsageError("name a task, a source or a class")
    if write and (class_path or len(paths) != 1):
        raise click.UsageError("--write takes one task or one source")
    choice = TaskOptions(task_kind, task_file)
    # A folder that is named alone is the task, unless it is a contestant's folder for one problem.
    make_plan = partial(choice.plan, paths, class_path=class_path, asks_about_task=True)
    done = ""
    with live_progress() as progress:
        if write:
            plan, done = _plan_and_write(make_plan, paths[0], choice, progress, as_json=as_json)
        else:
            plan = make_plan(takes_contest=True)
            if not plan.is_contest:
                plan.task.load(progress)
    if plan:
        _report(plan, as_json=as_json)
    if done:
        inform(done)
    return 2 if plan and plan.errors else 0


def _report(plan: Plan, *, as_json: bool) -> None:
    for task in filter(None, plan.loaded_tasks.values()):
        absences = [case.absence for case in task.cases if case.absence]
        for warning in (*task.provenance.warnings, *absences[:1]):
            warn(warning)
    for warning in plan.school_class.warnings if plan.class_files else ():
        warn(warning)
    if as_json:
        write_result(None, plan_json(plan))
    else:
        print_plan(make_console(), plan)
    for name, cause in plan.errors.items():
        click.echo(printable(f"Error: {name} cannot be read: {cause}"), err=True)


def _plan_and_write(
    make_plan: Callable[..., Plan],
    path: Path,
    choice: TaskOptions,
    progress: Progress,
    *,
    as_json: bool,
) -> tuple[Plan | None, str]:
    """Write the task file, or a blank one if the task cannot be read. Return what to say of it."""
    named = choice.named_task_file(command_scratch())
    try:
        plan, answered = _load_first_readings(make_plan, progress)
    except GraderError as error:
        if isinstance(error, NotFoundError) or is_program(path):
            raise
        inform(_write(blank_task_file_text(error), _place_in_download(path, named)))
        if as_json:
            raise
        warn(f"the file sets nothing yet, because {error}")
        return None, ""
    task, planned = plan.task.load(), plan.task
    if task.provenance.format == FORMAT:
        raise GraderError(f"{path} is for Dreaming, which needs no task file")
    if isinstance(planned, OwnTestsPlan):
        place: Path | None = _place_beside_source(planned)
    else:
        place = _place_in_download(plan.path or path, named)
    done = _write(task_file_text(task, answered), place)
    planned.add_assumptions(answered)
    return plan, done


def _load_first_readings(
    make_plan: Callable[..., Plan], progress: Progress
) -> tuple[Plan, list[Assumption]]:
    """Load a task, and answer each question on the way with its first reading."""
    answered: list[Assumption] = []
    while True:
        answers = {"task_file": TaskFile(Field(as_task_file(answered), TASK_FILE))}
        try:
            plan = make_plan(**answers) if answered else make_plan()
            plan.task.load(progress)
        except Question as question:
            if question.first_reading in answered:
                raise
            answered.append(question.first_reading)
        else:
            return plan, answered


def _place_in_download(path: Path, named: TaskFile) -> Path | None:
    """Return where a new task file belongs, or None for a task inside an archive."""
    found = locate_folder(download_at(path), named)
    if found.task_file is not NO_TASK_FILE:
        raise GraderError(f"{path} has a {TASK_FILE} already", "edit that, or move it away")
    return found.task_file_place


def _place_beside_source(planned: OwnTestsPlan) -> Path:
    own = planned.own
    if own.task_file is not NO_TASK_FILE:
        raise GraderError(f"{own.source} has a {TASK_FILE} already", "edit that, or move it away")
    return own.source.with_name(task_file_name(own.source.stem if own.other_problems else ""))


def _write(text: str, place: Path | None) -> str:
    """Create the task file, and return what to tell the user of it."""
    target = place or Path(TASK_FILE)
    try:
        with naming_no_room(target):
            create_file(target, BytesIO(text.encode()))
    except FileExistsError:
        raise GraderError(f"{target} exists already", "edit that, or move it away") from None
    if place:
        return f"Wrote {target}. Correct it, and it counts from then on."
    return f"Wrote {target}. To use it, add {shell_line('--task-file', str(target))}."
