"""`dreaming export`"""

import math
from dataclasses import replace
from pathlib import Path

import click

from dreaming_cli.bundle import validator_program
from dreaming_cli.commands.arguments.load_task import TaskOptions, download_at
from dreaming_cli.commands.arguments.session_options import limit_option, verbose_option
from dreaming_cli.reader import read_forest
from dreaming_cli.task.definition import LIMITS, resource
from dreaming_cli.task.detection import refuse_another_task
from dreaming_cli.task.generation.edges import SAMPLE
from dreaming_cli.task.validation import check_answer
from grader.errors import GraderError
from grader.export import cms, kattis
from grader.export.package import Materials, check_destination, tested_subtasks, write_package
from grader.files.entries import disk_file
from grader.reports.console import live_progress, warn
from grader.task.task import MIB, Limits
from grader.text import counted, printable

FORMATS = {"cms": (cms.entries, cms.instructions), "kattis": (kattis.entries, kattis.instructions)}


@click.command("export")
@click.argument("tests", type=click.Path(path_type=Path))
@click.option(
    "--format",
    "system",
    type=click.Choice(list(FORMATS)),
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
@limit_option("--time-limit")
@limit_option("--memory-limit")
@click.option("--force", is_flag=True, help="Replace DIR and everything in it.")
@verbose_option
def command(
    tests: Path,
    system: str,
    folder: Path,
    statement: Path | None,
    time_limit: float | None,
    memory_limit: float | None,
    force: bool,
) -> None:
    """Write a package for CMS, Kattis or DOMjudge.

    \b
    Examples:
      dreaming export testdata/ --format cms -o cms/dreaming --statement en.pdf
      dreaming export testdata/ --format kattis -o dreaming --memory-limit 256
    """
    refuse_another_task(download_at(tests), "export")
    check_destination(
        folder,
        force,
        keep=[
            download_at(tests).top.listing.top if not tests.exists() else tests,
            *filter(None, [statement]),
        ],
    )
    memory = math.ceil(memory_limit) * MIB if memory_limit else LIMITS.memory_bytes
    limits = Limits(time_limit or LIMITS.cpu_seconds, memory)
    materials = make_materials(statement)
    entries, instructions = FORMATS[system]
    with live_progress() as progress:
        task = replace(TaskOptions("dreaming").loader(tests).load(progress), limits=limits)
        check_destination(folder, force, keep=[Path.cwd(), *map(Path, task.provenance.user_files)])
        for index, case in enumerate(task.cases):
            progress("Checking answers", index, len(task.cases))
            check_answer(read_forest(case.read_input()), case.answer.read_bytes(), case.location)
        write_package(folder, entries(task, materials))
    for warning in task.provenance.warnings:
        warn(warning)
    tested = tested_subtasks(task)
    for subtask in task.subtasks:
        if subtask not in tested:
            warn(f"subtask {subtask.id} has no case, so its {subtask.points} points are left out")
    for warning in kattis.warnings(task, folder) if system == "kattis" else ():
        warn(warning)
    click.echo(printable(f"Wrote {counted(len(task.cases), 'case')} to {folder}."))
    for line in instructions(folder, materials):
        click.echo(printable(line))


def make_materials(statement: Path | None) -> Materials:
    pdf = disk_file(statement).read() if statement else None
    if pdf is not None and b"%PDF-" not in pdf[:1024]:
        raise GraderError(f"{statement}: not a PDF file")
    return Materials(
        title="Dreaming",
        source="IOI 2013",
        statement_tex=resource("statement.tex"),
        statement_pdf=pdf,
        validator=validator_program(),
        # Not the Python solver: problemtools limits address space, and PyPy cannot start in it.
        solutions={"reference.cpp": resource("reference.cpp")},
        sample_input=SAMPLE.encode(),
    )
