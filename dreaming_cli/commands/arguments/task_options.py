"""The options that say which task a path holds, and the plan that they lead to."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from dreaming_cli.commands.arguments.quantities import TOLERANCE
from dreaming_cli.commands.arguments.session_options import Command, option_words, with_options
from dreaming_cli.task.detection import refuse_another_task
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
from grader.resolve.task_file.applying import NO_TASK_FILE, TaskFile, read_task_file

TASK_CHOICES = ("auto", "dreaming", "package", "plain")

task_kind_option = click.option(
    "--task",
    "task_kind",
    type=click.Choice(TASK_CHOICES),
    default="auto",
    metavar="KIND",
    help="Read the tests as dreaming, package or plain, instead of auto.",
)
task_file_option = click.option(
    "--task-file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="A dreaming.yaml that lies outside the download.",
)


def task_options(command: Command) -> Command:
    """Add the options that make up `TaskOptions`."""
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
    ]
    return with_options(command, options)


def command_scratch() -> Path:
    """Return the temporary folder of the running command, which is removed when that ends."""
    context = click.get_current_context()
    if "scratch" not in context.meta:
        context.meta["scratch"] = context.with_resource(scratch_folder())
    return Path(context.meta["scratch"])


def download_at(path: Path) -> Download:
    """Look into a path that the command does not judge, to say why it is of no use."""
    return Download.at(path, command_scratch())


@frozen
class TaskOptions:
    """What the options say of the task. All but the first two are keys of the task file."""

    task_kind: str = "auto"
    task_file: Path | None = None
    checker: Path | None = None
    tolerance: float | None = None
    validator: Path | None = None
    time_limit: float | None = None
    memory_limit: float | None = None  # in MiB

    def settings(self) -> TaskFile:
        if self.checker and self.tolerance is not None:
            raise click.UsageError("give either --checker or --tolerance")
        keys = {key: str(value) for key, value in self._values().items() if value is not None}
        return TaskFile(Field(keys, "the command line")) if keys else NO_TASK_FILE

    def _values(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)[2:]}

    def named_task_file(self, scratch: Path) -> TaskFile:
        if not self.task_file:
            return NO_TASK_FILE
        real = self.task_file.resolve()
        folder = Package(Listing(real.parent, scratch, str(self.task_file.parent)))
        return read_task_file(folder, real.name)

    def arguments(self, *, with_task: bool = True) -> list[str]:
        """Return the words that give these options again, or only those that are keys."""
        kind = None if self.task_kind == "auto" else self.task_kind
        values = {"task": kind, "task_file": self.task_file} if with_task else {}
        named = (values | self._values()).items()
        return option_words({f"--{key.replace('_', '-')}": value for key, value in named})

    def plan(self, paths: Sequence[Path] = (), **options: Any) -> Plan:
        """Resolve the arguments. `options` are the command's own fields of `ResolveOptions`."""
        if self.task_file and self.task_kind not in ("auto", "package"):
            raise click.UsageError("with --task-file, leave out --task")
        scratch = command_scratch()
        options.setdefault("task_file", self.named_task_file(scratch))
        options |= {"kind": self.task_kind, "settings": self.settings()}
        return resolve(paths, ResolveOptions(DREAMING, scratch, **options))


def refuse_extra_arguments() -> None:
    """Refuse extra arguments as click would, but say of a package why it is of no use here."""
    context = click.get_current_context()
    for word in context.args:
        refuse_another_task(download_at(Path(word)), str(context.info_name))
    if context.args:
        context.fail(f"Got unexpected extra argument ({' '.join(context.args)})")
