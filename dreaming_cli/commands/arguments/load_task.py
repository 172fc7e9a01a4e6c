"""The options that say which task a path holds, and the loader that they choose."""

from dataclasses import dataclass
from pathlib import Path

import click

from dreaming_cli.commands.arguments.quantities import Positive
from dreaming_cli.commands.arguments.session_options import Command, option_words, with_options
from dreaming_cli.task.detection import DetectingLoader
from dreaming_cli.task.loader import DreamingLoader, refuse_another_task
from grader.discovery.download import holds_a_package
from grader.discovery.loader import Loader
from grader.discovery.loading import PackageLoader
from grader.discovery.plain import PlainLoader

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
            "loader_name",
            type=click.Choice(TASK_CHOICES),
            default="auto",
            metavar="KIND",
            help="Read the tests as dreaming, package or plain, instead of auto.",
        ),
        task_file_option,
        click.option(
            "--checker",
            type=click.Path(exists=True, dir_okay=False, path_type=Path),
            help="For plain tests: a checker for CMS, testlib or Kattis.",
        ),
        click.option(
            "--tolerance",
            type=Positive(10**9),
            metavar="E",
            help="For plain tests: accept numbers within this absolute or relative error.",
        ),
    ]
    return with_options(command, options)


@dataclass(frozen=True)
class TaskOptions:
    """What the options say of the task. A checker or a tolerance means bare tests."""

    loader_name: str
    checker: Path | None
    tolerance: float | None
    task_file: Path | None

    @property
    def is_checked(self) -> bool:
        return bool(self.checker) or self.tolerance is not None

    def arguments(self) -> list[str]:
        """Return the words that give these options again."""
        values = {
            "--task": None if self.loader_name == "auto" else self.loader_name,
            "--task-file": self.task_file,
            "--checker": self.checker,
            "--tolerance": self.tolerance,
        }
        return option_words(values)

    def refuse_two_checks(self) -> None:
        if self.checker and self.tolerance is not None:
            raise click.UsageError("give either --checker or --tolerance")

    def loader(
        self, path: Path | None, *, with_cases: bool = True, needs_model: bool = False
    ) -> Loader:
        """Choose the loader for `path`. With no path, the task is Dreaming."""
        name, is_checked = self.loader_name, self.is_checked
        self.refuse_two_checks()
        if path is None:
            if is_checked or self.task_file or name not in ("auto", "dreaming"):
                raise click.UsageError("name that task's tests too, as in: grade tests/ mine.cpp")
            return DreamingLoader(with_cases=with_cases)
        if self.task_file:
            if is_checked or name not in ("auto", "package"):
                raise click.UsageError(
                    "with --task-file, leave out --task, --checker and --tolerance"
                )
            return PackageLoader(path, self.task_file)
        if is_checked and name != "plain" and (name != "auto" or holds_a_package(path)):
            raise click.UsageError(
                "--checker and --tolerance go with --task plain; for a package, set them in"
                " dreaming.yaml"
            )
        loaders = {
            "auto": DetectingLoader(path, needs_model),
            "dreaming": DreamingLoader(path),
            "package": PackageLoader(path),
            "plain": PlainLoader(path, self.checker, self.tolerance),
        }
        return loaders["plain" if is_checked else name]


def refuse_extra_arguments() -> None:
    """Refuse extra arguments as click would, but say of a package why it is of no use here."""
    context = click.get_current_context()
    for word in context.args:
        refuse_another_task(Path(word), str(context.info_name))
    if context.args:
        context.fail(f"Got unexpected extra argument ({' '.join(context.args)})")
