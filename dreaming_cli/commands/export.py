"""`dreaming export`: writes a task or a contest as a package for CMS, Kattis or DOMjudge."""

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
from dreaming_cli.commands.arguments.task_options import (
    TaskOptions,
    open_download,
    task_file_option,
)
from dreaming_cli.task.definition import FORMAT
from dreaming_cli.task.materials import collect_export_materials
from grader.common.errors import GraderError
from grader.common.text import join_few, pluralize, printable
from grader.export import cms, kattis
from grader.export.contents import common_warnings, refuse_unsupported_settings
from grader.export.identifiers import choose_task_id, make_ids_distinct
from grader.export.writer import (
    PackageMaterials,
    UnsupportedFeatureError,
    check_destination,
    subtasks_with_cases,
    write_package,
)
from grader.files.archives import without_archive_ending
from grader.files.entries import entry_for_file
from grader.judge.session_config import SessionOptions
from grader.reports.console import print_warning, show_progress_bar
from grader.resolve.planned_tasks import DownloadPlan, PlannedTask
from grader.starters.from_package import read_statement_pdf
from grader.task.task import Task


@click.command("export")
@click.argument("tests", type=click.Path(path_type=Path))
@click.option(
    "--format",
    "system",
    type=click.Choice(["cms", "kattis"]),
    required=True,
    help="The contest system. For DOMjudge, choose kattis.",
)
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(path_type=Path),
    required=True,
    metavar="DIR",
    help="The folder to write the package to.",
)
@click.option(
    "--statement",
    type=click.Path(path_type=Path),
    metavar="PDF",
    help="The statement to put in the package.",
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

    TESTS is a folder of Dreaming's tests, or any downloaded batch task.
    With --format cms, TESTS may also be a contest with several tasks.

    \b
    Examples:
      dreaming export testdata/ --format cms -o cms/dreaming --statement en.pdf
      dreaming export testdata/ --format kattis -o dreaming --memory-limit 256
      dreaming export week1/ --format cms -o cms/week1
    """
    source = open_download(tests).top.listing.top
    check_destination(
        folder, force, keep=[source, Path.cwd(), *filter(None, [statement, task_file])]
    )
    pdf = _read_pdf(statement) if statement else None
    memory = math.ceil(memory_limit) if memory_limit else None
    choice = TaskOptions(task_file=task_file, time_limit=time_limit, memory_limit=memory)
    earlier = folder if (folder / "contest.yaml").is_file() else None
    plan = choice.plan(tests=tests, earlier_export=earlier, takes_contest=True)
    paths = [planned.download.path for planned in plan.tasks.values() if planned.download]
    _check_options_allow_contest(paths, system, statement)
    target, tasks = cms if system == "cms" else kattis, []
    for path, planned in zip(paths, plan.tasks.values(), strict=True):
        try:
            task, materials = _load_for_export(planned, system, pdf)
        except UnsupportedFeatureError as error:
            cause = f"{path} cannot be exported to {target.NAME}: {error.cause}"
            raise GraderError(cause, error.remedy) from None
        check_destination(folder, force, keep=[*map(Path, planned.protected_files(task))])
        tasks.append((task, materials))
    tasks = _assign_task_ids(tasks, list(plan.tasks), paths, warn_of_renaming=system == "cms")
    if plan.is_contest:
        write_package(folder, cms.contest_package_files(plan.title, tasks))
        steps = cms.contest_import_instructions(folder, [materials for _, materials in tasks])
    else:
        [(task, materials)] = tasks
        write_package(folder, target.package_files(task, materials))
        if system == "cms":
            steps = cms.import_instructions(folder, materials)
        else:
            steps = kattis.import_instructions(folder, source)
    if plan.weights:
        print_warning(
            f"the points in the contest file are not exported; {join_few(list(plan.weights))} will"
            " be scored with the points of the subtasks"
        )
    _print_export_summary(tasks, system, folder, steps)


def _read_pdf(path: Path) -> bytes:
    content = entry_for_file(path).read_bytes()
    if b"%PDF-" not in content[:1024]:
        raise GraderError(f"{path} is not a PDF file", "give --statement the statement as a PDF")
    return content


def _check_options_allow_contest(paths: list[Path], system: str, statement: Path | None) -> None:
    """Raise `GraderError` if several tasks are exported with --statement or --format kattis."""
    if len(paths) > 1 and (system != "cms" or statement):
        option = "--statement" if statement else "--format kattis"
        raise GraderError(
            f"{option} works only for one task, and this is a contest",
            f"export one task at a time, such as {paths[0]}",
        )


def _print_export_summary(
    exports: list[tuple[Task, PackageMaterials]], system: str, folder: Path, steps: list[str]
) -> None:
    """Print the warnings, the number of cases written, and how to import the package."""
    target_warnings = cms.import_warnings if system == "cms" else kattis.import_warnings
    for task, materials in exports:
        for warning in [*_list_export_warnings(task), *target_warnings(task, materials, folder)]:
            print_warning(f"{task.name}: {warning}" if len(exports) > 1 else warning)
    cases = pluralize(sum(len(task.cases) for task, _ in exports), "case")
    written = f"{len(exports)} tasks with {cases}" if len(exports) > 1 else cases
    for line in (f"Wrote {written} to {folder}.", *steps):
        click.echo(printable(line))


def _assign_task_ids(
    exports: list[tuple[Task, PackageMaterials]],
    names: list[str],
    paths: list[Path],
    *,
    warn_of_renaming: bool,
) -> list[tuple[Task, PackageMaterials]]:
    """Give each exported task a unique short name that the contest system accepts."""
    tasks = [task for task, _ in exports]
    wanted = []
    for task, name, path in zip(tasks, names, paths, strict=True):
        absolute = Path(os.path.abspath(path))
        wanted.append(
            choose_task_id(
                task, [name, without_archive_ending(absolute.name), absolute.parent.name]
            )
        )
    renamed = []
    for (task, materials), path, name in zip(
        exports, paths, make_ids_distinct(tasks, wanted), strict=True
    ):
        if warn_of_renaming and name != task.name:
            print_warning(
                f"{path} is called {name} in CMS;"
                " to choose another name, set the key name in the task's dreaming.yaml"
            )
        renamed.append((replace(task, name=name), materials))
    return renamed


def _load_for_export(
    planned: PlannedTask, system: str, pdf: bytes | None
) -> tuple[Task, PackageMaterials]:
    with show_progress_bar() as progress:
        task = planned.load(progress)
        if task.provenance.format == FORMAT:
            for warning in task.provenance.warnings:
                print_warning(warning)
            return task, collect_export_materials(task, pdf, progress, with_stubs=system == "cms")
    refuse_unsupported_settings(task)  # fail early, before tests are generated
    assert isinstance(planned, DownloadPlan)
    pdf = pdf or read_statement_pdf(planned.located)
    with start_session(planned, SessionOptions(takes_library=False)) as session:
        refuse_unsupported_settings(session.task)
        materials = (cms.collect_materials if system == "cms" else kattis.collect_materials)(
            session, pdf
        )
        return session.task, materials


def _list_export_warnings(task: Task) -> list[str]:
    tested = subtasks_with_cases(task)
    lost = [
        f"subtask {subtask.id} has no case, so its points ({subtask.points}) are left out"
        for subtask in task.subtasks
        if subtask not in tested
    ]
    return lost if task.provenance.format == FORMAT else [*lost, *common_warnings(task)]
