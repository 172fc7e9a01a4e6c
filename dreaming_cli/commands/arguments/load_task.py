"""Telling which task a path holds: Dreaming, a package's, or any task's bare tests."""

from dataclasses import dataclass, replace
from pathlib import Path

import click

from dreaming_cli.commands.arguments.quantities import Positive
from dreaming_cli.commands.arguments.session_options import Command, with_options
from dreaming_cli.task.definition import make_task
from dreaming_cli.task.own_tests import own_tests
from dreaming_cli.task.validator import classifier, classify
from grader.cache import CacheLease
from grader.errors import GraderError
from grader.files.entries import is_archive
from grader.files.unpack import unpack
from grader.formats import holds_a_package, load_package
from grader.formats.pairs import Pair, open_pairs
from grader.formats.plain import load_plain, with_checker, with_tolerance
from grader.formats.validated import load_cases
from grader.progress import Progress
from grader.task.task import Task
from grader.text import shell_line

TASK_CHOICES = ("auto", "dreaming", "package", "plain")


def task_options(command: Command) -> Command:
    """Adds the options that make up a `TaskChoice`."""
    options = [
        click.option(
            "--task",
            "source",
            type=click.Choice(TASK_CHOICES),
            default="auto",
            help="What the tests are: Dreaming's, a package, or any task's bare tests.",
        ),
        click.option(
            "--checker",
            type=click.Path(exists=True, dir_okay=False, path_type=Path),
            help="With --task plain: a checker for CMS, testlib or Kattis.",
        ),
        click.option(
            "--tolerance",
            type=Positive(10**9),
            metavar="E",
            help="With --task plain: accept numbers within this absolute or relative error.",
        ),
    ]
    return with_options(command, options)


@dataclass(frozen=True)
class Opened:
    """`files` are the user's own, which nothing may overwrite. `lease` keeps our own."""

    task: Task
    files: list[str]
    warnings: list[str]
    lease: CacheLease | None = None


@dataclass(frozen=True)
class TaskChoice:
    """What the options say of the task. A checker or a tolerance means a bare folder."""

    task: str
    checker: Path | None
    tolerance: float | None

    def is_surely_dreaming(self, path: Path | None) -> bool:
        is_bare = self.task == "plain" or self.checker or self.tolerance
        return not (is_bare or self.task == "package" or (path and holds_a_package(path)))

    def open(self, path: Path | None, scratch: Path, progress: Progress) -> Opened:
        """With no path, Dreaming's own cases."""
        if path is None:
            if not self.is_surely_dreaming(None):
                raise click.UsageError("name that task's tests too, as in: grade tests/ mine.cpp")
            return _own(scratch, progress)
        is_plain = self.task == "plain"
        if self.checker and self.tolerance is not None:
            raise click.UsageError("give either --checker or --tolerance")
        if self.checker or self.tolerance is not None:
            if self.task not in ("auto", "plain") or (not is_plain and holds_a_package(path)):
                raise click.UsageError("--checker and --tolerance go with --task plain")
            is_plain = True
        if is_plain:
            return _with_files(self._plain(path, scratch))
        if self.task != "package":
            try:
                loaded = load_cases(path, classifier(), scratch, progress)
                return Opened(make_task(loaded.cases), loaded.files, loaded.warnings)
            except GraderError as error:
                if self.task == "dreaming" or not holds_a_package(path):
                    raise _with_way_out(error, path) from None
        return _with_files(load_package(path, scratch))

    def _plain(self, path: Path, scratch: Path) -> Task:
        task = load_plain(unpack(path, scratch) if is_archive(path) else path, str(path), scratch)
        if self.tolerance is not None:
            return with_tolerance(task, self.tolerance)
        return with_checker(task, self.checker) if self.checker else task


def refuse_another_task(path: Path, command: str) -> None:
    """For the commands that know only Dreaming."""
    if holds_a_package(path) and not _has_an_input_of_dreaming(path):
        raise GraderError(
            f"{path} holds another task, and {command} works only for Dreaming; try grade or verify"
        )


def refuse_extra_arguments() -> None:
    """As click would, but for a package it says why the command has no use for one."""
    context = click.get_current_context()
    for word in context.args:
        refuse_another_task(Path(word), str(context.info_name))
    if context.args:
        context.fail(f"Got unexpected extra argument ({' '.join(context.args)})")


def _own(scratch: Path, progress: Progress) -> Opened:
    lease = own_tests(scratch, progress)
    loaded = load_cases(lease.folder, classifier(), scratch, progress)
    cases = tuple(replace(case, location=case.name) for case in loaded.cases)
    return Opened(make_task(cases), loaded.files, [], lease)


def _with_files(task: Task) -> Opened:
    files = [str(file) for case in task.cases for file in (case.location, case.input, case.answer)]
    return Opened(task, files, [])


def _with_way_out(error: GraderError, path: Path) -> GraderError:
    if path.is_file() and not is_archive(path) and "no answer file" in str(error):
        return GraderError(
            f"{error}; {shell_line('dreaming', 'run', 'SOLUTION', str(path))} needs none"
        )
    if _has_an_input_of_dreaming(path) is not False:
        return error
    return GraderError(f"{error}. No input there is Dreaming's; for another task, add --task plain")


def _has_an_input_of_dreaming(path: Path) -> bool | None:
    """None if it has no inputs at all."""
    try:
        with open_pairs(path) as pairing:
            return any(map(_is_dreamings, pairing.pairs))
    except GraderError:
        return None


def _is_dreamings(pair: Pair) -> bool:
    try:
        classify(pair.input.read())
    except (ValueError, GraderError):
        return False
    return True
