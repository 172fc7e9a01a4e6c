"""`dreaming init`"""

import os
from io import BytesIO
from pathlib import Path

import click

from dreaming_cli.commands.arguments.load_task import (
    TaskOptions,
    command_scratch,
    download_at,
    task_file_option,
)
from dreaming_cli.commands.arguments.session_options import verbose_option
from dreaming_cli.commands.output import create_file
from dreaming_cli.task.kit import dreaming_starter
from grader.discovery.locating import locate
from grader.disk import naming_no_room
from grader.errors import GraderError
from grader.languages import all_languages
from grader.reports.console import make_console, warn
from grader.submissions.starters import Starter, package_starter
from grader.text import listed, printable, shell_line

LANGUAGES_BY_KEY = {language.key: language for language in all_languages()}
FILES_LISTED = 8


@click.command("init")
@click.argument(
    "folder", metavar="[DIR]", default=".", type=click.Path(file_okay=False, path_type=Path)
)
@click.option(
    "--lang",
    type=click.Choice(list(LANGUAGES_BY_KEY), case_sensitive=False),
    default="cpp",
    show_default=True,
    help="The template's language.",
)
@click.option(
    "--from",
    "package",
    type=click.Path(path_type=Path),
    metavar="PACKAGE",
    help="Lay out this task instead of Dreaming.",
)
@task_file_option
@verbose_option
def command(folder: Path, lang: str, package: Path | None, task_file: Path | None) -> None:
    """Write a statement, a template and a sample to practise with.

    Files that are in DIR already are left as they are.

    \b
    Examples:
      dreaming init practice --lang python
      dreaming init souvenirs --from path/to/souvenirs
    """
    if task_file and not package:
        raise click.UsageError("--task-file goes with --from")
    language = LANGUAGES_BY_KEY[lang]
    if package:
        named = TaskOptions(task_file=task_file).named_task_file(command_scratch())
        starter = package_starter(locate(download_at(package), named), language)
    else:
        starter = dreaming_starter(language)
    with naming_no_room(folder):
        written = [name for name, text in starter.files.items() if _create(folder, name, text)]
    console = make_console()
    kept = [name for name in starter.files if name not in written]
    for heading, names in (("Wrote", written), ("Kept, as they were there already:", kept)):
        if names:
            tops = dict.fromkeys("".join(name.partition("/")[:2]) for name in names)
            console.print(printable(f"{heading} {listed(list(tops), FILES_LISTED)}."))
    if not starter.statement:
        warn(f"{package} has no statement where its format keeps one")
    steps = [f"read {starter.statement}"] if starter.statement else []
    if not starter.template:
        warn(f"{package} has no template in that language")
        return
    steps.append(f"write your solution in {starter.template}")
    console.print(printable(f"Next, {' and '.join(steps)}. Then:"))
    for line in _commands(folder, package, task_file, starter):
        console.print(f"  {line}", soft_wrap=True)
    if starter.by_hand:
        console.print("To run it by hand, or in a debugger:")
        console.print(f"  {starter.by_hand}", soft_wrap=True)


def _create(folder: Path, name: str, content: bytes | Path) -> bool:
    """Create the file unless it exists. Return whether it was created."""
    target = folder / name
    if os.path.lexists(target):
        return False
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise GraderError(
            f"{target.parent} is no folder", "move it, or choose another DIR"
        ) from None
    with content.open("rb") if isinstance(content, Path) else BytesIO(content) as source:
        mode = 0o777 if source.read(2) == b"#!" else 0o666
        source.seek(0)
        create_file(target, source, mode)
    return True


def _commands(
    folder: Path, package: Path | None, task_file: Path | None, starter: Starter
) -> list[str]:
    template = f"./{starter.template}" if starter.template.startswith("-") else starter.template
    run, grade = ["run", template], ["grade", template, "--watch"]
    if package:
        tests = min(os.path.relpath(package, folder.resolve()), os.path.abspath(package), key=len)
        run += ["--tests", tests]
        grade.insert(1, tests)
    if task_file:
        for words in (run, grade):
            words += ["--task-file", os.path.abspath(task_file)]
    lines = [] if folder.samefile(".") else [shell_line("cd", str(folder))]
    return [*lines, shell_line("dreaming", *run), shell_line("dreaming", *grade)]
