"""Find the tasks in a contest's folder or archive, and give each task its own path."""

import contextlib
import os
import posixpath
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from grader.common import vocabulary
from grader.common.errors import GraderError
from grader.common.text import natural_sort_key
from grader.common.vocabulary import matches_fully
from grader.files.archives import has_archive_name, without_archive_ending
from grader.formats.package import Package
from grader.formats.registry import TASK_FILE
from grader.resolve.bare_tests.file_names import (
    folder_with_ancestors,
    is_tests_folder,
    is_under_folder,
)
from grader.resolve.bare_tests.pairing import pair_test_files
from grader.resolve.bare_tests.splitting import TaskFileAssigner, TaskTests, split_into_tasks
from grader.resolve.download import Download
from grader.resolve.matching import name_key
from grader.resolve.task_file.lookup import describes_one_task
from grader.task.task import UnusedFile

MAX_TASKS = 30


def list_package_paths(download: Download) -> list[Path]:
    return [marked.path for marked in download.packages]


def find_test_folders_outside_packages(download: Download) -> list[Path]:
    """Return the folders of a contest that hold tests but belong to no task package.

    A folder that contains a package is left out too.
    """
    top = download.top
    packages = {
        posixpath.relpath(marked.package.folder or ".", top.folder or ".")
        for marked in download.packages
    }
    if download.requested_name or not packages or "." in packages or describes_one_task(top):
        return []
    ancestors = {folder for package in packages for folder in folder_with_ancestors(package)}
    return [
        Path(os.path.normpath(top.display_path(task.home)))
        for task in _tasks_outside_packages(download, packages)
        if task.home not in ancestors
        and (task.has_real_tests or task.name in download.task_name_hints.sources)
    ]


def _tasks_outside_packages(download: Download, packages: set[str]) -> list[TaskTests]:
    try:
        files = download.loose_files.entries
    except GraderError:  # too many files, or no permission to list them
        return []
    outside = {
        path: files[path] for path in files if packages.isdisjoint(folder_with_ancestors(path))
    }
    return split_into_tasks(pair_test_files(outside).tests, list(outside), download.task_name_hints)


def choose_paths_for_bare_tasks(download: Download, tasks: Sequence[TaskTests]) -> list[Path]:
    """Return the path that a user would type to choose each of `tasks`, such as week1/road.

    Each path covers all the files of one task, and no other task's tests.
    """
    top, all_tasks = download.top, download.bare_tasks
    tests = {path for test in download.pairing.tests for path in test.paths}
    owners = TaskFileAssigner(
        all_tasks, [path for path in download.files.entries if path not in tests]
    )
    counts = Counter(task.name.casefold() for task in all_tasks)
    existing_names = top.listing.entries_in(top.folder)

    def path_of(task: TaskTests) -> str:
        is_alone = not any(
            other is not task and is_under_folder(other.home, task.root) for other in all_tasks
        )
        if is_alone and all(is_under_folder(path, task.root) for path in owners.files_of(task)):
            return task.root
        if task.name and counts[task.name.casefold()] == 1 and task.name not in existing_names:
            return task.name
        if task.shares_folder:
            return posixpath.join(task.home, task.name)
        return task.root if is_alone else posixpath.commonpath([test.folder for test in task.tests])

    return [Path(os.path.normpath(top.display_path(path_of(task)))) for task in tasks]


def find_contest_task_paths(download: Download, paths: Sequence[Path]) -> dict[str, Path]:
    """Map the name of each task in a contest to its path, with task2 sorted before task10.

    `paths` are the tasks found so far. Folders next to them that look like tasks are added, even if
    they may fail to load.
    """
    if describes_one_task(download.top):
        cause = f"cannot tell which task {download.top.display_path(TASK_FILE)} is for"
        raise GraderError(cause, "move it into the folder of the task that it describes")
    if download.is_one_lemon_contest:
        return {marked.name: marked.path for marked in download.packages}
    names = {path: derive_task_name(path, paths) for path in sorted(paths)}
    known = set(map(name_key, names.values()))
    for path in _find_sibling_folders(download, list(names)):
        if name_key(path.name) not in known and contains_task(download.open_related_path(path)):
            names[path] = without_archive_ending(path.name)
    for name, count in Counter(map(name_key, names.values())).items():
        if count > 1:
            one, other, *_ = (path for path in names if name_key(names[path]) == name)
            raise GraderError(
                f"{one} and {other} are two tasks with the same name", "rename one of them"
            )
    return {
        names[path]: path for path in sorted(names, key=lambda path: natural_sort_key(names[path]))
    }


def find_unassigned_tests(download: Download, paths: Collection[Path]) -> Iterator[UnusedFile]:
    """Yield the input files of a contest that belong to none of the tasks at `paths`."""
    tasks = download.bare_tasks
    known = {test for task in tasks for test in (*task.tests, *task.samples)}
    for test in download.pairing.tests:
        path = Path(os.path.normpath(download.top.display_path(test.input)))
        if test.has_input and test not in known and set(path.parents).isdisjoint(paths):
            yield UnusedFile(str(path), "it belongs to none of the contest's tasks")


def derive_task_name(path: Path, paths: Sequence[Path]) -> str:
    """Return the name of the task at `path`.

    The task in road/tests is called "road", unless road/ contains other tasks too.
    """
    is_alone = not any(other != path and path.parent in other.parents for other in paths)
    path = Path(os.path.abspath(path))
    uses_parent_name = is_alone and is_tests_folder(path.name) and path.parent.name
    return without_archive_ending(path.parent.name if uses_parent_name else path.name)


def _find_sibling_folders(download: Download, paths: Sequence[Path]) -> Iterator[Path]:
    """Yield the folders and archives that are siblings of the tasks' folders."""
    above = {folder for path in paths for folder in path.parents}
    for parent in sorted({path.parent for path in paths}):
        if not parent.is_relative_to(download.path):
            continue
        names = list_folders_and_archives(
            download.top.subpackage(parent.relative_to(download.path).as_posix())
        )
        if all(path.name in names for path in paths if path.parent == parent):
            yield from (
                parent / name
                for name in names
                if parent / name not in above
                and (name in download.task_name_hints.sources or not has_generic_name(name))
            )


def has_generic_name(name: str) -> bool:
    """Return whether a name is too generic to be a task's name, like "src" or "main"."""
    return matches_fully(vocabulary.GENERIC_NAME, name_key(name))


def list_folders_and_archives(top: Package) -> list[str]:
    """Return the names of the folders and archives in `top`, or [] if it cannot be listed."""
    with contextlib.suppress(GraderError):
        entries = top.listing.entries_in(top.folder)
        return [name for name in entries if entries[name].is_folder or has_archive_name(name)]
    return []


def contains_task(download: Download) -> bool:
    """Return whether a folder or archive has a task manifest or a real test.

    A real test has an answer file, and is not a sample.
    """
    try:
        tests = (test.answers and not test.has_sample_name for test in download.pairing.tests)
        return bool(download.packages or download.foreign_manifest or any(tests))
    except GraderError:
        return has_archive_name(download.path.name)  # an unreadable archive may be a task
