"""The options that the judging commands share, their sections in the help, and the session."""

import contextlib
import logging
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

import dreaming_cli
from dreaming_cli.commands.arguments.quantities import MEMORY_LIMIT, TIME_LIMIT, Count, seconds
from grader.common.text import printable, shell_line
from grader.judge.session import Loader, Session, open_session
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
    "--time-limit": (TIME_LIMIT, "SECONDS", "CPU time for each case, as 2 or 500ms."),
    "--memory-limit": (MEMORY_LIMIT, "MIB", "Peak resident memory, as 256 or 1G."),
    "--compile-time-limit": (seconds(3600), "SECONDS", "For each build step, instead of 20."),
    "--checker-time-limit": (seconds(3600), "SECONDS", "For a checker, manager or generator."),
}


def limit_option(name: str) -> Callable[[Command], Command]:
    kind, unit, text = LIMIT_OPTIONS[name]
    return click.option(name, type=kind, metavar=unit, help=text)


jobs_option = click.option(
    "-j",
    "--jobs",
    type=Count(64),
    metavar="N",
    help="Cases run side by side; by default one per core, up to 4, as memory allows.",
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
    help="Log each file passed over, each guess and each command line.",
)
keep_option = click.option(
    "--keep",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Save a failed case's folder here, with a command to repeat it.",
)


def judging_options(command: Command) -> Command:
    """Add the options that make up `SessionOptions`, but for the job count."""
    options: list[Callable[[Command], Command]] = [limit_option(name) for name in LIMIT_OPTIONS]
    options += [
        verbose_option,
        click.option(
            "--flags",
            envvar="DREAMING_FLAGS",
            default="",
            metavar="FLAGS",
            help='Build your own C or C++ with these, as in "-DLOCAL -I lib".',
        ),
        click.option("--strict", is_flag=True, help="Refuse what CMS would, instead of noting it."),
        click.option(
            "--sandbox",
            type=click.Choice(["auto", "on", "off"]),
            default="auto",
            help="Use bubblewrap where it works (the default), or insist on it, or do without.",
        ),
        click.option(
            "--share",
            multiple=True,
            type=click.Path(exists=True),
            help="Let the sandbox read this file or folder too. Repeatable.",
        ),
    ]
    return with_options(command, options)


def with_options(command: Command, options: Sequence[Callable[[Command], Command]]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def collect(kind: type[Options], values: Mapping[str, Any]) -> Options:
    """Make a dataclass of the options that have the names of its fields."""
    return kind(**{each.name: values[each.name] for each in fields(kind) if each.name in values})


def start_session(
    loader: Loader,
    options: SessionOptions,
    hidden: Iterable[Path | None] = (),
    first: Solution | None = None,
    choose: Callable[[Task], Collection[int]] | None = None,
) -> contextlib.AbstractContextManager[Session]:
    """Open a session that shows its progress on the terminal."""
    # Our own package too: `--cmd "dreaming solve"` needs it when installed as editable.
    options = replace(options, share=(*options.share, os.path.dirname(dreaming_cli.__file__)))
    paths = list(filter(None, hidden))
    return open_session(
        loader, options, ConsoleListener(), hidden=paths, first=first, choose=choose
    )


def option_words(values: Mapping[str, object]) -> list[str]:
    """Spell out each option whose value is not None."""
    words = (word for pair in values.items() if pair[1] is not None for word in pair)
    return [f"{word:.12g}" if isinstance(word, float) else str(word) for word in words]


def command_line(name: str, options: SessionOptions, solution: Solution, *arguments: str) -> str:
    """Write a line to paste, with which the command of that name judges under these options."""
    words = [*solution.arguments(), *arguments]
    words += option_words(
        {
            "--compile-time-limit": options.compile_time_limit,
            "--checker-time-limit": options.checker_time_limit,
        }
    )
    if options.flags != os.environ.get("DREAMING_FLAGS", ""):
        words.append(f"--flags={options.flags}")
    if options.strict:
        words.append("--strict")
    if options.sandbox != "auto":
        words += ["--sandbox", options.sandbox]
    for path in options.share:
        words += ["--share", path]
    return shell_line("dreaming", name, *words)


def refuse_source_file(target: str) -> None:
    """Refuse to write over a source, as `--csv class/*` would over the first of the class."""
    if os.path.exists(target) and languages_for(Path(target)):
        raise click.UsageError(f"will not overwrite {target!r}: it is a source file")


# Each option of a judging command has one place here, the same in every command.
SECTIONS = {
    "What to judge": "--cmd --flags --class --pick --fresh --watch",
    "The task": "--tests --gen --reference --validator --task --task-file --checker --tolerance",
    "Which cases": "--subtask --case --fail-fast --all --from --seed --seconds --shrink-seconds",
    "Output": "--summary --no-spoilers --json --csv --report --output --keep --verbose",
    "Limits": "--time-limit --memory-limit --compile-time-limit --checker-time-limit --strict",
    "Other": "--jobs --sandbox --share --help",
}


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = {name: each for each in self.get_params(ctx) for name in each.opts}
        for title, names in SECTIONS.items():
            chosen = [options[name] for name in names.split() if name in options]
            if rows := list(_rows(ctx, chosen)):
                with formatter.section(title):
                    formatter.write_dl(rows)


def _rows(ctx: click.Context, options: list[click.Parameter]) -> Iterator[tuple[str, str]]:
    return filter(None, (option.get_help_record(ctx) for option in options))
