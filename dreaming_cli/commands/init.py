"""`dreaming init`"""

import os
from dataclasses import replace
from functools import partial
from io import BytesIO
from itertools import count
from pathlib import Path

import click

from dreaming_cli.commands.arguments.quantities import Count
from dreaming_cli.commands.arguments.session_options import start_session, verbose_option
from dreaming_cli.commands.arguments.task_options import (
    TaskOptions,
    task_file_option,
)
from dreaming_cli.commands.output import create_file
from dreaming_cli.task.kit import dreaming_starter
from grader.common.disk import naming_no_room
from grader.common.errors import GraderError
from grader.common.text import counted, listed, printable, shell_line
from grader.formats.parsers import parse_json
from grader.formats.registry import TASK_FILE
from grader.judge.session_config import SessionOptions
from grader.languages import all_languages
from grader.languages.language import Language
from grader.reports.console import inform, make_console, warn
from grader.resolve.planned_tasks import DownloadPlan, PlannedTask
from grader.sandbox.untrusted_files import read_plain_file
from grader.starters.from_package import Starter, package_starter, sample_indexes
from grader.submissions.solutions import FileSolution
from grader.system.host import system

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
@click.option("--listen", is_flag=True, help="Take problems from Competitive Companion.")
@click.option("--port", type=Count(65535), metavar="N", help="With --listen: use this port.")
@verbose_option
def command(
    folder: Path,
    lang: str,
    package: Path | None,
    task_file: Path | None,
    listen: bool,
    port: int | None,
) -> None:
    """Write a statement, a template and a sample to practise with.

    Files that are in DIR already are left as they are.

    \b
    Examples:
      dreaming init practice --lang python
      dreaming init souvenirs --from path/to/souvenirs
      dreaming init round --listen
    """
    if task_file and not package:
        raise click.UsageError("--task-file goes with --from")
    if (port and not listen) or (listen and package):
        raise click.UsageError("--port goes with --listen, and --from does not")
    language = LANGUAGES_BY_KEY[lang]
    if listen:
        _listen(folder, language, port)
        return
    if package:
        starter = _starter_from(TaskOptions(task_file=task_file).plan(tests=package).task, language)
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
    if starter.obstacle:
        warn(f"dreaming grade cannot judge a solution on the handout alone, as {starter.obstacle}")
    console.print(printable(f"Next, {' and '.join(steps)}.{'' if starter.obstacle else ' Then:'}"))
    for line in () if starter.obstacle else _commands(folder, starter):
        console.print(f"  {line}", soft_wrap=True)
    if starter.by_hand:
        console.print("To run it by hand, or in a debugger:")
        for line in system.shell_lines(starter.by_hand):
            console.print(f"  {line}", soft_wrap=True)


def _starter_from(planned: PlannedTask, language: Language) -> Starter:
    if not isinstance(planned, DownloadPlan):
        planned.load()
        return dreaming_starter(language)
    found = planned.located
    try:
        with naming_no_room():
            task = planned.load()
    except (GraderError, OSError):  # a statement is of use without the tests
        return package_starter(found, language, None)
    samples = [task.cases[index] for index in sample_indexes(task, found)]
    if task.time_rule or task.input_writer or any(c.recipe or c.needs_answer for c in samples):
        choose = None if task.time_rule else partial(sample_indexes, found=found)
        names = {case.name for case in samples}
        try:
            with start_session(
                planned, SessionOptions(takes_library=False), choose=choose
            ) as session:
                session.derive_final_time_limit()
                task = session.task
            cases = enumerate(task.cases)
            made = set(sample_indexes(task, found))
            samples = [case for index, case in cases if case.name in names or index in made]
        except GraderError as error:
            warn(f"the handout may lack answers or the time limit: {error}")
    return package_starter(found, language, replace(task, cases=tuple(samples)))


def _listen(folder: Path, language: Language, port: int | None) -> None:
    from dreaming_cli.commands.listener import open_listener

    with open_listener(port, partial(_lay_out, folder, language)) as listener:
        inform(f"Listening on port {listener.port}; click Competitive Companion. Ctrl-C stops.")
        listener.serve_forever()


def _lay_out(top: Path, language: Language, body: bytes) -> None:
    """Write a problem into a folder of its own. Sent again, it only fills in what is missing."""
    from grader.starters.companion import sent_problem

    problem = sent_problem(parse_json(body.decode(errors="replace"), "the request"), language)
    names = (f"{problem.name}-{number}" if number > 1 else problem.name for number in count(1))
    heading = b"".join(problem.files[TASK_FILE].splitlines(keepends=True)[:3])
    folder = next(
        each
        for each in map(top.joinpath, names)
        if not os.path.lexists(each) or read_plain_file(each / TASK_FILE, len(heading)) == heading
    )
    with naming_no_room(folder):
        for name, content in problem.files.items():
            _create(folder, name, content)
    for warning in problem.warnings:
        warn(warning)
    samples = counted(sum(name.endswith(".in") for name in problem.files), "sample")
    source = FileSolution(problem.source, folder / problem.source)
    command = shell_line("dreaming", "grade", *source.arguments())
    click.echo(f"{printable(problem.title)}, with {samples}: {command}")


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


def _commands(folder: Path, starter: Starter) -> list[str]:
    template = f"./{starter.template}" if starter.template.startswith("-") else starter.template
    run, grade = ["run", template], ["grade", template, "--watch"]
    lines = [] if folder.samefile(".") else [shell_line("cd", str(folder))]
    return [*lines, shell_line("dreaming", *run), shell_line("dreaming", *grade)]
