"""`dreaming inspect`"""

from dataclasses import replace
from io import BytesIO
from pathlib import Path

import click

from dreaming_cli.commands.arguments.load_task import TaskOptions, task_file_option
from dreaming_cli.commands.arguments.session_options import verbose_option
from dreaming_cli.commands.output import create_file, write_result
from dreaming_cli.task.definition import FORMAT
from dreaming_cli.task.loader import TaskLoader
from grader.disk import naming_no_room
from grader.errors import GraderError
from grader.formats.manifests import Field
from grader.formats.registry import TASK_FILE
from grader.progress import Progress
from grader.reports.console import inform, live_progress, make_console, warn
from grader.reports.inspection import inspection_json, print_inspection
from grader.resolve.bare_tests import inference
from grader.resolve.bare_tests.inference import as_task_file
from grader.resolve.download import Download, NotFoundError
from grader.resolve.locating import locate_folder
from grader.resolve.task_file.applying import NO_TASK_FILE, Question, TaskFile
from grader.resolve.task_file.writing import blank_task_file_text, task_file_text
from grader.task.task import Assumption, Task
from grader.text import shell_line


@click.command("inspect")
@click.argument("path", type=click.Path(path_type=Path))
@task_file_option
@click.option("--write", is_flag=True, help=f"Save it as {TASK_FILE}, for you to correct.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@verbose_option
def command(path: Path, task_file: Path | None, write: bool, as_json: bool) -> None:
    """Show what we understand of a task, without running anything.

    PATH is a task as it was downloaded. Each setting is marked as stated, default or assumed.

    \b
    Examples:
      dreaming inspect semafor/
      dreaming inspect day1.zip/semafor --write
    """
    loader, done = TaskOptions(task_file=task_file).loader(path), ""
    assert loader.download
    with live_progress() as progress:
        try:
            task, answered = (
                _load_first_readings(loader, progress) if write else (loader.load(progress), [])
            )
        except GraderError as error:
            if not write or isinstance(error, NotFoundError):
                raise
            inform(_write(blank_task_file_text(error), loader.download, loader.task_file))
            if as_json:
                raise
            warn(f"the file sets nothing yet, because {error}")
            return
    if write:
        if task.provenance.format == FORMAT:
            raise GraderError(f"{path} holds the tests of Dreaming, which needs no task file")
        done = _write(task_file_text(task, answered), loader.download, loader.task_file)
        task = task.with_assumptions(*answered)
    for warning in (
        *task.provenance.warnings,
        *[case.absence for case in task.cases if case.absence][:1],
    ):
        warn(warning)
    has_manifest = task.provenance.format != inference.FORMAT
    if as_json:
        write_result(None, inspection_json(task, has_manifest=has_manifest))
    else:
        print_inspection(make_console(), task, has_manifest=has_manifest)
    if done:
        inform(done)


def _load_first_readings(loader: TaskLoader, progress: Progress) -> tuple[Task, list[Assumption]]:
    """Load a task, and answer each question on the way with its first reading."""
    answered: list[Assumption] = []
    while True:
        try:
            return loader.load(progress), answered
        except Question as question:
            if question.first_reading in answered:
                raise
            answered.append(question.first_reading)
        loader = replace(loader, task_file=TaskFile(Field(as_task_file(answered), TASK_FILE)))


def _write(text: str, download: Download, named: TaskFile) -> str:
    """Create the task file, and return what to tell the user of it."""
    found = locate_folder(download, named)
    if found.task_file is not NO_TASK_FILE:
        raise GraderError(
            f"{download.path} has a {TASK_FILE} already", "edit that, or move it away"
        )
    target = found.task_file_place or Path(TASK_FILE)
    try:
        with naming_no_room(target):
            create_file(target, BytesIO(text.encode()))
    except FileExistsError:
        raise GraderError(f"{target} exists already", "edit that, or move it away") from None
    if found.task_file_place:
        return f"Wrote {target}. Correct it, and it counts from then on."
    return f"Wrote {target}. To use it, add {shell_line('--task-file', str(target))}."
