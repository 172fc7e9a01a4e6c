"""`dreaming export`"""

import math
import os
from dataclasses import replace
from pathlib import Path

import click

from dreaming_cli.commands.arguments.session_options import (
    limit_option,
    start_session,
    verbose_option,
)
from dreaming_cli.commands.arguments.task_options import TaskOptions, download_at, task_file_option
from dreaming_cli.task.definition import FORMAT
from dreaming_cli.task.materials import dreamings_materials
from grader.common.errors import GraderError
from grader.common.text import counted, printable
from grader.export import cms, kattis
from grader.export.contents import common_warnings, refuse_settings
from grader.export.identifiers import distinct_ids, task_id
from grader.export.writer import (
    InexpressibleError,
    Materials,
    check_destination,
    tested_subtasks,
    write_package,
)
from grader.files.archives import without_archive_ending
from grader.files.entries import disk_file
from grader.judge.session_config import SessionOptions
from grader.reports.console import live_progress, warn
from grader.resolve.planned_tasks import DownloadPlan, PlannedTask
from grader.starters.from_package import statement_pdf
from grader.task.task import Task


@click.command("export")
@click.argument("tests", type=click.Path(path_type=Path))
@click.option(
    "--format",
    "system",
    type=click.Choice(["cms", "kattis"]),
    required=True,
    help="The contest system; DOMjudge reads kattis.",
)
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(path_type=Path),
    required=True,
    metavar="DIR",
    help="The package's folder.",
)
@click.option(
    "--statement", type=click.Path(path_type=Path), metavar="PDF", help="Your own statement."
)
@task_file_option
@limit_option("--time-limit")
@limit_option("--memory-limit")
@click.option("--force", is_flag=True, help="Replace DIR and everything in it.")
@verbose_option
def command(
    tests: Path,
    system: str,
    folder: Path,
    statement: Path | None,
    task_file: Path | None,
    time_limit: float | None,
    memory_limit: float | None,
    force: bool,
) -> None:
    """Write a package for CMS, Kattis or DOMjudge.

    TESTS are Dreaming's, or any batch task as it was downloaded. For CMS they may be a contest.

    \b
    Examples:
      dreaming export testdata/ --format cms -o cms/dreaming --statement en.pdf
      dreaming export testdata/ --format kattis -o dreaming --memory-limit 256
      dreaming export week1/ --format cms -o cms/week1
    """
    source = download_at(tests).top.listing.top
    check_destination(
        folder, force, keep=[source, Path.cwd(), *filter(None, [statement, task_file])]
    )
    pdf = disk_file(statement).read() if statement else None
    if pdf is not None and b"%PDF-" not in pdf[:1024]:
        raise GraderError(f"{statement}: not a PDF file")
    memory = math.ceil(memory_limit) if memory_limit else None
    choice = TaskOptions(task_file=task_file, time_limit=time_limit, memory_limit=memory)
    earlier = folder if (folder / "contest.yaml").is_file() else None
    plan = choice.plan(tests=tests, earlier_export=earlier, takes_contest=True)
    paths = [planned.download.path for planned in plan.tasks.values() if planned.download]
    if len(paths) > 1 and (system != "cms" or statement):
        what = "--statement" if statement else "a package for Kattis"
        raise GraderError(f"{what} is for one task", f"name one, such as {paths[0]}")
    target, tasks = cms if system == "cms" else kattis, []
    for path, planned in zip(paths, plan.tasks.values(), strict=True):
        try:
            task, materials = _prepare(planned, system, pdf)
        except InexpressibleError as error:
            cause = f"{path}: a package for {target.NAME} cannot express {error.cause}"
            raise GraderError(cause, error.remedy) from None
        check_destination(folder, force, keep=[*map(Path, planned.files_read(task))])
        tasks.append((task, materials))
    tasks = _with_ids(tasks, list(plan.tasks), paths, announces=system == "cms")
    if plan.is_contest:
        write_package(folder, cms.contest_entries(plan.title, tasks))
        steps = cms.contest_instructions(folder, [materials for _, materials in tasks])
    else:
        [(task, materials)] = tasks
        write_package(folder, target.entries(task, materials))
        if system == "cms":
            steps = cms.instructions(folder, materials)
        else:
            steps = kattis.instructions(folder, source)
    for task, materials in tasks:
        for warning in [*_warnings(task), *target.warnings(task, materials, folder)]:
            warn(f"{task.name}: {warning}" if len(tasks) > 1 else warning)
    cases = counted(sum(len(task.cases) for task, _ in tasks), "case")
    what = f"{len(tasks)} tasks with {cases}" if len(tasks) > 1 else cases
    for line in (f"Wrote {what} to {folder}.", *steps):
        click.echo(printable(line))


def _with_ids(
    exports: list[tuple[Task, Materials]], names: list[str], paths: list[Path], *, announces: bool
) -> list[tuple[Task, Materials]]:
    """Rename each task to a legal and distinct id."""
    tasks = [task for task, _ in exports]
    wanted = []
    for task, name, path in zip(tasks, names, paths, strict=True):
        place = Path(os.path.abspath(path))
        wanted.append(task_id(task, [name, without_archive_ending(place.name), place.parent.name]))
    renamed = []
    for (task, materials), path, name in zip(
        exports, paths, distinct_ids(tasks, wanted), strict=True
    ):
        if announces and name != task.name:
            warn(
                f"{path} is called {name} in CMS; to choose another name, set name in dreaming.yaml"
            )
        renamed.append((replace(task, name=name), materials))
    return renamed


def _prepare(planned: PlannedTask, system: str, pdf: bytes | None) -> tuple[Task, Materials]:
    with live_progress() as progress:
        task = planned.load(progress)
        if task.provenance.format == FORMAT:
            for warning in task.provenance.warnings:
                warn(warning)
            return task, dreamings_materials(task, pdf, progress, with_stubs=system == "cms")
    refuse_settings(task)  # before the tests are made
    assert isinstance(planned, DownloadPlan)
    pdf = pdf or statement_pdf(planned.located)
    with start_session(planned, SessionOptions(takes_library=False)) as session:
        refuse_settings(session.task)
        materials = (cms.materials_of if system == "cms" else kattis.materials_of)(session, pdf)
        return session.task, materials


def _warnings(task: Task) -> list[str]:
    tested = tested_subtasks(task)
    lost = [
        f"subtask {each.id} has no case, so its {each.points} points are left out"
        for each in task.subtasks
        if each not in tested
    ]
    return lost if task.provenance.format == FORMAT else [*lost, *common_warnings(task)]
