"""Decide whether a solution or a set of tests is for the built-in task, Dreaming.

The code calls Dreaming the "home task". The command line passes in a `HomeTask` that recognises it,
and this module has all the rules that use that object.
"""

from collections.abc import Sequence
from enum import Enum, IntEnum
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.progress import Progress
from grader.files.entries import Entry
from grader.resolve.decision import decide_by_rules
from grader.resolve.download import Download
from grader.resolve.home_cases import are_all_tests_valid
from grader.resolve.plain_tests import (
    FilePair,
    FilePairs,
    read_all_pairs,
    read_pairs,
    tests_outside_archives,
)
from grader.resolve.task_file.settings import NO_TASK_FILE, TaskFile
from grader.task.task import Task

if TYPE_CHECKING:
    from grader.resolve.locating import LocatedTask
    from grader.resolve.own_tests.folder import OwnTests

# How many inputs are checked to decide whether a set of tests belongs to the home task.
MAX_INPUTS_CHECKED = 3


class HomeTaskEvidence(IntEnum):
    """How strong the evidence is that a source file solves the built-in task, Dreaming."""

    NONE = 0
    WORD = 1  # the file name, a variable or a comment mentions the task
    FUNCTION_NAME = 2  # it defines the task's function, but with other parameters
    FUNCTION = 3  # it defines the task's function, or includes the task's header


class HomeTask(Protocol):
    """The interface through which `resolve` loads and recognises the built-in task."""

    def make_task(self) -> Task:
        """Return Dreaming's `Task`, with its limits and subtasks but no test cases."""

    def load_built_in_cases(self, scratch: Path, progress: Progress, *, hides_names: bool) -> Task:
        """Return the task with its built-in test cases."""

    def detect_source_sign(self, source: Path) -> HomeTaskEvidence:
        """Return how strongly a source file appears to solve the task."""

    def find_broken_constraint(self, text: bytes) -> str:
        """Return the constraint that an input breaks, or "" if the input is valid."""

    def is_valid_input(self, file: Entry) -> bool:
        """Return whether a file is a valid input of the task."""

    def has_task_name_in_path(self, file: Entry) -> bool:
        """Return whether a file's path contains the task's name."""

    def matches_test_folder(self, pairs: Sequence[FilePair]) -> bool:
        """Return whether a folder's tests are for Dreaming, even if a few of them are invalid."""

    def matches_samples(self, pairs: Sequence[FilePair]) -> bool:
        """Return whether the few tests next to a solution are for Dreaming.

        This needs stronger evidence than `matches_test_folder` does.
        """

    def has_correct_answers(self, pairs: Sequence[FilePair]) -> bool:
        """Return whether the answers to these valid inputs are correct for this task."""

    def is_exported_package(self, download: Download) -> bool:
        """Return whether `dreaming export` wrote every task package in a folder or archive."""


class TestsChoice(Enum):
    """Whether a solution is judged on Dreaming's built-in tests or on the tests in its folder."""

    HOME = "the home task's"
    HOME_BY_DEFAULT = "the home task's, because there are no others"
    OWN = "the source's own"


@frozen
class _SourceEvidence:
    home: HomeTask
    own_tests: "OwnTests"

    @cached_property
    def sign(self) -> HomeTaskEvidence:
        """How strongly the source code suggests that it solves Dreaming."""
        return self.home.detect_source_sign(self.own_tests.source)


def choose_tests_for_source(home: HomeTask, own_tests: "OwnTests") -> TestsChoice:
    """Choose between Dreaming's built-in tests and the tests in a solution's folder."""
    rules = (
        _task_is_interactive,
        _source_defines_task_function,
        _source_has_task_file,
        _source_defines_function_with_same_name,
        _inputs_belong_to_home_task,
        _source_mentions_home_task,
        _folder_has_no_tests,
    )
    return (
        decide_by_rules(f"the task of {own_tests.source}", rules, _SourceEvidence(home, own_tests))
        or TestsChoice.OWN
    )


def _task_is_interactive(source: _SourceEvidence) -> TestsChoice | None:
    """Choose the tests in the solution's folder if the task is declared to be interactive.

    Dreaming, the built-in task, is not interactive.
    """
    return TestsChoice.OWN if source.own_tests.is_interactive else None


def _source_defines_task_function(source: _SourceEvidence) -> TestsChoice | None:
    """Choose Dreaming's tests if the solution defines travelTime(N, M, L, A, B, T)."""
    return TestsChoice.HOME if source.sign is HomeTaskEvidence.FUNCTION else None


def _source_has_task_file(source: _SourceEvidence) -> TestsChoice | None:
    """Choose the tests in the solution's folder if a settings file there describes a task.

    That file is dreaming.yaml, or the .prob file of the VS Code extension cph.
    """
    return TestsChoice.OWN if source.own_tests.has_settings_file else None


def _source_defines_function_with_same_name(source: _SourceEvidence) -> TestsChoice | None:
    """Choose Dreaming's tests if the solution defines travelTime with the wrong parameters.

    The build can then explain what is wrong with the parameters.
    """
    return TestsChoice.HOME if source.sign is HomeTaskEvidence.FUNCTION_NAME else None


def _inputs_belong_to_home_task(source: _SourceEvidence) -> TestsChoice | None:
    """Choose Dreaming's tests if the inputs in the solution's folder are Dreaming inputs."""
    own_tests = source.own_tests
    pairs = own_tests.pairs or [FilePair("", file, ()) for file in own_tests.others]
    return TestsChoice.HOME if pairs and source.home.matches_samples(pairs) else None


def _source_mentions_home_task(source: _SourceEvidence) -> TestsChoice | None:
    """Choose Dreaming's tests if the solution mentions Dreaming, as in a comment.

    If there are inputs in the solution's folder, one must also be a valid Dreaming input. Its
    answer need not be right.
    """
    if not source.sign:
        return None
    inputs = [pair.input for pair in source.own_tests.pairs[:MAX_INPUTS_CHECKED]]
    return TestsChoice.HOME if not inputs or any(map(source.home.is_valid_input, inputs)) else None


def _folder_has_no_tests(source: _SourceEvidence) -> TestsChoice | None:
    """Fall back to Dreaming's built-in tests if the solution's folder has no tests at all."""
    return (
        None if source.own_tests.pairs or source.own_tests.others else TestsChoice.HOME_BY_DEFAULT
    )


@frozen
class HomeTests:
    """Test files that the user named and that were recognised as tests for Dreaming."""

    pairs: FilePairs | None  # None means that all the download's tests are read later
    warning: str = ""


@frozen
class _DownloadEvidence:
    home: HomeTask
    download: Download
    settings: TaskFile  # from the command line
    checks_tests: bool

    @cached_property
    def loose_pairs(self) -> FilePairs | None:
        """The input and answer pairs that are not inside archives, or None."""
        tests = [] if self.download.requested_name else tests_outside_archives(self.download)
        return read_pairs(self.download, tests) if any(test.has_input for test in tests) else None


def detect_home_tests(
    home: HomeTask, download: Download, settings: TaskFile, *, checks_tests: bool
) -> HomeTests | None:
    """Return the tests in a folder or archive if they are for Dreaming, and otherwise None."""
    if settings.has_any_key("interactor", "interactive"):
        return None
    rules = (
        _accept_single_input,
        _accept_exported_package,
        _accept_bare_tests,
        _accept_despite_unreadable_manifest,
    )
    evidence = _DownloadEvidence(home, download, settings, checks_tests)
    return decide_by_rules(f"{download.path} holds the home task", rules, evidence)


def _accept_single_input(evidence: _DownloadEvidence) -> HomeTests | None:
    """Assume that a single input file, as in `grade 1.in mine.cpp`, is a Dreaming test.

    Do not assume so if an option such as --checker changes how outputs are checked.
    """
    has_no_custom_check = not evidence.settings.has_any_key("checker", "tolerance", "ignore_case")
    return HomeTests(None) if evidence.download.is_one_input and has_no_custom_check else None


def _accept_exported_package(evidence: _DownloadEvidence) -> HomeTests | None:
    """Recognise Dreaming's tests in a package that `dreaming export` wrote.

    Return None if the package has since been edited into another task.
    """
    home, download = evidence.home, evidence.download
    if not home.is_exported_package(download):
        return None
    if evidence.checks_tests:
        return HomeTests(None)
    if not any(test.has_input for test in download.pairing.tests):
        return None
    file_pairs = read_all_pairs(download)
    return (
        HomeTests(file_pairs) if _are_all_valid_dreaming_tests(home, file_pairs, download) else None
    )


def _accept_bare_tests(evidence: _DownloadEvidence) -> HomeTests | None:
    """Recognise a folder such as testdata/, with only Dreaming's tests and no manifest."""
    home, download = evidence.home, evidence.download
    if download.packages or download.foreign_manifest or not evidence.loose_pairs:
        return None
    if not home.matches_test_folder(evidence.loose_pairs.pairs):
        return None
    tasks = download.bare_tasks if len(evidence.loose_pairs.pairs) > 2 else []
    for task in tasks if len(tasks) > 1 else ():
        tests = [test for test in task.tests if test.has_input]
        pairs = sorted(read_pairs(download, tests).pairs, key=lambda pair: pair.input.size)
        if not home.matches_test_folder(pairs[:MAX_INPUTS_CHECKED]):
            return None  # the home task is one task of a contest
    return HomeTests(evidence.loose_pairs)


def _accept_despite_unreadable_manifest(evidence: _DownloadEvidence) -> HomeTests | None:
    """Recognise Dreaming's tests in a package with an unreadable manifest, and add a warning."""
    home, download = evidence.home, evidence.download
    packages = download.packages
    if not all(marked.format for marked in packages) or download.has_task_file:
        return None
    if not (packages or download.foreign_manifest) or len(packages) > 1:
        return None
    file_pairs = evidence.loose_pairs if download.is_listable else None
    if not (file_pairs and _are_surely_home_tests(home, file_pairs, download)):
        return None
    fault = _try_loading_package(download) if packages else download.foreign_manifest
    warning = f"{fault}. Its tests are Dreaming's, so Dreaming's rules apply"
    return HomeTests(file_pairs, warning) if fault else None


def _try_loading_package(download: Download) -> str:
    """Try to load the first task package. Return the error message, or "" on success."""
    from grader.resolve.loading import read_task
    from grader.resolve.locating import LocatedTask

    fresh = download.open_related_path(
        download.path
    )  # a copy, so that this trial's warnings are dropped
    try:
        read_task(LocatedTask(fresh.packages[0].package, fresh.packages[0].format))
    except GraderError as error:
        return error.cause
    return ""


def detect_home_tests_in_task(
    home: HomeTask, download: Download, task: "LocatedTask"
) -> HomeTests | None:
    """Return the tests of `task` if they are for Dreaming, and otherwise None.

    This recognises Dreaming inside an archive, or as one task of a contest.
    """
    if task.format or not task.tests or task.task_file is not NO_TASK_FILE:
        return None
    tests = [test for test in (*task.tests.samples, *task.tests.tests) if test.has_input]
    file_pairs = read_pairs(download, tests) if tests else None
    return (
        HomeTests(file_pairs)
        if file_pairs and _are_surely_home_tests(home, file_pairs, download)
        else None
    )


def _are_surely_home_tests(home: HomeTask, file_pairs: FilePairs, download: Download) -> bool:
    smallest = min((pair.input for pair in file_pairs.pairs), key=lambda file: file.size)
    return (
        home.is_valid_input(smallest)
        and _are_all_valid_dreaming_tests(home, file_pairs, download)
        and home.has_correct_answers(file_pairs.pairs)
    )


def _are_all_valid_dreaming_tests(
    home: HomeTask, file_pairs: FilePairs, download: Download
) -> bool:
    return are_all_tests_valid(home.make_task().toolkit, file_pairs, download.top.scratch)


def are_home_task_inputs(home: HomeTask, download: Download, inputs: Sequence[str]) -> bool:
    """Return whether the files `inputs` seem to be for the built-in task, Dreaming.

    One of the first few must be a valid input, or have the task's name in its path.
    """
    files = map(download.get_file_entry, inputs[:MAX_INPUTS_CHECKED])
    return any(home.has_task_name_in_path(file) or home.is_valid_input(file) for file in files)
