"""Choosing the task of solutions for which no tests are named."""

import logging
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from grader.errors import GraderError
from grader.files.entries import FileError
from grader.files.listing import Listing
from grader.formats.package import Package
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.resolve.home_task import Choice, SourceSign, choose_for_source
from grader.resolve.options import ResolveOptions
from grader.resolve.own_tests.folder import OwnTests, SourceFolder
from grader.resolve.planned_tasks import HomeTaskPlan, OwnTestsPlan, PlainPlan, PlannedTask
from grader.task.task import UnusedFile
from grader.text import listed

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

    def own_tests(self, sources: Sequence[Path]) -> list[OwnTests]:
        """Find each source's tests. Return none unless each is a file in a listable folder."""
        found = []
        for source in sources:
            folder = self.folder_at(source.parent) if source.is_file() else None
            if not folder:
                return []
            found.append(folder.tests_of(source))
        return found

    def task_of(self, sources: Sequence[Path]) -> PlannedTask:
        """Plan the task whose tests lie beside the sources, or else the home task."""
        found = self.own_tests(sources)
        choices = [choose_for_source(self._options.home, own) for own in found]
        if self._options.has_reference and Choice.OWN not in choices:
            return PlainPlan(self._options, None)
        if Choice.HOME in choices:
            unused = (file for own in found for file in _unused_by_home_task(own))
            return HomeTaskPlan(self._options, None, unused=tuple(dict.fromkeys(unused)))
        if Choice.OWN not in choices:
            unused = (file for own in found for file in own.unused)
            return self._by_default(sources, tuple(dict.fromkeys(unused)))
        return self.shared_task(found)

    def shared_task(self, found: Sequence[OwnTests]) -> OwnTestsPlan:
        first = found[0]
        for other in found[1:]:
            if other.files != first.files:
                cause = f"{first.source} and {other.source} do not have the same tests beside them"
                raise AmbiguousError(
                    cause, "grade one at a time, or name the tests", [ON_HOME_TASK]
                )
        if not first.pairs and self._options.needs_cases:
            raise _no_tests(first)
        return OwnTestsPlan(self._options, None, first)

    def _by_default(self, sources: Sequence[Path], unused: tuple[UnusedFile, ...]) -> PlannedTask:
        """Plan the home task for lack of tests, unless the user's input is another task's."""
        options = self._options
        if options.read_input and (reason := options.home.why_illegal(options.read_input())):
            headline = f"The input is not legal for Dreaming ({reason}), so no answer is checked."
            return PlainPlan(options, None, headline=headline)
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
    return AmbiguousError(cause, remedy, [*readings, ON_HOME_TASK])
