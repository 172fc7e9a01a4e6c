"""Choose the task for solutions when the command line gives no tests."""

import logging
import os
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.text import join_few
from grader.files.entries import FileError
from grader.files.listing import Listing
from grader.formats.package import Package
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.resolve.home_task import HomeTaskEvidence, TestsChoice, choose_tests_for_source
from grader.resolve.own_tests.folder import OwnTests, SourceFolder
from grader.resolve.planned_tasks import HomeTaskPlan, OwnTestsPlan, PlainPlan, PlannedTask
from grader.resolve.resolve_options import ResolveOptions
from grader.task.task import UnusedFile

MAX_PROBLEMS_SUGGESTED = 8
HOME_TASK_READING = Reading(options=("--task", "dreaming"))

log = logging.getLogger(__name__)


class SourceTaskChooser:
    """Chooses the task for solutions by looking at the other files in their folders.

    Each folder is listed only once.
    """

    def __init__(self, options: ResolveOptions) -> None:
        self._options = options
        self.folder_at = cache(self._list_folder)

    def _list_folder(self, path: Path) -> SourceFolder | None:
        try:
            return SourceFolder(
                Package(Listing(path, self._options.scratch)), self._options.settings
            )
        except FileError as error:  # a folder that may be entered, but not listed
            log.debug("cannot look for tests in %s: %s", path, error)
            return None

    def enclosing_download(self, sources: Sequence[Path]) -> Path | None:
        """Return the path of the complete task whose folder holds all of `sources`, or None.

        Also return None if one of the sources clearly solves the built-in task, Dreaming.
        """
        paths = set()
        for source in sources:
            folder = self.folder_at(source.parent) if source.is_file() else None
            paths.add(folder.find_enclosing_task(source) if folder else None)
        path = paths.pop() if len(paths) == 1 else None
        signs = map(self._options.home.detect_source_sign, sources)
        return path if path and HomeTaskEvidence.FUNCTION not in signs else None

    def own_tests(self, sources: Sequence[Path]) -> Iterator[OwnTests]:
        """Yield the tests next to each source. Yield nothing if any folder cannot be listed."""
        folders = [self.folder_at(path.parent) if path.is_file() else None for path in sources]
        for source, folder in zip(sources, folders, strict=True) if all(folders) else ():
            assert folder
            yield folder.tests_of(source)

    def choose_task_for(self, sources: Sequence[Path]) -> PlannedTask:
        """Choose the task for `sources`: the tests in their folders, or else Dreaming."""
        options, home = self._options, self._options.home
        # One source that solves the home task decides for all the sources, so check those first.
        ordered = sorted(
            sources, key=lambda path: not (path.is_file() and home.detect_source_sign(path))
        )
        unused: dict[UnusedFile, None] = {}
        has_own_tests = False
        for own_tests in self.own_tests(ordered):
            choice = choose_tests_for_source(home, own_tests)
            if choice is TestsChoice.HOME and not options.has_reference:
                return HomeTaskPlan(
                    options, None, unused=tuple(_list_tests_ignored_for_dreaming(own_tests))
                )
            if has_own_tests := choice is TestsChoice.OWN:
                break
            unused |= dict.fromkeys(own_tests.unused)
        if has_own_tests:
            return self.plan_task_from_shared_tests(sources)
        if options.has_reference:
            return PlainPlan(options, None)
        return self._plan_fallback_task(sources, tuple(unused))

    def plan_task_from_shared_tests(self, sources: Sequence[Path]) -> OwnTestsPlan:
        """Return the task made of the tests next to `sources`. All must have the same tests."""
        tests_by_source = map(_refuse_interactor_as_solution, self.own_tests(sources))
        first = next(tests_by_source)
        for other in (other for other in tests_by_source if other.files != first.files):
            cause = f"{first.source} and {other.source} do not have the same tests beside them"
            single_source_readings = [
                Reading(
                    dropped_arguments=tuple(path for path in sources if path != own_tests.source)
                )
                for own_tests in (first, other)
            ]
            remedy = "grade them one at a time, or add the path of the tests"
            raise AmbiguousError(cause, remedy, [*single_source_readings, HOME_TASK_READING])
        return self._plan_task_from_tests(first)

    def _plan_task_from_tests(self, own_tests: OwnTests) -> OwnTestsPlan:
        if own_tests.is_interactive:  # its plan says what is missing
            return OwnTestsPlan(self._options, None, own_tests)
        if not own_tests.pairs and self._options.needs_cases:
            raise _make_no_tests_error(own_tests)
        is_bare_input = not (
            own_tests.has_settings_file
            or own_tests.assumptions
            or any(pair.answers for pair in own_tests.pairs)
        )
        headline = self._explain_invalid_input() if is_bare_input else ""
        return OwnTestsPlan(self._options, None, own_tests, headline=headline)

    def _explain_invalid_input(self) -> str:
        """Return why the input given to `dreaming run` is invalid for Dreaming, or ""."""
        read_input = self._options.read_input
        reason = read_input and self._options.home.find_broken_constraint(read_input())
        return f"The input is not legal for Dreaming ({reason})." if reason else ""

    def _plan_fallback_task(
        self, sources: Sequence[Path], unused: tuple[UnusedFile, ...]
    ) -> PlannedTask:
        """Choose Dreaming because no tests were found, unless the user's input rules it out."""
        options = self._options
        if options.settings.has_any_key("interactor", "interactive"):
            if options.needs_cases:
                raise GraderError(
                    "no tests were given",
                    "add the folder of input files for the interactor to the command",
                )
            return PlainPlan(options, None)
        if reason := self._explain_invalid_input():
            return PlainPlan(options, None, headline=f"{reason} So no answer is checked.")
        return HomeTaskPlan(
            options, None, headline=_explain_fallback_to_dreaming(sources), unused=unused
        )


def _refuse_interactor_as_solution(own_tests: OwnTests) -> OwnTests:
    """Raise `GraderError` if the solution is really the interactor. Else return `own_tests`.

    A glob, as in `grade *.py`, can match the interactor by accident.
    """
    if own_tests.programs.get(own_tests.source.resolve()) == "interactor":
        raise GraderError(
            f"{own_tests.source} is the interactor, and not a solution", "name only your solution"
        )
    return own_tests


def _list_tests_ignored_for_dreaming(own_tests: OwnTests) -> list[UnusedFile]:
    reason = "the task is Dreaming, which has its own tests"
    paths = [os.path.normpath(path) for path in own_tests.inputs]
    return [
        UnusedFile(path, reason) for path in (*paths, *(file.path for file in own_tests.unused))
    ]


def _explain_fallback_to_dreaming(sources: Sequence[Path]) -> str:
    if len(sources) != 1 or not sources[0].is_file():
        return "Judged on Dreaming, because no tests were given. For another task, give its tests."
    stem = sources[0].stem
    return (
        f"Judged on Dreaming, because there is no test next to {sources[0]}. To add one, save it as"
        f" {stem}_1.in and {stem}_1.ans."
    )


def _make_no_tests_error(own_tests: OwnTests) -> GraderError:
    source, stem = own_tests.source, own_tests.source.stem
    cause, remedy = (
        f"{source} has no tests",
        f"save a sample beside it as {stem}_1.in and {stem}_1.ans",
    )
    if own_tests.has_settings_file:
        return GraderError(cause, remedy)
    if own_tests.other_problems:
        remedy += f". The tests here are named for {join_few(own_tests.other_problems)}"
    paths = (
        source.with_name(problem)
        for problem in own_tests.other_problems[:MAX_PROBLEMS_SUGGESTED]
        if problem
    )
    readings = [Reading(tests=path) for path in paths if not path.is_file()]
    if not readings:
        return GraderError(cause, f"{remedy}. For Dreaming, add --task dreaming")
    return AmbiguousError(cause, remedy, [*readings, HOME_TASK_READING])
