"""Find one task's folder, dreaming.yaml and tests, within the path that the user named."""

import logging
import os
import posixpath
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import format_shell_command
from grader.formats.package import Package
from grader.formats.registry import LEMON_DATA_FOLDER, TASK_FILE, Format
from grader.formats.roles import find_generator_file
from grader.resolve.bare_tests.file_names import folder_with_ancestors, is_under_folder
from grader.resolve.bare_tests.lone_files import find_unrelated_files
from grader.resolve.bare_tests.splitting import TaskFileAssigner, TaskTests, merge_into_one_task
from grader.resolve.download import Download
from grader.resolve.foreign import describe_unsupported_manifest
from grader.resolve.task_file.lookup import (
    describes_one_task,
    read_nearest_task_file,
    task_file_name,
)
from grader.resolve.task_file.settings import (
    NO_TASK_FILE,
    SettingNeededError,
    TaskFile,
)
from grader.resolve.task_folder import TaskFolder

FOREIGN_TASK_REMEDY = f"make the tests with that format's tool, and describe them in {TASK_FILE}"

log = logging.getLogger(__name__)


@frozen
class LocatedTask:
    """The locations of one task's folder, settings and tests, before the task is loaded."""

    package: Package  # the task's folder, or the whole download's if the tests are bare
    format: Format | None = None  # None for bare tests
    task_file: TaskFile = NO_TASK_FILE
    task_file_place: Path | None = None  # where a new task file belongs; None inside an archive
    tests: TaskTests | None = None  # None if the format lists the tests
    files: tuple[str, ...] = ()  # the task's files, as paths relative to `package`
    lone_answers: tuple[str, ...] = ()
    unreadable_archives: tuple[GraderError, ...] = ()
    default_limits: TaskFile = NO_TASK_FILE  # from the contest file

    @property
    def needs_bare_tests(self) -> bool:
        """Whether we must search for the test files, because no manifest's list applies."""
        return not self.format or self.task_file.has_any_key("tests", "inputs")


def locate_task_folder(
    download: Download, explicit_task_file: TaskFile = NO_TASK_FILE
) -> LocatedTask:
    """Find the task's folder and its settings file, dreaming.yaml.

    The settings come from `explicit_task_file` if it is given. Otherwise they come from the nearest
    dreaming.yaml in or above the folder.
    """
    top = download.top
    marked = download.packages[0] if download.packages else TaskFolder(top, None)
    located = LocatedTask(marked.package, marked.format)
    task_name = "" if download.packages else download.requested_name
    above = (
        path
        for path in folder_with_ancestors(located.package.folder)
        if is_under_folder(path, top.folder)
    )
    folders = [replace(top, folder=path) for path in above][::-1]
    if marked.lemon_path:
        folders, task_name = _choose_lemon_task_file(marked, download, folders)
    on_disk = (folder.location for folder in folders if os.path.isdir(folder.location))
    place = next((Path(folder, task_file_name(task_name)) for folder in on_disk), None)
    if explicit_task_file is not NO_TASK_FILE:
        task_file = replace(
            explicit_task_file,
            folders=(*folders, *_find_only_subfolder(top), *explicit_task_file.folders),
        )
    else:
        task_file = read_nearest_task_file([] if download.is_one_input else folders, task_name)
        if marked.lemon_path:
            _warn_of_unread_task_files(marked, folders[0])
        if marked.lemon_path and task_file.has_any_key("tests", "inputs"):
            located = LocatedTask(task_file.folders[0])
            located.package.warnings.append(
                f"the task file sets the tests, so we ignore all the settings of {marked.path}"
            )
    return replace(located, task_file=task_file, task_file_place=place)


def _choose_lemon_task_file(
    marked: TaskFolder, download: Download, folders: list[Package]
) -> tuple[list[Package], str]:
    """Return the folders to search for a Lemon task's dreaming.yaml, and the prefix of its name.

    The file is data/sum/dreaming.yaml if the task has that folder to itself, and otherwise
    sum.dreaming.yaml beside the .cdf. For the only task, dreaming.yaml beside the .cdf also works.
    """
    contest, tests_folder = marked.package, marked.tests_folder
    if contest.has_file(task_file_name(marked.name)):
        return folders, marked.name
    siblings = [other for other in download.all_packages if other.package is contest]
    sharing = [other for other in siblings if other.tests_folder == tests_folder]
    if tests_folder and len(sharing) == 1 and contest.has_folder(tests_folder):
        own_folder = contest.subpackage(tests_folder)
        return [own_folder, *([] if siblings[1:] else folders)], ""
    return folders, marked.name if siblings[1:] else ""


def _warn_of_unread_task_files(marked: TaskFolder, used_folder: Package) -> None:
    """Warn of a dreaming.yaml in data/, or in the task's folder if another file replaces it."""
    contest = marked.package
    for folder in filter(None, [LEMON_DATA_FOLDER, marked.tests_folder]):
        name = f"{folder}/{TASK_FILE}"
        if contest.name_in_listing(folder) != used_folder.folder and contest.has_file(name):
            contest.warnings.append(
                f"{contest.display_path(name)} is not read; put the settings for {marked.name} in"
                f" {contest.display_path(task_file_name(marked.name))}"
            )


def _find_only_subfolder(top: Package) -> list[Package]:
    names = top.names_in(".")
    return [top.subpackage(names[0])] if len(names) == 1 and top.has_folder(names[0]) else []


def group_tests_into_tasks(download: Download, task_file: TaskFile) -> list[TaskTests]:
    """Group the test files at a path into tasks, when no manifest lists them.

    A task name at the end of the path, or a setting in dreaming.yaml, overrides our own grouping.
    """
    if download.is_one_input:
        return [TaskTests("", "", download.pairing.tests)]
    if task_file.has_any_key("tests", "inputs"):
        from grader.resolve.task_file.named_tests import select_tests_by_task_file  # rarely needed

        return [select_tests_by_task_file(task_file, download)]
    if download.requested_name:
        return _select_tasks_named_by_path(download)
    if len(download.bare_tasks) > 1 and task_file.has_any_key("subtasks"):
        return [
            merge_into_one_task(
                download.pairing.tests, find_unrelated_files(download.pairing.tests)
            )
        ]
    return download.bare_tasks


def _select_tasks_named_by_path(download: Download) -> list[TaskTests]:
    tasks = download.requested_tasks
    if not tasks:
        raise download.make_not_found_error()
    top, name = download.top, task_file_name(download.requested_name)
    if name not in download.files.entries and describes_one_task(top):
        remedy = f"if that file is for {download.requested_name}, rename it to {name}"
        top.refuse(f"cannot tell which task in this folder {TASK_FILE} is for", remedy)
    return tasks


def with_bare_tests(
    located: LocatedTask, download: Download, task: TaskTests | None
) -> LocatedTask:
    """Return a copy of `located` that lists the task's tests and its other files.

    Raise `GraderError` if there are no usable tests, or if the manifest is unsupported.
    """
    files = download.files
    if download.is_one_input:
        return replace(located, tests=task)
    if located.task_file.has_any_key("tests", "inputs"):
        return replace(located, tests=task, files=tuple(files.entries))
    names = [*files.entries, *files.unreadable_archives]
    if task and any(task is other for other in download.bare_tasks):
        names = TaskFileAssigner(download.bare_tasks, names).files_of(task)
    task_files = set(names)
    unreadable_archives = tuple(
        error for name, error in files.unreadable_archives.items() if name in task_files
    )
    if unreadable_archives and not (task and task.has_real_tests):
        raise unreadable_archives[0]
    _refuse_unreadable_task(located, download, task, names)
    for name in filter(task_files.__contains__, download.pairing.other_data_files):
        where = download.top.display_path(name)
        log.debug("passed over %s: it is not named like a test, and pairs with no file", where)
    return replace(
        located,
        tests=task,
        files=tuple(filter(files.entries.__contains__, names)),
        lone_answers=tuple(filter(task_files.__contains__, download.pairing.lone_answers)),
        unreadable_archives=unreadable_archives,
    )


def _refuse_unreadable_task(
    located: LocatedTask, download: Download, task: TaskTests | None, names: Sequence[str]
) -> None:
    foreign = describe_unsupported_manifest(download.top, names)
    if not task:
        raise make_no_tests_error(download, foreign)
    if foreign and located.task_file is NO_TASK_FILE:
        if task.has_only_samples or all(
            test.has_sample_name for test in task.tests if test.answers
        ):
            raise GraderError(
                f"{download.top.location}: {foreign}, and only samples were found",
                FOREIGN_TASK_REMEDY,
            )
        command = format_shell_command("dreaming", "inspect", str(download.path), "--write")
        remedy = f"run {command} to create a {TASK_FILE}, then copy the limits and subtasks into it"
        raise SettingNeededError(f"{download.top.location}: {foreign}", remedy, "", [None])


def refuse_split_foreign_task(download: Download, parts: Sequence[TaskTests]) -> None:
    """Raise `GraderError` if an unsupported manifest shows that `parts` are all one task.

    Otherwise each of these sets of tests would be mistaken for a separate task.
    """
    folder = posixpath.commonpath([posixpath.dirname(part.tests[0].input) for part in parts])
    files = download.loose_files.entries
    names = (name for name in files if posixpath.dirname(name) in ("", folder))
    if foreign := describe_unsupported_manifest(download.top, names, of_one_task=True):
        raise GraderError(
            f"{download.top.location}: {foreign}, and several sets of tests were found",
            FOREIGN_TASK_REMEDY,
        )


def make_no_tests_error(download: Download, foreign: str) -> GraderError:
    if foreign:
        return GraderError(
            f"{download.top.location}: {foreign}, and no tests were found",
            FOREIGN_TASK_REMEDY,
        )
    remedy = f"if the tests have unusual names, set the keys inputs and answers in {TASK_FILE}"
    if generator := find_generator_file(list(download.files.entries)):
        remedy = f"if {generator} generates the tests, run it first"
    cause = "no task package found, and no test cases found, such as NAME.in with NAME.out"
    return GraderError(f"{download.path}: {cause}", remedy)
