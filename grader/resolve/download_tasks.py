"""Decide how to load the task, or each task of a contest, at a path that the user named."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common.errors import GraderError
from grader.resolve.download import Download
from grader.resolve.foreign import find_unread_contest_files
from grader.resolve.home_task import HomeTests, detect_home_tests, detect_home_tests_in_task
from grader.resolve.planned_tasks import (
    DownloadPlan,
    HomeTestsPlan,
    PlainPlan,
    PlannedTask,
    RefusedPlan,
)
from grader.resolve.resolve_options import ResolveOptions
from grader.resolve.task_file.settings import NO_TASK_FILE
from grader.task.task import UnusedFile

if TYPE_CHECKING:
    from grader.resolve.task_file.contest_file import ContestFile
    from grader.resolve.task_search import SeveralTasks


def plan_tasks(
    download: Download,
    options: ResolveOptions,
    solutions: Sequence[Path],
    contest: "ContestFile | None" = None,
) -> dict[str, PlannedTask]:
    """Return a `PlannedTask` for each task in a folder or archive, keyed by the task's name.

    Raise `AmbiguousError` if there are several tasks and the command accepts only one.
    """
    takes_contest = options.takes_contest and not solutions
    if contest:
        task_file = NO_TASK_FILE if options.task_file.has_any_key("tasks") else options.task_file
        options = replace(options, task_file=task_file, default_limits=contest.default_limits)
        if contest.tasks and not contest.chosen:
            return _plan_listed_tasks(download, options, solutions, contest)
    result = _plan_single_task(download, options, solutions, takes_contest=takes_contest)
    if isinstance(result, PlannedTask):
        return _add_unread_contest_files(
            {download.requested_name or download.top_name: result}, download
        )
    from grader.resolve import contest_tasks

    if not takes_contest or result.count > contest_tasks.MAX_TASKS:
        raise result.as_error()
    paths = contest_tasks.find_contest_task_paths(download, result.paths)
    tasks = {
        name: _plan_contest_task(download.open_related_path(path), options)
        for name, path in paths.items()
    }
    if all(
        marked.package.folder == download.top.folder and not marked.format
        for marked in download.packages
    ):
        # The first task's report lists the tests that belong to no task.
        next(iter(tasks.values())).unused = tuple(
            contest_tasks.find_unassigned_tests(download, paths.values())
        )
    return _add_unread_contest_files(tasks, download)


def _plan_listed_tasks(
    download: Download, options: ResolveOptions, solutions: Sequence[Path], contest: "ContestFile"
) -> dict[str, PlannedTask]:
    """Plan the tasks that a contest file lists, in its order."""
    from grader.resolve.task_search import SeveralTasks, find_unlisted_tests

    paths = [task.path for task in contest.tasks]
    if options.takes_contest and not solutions and options.task_file is NO_TASK_FILE:
        tasks = {
            task.name: _plan_contest_task(download.open_related_path(task.path), options)
            for task in contest.tasks
        }
    elif paths[1:]:
        raise SeveralTasks(download, len(paths), paths).as_error()
    else:
        tasks = plan_tasks(download.open_related_path(paths[0]), options, solutions)
    reason = f"{contest.location} does not list it under tasks"
    next(iter(tasks.values())).unused += tuple(
        UnusedFile(str(path), reason) for path in find_unlisted_tests(download, options, paths)
    )
    return tasks


def _add_unread_contest_files(
    tasks: dict[str, PlannedTask], download: Download
) -> dict[str, PlannedTask]:
    """List unread contest files, such as Cena's, in the report of the first bare task."""
    plans = [task for task in tasks.values() if isinstance(task, DownloadPlan)]
    if bare := next((task for task in plans if not task.located.format), None):
        is_lemon = any(marked.lemon_path for marked in download.packages)
        bare.unused += () if is_lemon else tuple(find_unread_contest_files(download.top))
    return tasks


def _plan_contest_task(download: Download, options: ResolveOptions) -> PlannedTask:
    """Decide how to load one task of a contest.

    An error is returned in a `RefusedPlan` and not raised, so that the other tasks are still
    judged.
    """
    try:
        result = _plan_single_task(download, options, (), takes_contest=False)
    except GraderError as error:
        return RefusedPlan(options, download, error)
    if isinstance(result, PlannedTask):
        return result
    return RefusedPlan(options, download, result.as_error())


def _plan_single_task(
    download: Download, options: ResolveOptions, solutions: Sequence[Path], *, takes_contest: bool
) -> "PlannedTask | SeveralTasks":
    """Decide how to load the one task at a path, or return `SeveralTasks` if there are more."""
    if options.kind == "plain":
        return PlainPlan(options, download)
    if options.kind == "dreaming":
        return HomeTestsPlan(options, download, HomeTests(None))
    detects_task = options.kind == "auto" and options.task_file is NO_TASK_FILE
    if detects_task and (
        decision := detect_home_tests(
            options.home, download, options.settings, checks_tests=options.checks_tests
        )
    ):
        return HomeTestsPlan(options, download, decision)
    from grader.resolve.task_search import search_for_task  # Dreaming's tests do not need it

    takes_contest &= options.task_file is NO_TASK_FILE
    result = search_for_task(download, options, solutions, takes_contest=takes_contest)
    if not (detects_task and isinstance(result, DownloadPlan)):
        return result
    decision = detect_home_tests_in_task(options.home, result.download, result.located)
    return HomeTestsPlan(options, result.download, decision) if decision else result
