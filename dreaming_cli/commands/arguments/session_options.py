"""Defines the options that all judging commands share, and opens a session with them."""

import contextlib
import logging
import os
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

import dreaming_cli
from dreaming_cli.commands.arguments.quantities import (
    MEMORY_LIMIT,
    TIME_LIMIT,
    PositiveInteger,
    seconds_type,
)
from grader.common.text import format_shell_command, printable
from grader.judge.session import Session, TaskLoader, open_session
from grader.judge.session_config import SessionOptions
from grader.languages import languages_for
from grader.reports.console import ConsoleListener
from grader.submissions.solutions import Solution
from grader.task.task import Task

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Options = TypeVar("Options", bound="DataclassInstance")
Command = TypeVar("Command", bound=Callable[..., object])


LIMIT_OPTIONS = {
    "--time-limit": (TIME_LIMIT, "SECONDS", "CPU time for each case, such as 2 or 500ms."),
    "--memory-limit": (MEMORY_LIMIT, "MIB", "Memory for each case, such as 256 or 1G."),
    "--compile-time-limit": (
        seconds_type(3600),
        "SECONDS",
        "Time for each build step (default: 20).",
    ),
    "--checker-time-limit": (
        seconds_type(3600),
        "SECONDS",
        "Time for each run of a checker, manager or generator.",
    ),
}


def limit_option(name: str) -> Callable[[Command], Command]:
    value_type, metavar, help_text = LIMIT_OPTIONS[name]
    return click.option(name, type=value_type, metavar=metavar, help=help_text)


jobs_option = click.option(
    "-j",
    "--jobs",
    type=PositiveInteger(64),
    metavar="N",
    help="Run N cases at once (default: one per core, up to 4, if memory allows).",
)


class _PrintableFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(super().format(record))


def _start_logging(_context: click.Context, _option: click.Parameter, is_verbose: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_PrintableFormatter("%(module)s: %(message)s"))
    for package in ("grader", "dreaming_cli") if is_verbose else ():
        logging.getLogger(package).setLevel(logging.DEBUG)
        logging.getLogger(package).addHandler(handler)


verbose_option = click.option(
    "-v",
    "--verbose",
    is_flag=True,
    expose_value=False,
    callback=_start_logging,
    help="Log each ignored file, each guess and each command that is run.",
)
keep_option = click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Save a failed case's folder here, with a command to repeat it.",
)


debug_option = click.option(
    "--debug",
    is_flag=True,
    help="Build with checks for bad indexes and overflows, and define LOCAL.",
)


def add_judging_options(command: Command) -> Command:
    """Add the options of the commands that judge the user's own solution, except --jobs."""
    return add_session_options(debug_option(command))


def add_session_options(command: Command) -> Command:
    """Add the click options for every field of `SessionOptions`, except --jobs and --debug."""
    options: list[Callable[[Command], Command]] = [limit_option(name) for name in LIMIT_OPTIONS]
    options += [
        verbose_option,
        click.option(
            "--flags",
            envvar="DREAMING_FLAGS",
            default="",
            metavar="FLAGS",
            help='Compiler flags for solutions in C or C++, such as "-DLOCAL -I lib".',
        ),
        click.option(
            "--strict",
            is_flag=True,
            help="Reject whatever the IOI's judge (CMS) rejects, instead of only warning.",
        ),
        click.option(
            "--sandbox",
            type=click.Choice(["auto", "on", "off"]),
            default="auto",
            help="Run programs in a bubblewrap sandbox: if it works (auto), always or never.",
        ),
        click.option(
            "--share",
            multiple=True,
            type=click.Path(exists=True),
            help="Let the sandbox read this file or folder too. Repeatable.",
        ),
    ]
    return add_options(command, options)


def add_options(command: Command, options: Sequence[Callable[[Command], Command]]) -> Command:
    """Apply several click option decorators, so that --help lists them in the given order."""
    for option in reversed(options):
        command = option(command)
    return command


def options_from_values(options_class: type[Options], values: Mapping[str, Any]) -> Options:
    """Create the dataclass `options_class` from the click values that match its field names."""
    names = (field.name for field in fields(options_class))
    return options_class(**{name: values[name] for name in names if name in values})


def start_session(
    loader: TaskLoader,
    options: SessionOptions,
    hidden: Iterable[Path | None] = (),
    first: Solution | None = None,
    choose: Callable[[Task], Collection[int]] | None = None,
) -> contextlib.AbstractContextManager[Session]:
    """Open a judging session that shows its progress on the terminal.

    The sandbox hides the `hidden` paths from solutions. The other arguments go to `open_session`.
    """
    if options.debug and options.strict:
        raise click.UsageError("give either --debug or --strict, which builds as the judge does")
    # Share our own package: `--cmd "dreaming solve"` needs it in an editable installation.
    options = replace(options, share=(*options.share, os.path.dirname(dreaming_cli.__file__)))
    paths = list(filter(None, hidden))
    return open_session(
        loader, options, ConsoleListener(), hidden=paths, first=first, choose=choose
    )


def options_as_arguments(values: Mapping[str, object]) -> list[str]:
    """Convert {"--name": value} to command-line arguments, and skip the values that are None."""
    words = (word for pair in values.items() if pair[1] is not None for word in pair)
    return [f"{word:.12g}" if isinstance(word, float) else str(word) for word in words]


def suggested_command(
    name: str, options: SessionOptions, solution: Solution, *arguments: str
) -> str:
    """Return a shell line that runs the command `name` on `solution` with the same `options`."""
    words = [*solution.to_cli_arguments(), *arguments]
    words += options_as_arguments(
        {
            "--compile-time-limit": options.compile_time_limit,
            "--checker-time-limit": options.checker_time_limit,
        }
    )
    if options.flags != os.environ.get("DREAMING_FLAGS", ""):
        words.append(f"--flags={options.flags}")
    if options.debug:
        words.append("--debug")
    if options.strict:
        words.append("--strict")
    if options.sandbox != "auto":
        words += ["--sandbox", options.sandbox]
    for path in options.share:
        words += ["--share", path]
    return format_shell_command("dreaming", name, *words)


def refuse_source_file(target: str) -> None:
    """Raise a usage error if the output path is a source file.

    For example, the shell expands `--csv class/*` so that the first student's source is the output.
    """
    if os.path.exists(target) and languages_for(Path(target)):
        raise click.UsageError(f"will not overwrite {target!r}: it is a source file")


# The sections of --help. An option is listed in the same section in every judging command.
HELP_SECTIONS = {
    "What to judge": "--cmd --flags --debug --class --pick --fresh --watch",
    "The task": (
        "--tests --gen --reference --validator --task --task-file --checker --tolerance"
        " --ignore-case --interactor --interactive"
    ),
    "Which cases": (
        "--subtask --case --fail-fast --all --from --seed --count --seconds --shrink-seconds"
    ),
    "Output": "--summary --no-spoilers --json --csv --report --output --write-gen --keep --verbose",
    "Limits": "--time-limit --memory-limit --compile-time-limit --checker-time-limit --strict",
    "Other": "--jobs --sandbox --share --help",
}


class SectionedCommand(click.Command):
    """A click command whose --help groups the options into the HELP_SECTIONS."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = {name: option for option in self.get_params(ctx) for name in option.opts}
        for title, names in HELP_SECTIONS.items():
            rows = [options[name].get_help_record(ctx) for name in names.split() if name in options]
            if visible_rows := list(filter(None, rows)):
                with formatter.section(title):
                    formatter.write_dl(visible_rows)
