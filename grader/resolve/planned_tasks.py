"""The kinds of task that a plan can hold. Each reads its cases only when it is first loaded."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.common.text import shell_line
from grader.formats.package import WITHOUT_CASES
from grader.resolve.ambiguity import AmbiguousError
from grader.resolve.consistency import checked
from grader.resolve.download import Download
from grader.resolve.home_cases import with_validated_cases
from grader.resolve.home_task import HomeTests
from grader.resolve.plain_tests import (
    NoAnswerError,
    Pairs,
    loose_tests,
    plain_task,
    tests_as_they_lie,
)
from grader.resolve.resolve_options import ResolveOptions
from grader.resolve.task_file.applying import NO_TASK_FILE, with_task_file
from grader.task.task import Assumption, Task, UnusedFile

if TYPE_CHECKING:
    from grader.resolve.locating import LocatedTask
    from grader.resolve.own_tests.folder import OwnTests


@dataclass(eq=False, repr=False)
class PlannedTask(ABC):
    """One task of a plan. It is the `Loader` that a session is opened with."""

    options: ResolveOptions
    download: Download | None  # None if no path holds the tests
    headline: str = field(default="", kw_only=True)  # why this task was chosen, if that is unusual
    unused: tuple[UnusedFile, ...] = field(default=(), kw_only=True)
    _task: Task | None = field(default=None, init=False)

    @abstractmethod
    def _read(self, progress: Progress) -> Task: ...

    def load(self, progress: Progress = lambda *_: None) -> Task:
        """Read the task once, or raise `GraderError`. Nothing is run."""
        if not self._task:
            task = self._read(progress).with_unused(*self.unused)
            self._task = replace(task, provenance=replace(task.provenance, headline=self.headline))
        return self._task

    def add_assumptions(self, assumptions: Sequence[Assumption]) -> None:
        self._task = self.load().with_assumptions(*assumptions)

    def preview(self) -> Task | None:
        """Return the task without its cases, if that is known before loading."""
        return None

    @property
    def scratch(self) -> Path:
        return self.options.scratch

    @property
    def hidden(self) -> list[Path]:
        """Return the paths with test data, which the sandbox must hide from solutions."""
        found = self.download
        return [found.path if found.path.exists() else found.top.listing.top] if found else []

    def files_read(self, task: Task) -> list[str]:
        """List the user's files that the loaded task rests on, which nothing may overwrite."""
        folders = [*self.options.task_file.folders, *([self.download.top] if self.download else [])]
        used = (path for folder in folders for path in folder.listing.used)
        tests = (path for case in task.cases for path in (case.location, case.answer))
        code = (path for program in task.programs.values() for path in program.companions.values())
        return [*map(str, (*self.hidden, *used, *tests, *code)), *task.provenance.user_files]

    def _with_settings(self, task: Task) -> Task:
        return checked(with_task_file(task, self.options.settings))


class HomeTaskPlan(PlannedTask):
    """The home task with its own cases."""

    def preview(self) -> Task:
        return self._with_settings(self.options.home.make_task())

    def _read(self, progress: Progress) -> Task:
        options = self.options
        if not (options.needs_cases and options.needs_home_cases):
            return self.preview()
        task = options.home.with_own_cases(self.scratch, progress, hides_names=options.hides_names)
        return self._with_settings(task)


@dataclass(eq=False, repr=False)
class HomeTestsPlan(HomeTaskPlan):
    """The home task with the user's tests."""

    download: Download
    decision: HomeTests

    def pairs(self) -> Pairs:
        return self.decision.pairs or tests_as_they_lie(self.download)

    def _read(self, progress: Progress) -> Task:
        found = self.pairs()
        try:
            task = with_validated_cases(
                self.options.home.make_task(), found, self.scratch, progress
            )
        except GraderError as error:
            raise self._with_advice(error, found) from None
        return self._with_settings(task).with_warnings(*filter(None, [self.decision.warning]))

    def _with_advice(self, error: GraderError, found: Pairs) -> GraderError:
        """Add one thing to try to the error of tests that were taken for the home task's."""
        download = self.download
        if download.is_one_input and isinstance(error, NoAnswerError):
            command = shell_line("dreaming", "run", "SOLUTION", str(download.path))
            return GraderError(error.cause, f"{command} needs none")
        if any(self.options.home.is_legal(pair.input) for pair in found.pairs):
            return error
        remedy = f"for another task, add --task {'plain' if download.is_one_input else 'package'}"
        return GraderError(f"{error}. No input there is Dreaming's", remedy)


class PlainPlan(PlannedTask):
    """A task of which nothing is known but any tests, with nothing inferred."""

    def _read(self, progress: Progress) -> Task:
        return self._with_settings(plain_task(self.download) if self.download else WITHOUT_CASES)


@dataclass(eq=False, repr=False)
class OwnTestsPlan(PlannedTask):
    """The tests beside a source."""

    own: "OwnTests"

    @property
    def hidden(self) -> list[Path]:
        return list(self.own.files)

    def _read(self, progress: Progress) -> Task:
        from grader.resolve.own_tests.own_task import own_task

        return own_task(self.own, self.options.settings)


@dataclass(eq=False, repr=False)
class DownloadPlan(PlannedTask):
    """A package, or bare tests."""

    download: Download
    located: "LocatedTask"
    solutions: tuple[Path, ...]  # the user's, which are never taken for the authors'

    def _read(self, progress: Progress) -> Task:
        from grader.resolve import contestant_kit, loading  # the home task does without inference

        located = loading.without_users_programs(self.located, self.solutions)
        read = (
            contestant_kit.read_examples
            if contestant_kit.has_only_examples(located)
            else loading.read_task
        )
        try:
            task = read(located, self.options.settings)
        except AmbiguousError as error:
            is_new = located.task_file is NO_TASK_FILE
            error.task_file = located.task_file_place if is_new else None
            raise
        task = loading.without_users_solutions(task, located, self.solutions)
        has_model = self.download.packages or any(author.is_correct for author in task.authors)
        if self.options.needs_model and not (self.solutions or has_model):
            self._refuse_for_lack_of_a_model()
        return contestant_kit.with_kit_examples(task, located)

    def _refuse_for_lack_of_a_model(self) -> None:
        """Say why the built-in solver is not graded, since the user may expect that."""
        download, home = self.download, self.options.home
        tests = () if download.wanted or self.options.kind != "auto" else loose_tests(download)
        for file in (download.file(test.input) for test in tests if test.has_input):
            if reason := home.why_illegal(file.read()):
                remedy = f"name a solution to grade. Its tests are not Dreaming's: {file.location}"
                raise GraderError(f"{download.path} has no model solution", f"{remedy}: {reason}")


@dataclass(eq=False, repr=False)
class RefusedPlan(PlannedTask):
    """A task of a contest that cannot be read. The other tasks are still judged."""

    error: GraderError

    def _read(self, progress: Progress) -> Task:
        raise self.error
