"""Choosing the task of solutions for which no tests are named."""

import logging
import os
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.text import listed
from grader.files.entries import FileError
from grader.files.listing import Listing
from grader.formats.package import Package
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.resolve.home_task import Choice, SourceSign, choose_for_source
from grader.resolve.own_tests.folder import OwnTests, SourceFolder
from grader.resolve.planned_tasks import HomeTaskPlan, OwnTestsPlan, PlainPlan, PlannedTask
from grader.resolve.resolve_options import ResolveOptions
from grader.task.task import UnusedFile

PROBLEMS_OFFERED = 8
ON_HOME_TASK = Reading(options=("--task", "dreaming"))

log = logging.getLogger(__name__)


class SourceTasks:
    """Looks beside sources. Each folder is listed once."""

    def __init__(self, options: ResolveOptions) -> None:
        self._options = options
        self.folder_at = cache(self._list_folder)

    def _list_folder(self, path: Path) -> SourceFolder | None:
        try:
            return SourceFolder(Package(Listing(path, self._options.scratch)))
        except FileError as error:  # a folder that may be entered, but not listed
            log.debug("cannot look for tests in %s: %s", path, error)
            return None

    def download_around(self, sources: Sequence[Path]) -> Path | None:
        """Return the download that all the sources lie in, unless one solves the home task."""
        paths = set()
        for source in sources:
            folder = self.folder_at(source.parent) if source.is_file() else None
            paths.add(folder.download_around(source) if folder else None)
        path = paths.pop() if len(paths) == 1 else None
        signs = map(self._options.home.sign_in, sources)
        return path if path and SourceSign.FUNCTION not in signs else None

    def own_tests(self, sources: Sequence[Path]) -> Iterator[OwnTests]:
        """Find each source's tests. Yield none unless each is a file in a listable folder."""
        folders = [self.folder_at(path.parent) if path.is_file() else None for path in sources]
        for source, folder in zip(sources, folders, strict=True) if all(folders) else ():
            assert folder
            yield folder.tests_of(source)

    def task_of(self, sources: Sequence[Path]) -> PlannedTask:
        """Plan the task whose tests lie beside the sources, or else the home task."""
        options, home = self._options, self._options.home
        # One solution to the home task decides for all, so those go first.
        ordered = sorted(sources, key=lambda path: not (path.is_file() and home.sign_in(path)))
        unused: dict[UnusedFile, None] = {}
        has_own_tests = False
        for own in self.own_tests(ordered):
            choice = choose_for_source(home, own)
            if choice is Choice.HOME and not options.has_reference:
                return HomeTaskPlan(options, None, unused=tuple(_unused_by_home_task(own)))
            if has_own_tests := choice is Choice.OWN:
                break
            unused |= dict.fromkeys(own.unused)
        if has_own_tests:
            return self.shared_task(sources)
        if options.has_reference:
            return PlainPlan(options, None)
        return self._by_default(sources, tuple(unused))

    def shared_task(self, sources: Sequence[Path]) -> OwnTestsPlan:
        """Plan the task of sources that have tests of their own, which must be the same."""
        found = self.own_tests(sources)
        first = next(found)
        for other in (other for other in found if other.files != first.files):
            cause = f"{first.source} and {other.source} do not have the same tests beside them"
            alone = [
                Reading(without=tuple(path for path in sources if path != own.source))
                for own in (first, other)
            ]
            remedy = "grade one at a time, or name the tests"
            raise AmbiguousError(cause, remedy, [*alone, ON_HOME_TASK])
        if not first.pairs and self._options.needs_cases:
            raise _no_tests(first)
        is_bare_input = not (
            first.is_stated or first.assumptions or any(p.answers for p in first.pairs)
        )
        headline = self._why_input_is_illegal() if is_bare_input else ""
        return OwnTestsPlan(self._options, None, first, headline=headline)

    def _why_input_is_illegal(self) -> str:
        """Say why the one input that is to be run is not the home task's, if it is not."""
        read_input = self._options.read_input
        reason = read_input and self._options.home.why_illegal(read_input())
        return f"The input is not legal for Dreaming ({reason})." if reason else ""

    def _by_default(self, sources: Sequence[Path], unused: tuple[UnusedFile, ...]) -> PlannedTask:
        """Plan the home task for lack of tests, unless the user's input is another task's."""
        options = self._options
        if reason := self._why_input_is_illegal():
            return PlainPlan(options, None, headline=f"{reason} So no answer is checked.")
        return HomeTaskPlan(options, None, headline=_default_headline(sources), unused=unused)


def _unused_by_home_task(own: OwnTests) -> list[UnusedFile]:
    reason = "the task is Dreaming, which has its own tests"
    paths = [os.path.normpath(path) for path in own.inputs]
    return [UnusedFile(path, reason) for path in (*paths, *(file.path for file in own.unused))]


def _default_headline(sources: Sequence[Path]) -> str:
    if len(sources) != 1 or not sources[0].is_file():
        return "Judged on Dreaming, as no tests were named. For another task, name its tests too."
    stem = sources[0].stem
    return (
        f"Judged on Dreaming, as no test lies beside {sources[0]}. To add one, save it as"
        f" {stem}_1.in and {stem}_1.ans."
    )


def _no_tests(own: OwnTests) -> GraderError:
    source, stem = own.source, own.source.stem
    cause, remedy = (
        f"{source} has no tests",
        f"save a sample beside it as {stem}_1.in and {stem}_1.ans",
    )
    if own.is_stated:
        return GraderError(cause, remedy)
    if own.other_problems:
        remedy += f". The tests here are named for {listed(own.other_problems)}"
    paths = (
        source.with_name(problem) for problem in own.other_problems[:PROBLEMS_OFFERED] if problem
    )
    readings = [Reading(tests=path) for path in paths if not path.is_file()]
    if not readings:
        return GraderError(cause, f"{remedy}. For Dreaming, add --task dreaming")
    return AmbiguousError(cause, remedy, [*readings, ON_HOME_TASK])
