"""The options that say which task a path holds, and the loader that they choose."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

import click

from dreaming_cli.commands.arguments.quantities import Positive
from dreaming_cli.commands.arguments.session_options import Command, option_words, with_options
from dreaming_cli.task.detection import refuse_another_task
from dreaming_cli.task.loader import TaskLoader
from grader.files.listing import Listing
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.resolve.download import Download
from grader.resolve.task_file.applying import NO_TASK_FILE, TaskFile, read_task_file
from grader.scratch import scratch_folder
from grader.values import frozen

TASK_CHOICES = ("auto", "dreaming", "package", "plain")

task_file_option = click.option(
    "--task-file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="A dreaming.yaml that lies outside the download.",
)


def task_options(command: Command) -> Command:
    """Add the options that make up `TaskOptions`."""
    options = [
        click.option(
            "--task",
            "task_kind",
            type=click.Choice(TASK_CHOICES),
            default="auto",
            metavar="KIND",
            help="Read the tests as dreaming, package or plain, instead of auto.",
        ),
        task_file_option,
        click.option(
            "--checker",
            type=click.Path(exists=True, dir_okay=False, path_type=Path),
            help="Check outputs with this program for CMS, testlib or Kattis.",
        ),
        click.option(
            "--tolerance",
            type=Positive(10**9),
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
    """Return what a path holds. However often a command asks, the path is listed once."""
    meta = click.get_current_context().meta
    known: dict[Path, Download] = meta.setdefault("downloads", {})
    if path not in known:
        known[path] = Download.at(path, command_scratch(), meta.get("apart", ""))
    return known[path]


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

    def loader(self, path: Path | None, solutions: Sequence[Path] = ()) -> TaskLoader:
        """Return the loader for `path`. With no path, the task is the solutions' or Dreaming."""
        is_open = self.task_kind == "auto" and not self.task_file
        if is_open and solutions and (not path or all(_lies_in(each, path) for each in solutions)):
            from dreaming_cli.task.here import tests_beside

            found = tests_beside(solutions, command_scratch())
            if isinstance(found, Path):
                path = path or found
            elif found and (not path or (found.is_in_a_round and found.pairs)):
                return TaskLoader(command_scratch(), options=self.settings(), own=found)
        if not path and (self.task_file or self.task_kind not in ("auto", "dreaming")):
            raise click.UsageError("name that task's tests too, as in: grade tests/ mine.cpp")
        if self.task_file and self.task_kind not in ("auto", "package"):
            raise click.UsageError("with --task-file, leave out --task")
        scratch, download = command_scratch(), download_at(path) if path else None
        named = self.named_task_file(scratch)
        loader = TaskLoader(scratch, download, self.task_kind, named, self.settings())
        return replace(loader, judged=tuple(solutions))


def tasks_at(path: Path, choice: TaskOptions, but: Path | None = None) -> dict[str, Path]:
    """Return the path of each task by its name, if `path` holds a contest, or else `path` alone.

    If `but` lies among a contest's tasks, the command lists no file of it from now on.
    """
    from grader.resolve.contests import contest_tasks

    places = choice.loader(path).places_of_contest()
    above = but.resolve().parents if but else ()
    if (
        places
        and but
        and path.resolve() in above
        and not any(Path(each).resolve() in above for each in places if each)
    ):
        click.get_current_context().meta.update(apart=str(but.resolve()), downloads={})
        places = choice.loader(path).places_of_contest()
    return contest_tasks(download_at(path), places) if places else {path.name: path}


def _lies_in(source: Path, folder: Path) -> bool:
    return source.is_file() and source.parent.resolve() == folder.resolve()


def refuse_extra_arguments() -> None:
    """Refuse extra arguments as click would, but say of a package why it is of no use here."""
    context = click.get_current_context()
    for word in context.args:
        refuse_another_task(download_at(Path(word)), str(context.info_name))
    if context.args:
        context.fail(f"Got unexpected extra argument ({' '.join(context.args)})")
