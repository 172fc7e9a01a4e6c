"""Choosing the task, or the tasks, that a path holds."""

from collections.abc import Sequence
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import listed
from grader.formats.registry import TASK_FILE
from grader.resolve import contest_tasks
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.resolve.download import Download
from grader.resolve.home_task import HomeTests, home_tests_in, home_tests_of_task
from grader.resolve.locating import (
    bare_tasks,
    locate_folder,
    refuse_parts_of_a_foreign_task,
    with_bare_tests,
)
from grader.resolve.planned_tasks import (
    DownloadPlan,
    HomeTestsPlan,
    PlainPlan,
    PlannedTask,
    RefusedPlan,
)
from grader.resolve.resolve_options import ResolveOptions
from grader.resolve.task_file.applying import NO_TASK_FILE


@frozen
class _SeveralTasks:
    """A download that holds more than one task."""

    download: Download
    count: int
    paths: Sequence[Path]  # that lead to each task alone; only the first ones, if there are many
    noun: str = "tasks"
    advice: str = ""

    def as_error(self) -> AmbiguousError:
        words = [f"./{path}" if str(path).startswith("-") else str(path) for path in self.paths]
        names = listed([*words, *[""] * (self.count - len(words))], len(words))
        cause = f"{self.download.path} holds {self.count} {self.noun}"
        readings = [Reading(tests=path) for path in self.paths]
        error = AmbiguousError(cause, f"name one: {names}{self.advice}", readings)
        error.path = self.download.path
        return error


def tasks_in(
    download: Download, options: ResolveOptions, solutions: Sequence[Path]
) -> dict[str, PlannedTask]:
    """Plan the one task of a download, or each task of a contest if the command takes one."""
    found = _task_in(
        download, options, solutions, takes_contest=options.takes_contest and not solutions
    )
    if not isinstance(found, _SeveralTasks):
        return {download.names.stated or download.names.top: found}
    if solutions or not options.takes_contest or found.count > contest_tasks.MAX_TASKS:
        raise found.as_error()
    paths = contest_tasks.contest_tasks(download, found.paths)
    tasks = {
        name: _task_of_contest(download.at_path(path), options) for name, path in paths.items()
    }
    if not download.packages:  # the report on the first task names what belongs to none
        next(iter(tasks.values())).unused = tuple(
            contest_tasks.tests_of_no_task(download, paths.values())
        )
    return tasks


def _task_of_contest(download: Download, options: ResolveOptions) -> PlannedTask:
    try:
        found = _task_in(download, options, (), takes_contest=False)
    except GraderError as error:
        return RefusedPlan(options, download, error)
    if isinstance(found, _SeveralTasks):
        return RefusedPlan(options, download, found.as_error())
    return found


def _task_in(
    download: Download, options: ResolveOptions, solutions: Sequence[Path], *, takes_contest: bool
) -> PlannedTask | _SeveralTasks:
    if options.kind == "plain":
        return PlainPlan(options, download)
    if options.kind == "dreaming":
        return HomeTestsPlan(options, download, HomeTests(None))
    is_open = options.kind == "auto" and options.task_file is NO_TASK_FILE
    if is_open and (
        decision := home_tests_in(
            options.home, download, options.settings, checks_tests=options.checks_tests
        )
    ):
        return HomeTestsPlan(options, download, decision)
    takes_contest &= options.task_file is NO_TASK_FILE
    if several := _several_packages(download, takes_contest=takes_contest):
        return several
    found = _located_task(download, options, solutions)
    if not (is_open and isinstance(found, DownloadPlan)):
        return found
    decision = home_tests_of_task(options.home, found.download, found.located)
    return HomeTestsPlan(options, found.download, decision) if decision else found


def _several_packages(download: Download, *, takes_contest: bool) -> _SeveralTasks | None:
    """Where one task is wanted, a package wins against a single folder of bare tests."""
    packages, bare = (
        contest_tasks.package_paths(download),
        contest_tasks.paths_beside_packages(download),
    )
    if len(packages) > 1 or len(bare) > 1 or (bare and takes_contest):
        paths = [*packages, *bare]
        noun = "tasks" if bare else "packages"
        return _SeveralTasks(download, len(paths), paths[: contest_tasks.MAX_TASKS], noun)
    for path in bare:
        download.top.warnings.append(
            f"we took the package {packages[0]}, and not the tests in {path}"
        )
    return None


def _located_task(
    download: Download, options: ResolveOptions, solutions: Sequence[Path]
) -> DownloadPlan | _SeveralTasks:
    located = locate_folder(download, options.task_file)
    if not located.needs_bare_tests:
        return DownloadPlan(options, download, located, tuple(solutions))
    inner = download.inside(located.package) if download.packages else download
    tasks = bare_tasks(inner, located.task_file)
    if len(tasks) > 1:
        if located.task_file is NO_TASK_FILE:
            refuse_parts_of_a_foreign_task(inner, tasks)
        paths = contest_tasks.bare_task_paths(inner, tasks[: contest_tasks.MAX_TASKS])
        advice = f". If they are parts of one task, list its subtasks in {TASK_FILE}"
        return _SeveralTasks(inner, len(tasks), paths, advice=advice)
    if not tasks and (named := inner.as_a_tasks_name()):  # road/ may have no tests for road.1.in
        return _located_task(named, options, solutions)
    located = with_bare_tests(located, inner, tasks[0] if tasks else None)
    return DownloadPlan(options, download, located, tuple(solutions))
