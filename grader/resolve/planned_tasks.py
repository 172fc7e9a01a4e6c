"""Tasks that have been chosen but not yet loaded, with one class for each source of tests."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common.errors import GraderError
from grader.common.progress import Progress
from grader.common.text import format_shell_command
from grader.formats.package import EMPTY_TASK
from grader.resolve.ambiguity import AmbiguousError
from grader.resolve.consistency import validate_task
from grader.resolve.download import Download
from grader.resolve.home_cases import with_validated_cases
from grader.resolve.home_task import HomeTests
from grader.resolve.plain_tests import (
    FilePairs,
    NoAnswerError,
    load_plain_task,
    read_all_pairs,
    tests_outside_archives,
)
from grader.resolve.resolve_options import ResolveOptions
from grader.resolve.task_file.settings import NO_TASK_FILE
from grader.task.task import Assumption, Task, UnusedFile

if TYPE_CHECKING:
    from grader.resolve.locating import LocatedTask
    from grader.resolve.own_tests.folder import OwnTests


@dataclass(eq=False, repr=False)
class PlannedTask(ABC):
    """A task that has been chosen but is loaded lazily. It implements the session's `Loader`."""

    options: ResolveOptions
    download: Download | None  # None if no path holds the tests
    headline: str = field(default="", kw_only=True)  # why this task was chosen, if that is unusual
    unused: tuple[UnusedFile, ...] = field(default=(), kw_only=True)
    may_be_judged_by_hand: bool = field(default=False, init=False)  # so it needs no interactor
    _task: Task | None = field(default=None, init=False)

    @abstractmethod
    def _load_task(self, progress: Progress) -> Task: ...

    def load(self, progress: Progress = lambda *_: None) -> Task:
        """Return the task, reading its files on the first call only. No program is run.

        Raise `GraderError` if the task cannot be loaded.
        """
        if not self._task:
            task = self._load_task(progress).with_unused_files(*self.unused)
            if task.type.is_interactive and not self.options.asks_about_task:
                self._check_interactive_task(task)
            self._task = replace(task, provenance=replace(task.provenance, headline=self.headline))
        return self._task

    def _check_interactive_task(self, task: Task) -> None:
        """Raise `GraderError` if an interactive task cannot be judged, as with no interactor."""
        from grader.tasktypes.interactive import MissingInteractor

        if isinstance(task.type, MissingInteractor) and not self.may_be_judged_by_hand:
            raise self._make_missing_interactor_error(task)

    def _make_missing_interactor_error(self, task: Task) -> GraderError:
        from grader.tasktypes.interactive import missing_interactor_error

        return missing_interactor_error(task.title)

    def add_assumptions(self, assumptions: Sequence[Assumption]) -> None:
        self._task = self.load().with_assumptions(*assumptions)

    def preview(self) -> Task | None:
        """Return the task without test cases, or None if even that needs the task to be loaded."""
        return None

    @property
    def scratch(self) -> Path:
        return self.options.scratch

    @property
    def hidden_paths(self) -> list[Path]:
        """Return the paths with test data, which the sandbox must hide from solutions."""
        return [self.download.path_to_hide] if self.download else []

    def protected_files(self, task: Task) -> list[str]:
        """Return the user's files that the task depends on, which must not be overwritten."""
        folders = [*self.options.task_file.folders, *([self.download.top] if self.download else [])]
        used = (path for folder in folders for path in folder.listing.used_locations)
        tests = (path for case in task.cases for path in (case.location, case.answer))
        code = (path for program in task.programs.values() for path in program.companions.values())
        return [*map(str, (*self.hidden_paths, *used, *tests, *code)), *task.provenance.user_files]

    def _apply_command_line_settings(self, task: Task) -> Task:
        if self.options.settings is not NO_TASK_FILE:
            from grader.resolve.task_file.applying import apply_task_file

            task = apply_task_file(task, self.options.settings)
        return validate_task(task)


class HomeTaskPlan(PlannedTask):
    """Dreaming, judged on its built-in test cases."""

    def preview(self) -> Task:
        return self._apply_command_line_settings(self.options.home.make_task())

    def _load_task(self, progress: Progress) -> Task:
        options = self.options
        if not (options.needs_cases and options.needs_home_cases):
            return self.preview()
        task = options.home.load_built_in_cases(
            self.scratch, progress, hides_names=options.hides_names
        )
        return self._apply_command_line_settings(task)


@dataclass(eq=False, repr=False)
class HomeTestsPlan(HomeTaskPlan):
    """Dreaming, judged on test files that the user supplies."""

    download: Download
    decision: HomeTests

    def read_test_files(self) -> FilePairs:
        return self.decision.pairs or read_all_pairs(self.download)

    def _load_task(self, progress: Progress) -> Task:
        tests = self.read_test_files()
        try:
            task = with_validated_cases(
                self.options.home.make_task(), tests, self.scratch, progress
            )
        except GraderError as error:
            raise self._add_remedy(error, tests) from None
        return self._apply_command_line_settings(task).with_warnings(
            *filter(None, [self.decision.warning])
        )

    def _add_remedy(self, error: GraderError, tests: FilePairs) -> GraderError:
        """Add a remedy to an error that came from loading the user's tests as Dreaming's."""
        download = self.download
        if download.is_one_input and isinstance(error, NoAnswerError):
            command = format_shell_command("dreaming", "run", "SOLUTION", str(download.path))
            return GraderError(error.cause, f"to run a solution without an answer, use {command}")
        if any(self.options.home.is_valid_input(pair.input) for pair in tests.pairs):
            return error
        remedy = f"for another task, add --task {'plain' if download.is_one_input else 'package'}"
        return GraderError(f"{error}. None of the inputs is valid for Dreaming", remedy)


class PlainPlan(PlannedTask):
    """A task with default limits, for which no subtask or checker is guessed.

    It is used for --task plain, and may have no tests.
    """

    def _load_task(self, progress: Progress) -> Task:
        return self._apply_command_line_settings(
            load_plain_task(self.download) if self.download else EMPTY_TASK
        )


@dataclass(eq=False, repr=False)
class OwnTestsPlan(PlannedTask):
    """A task made from the tests in a source file's folder."""

    own_tests: "OwnTests"

    @property
    def hidden_paths(self) -> list[Path]:
        return list(self.own_tests.files)

    def _load_task(self, progress: Progress) -> Task:
        from grader.resolve.own_tests.own_task import build_own_task

        return build_own_task(self.own_tests, self.options.settings)

    def _check_interactive_task(self, task: Task) -> None:
        super()._check_interactive_task(task)
        from grader.tasktypes.interactive import MissingInteractor

        if self.options.needs_cases and not (
            task.cases or isinstance(task.type, MissingInteractor)
        ):
            raise GraderError(
                f"{self.own_tests.source} has no tests",
                f"save an input for the interactor as {self._new_test_path}; it needs no answer",
            )

    def _make_missing_interactor_error(self, task: Task) -> GraderError:
        own_tests = self.own_tests
        option = format_shell_command("--interactor", str(own_tests.likely_interactor or "FILE"))
        steps = [] if own_tests.likely_interactor else ["write one"]
        steps += [] if task.cases else [f"save a test as {self._new_test_path}"]
        remedy = " and ".join(filter(None, [", ".join(steps), f"add {option}"]))
        by_hand = format_shell_command("dreaming", "run", str(own_tests.source))
        from grader.tasktypes.interactive import missing_interactor_error

        return missing_interactor_error(
            task.title, f"{remedy}. Or play the judge yourself, in a terminal: {by_hand}"
        )

    @property
    def _new_test_path(self) -> Path:
        source = self.own_tests.source
        return source.with_name(f"{source.stem}_1.in")


@dataclass(eq=False, repr=False)
class DownloadPlan(PlannedTask):
    """A task in a folder or archive that the user named, with or without a manifest."""

    download: Download
    located: "LocatedTask"
    solutions: tuple[Path, ...]  # the user's solutions, never treated as the authors'

    def _load_task(self, progress: Progress) -> Task:
        from grader.resolve import contestant_kit, loading  # Dreaming does not need these

        located = loading.without_user_files(self.located, self.solutions)
        located = replace(located, default_limits=self.options.default_limits)
        read = (
            contestant_kit.load_examples_only_task
            if contestant_kit.has_only_examples(located)
            else loading.read_task
        )
        try:
            task = read(located, self.options.settings)
        except AmbiguousError as error:
            is_new = located.task_file is NO_TASK_FILE
            error.task_file = located.task_file_place if is_new else None
            raise
        task = loading.without_user_solutions(task, located, self.solutions)
        has_model = self.download.packages or any(author.is_correct for author in task.authors)
        if self.options.needs_model and not (self.solutions or has_model):
            self._refuse_if_not_dreaming_tests()
        return contestant_kit.with_kit_examples(task, located)

    def _refuse_if_not_dreaming_tests(self) -> None:
        """Raise `GraderError` if an input is not valid for Dreaming.

        The user named no solution and the task has none, which leaves only Dreaming's built-in
        solver.
        """
        download, home = self.download, self.options.home
        tests = (
            ()
            if download.requested_name or self.options.kind != "auto"
            else tests_outside_archives(download)
        )
        for file in (download.get_file_entry(test.input) for test in tests if test.has_input):
            if reason := home.find_broken_constraint(file.read_bytes()):
                raise GraderError(
                    f"nothing to grade: {download.path} has no model solution (an author's correct"
                    f" program), and its tests are not Dreaming's ({file.location}: {reason})",
                    "name a solution to grade, such as mine.cpp",
                )


@dataclass(eq=False, repr=False)
class RefusedPlan(PlannedTask):
    """A contest task that failed to load. The other tasks are still judged."""

    error: GraderError

    def _load_task(self, progress: Progress) -> Task:
        raise self.error
