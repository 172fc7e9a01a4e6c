"""`dreaming inspect`"""

from pathlib import Path

import click

from dreaming_cli.commands.arguments.load_task import task_file_option
from dreaming_cli.commands.output import write_result
from dreaming_cli.task.detection import DetectingLoader
from grader.discovery import inference as bare
from grader.discovery.description import task_file_text
from grader.discovery.download import find_task
from grader.discovery.loading import PackageLoader, read_task
from grader.discovery.task_file import FILE_NAME, NO_TASK_FILE
from grader.errors import GraderError
from grader.reports.console import inform, live_progress, make_console, warn
from grader.reports.inspection import inspection_json, print_inspection
from grader.sandbox.workspace import scratch_folder
from grader.task.task import Task
from grader.text import shell_line


@click.command("inspect")
@click.argument("path", type=click.Path(path_type=Path))
@task_file_option
@click.option("--write", is_flag=True, help=f"Save it as {FILE_NAME}, for you to correct.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
def command(path: Path, task_file: Path | None, write: bool, as_json: bool) -> None:
    """Show what we understand of a task, without running anything.

    PATH is a task as it was downloaded. Each setting is marked as stated or assumed.

    \b
    Examples:
      dreaming inspect semafor/
      dreaming inspect day1.zip/semafor --write
    """
    loader = PackageLoader(path, task_file) if task_file else DetectingLoader(path)
    with scratch_folder() as scratch:
        try:
            with live_progress() as progress:
                task = loader.load(scratch, progress)
        except GraderError:
            if not write:
                raise
            task = read_task(find_task(path, scratch, task_file, despite_manifest=True))
        done = _write(task, path, scratch, task_file) if write else ""
    for warning in (
        *task.provenance.warnings,
        *[case.absence for case in task.cases if case.absence][:1],
    ):
        warn(warning)
    has_manifest = task.provenance.format != bare.FORMAT
    if as_json:
        write_result(None, inspection_json(task, has_manifest=has_manifest))
    else:
        print_inspection(make_console(), task, has_manifest=has_manifest)
    if done:
        inform(done)


def _write(task: Task, path: Path, scratch: Path, task_file: Path | None) -> str:
    """Create the task file, and return what to tell the user of it."""
    if task.toolkit.reference:
        raise GraderError(f"{path} holds the tests of Dreaming, which needs no task file")
    found = find_task(path, scratch, task_file, despite_manifest=True)
    if found.task_file is not NO_TASK_FILE:
        raise GraderError(f"{path} has a {FILE_NAME} already", "edit that, or move it away")
    target = found.place or Path(FILE_NAME)
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(task_file_text(task))
    except FileExistsError:
        raise GraderError(f"{target} exists already", "edit that, or move it away") from None
    if found.place:
        return f"Wrote {target}. Correct it, and it counts from then on."
    return f"Wrote {target}. To use it, add {shell_line('--task-file', str(target))}."
