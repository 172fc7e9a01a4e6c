"""Finds the tasks of a Lemon contest, and the task that a path in such a contest selects."""

import contextlib
import os
from collections.abc import Collection
from pathlib import Path
from typing import NoReturn

from grader.common.errors import GraderError
from grader.common.text import join_few
from grader.files.listing import resolve_through_archives
from grader.formats.lemon.lemon_task import LemonTask, read_lemon_tasks
from grader.formats.package import Package
from grader.formats.registry import LEMON_DATA_FOLDER, Format, find_cdf_names
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.resolve.task_folder import TaskFolder


class _UnreadableContest:
    """The `Format` of a contest whose tasks cannot be listed. Loading it raises the error."""

    HANDOUT = LemonTask.HANDOUT
    MAKES_ANSWERS = False

    def __init__(self, error: GraderError) -> None:
        self.HARMLESS: dict[str, str] = {}
        self._error = error

    def recognises(self, package: Package) -> bool:
        return True

    def load_task(self, package: Package) -> NoReturn:
        raise self._error


def list_lemon_tasks(
    package: Package, cdf_names: Collection[str], typed: Path, requested_name: str = ""
) -> list[TaskFolder]:
    """Return the tasks of the contest in `package`, which has the contest files `cdf_names`.

    If several of those files have tasks, the user must name one in place of the path `typed`.
    A contest that cannot be read gives one task, called `requested_name`, which fails to load.
    """
    try:
        contests = {name: tasks for name in cdf_names if (tasks := read_lemon_tasks(package, name))}
        if len(contests) > 1:
            raise _make_several_contests_error(package, contests, typed)
        return [
            TaskFolder(package, task, f"{name}/{task.name}", task.tests_folder)
            for name, tasks in contests.items()
            for task in tasks
        ]
    except GraderError as error:
        unreadable: Format = _UnreadableContest(error)
        return [TaskFolder(package, unreadable, requested_name)]


def _make_several_contests_error(
    package: Package, names: Collection[str], typed: Path
) -> AmbiguousError:
    paths = [Path(package.display_path(name)) for name in sorted(names)]
    error = AmbiguousError(
        f"{package.location} has {len(paths)} Lemon contest files",
        f"name one: {join_few(list(map(str, paths)))}",
        [Reading(tests=path) for path in paths],
    )
    error.path = typed
    return error


def find_contest_around_data(
    path: Path, scratch: Path, apart: str
) -> tuple[Package, list[str]] | None:
    """Treat week/data as the Lemon contest week, and week/data/sum as the task with those tests.

    Return the contest's folder and the path's remaining parts, or None if there is no such contest.
    """
    whole = Path(os.path.abspath(path))
    is_whole_contest = whole.name.lower() == LEMON_DATA_FOLDER
    home = os.path.normpath(path / (".." if is_whole_contest else "../.."))
    with contextlib.suppress(GraderError):  # the folder above may not be listable
        listing, folder, rest = resolve_through_archives(Path(home), scratch, apart)
        package = Package(listing, folder)
        cdf_names = [] if rest else find_cdf_names(listing.entries_in(folder))
        tasks = list_lemon_tasks(package, cdf_names, path)
        if tasks and (is_whole_contest or not tasks[0].lemon_path):
            return package, []
        wanted = f"{LEMON_DATA_FOLDER}/{whole.name}".casefold()
        lemon_paths = [task.lemon_path for task in tasks if task.tests_folder.casefold() == wanted]
        if lemon_paths:
            return package, lemon_paths[0].split("/")[: 1 if lemon_paths[1:] else 2]
    return None
