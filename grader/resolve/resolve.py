"""Resolve a command's arguments into a plan."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common.errors import GraderError
from grader.languages import languages_for
from grader.resolve.arguments import Arguments, find_tests, is_program, why_a_task
from grader.resolve.decision import decide
from grader.resolve.download import Download
from grader.resolve.download_tasks import tasks_in
from grader.resolve.home_task import Choice, choose_for_source, home_tests_in
from grader.resolve.matching import NO_SOURCES, SourceNames
from grader.resolve.named_solutions import named_solutions
from grader.resolve.plan import Plan
from grader.resolve.planned_tasks import HomeTaskPlan, PlainPlan, PlannedTask
from grader.resolve.resolve_options import ResolveOptions
from grader.resolve.task_file.applying import NO_TASK_FILE

if TYPE_CHECKING:
    from grader.resolve.classes.students import ClassFiles
    from grader.resolve.source_tasks import SourceTasks


def resolve(paths: Sequence[Path], options: ResolveOptions) -> Plan:
    """Decide which tasks, tests and sources the arguments mean. Nothing is built or run.

    `paths` may hold the tests and any solutions, in any order. If two readings would give
    different scores and nothing decides between them, raise `AmbiguousError`.
    """
    request = _Request(paths, options)
    rules = (
        _folder_of_one_problem,
        _sources_in_their_own_folder,
        _named_tests,
        _stated_task,
        _sources_in_a_download,
        _tests_beside_the_sources,
    )
    plan = decide("the plan", rules, request)
    assert plan  # the last rule always decides
    return plan


class _Request:
    """The arguments, with the listings that the rules share."""

    def __init__(self, paths: Sequence[Path], options: ResolveOptions) -> None:
        self.options = options
        names = [path.name for path in (*paths, options.solution) if path and languages_for(path)]
        self._named_sources = SourceNames(names) if names else NO_SOURCES
        self.download_at = cache(self._list)
        self.is_open = options.kind == "auto" and options.task_file is NO_TASK_FILE
        needs_task = options.task_file is not NO_TASK_FILE or (
            options.asks_about_task and len(paths) == 1
        )
        self.solutions = [*paths, *filter(None, [options.solution])]
        self.tests = options.tests
        if not self.tests:
            self.tests = find_tests(Arguments(paths, self.download_at, options.home, needs_task))
            if self.tests:
                self.solutions.remove(self.tests)

    @cached_property
    def class_files(self) -> "ClassFiles | None":
        if not self.options.class_path:
            return None
        from grader.resolve.classes.students import ClassFiles

        return ClassFiles(self.options.class_path, self.options.scratch, self.options.written)

    @cached_property
    def source_tasks(self) -> "SourceTasks":
        from grader.resolve.source_tasks import SourceTasks  # named tests do without it

        return SourceTasks(self.options)

    def _list(self, path: Path) -> Download:
        """List a path without the class or an earlier export, if that lies inside."""
        options, real = self.options, path.resolve()
        others = filter(None, [options.class_path, options.earlier_export])
        inside = (other for other in map(Path.resolve, others) if real in other.parents)
        sources = self.class_files.source_names if self.class_files else self._named_sources
        return Download.at(path, options.scratch, str(next(inside, "")), sources)

    @property
    def has_only_sources(self) -> bool:
        """Whether the solutions are files of the user's, and nothing states their task."""
        return self.is_open and bool(self.solutions) and not self.options.has_command

    def plan(self, tasks: dict[str, PlannedTask], path: Path | None = None) -> Plan:
        named = named_solutions(self.solutions, self.options.scratch)
        return Plan(tasks, path, named, self.class_files)

    def plan_of(self, task: PlannedTask) -> Plan:
        return self.plan({"dreaming" if isinstance(task, HomeTaskPlan) else "": task})

    def plan_at(self, path: Path) -> Plan:
        return self.plan(tasks_in(self.download_at(path), self.options, self.solutions), path)


def _folder_of_one_problem(request: _Request) -> Plan | None:
    """grade A/ means grade A/main.cpp, if that is the only solution there."""
    paths = [*filter(None, [request.tests]), *request.solutions]
    options = request.options
    is_alone = len(paths) == 1 and not (options.tests or options.has_command or options.class_path)
    if not (is_alone and request.is_open and paths[0].is_dir()):
        return None
    download = request.download_at(paths[0])
    if not (
        download.is_listable and any(map(languages_for, map(Path, download.top.names_in("."))))
    ):
        return None
    from grader.resolve.own_tests.problem_folder import only_source_in

    folder = request.source_tasks.folder_at(paths[0])
    source = only_source_in(download, folder) if folder else None
    if not source or (request.tests and _stays_a_download(download, options)):
        return None
    _refuse_unreadable_tasks(request)
    request.tests, request.solutions = None, [source]
    return _tests_beside_the_sources(request)


def _stays_a_download(download: Download, options: ResolveOptions) -> bool:
    """Tell whether a folder is still the tests, although it holds one source.

    That is so for the home task's tests. It is also so for tests beyond samples, if the command
    asks about the task alone and would judge no solution of the folder's.
    """
    if home_tests_in(options.home, download, options.settings, checks_tests=False):
        return True
    return options.asks_about_task and not all(
        task.has_only_samples
        for task in download.bare_tasks
        if any(test.answers for test in task.tests)
    )


def _sources_in_their_own_folder(request: _Request) -> Plan | None:
    """grade . a.py means grade a.py, if the folder has only samples or a whole round."""
    tests, sources = request.tests, request.solutions
    if not (tests and request.has_only_sources and all(_lies_in(path, tests) for path in sources)):
        return None
    if request.source_tasks.download_around(sources):
        return None
    own = next(request.source_tasks.own_tests(sources), None)
    if not (own and own.pairs) or choose_for_source(request.options.home, own) is not Choice.OWN:
        return None
    tasks = [] if own.other_problems else request.download_at(tests).bare_tasks
    if not all(task.has_only_samples for task in tasks):
        return None
    return request.plan_of(request.source_tasks.shared_task(sources))


def _lies_in(source: Path, folder: Path) -> bool:
    return source.is_file() and source.parent.resolve() == folder.resolve()


def _named_tests(request: _Request) -> Plan | None:
    """grade semafor/ mine.cpp"""
    return request.plan_at(request.tests) if request.tests else None


def _stated_task(request: _Request) -> Plan | None:
    """grade mine.cpp --task dreaming"""
    options = request.options
    if request.is_open:
        return None
    if options.kind == "dreaming" and not options.has_reference:
        return request.plan_of(HomeTaskPlan(options, None))
    if options.kind == "plain" and options.has_reference:
        return request.plan_of(PlainPlan(options, None))
    raise GraderError(
        "no tests are named", "name that task's tests too, as in: grade tests/ mine.cpp"
    )


def _sources_in_a_download(request: _Request) -> Plan | None:
    """grade perm/mine.cpp, where perm/ has a manifest."""
    path = request.has_only_sources and request.source_tasks.download_around(request.solutions)
    return request.plan_at(path) if path else None


def _tests_beside_the_sources(request: _Request) -> Plan:
    """grade a.py, with a_1.in beside it. With no tests there, the task is the home task."""
    _refuse_unreadable_tasks(request)
    sources = request.solutions if request.has_only_sources else []
    return request.plan_of(request.source_tasks.task_of(sources))


def _refuse_unreadable_tasks(request: _Request) -> None:
    """Raise `GraderError` if what would be graded as a solution is a task that we cannot read."""
    for path in (path for path in request.solutions if not is_program(path)):
        download = request.download_at(path)
        if error := why_a_task(download, request.options.home):
            if download.foreign_manifest or download.files.unopened or download.pairing.others:
                tasks_in(download, replace(request.options, kind="package"), ())  # may know more
            raise error
