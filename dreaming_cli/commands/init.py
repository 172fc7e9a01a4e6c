"""The `dreaming init` command, which creates a folder for practising one task."""

import os
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from io import BytesIO
from itertools import count
from pathlib import Path

import click

from dreaming_cli.commands.arguments.quantities import PositiveInteger
from dreaming_cli.commands.arguments.session_options import start_session, verbose_option
from dreaming_cli.commands.arguments.task_options import (
    TaskOptions,
    task_file_option,
)
from dreaming_cli.commands.output import create_file
from dreaming_cli.input_files import INPUT_FILE
from dreaming_cli.task.kit import make_starter_files
from grader.common.disk import converting_disk_full_errors
from grader.common.errors import GraderError
from grader.common.text import format_shell_command, join_few, pluralize, printable
from grader.files.entries import entry_for_file
from grader.formats.parsers import parse_json
from grader.formats.registry import TASK_FILE
from grader.judge.session_config import SessionOptions
from grader.languages import all_languages, languages_for
from grader.reports.console import make_console, print_status, print_warning
from grader.resolve.planned_tasks import DownloadPlan, PlannedTask
from grader.sandbox.untrusted_files import read_plain_file
from grader.starters.from_package import Starter, find_sample_indexes, make_package_starter
from grader.starters.template import Template
from grader.submissions.solutions import FileSolution
from grader.system.host import system
from grader.task.task import Task

LANGUAGES_BY_KEY = {language.key: language for language in all_languages()}
MAX_FILES_LISTED = 8
MAX_TASK_FILE_BYTES = 1 << 20
TEMPLATE_VARIABLE = "DREAMING_TEMPLATE"


@click.command("init")
@click.argument(
    "folder", metavar="[DIR]", default=".", type=click.Path(file_okay=False, path_type=Path)
)
@click.option(
    "--lang",
    type=click.Choice(list(LANGUAGES_BY_KEY), case_sensitive=False),
    help="The template's language (default: cpp).",
)
@click.option(
    "--template",
    "template_path",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help=f"Start each solution from a copy of this file (default: ${TEMPLATE_VARIABLE}).",
)
@click.option(
    "--from",
    "package",
    type=click.Path(path_type=Path),
    metavar="PACKAGE",
    help="Set up the task in this folder or archive, instead of Dreaming.",
)
@task_file_option
@click.option(
    "--listen",
    is_flag=True,
    help="Receive problems from the Competitive Companion browser extension.",
)
@click.option(
    "--port", type=PositiveInteger(65535), metavar="N", help="With --listen: use this port."
)
@verbose_option
def command(
    folder: Path,
    lang: str | None,
    template_path: Path | None,
    package: Path | None,
    task_file: Path | None,
    listen: bool,
    port: int | None,
) -> None:
    """Write a statement, a template and a sample to practise with.

    Existing files in DIR are never overwritten.

    \b
    Examples:
      dreaming init practice --lang python
      dreaming init souvenirs --from path/to/souvenirs
      dreaming init round --listen --template mine.cpp
    """
    if task_file and not package:
        raise click.UsageError("--task-file works only with --from")
    if port and not listen:
        raise click.UsageError("--port works only with --listen")
    if listen and package:
        raise click.UsageError("give either --listen or --from, but not both")
    template = choose_template(lang, template_path)
    if listen:
        _listen_for_problems(folder, template, port)
        return
    if package:
        planned = TaskOptions(task_file=task_file).plan(tests=package).task
        starter = _make_task_starter(planned, template)
    else:
        starter = _make_dreaming_starter(template)
    _write_starter_files(folder, starter)
    _print_warnings_and_next_steps(folder, starter, template, package)


def choose_template(lang: str | None, path: Path | None) -> Template:
    """Return the source file that new solutions start from.

    That is `path`, or else the file named by $DREAMING_TEMPLATE, or else an empty program. The
    variable is ignored if its file is not in the language `lang`, so that the user can solve one
    problem in another language.
    """
    origin, language = "--template", LANGUAGES_BY_KEY[lang or "cpp"]
    if not path:
        if not (variable := os.environ.get(TEMPLATE_VARIABLE)):
            return Template(language)
        origin, path = TEMPLATE_VARIABLE, Path(os.path.expanduser(variable))
    languages = languages_for(path)
    if lang and language not in languages:
        if origin == TEMPLATE_VARIABLE:
            print_status(f"Ignoring {origin}, because {path} is not written in {language.name}.")
            return Template(language)
        if languages:
            raise click.UsageError(
                f"{path} is not in {language.name}; leave out --lang to use this template"
            )
    if not os.path.isfile(path):
        raise GraderError(f"{origin} is {path}, but there is no such file", "check the path")
    if not languages:
        suffixes = ", ".join(known.suffix for known in all_languages())
        cause = f"{origin} is {path}, but its language is unknown"
        raise GraderError(cause, f"its name must end with one of {suffixes}")
    return Template(language if lang else languages[0], entry_for_file(path).read_bytes())


def _print_warnings_and_next_steps(
    folder: Path, starter: Starter, template: Template, package: Path | None
) -> None:
    """Warn if the new folder has no statement or template, and say what to do next."""
    if template.own_text not in (None, starter.files.get(starter.template)) and starter.template:
        print_warning(f"your template was not used, because the task provides {starter.template}")
    if not starter.statement:
        print_warning(f"no task statement was found in {package}, so none was copied")
    if starter.template:
        _print_next_steps(folder, starter)
    else:
        print_warning(
            f"{package} has no {template.language.name} template; try another language with --lang"
        )


def _write_starter_files(folder: Path, starter: Starter) -> None:
    """Write the statement, template and samples into `folder`, and print their names.

    Files that exist already are left unchanged.
    """
    with converting_disk_full_errors(folder):
        written = [
            name for name, text in starter.files.items() if _create_if_missing(folder, name, text)
        ]
    kept = [name for name in starter.files if name not in written]
    console = make_console()
    for heading, names in (("Wrote", written), ("Kept what was there already:", kept)):
        if names:
            top_level_names = dict.fromkeys("".join(name.partition("/")[:2]) for name in names)
            console.print(
                printable(f"{heading} {join_few(list(top_level_names), MAX_FILES_LISTED)}.")
            )


def _print_next_steps(folder: Path, starter: Starter) -> None:
    console = make_console()
    reading_step = f"read {starter.statement} and " if starter.statement else ""
    steps = printable(f"Next, {reading_step}write your solution in {starter.template}.")
    if starter.why_not_gradable:
        print_warning(
            "dreaming grade cannot judge with the handout alone (the files just written),"
            f" because {starter.why_not_gradable}"
        )
        console.print(steps)
    else:
        console.print(f"{steps} Then:")
        for line in _suggest_next_commands(folder, starter):
            console.print(f"  {line}", soft_wrap=True)
    if starter.manual_command:
        console.print("To run it by hand, or in a debugger:")
        for line in system.translate_unix_command(starter.manual_command):
            console.print(f"  {line}", soft_wrap=True)


def _make_dreaming_starter(template: Template) -> Starter:
    """Return the statement, sample and solution template for the built-in task, Dreaming.

    If the user supplies a template, it has its own main function, so no grader file is included.
    """
    starter = make_starter_files(template.language)
    if template.own_text is None:
        return starter
    name = template.choose_file_name("dreaming")
    files = {kept: starter.files[kept] for kept in (starter.statement, INPUT_FILE)}
    build = template.language.debug_command.format(files=name, main=name, stem=Path(name).stem)
    return Starter(
        files | {name: template.text}, starter.statement, name, f"{build} < {INPUT_FILE}"
    )


def _make_task_starter(planned: PlannedTask, template: Template) -> Starter:
    """Return the files that a contestant needs to start on a task."""
    if not isinstance(planned, DownloadPlan):
        planned.load()
        return _make_dreaming_starter(template)
    try:
        with converting_disk_full_errors():
            task = planned.load()
    except (GraderError, OSError):  # the statement is useful even if the tests cannot be read
        return make_package_starter(planned.located, template, None)
    samples = tuple(task.cases[index] for index in find_sample_indexes(task, planned.located))
    handout_task = replace(task, cases=samples)
    needs_generation = any(case.recipe or case.needs_answer for case in samples)
    if task.time_rule or task.input_writer or needs_generation:
        try:
            handout_task = _generate_samples(planned, handout_task)
        except GraderError as error:
            print_warning(f"the new folder may lack the sample answers or the time limit: {error}")
    return make_package_starter(planned.located, template, handout_task)


def _generate_samples(planned: DownloadPlan, handout_task: Task) -> Task:
    """Run the task's generators and solutions to create the samples and find the time limit.

    `handout_task` and the returned task have only the samples as their cases.
    """

    def choose_samples(task: Task) -> Collection[int]:
        return find_sample_indexes(task, planned.located)

    choose = None if handout_task.time_rule else choose_samples
    with start_session(planned, SessionOptions(takes_library=False), choose=choose) as session:
        session.derive_final_time_limit()
        task = session.task
    names, indexes = {case.name for case in handout_task.cases}, set(choose_samples(task))
    cases = enumerate(task.cases)
    samples = (case for index, case in cases if case.name in names or index in indexes)
    return replace(task, cases=tuple(samples))


def _listen_for_problems(folder: Path, template: Template, port: int | None) -> None:
    from dreaming_cli.commands.listener import open_listener

    with open_listener(port, partial(save_problem, folder, template)) as listener:
        print_status(
            f"Listening on port {listener.port}; open a problem in your browser and click"
            " the Competitive Companion button. Ctrl-C stops."
        )
        listener.serve_forever()


def save_problem(parent: Path, template: Template, body: bytes) -> None:
    """Save a problem from Competitive Companion in its own subfolder of `parent`.

    If the same problem is sent again, only its missing files are created.
    """
    from grader.starters.companion import convert_sent_problem

    problem = convert_sent_problem(
        parse_json(body.decode(errors="replace"), "the request"), template
    )
    names = (f"{problem.name}-{number}" if number > 1 else problem.name for number in count(1))
    folder = next(
        candidate
        for candidate in map(parent.joinpath, names)
        if not os.path.lexists(candidate)
        or problem.is_described_by(read_plain_file(candidate / TASK_FILE, MAX_TASK_FILE_BYTES))
    )
    with converting_disk_full_errors(folder):
        for name, content in problem.files.items():
            _create_if_missing(folder, name, content)
    for warning in problem.warnings:
        print_warning(warning)
    samples = pluralize(sum(name.endswith(".in") for name in problem.files), "sample")
    kind, verb = ("interactive", "run") if problem.is_interactive else (f"with {samples}", "grade")
    source = FileSolution(problem.source, folder / problem.source)
    command = format_shell_command("dreaming", verb, *source.to_cli_arguments())
    click.echo(f"{printable(problem.title)}, {kind}: {command}")


def _create_if_missing(folder: Path, name: str, content: bytes | Path) -> bool:
    """Create the file unless it exists. Return whether it was created."""
    target = folder / name
    if os.path.lexists(target):
        return False
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise GraderError(
            f"cannot create {target}, because {target.parent} is not a folder",
            "rename the file that is in the way, or choose another folder",
        ) from None
    with content.open("rb") if isinstance(content, Path) else BytesIO(content) as source:
        mode = 0o777 if source.read(2) == b"#!" else 0o666
        source.seek(0)
        create_file(target, source, mode)
    return True


def _suggest_next_commands(folder: Path, starter: Starter) -> list[str]:
    template = f"./{starter.template}" if starter.template.startswith("-") else starter.template
    run, grade = ["run", template], ["grade", template, "--watch"]
    lines = [] if folder.samefile(".") else [format_shell_command("cd", str(folder))]
    return [
        *lines,
        format_shell_command("dreaming", *run),
        format_shell_command("dreaming", *grade),
    ]
