"""Search a folder or archive for tasks, and report when it holds more than one."""

import os
from collections.abc import Sequence
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import format_shell_command, join_few
from grader.formats.registry import TASK_FILE
from grader.resolve import contest_tasks
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.resolve.download import Download
from grader.resolve.locating import (
    group_tests_into_tasks,
    locate_task_folder,
    refuse_split_foreign_task,
    with_bare_tests,
)
from grader.resolve.matching import name_key
from grader.resolve.planned_tasks import DownloadPlan
from grader.resolve.resolve_options import ResolveOptions
from grader.resolve.task_file.settings import NO_TASK_FILE


@frozen
class SeveralTasks:
    """The result of searching a folder or archive that turns out to hold more than one task."""

    download: Download
    count: int
    paths: Sequence[Path]  # a path that selects each task, for at most `MAX_TASKS` tasks
    noun: str = "tasks"
    advice: str = ""

    def as_error(self) -> AmbiguousError:
        """Return the error that asks the user to choose one of the tasks."""
        words = [f"./{path}" if str(path).startswith("-") else str(path) for path in self.paths]
        names = join_few([*words, *[""] * (self.count - len(words))], len(words))
        cause = f"{self.download.path} holds {self.count} {self.noun}"
        readings = [Reading(tests=path) for path in self.paths]
        error = AmbiguousError(cause, f"name one: {names}{self.advice}", readings)
        error.path = self.download.path
        return error


def search_for_task(
    download: Download, options: ResolveOptions, solutions: Sequence[Path], *, takes_contest: bool
) -> DownloadPlan | SeveralTasks:
    """Find the one task in a folder or archive, or return `SeveralTasks` if there are more.

    If there is one package and one folder of tests with no manifest, the package is chosen. With
    `takes_contest`, they count as two tasks instead.
    """
    packages = contest_tasks.list_package_paths(download)
    bare_folders = contest_tasks.find_test_folders_outside_packages(download)
    if len(packages) > 1 or len(bare_folders) > 1 or (bare_folders and takes_contest):
        paths = [*packages, *bare_folders]
        noun = "tasks" if bare_folders else "packages"
        advice = ""
        if download.is_one_lemon_contest:
            noun, sources = (
                "tasks",
                os.path.normpath(download.packages[0].package.display_path("source")),
            )
            option = format_shell_command("--class", sources)
            advice = f". To grade the whole contest, use grade with {option}"
        return SeveralTasks(download, len(paths), paths[: contest_tasks.MAX_TASKS], noun, advice)
    for path in bare_folders:
        download.top.warnings.append(
            f"we use the task in {packages[0]}, and not the tests in {path};"
            f" to use those tests, name {path} in the command"
        )
    return _locate_task(download, options, solutions)


def find_unlisted_tests(
    download: Download, options: ResolveOptions, listed: Sequence[Path]
) -> list[Path]:
    """Return the paths of a contest's tasks and stray inputs, apart from the `listed` tasks."""
    try:
        result = search_for_task(download, options, (), takes_contest=True)
        paths = [*result.paths] if isinstance(result, SeveralTasks) else []
        if not download.packages:
            paths += (
                Path(file.path) for file in contest_tasks.find_unassigned_tests(download, paths)
            )
    except GraderError:  # without the list, the folder cannot be read at all
        return []
    names = {name_key(contest_tasks.derive_task_name(path, listed)) for path in listed}
    return [
        path
        for path in paths
        if name_key(path.name) not in names
        and not any(path.is_relative_to(other) or other.is_relative_to(path) for other in listed)
    ]


def _locate_task(
    download: Download, options: ResolveOptions, solutions: Sequence[Path]
) -> DownloadPlan | SeveralTasks:
    located = locate_task_folder(download, options.task_file)
    if not located.needs_bare_tests:
        return DownloadPlan(options, download, located, tuple(solutions))
    inner = download.narrow_to_package(located.package) if download.packages else download
    tasks = group_tests_into_tasks(inner, located.task_file)
    if len(tasks) > 1:
        if located.task_file is NO_TASK_FILE:
            refuse_split_foreign_task(inner, tasks)
        paths = contest_tasks.choose_paths_for_bare_tasks(inner, tasks[: contest_tasks.MAX_TASKS])
        advice = f". If they are parts of one task, list its subtasks in {TASK_FILE}"
        return SeveralTasks(inner, len(tasks), paths, advice=advice)
    # An empty road/ may mean the task whose tests, such as road.1.in, are in the parent folder.
    if not tasks and (named := inner.reinterpret_as_task_name()):
        return _locate_task(named, options, solutions)
    located = with_bare_tests(located, inner, tasks[0] if tasks else None)
    return DownloadPlan(options, download, located, tuple(solutions))
