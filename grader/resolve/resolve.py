"""Resolve a command's arguments into a plan."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common.errors import GraderError
from grader.languages import languages_for
from grader.resolve.arguments import (
    PathArguments,
    diagnose_task_given_as_solution,
    find_tests_argument,
    is_program,
)
from grader.resolve.decision import decide_by_rules
from grader.resolve.download import Download
from grader.resolve.download_tasks import plan_tasks
from grader.resolve.home_task import TestsChoice, choose_tests_for_source, detect_home_tests
from grader.resolve.matching import NO_SOURCES, SourceNames
from grader.resolve.named_solutions import collect_named_solutions
from grader.resolve.plan import Plan
from grader.resolve.planned_tasks import HomeTaskPlan, PlainPlan, PlannedTask
from grader.resolve.resolve_options import ResolveOptions
from grader.resolve.task_file.settings import NO_TASK_FILE

if TYPE_CHECKING:
    from grader.resolve.classes.students import ClassFiles
    from grader.resolve.source_tasks import SourceTaskChooser


def resolve(paths: Sequence[Path], options: ResolveOptions) -> Plan:
    """Decide which tasks, tests and sources the arguments refer to. Nothing is built or run.

    `paths` may contain the tests and any solutions, in any order. Raise `AmbiguousError` if two
    interpretations would give different scores and no rule decides between them.
    """
    request = _Request(paths, options)
    return _plan_with_stress_programs(request) if options.stress else _choose_plan(request)


def _choose_plan(request: "_Request") -> Plan:
    rules = (
        _plan_problem_folder,
        _plan_sources_in_named_folder,
        _plan_named_tests,
        _plan_task_from_option,
        _plan_enclosing_package,
        _plan_tests_beside_sources,
    )
    plan = decide_by_rules("the plan", rules, request)
    assert plan  # the last rule always decides
    return plan


def _plan_with_stress_programs(request: "_Request") -> Plan:
    """Plan the task together with the generator and the reference next to the solution.

    Each depends on the other: a task with a model solution needs no reference, but a generator and
    a reference are enough to define a task.
    """
    from grader.resolve.stress_programs import StressFolder, StressPrograms

    options, source = request.options, request.options.solution
    folder = request.source_tasks.folder_at(source.parent) if source and source.is_file() else None
    if not (source and folder):
        return replace(_choose_plan(request), stress_programs=StressPrograms())
    stress_folder = StressFolder(folder, source, options)
    if not stress_folder.candidates:
        plan = _choose_plan(request)
        return replace(plan, stress_programs=stress_folder.programs_for(plan.task))
    trial = _choose_plan(_Request(request.paths, replace(options, needs_cases=False)))
    programs = stress_folder.programs_for(trial.task)
    options = replace(
        options,
        has_reference=options.has_reference or bool(programs.reference),
        needs_cases=options.needs_cases and not programs.generator,
    )
    return replace(_choose_plan(_Request(request.paths, options)), stress_programs=programs)


class _Request:
    """The arguments of one `resolve` call, with the cached file listings that the rules share."""

    def __init__(self, paths: Sequence[Path], options: ResolveOptions) -> None:
        self.paths, self.options = paths, options
        names = [path.name for path in (*paths, options.solution) if path and languages_for(path)]
        self._named_sources = SourceNames(names) if names else NO_SOURCES
        self.download_at = cache(self._list_download)
        self.detects_task = options.kind == "auto" and options.task_file is NO_TASK_FILE
        needs_task = options.task_file is not NO_TASK_FILE or (
            options.asks_about_task and len(paths) == 1
        )
        self.solutions = [*paths, *filter(None, [options.solution])]
        self.tests = options.tests
        if not self.tests:
            self.tests = find_tests_argument(
                PathArguments(paths, self.download_at, options.home, needs_task)
            )
            if self.tests:
                self.solutions.remove(self.tests)

    @cached_property
    def class_files(self) -> "ClassFiles | None":
        if not self.options.class_path:
            return None
        from grader.resolve.classes.students import ClassFiles

        return ClassFiles(self.options.class_path, self.options.scratch, self.options.output_files)

    @cached_property
    def source_tasks(self) -> "SourceTaskChooser":
        from grader.resolve.source_tasks import SourceTaskChooser  # not needed with named tests

        return SourceTaskChooser(self.options)

    def _list_download(self, path: Path) -> Download:
        """Return the download at `path`, excluding the class's folder or an earlier export."""
        options, real = self.options, path.resolve()
        others = filter(None, [options.class_path, options.earlier_export])
        inside = (other for other in map(Path.resolve, others) if real in other.parents)
        sources = self.class_files.source_names if self.class_files else self._named_sources
        return Download.from_path(path, options.scratch, str(next(inside, "")), sources)

    @property
    def has_only_sources(self) -> bool:
        """Whether the solutions are all files, and no option selects their task."""
        return self.detects_task and bool(self.solutions) and not self.options.has_command

    def plan(self, tasks: dict[str, PlannedTask], path: Path | None = None) -> Plan:
        named = collect_named_solutions(self.solutions, self.options.scratch)
        return Plan(tasks, path, named, self.class_files)

    def plan_of(self, task: PlannedTask) -> Plan:
        return self.plan({"dreaming" if isinstance(task, HomeTaskPlan) else "": task})

    def plan_at(self, path: Path) -> Plan:
        download, options, contest = self.download_at(path), self.options, None
        if options.kind in ("auto", "package") and (
            download.may_have_contest_file or options.task_file.has_any_key("tasks")
        ):
            from grader.resolve.task_file.contest_file import find_contest_file

            contest = find_contest_file(download, options.task_file)
        tasks = plan_tasks(download, options, self.solutions, contest)
        return replace(self.plan(tasks, path), contest_file=contest)


def _plan_problem_folder(request: _Request) -> Plan | None:
    """Treat `grade A/` as `grade A/main.cpp`, if that is the only solution in the folder."""
    paths = [*filter(None, [request.tests]), *request.solutions]
    options = request.options
    is_alone = len(paths) == 1 and not (options.tests or options.has_command or options.class_path)
    if not (is_alone and request.detects_task and paths[0].is_dir()):
        return None
    download = request.download_at(paths[0])
    if not (
        download.is_listable and any(map(languages_for, map(Path, download.top.names_in("."))))
    ):
        return None
    from grader.resolve.own_tests.problem_folder import find_contestant_solution

    folder = request.source_tasks.folder_at(paths[0])
    source = find_contestant_solution(download, folder) if folder else None
    if not source or (request.tests and _is_still_test_folder(download, options)):
        return None
    _refuse_unreadable_tasks(request)
    request.tests, request.solutions = None, [source]
    return _plan_tests_beside_sources(request)


def _is_still_test_folder(download: Download, options: ResolveOptions) -> bool:
    """Return whether a folder with one source should still be treated as the tests.

    That is true for the home task's tests. It is also true if the folder has more than samples and
    the command only asks about the task.
    """
    if detect_home_tests(options.home, download, options.settings, checks_tests=False):
        return True
    return options.asks_about_task and not all(
        task.has_only_samples
        for task in download.bare_tasks
        if any(test.answers for test in task.tests)
    )


def _plan_sources_in_named_folder(request: _Request) -> Plan | None:
    """Treat `grade . a.py` as `grade a.py`, if the folder has only samples or several problems."""
    tests, sources = request.tests, request.solutions
    if not (
        tests and request.has_only_sources and all(_is_directly_in(path, tests) for path in sources)
    ):
        return None
    if request.source_tasks.enclosing_download(sources):
        return None
    own_tests = next(request.source_tasks.own_tests(sources), None)
    if (
        not (own_tests and own_tests.pairs)
        or choose_tests_for_source(request.options.home, own_tests) is not TestsChoice.OWN
    ):
        return None
    tasks = [] if own_tests.other_problems else request.download_at(tests).bare_tasks
    if not all(task.has_only_samples for task in tasks):
        return None
    return request.plan_of(request.source_tasks.plan_task_from_shared_tests(sources))


def _is_directly_in(source: Path, folder: Path) -> bool:
    return source.is_file() and source.parent.resolve() == folder.resolve()


def _plan_named_tests(request: _Request) -> Plan | None:
    """Use the tests on the command line, as in `grade semafor/ mine.cpp`."""
    return request.plan_at(request.tests) if request.tests else None


def _plan_task_from_option(request: _Request) -> Plan | None:
    """Use the task that an option selects, as in `grade mine.cpp --task dreaming`."""
    options = request.options
    if request.detects_task:
        return None
    if options.kind == "dreaming" and not options.has_reference:
        return request.plan_of(HomeTaskPlan(options, None))
    if options.kind == "plain" and options.has_reference:
        return request.plan_of(PlainPlan(options, None))
    raise GraderError(
        "no tests were given", "add the path of the task's tests, as in: grade tests/ mine.cpp"
    )


def _plan_enclosing_package(request: _Request) -> Plan | None:
    """Use the package around the sources, as in `grade perm/mine.cpp` if perm/ has a manifest."""
    path = request.has_only_sources and request.source_tasks.enclosing_download(request.solutions)
    return request.plan_at(path) if path else None


def _plan_tests_beside_sources(request: _Request) -> Plan:
    """Use the tests next to the sources, such as a_1.in for a.py, or else use the home task."""
    _refuse_unreadable_tasks(request)
    sources = request.solutions if request.has_only_sources else []
    return request.plan_of(request.source_tasks.choose_task_for(sources))


def _refuse_unreadable_tasks(request: _Request) -> None:
    """Raise `GraderError` if a folder given as a solution is really a task that we cannot read."""
    for path in (path for path in request.solutions if not is_program(path)):
        download = request.download_at(path)
        if error := diagnose_task_given_as_solution(download, request.options.home):
            if (
                download.foreign_manifest
                or download.files.unreadable_archives
                or download.pairing.other_data_files
            ):
                # Planning the folder as a package may raise a more specific error.
                plan_tasks(download, replace(request.options, kind="package"), ())
            raise error
