"""The `dreaming gen` command, which generates Dreaming's test cases."""

import os
from pathlib import Path

import click

from dreaming_cli.commands.arguments.task_options import open_download
from dreaming_cli.commands.output import write_result
from dreaming_cli.task.detection import raise_unless_task_is_dreaming
from dreaming_cli.task.generation.testdata import generate_test_files
from grader.common.errors import GraderError
from grader.common.text import pluralize, printable
from grader.reports.console import show_progress_bar


@click.command("gen")
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.option("--force", is_flag=True, help="Overwrite files that differ from the generated tests.")
def command(folder: Path, force: bool) -> None:
    """Generate Dreaming's test cases in the folder DIR.

    The files are the same on every run and Python version. Other files in DIR are left alone.

    \b
    Example:
      dreaming gen testdata
    """
    raise_unless_task_is_dreaming(open_download(folder), "gen")
    with show_progress_bar() as progress:
        files = generate_test_files(progress)
    outdated = [
        name for name, content in files.items() if not _file_has_content(folder / name, content)
    ]
    differing = [name for name in outdated if os.path.lexists(folder / name)]
    if differing and not force:
        others = f" (and {pluralize(len(differing) - 1, 'other file')})" if differing[1:] else ""
        raise GraderError(
            f"{folder / differing[0]}{others} differs from the generated test",
            "nothing was written. To overwrite, add --force",
        )
    folder.mkdir(parents=True, exist_ok=True)
    for name in outdated:
        if (folder / name).is_symlink():  # replace the link, not the file that it leads to
            (folder / name).unlink()
        write_result(str(folder / name), files[name])
    cases, written = pluralize(len(files) // 2, "case"), pluralize(len(outdated), "file")
    click.echo(printable(f"{folder}: {cases}, {written} written"))


def _file_has_content(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
