"""Defines the options that describe the task, and resolves a command's arguments to a `Plan`."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments.quantities import TOLERANCE
from dreaming_cli.commands.arguments.session_options import (
    Command,
    add_options,
    options_as_arguments,
)
from dreaming_cli.task.detection import raise_unless_task_is_dreaming
from dreaming_cli.task.recogniser import DREAMING
from grader.common.frozen import frozen
from grader.common.scratch import scratch_folder
from grader.files.listing import Listing
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.resolve.download import Download
from grader.resolve.plan import Plan
from grader.resolve.resolve import resolve
from grader.resolve.resolve_options import ResolveOptions
from grader.resolve.task_file.settings import NO_TASK_FILE, TaskFile, read_task_file

TASK_KINDS = ("auto", "dreaming", "package", "plain")

task_kind_option = click.option(
    "--task",
    "task_kind",
    type=click.Choice(TASK_KINDS),
    default="auto",
    metavar="KIND",
    help="How to read the tests: auto (the default), dreaming, package or plain.",
)
task_file_option = click.option(
    "--task-file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Use this dreaming.yaml, which may be outside the task's folder.",
)
interactor_option = click.option(
    "--interactor",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Let this program talk with the solution, for an interactive problem.",
)


def task_options(command: Command) -> Command:
    """Add the click options that make up `TaskOptions`."""
    options = [
        task_kind_option,
        task_file_option,
        click.option(
            "--checker",
            type=click.Path(exists=True, dir_okay=False, path_type=Path),
            help="Check outputs with this program, your own or a judge's.",
        ),
        click.option(
            "--tolerance",
            type=TOLERANCE,
            metavar="E",
            help="Accept numbers within this absolute or relative error.",
        ),
        click.option("--ignore-case", is_flag=True, help="Accept any letter case, as YES for Yes."),
        interactor_option,
    ]
    return add_options(command, options)


def command_scratch_folder() -> Path:
    """Return the running command's temporary folder, which is removed when the command ends."""
    context = click.get_current_context()
    if "scratch" not in context.meta:
        context.meta["scratch"] = context.with_resource(scratch_folder())
    return Path(context.meta["scratch"])


def open_download(path: Path) -> Download:
    """Open a path that the command will not judge, to find out which kind of task it holds."""
    return Download.from_path(path, command_scratch_folder())


@frozen
class TaskOptions:
    """The command-line options that describe the task.

    Every field after the first two is also a key of the task file, and overrides that key.
    """

    task_kind: str = "auto"
    task_file: Path | None = None
    checker: Path | None = None
    tolerance: float | None = None
    ignore_case: bool = False
    interactor: Path | None = None
    interactive: bool = False
    validator: Path | None = None
    time_limit: float | None = None
    memory_limit: float | None = None  # in MiB

    def settings(self) -> TaskFile:
        """Return the options that override keys of the task file, as a `TaskFile`."""
        if self.checker and self.tolerance is not None:
            raise click.UsageError("give either --checker or --tolerance")
        if self.checker and self.ignore_case:
            raise click.UsageError("give either --checker or --ignore-case")
        keys = {key: str(value) for key, value in self._setting_values().items()}
        return TaskFile(Field(keys, "the command line")) if keys else NO_TASK_FILE

    def _setting_values(self) -> dict[str, object]:
        """Return the value of each setting that is given, by its key."""
        values = {field.name: getattr(self, field.name) for field in fields(self)[2:]}
        return {
            key: value for key, value in values.items() if value is not None and value is not False
        }

    def load_task_file(self, scratch: Path) -> TaskFile:
        """Read the file that --task-file names. Return NO_TASK_FILE if that option is not given."""
        if not self.task_file:
            return NO_TASK_FILE
        real_path = self.task_file.resolve()
        folder = Package(Listing(real_path.parent, scratch, str(self.task_file.parent)))
        return read_task_file(folder, real_path.name)

    def arguments(self, *, with_task: bool = True) -> list[str]:
        """Return the command-line arguments that reproduce these options.

        If `with_task` is false, --task and --task-file are left out.
        """
        kind = None if self.task_kind == "auto" else self.task_kind
        values = {"task": kind, "task_file": self.task_file} if with_task else {}
        pairs = (values | self._setting_values()).items()
        options = {f"--{key.replace('_', '-')}": value for key, value in pairs}
        flags = [name for name, value in options.items() if value is True]
        return options_as_arguments(options | dict.fromkeys(flags)) + flags

    def plan(self, paths: Sequence[Path] = (), **options: Any) -> Plan:
        """Resolve `paths` to a `Plan`. `options` are further fields of `ResolveOptions`."""
        if self.task_file and self.task_kind not in ("auto", "package"):
            raise click.UsageError("with --task-file, leave out --task")
        scratch = command_scratch_folder()
        options.setdefault("task_file", self.load_task_file(scratch))
        options |= {"kind": self.task_kind, "settings": self.settings()}
        return resolve(paths, ResolveOptions(DREAMING, scratch, **options))


def refuse_extra_arguments() -> None:
    """Raise an error for unexpected arguments. If one is another task's package, explain that."""
    context = click.get_current_context()
    for argument in context.args:
        raise_unless_task_is_dreaming(open_download(Path(argument)), str(context.info_name))
    if context.args:
        context.fail(f"Got unexpected extra argument ({' '.join(context.args)})")
