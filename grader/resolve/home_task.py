"""Deciding whether the task is the home task, which is the one that the product has built in.

The command line passes in a `HomeTask` for Dreaming. The rules for using it are all here.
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
from grader.resolve.decision import decide
from grader.resolve.download import Download
from grader.resolve.home_cases import are_all_legal
from grader.resolve.plain_tests import Pair, Pairs, loose_tests, read_pairs, tests_as_they_lie
from grader.resolve.task_file.applying import NO_TASK_FILE, TaskFile
from grader.task.task import Task

if TYPE_CHECKING:
    from grader.resolve.locating import LocatedTask
    from grader.resolve.own_tests.folder import OwnTests

# So many inputs are enough to tell whose a few trials, or one task of a contest, are.
INPUTS_LOOKED_AT = 3


class SourceSign(IntEnum):
    """What a source shows of the home task."""

    NONE = 0
    WORD = 1  # its name, a variable or a comment has one of the task's words
    FUNCTION_NAME = 2  # it defines a function of that name, but with other parameters
    FUNCTION = 3  # it defines the task's function, or includes the task's header


class HomeTask(Protocol):
    """What `resolve` needs to know of the home task."""

    def make_task(self) -> Task:
        """Describe the task, without any cases."""

    def with_own_cases(self, scratch: Path, progress: Progress, *, hides_names: bool) -> Task:
        """Describe the task with the cases that come with the product."""

    def sign_in(self, source: Path) -> SourceSign: ...

    def why_illegal(self, text: bytes) -> str:
        """Name the rule that an input breaks, or return "" for a legal input."""

    def is_legal(self, file: Entry) -> bool: ...

    def is_named_in(self, file: Entry) -> bool:
        """Tell whether a file's name holds the task's name."""

    def owns_folder(self, pairs: Sequence[Pair]) -> bool:
        """Tell whether these are the task's tests, even if some of them are faulty."""

    def owns_samples(self, pairs: Sequence[Pair]) -> bool:
        """Tell the same of a few samples, which must agree with the task in more."""

    def has_its_answers(self, pairs: Sequence[Pair]) -> bool:
        """Tell whether legal inputs have the task's answers."""

    def is_export(self, download: Download) -> bool:
        """Tell whether every package in a download has the marks of one that we exported."""


class Choice(Enum):
    """Whose tests a source is judged on."""

    HOME = "the home task's"
    HOME_BY_DEFAULT = "the home task's, for lack of any others"
    OWN = "the source's own"


@frozen
class _Source:
    home: HomeTask
    own: "OwnTests"

    @cached_property
    def sign(self) -> SourceSign:
        return self.home.sign_in(self.own.source)


def choose_for_source(home: HomeTask, own: "OwnTests") -> Choice:
    rules = (
        _defines_the_function,
        _has_a_task_file,
        _defines_a_function_of_that_name,
        _inputs_are_the_home_tasks,
        _a_word_breaks_the_tie,
        _nothing_looks_like_a_test,
    )
    return decide(f"the task of {own.source}", rules, _Source(home, own)) or Choice.OWN


def _defines_the_function(source: _Source) -> Choice | None:
    """A source with travelTime(N, M, L, A, B, T) can be run on no other task."""
    return Choice.HOME if source.sign is SourceSign.FUNCTION else None


def _has_a_task_file(source: _Source) -> Choice | None:
    """A dreaming.yaml or cph's file states that the source has a task of its own."""
    return Choice.OWN if source.own.is_stated else None


def _defines_a_function_of_that_name(source: _Source) -> Choice | None:
    """With travelTime(N, M, L), the build can say what is wrong with the parameters."""
    return Choice.HOME if source.sign is SourceSign.FUNCTION_NAME else None


def _inputs_are_the_home_tasks(source: _Source) -> Choice | None:
    """input.txt holds the statement's sample."""
    own = source.own
    pairs = own.pairs or [Pair("", file, ()) for file in own.others]
    return Choice.HOME if pairs and source.home.owns_samples(pairs) else None


def _a_word_breaks_the_tie(source: _Source) -> Choice | None:
    """A comment says travelTime, and the inputs beside it are legal but have other answers."""
    if not source.sign:
        return None
    inputs = [pair.input for pair in source.own.pairs[:INPUTS_LOOKED_AT]]
    return Choice.HOME if not inputs or any(map(source.home.is_legal, inputs)) else None


def _nothing_looks_like_a_test(source: _Source) -> Choice | None:
    """mine.cpp lies alone in its folder."""
    return None if source.own.pairs or source.own.others else Choice.HOME_BY_DEFAULT


@frozen
class HomeTests:
    """The decision that a download holds the home task's tests."""

    pairs: Pairs | None  # None if they are yet to be read from the whole download
    warning: str = ""


@frozen
class _Download:
    home: HomeTask
    download: Download
    settings: TaskFile  # from the command line
    checks_tests: bool

    @cached_property
    def loose(self) -> Pairs | None:
        tests = [] if self.download.wanted else loose_tests(self.download)
        return read_pairs(self.download, tests) if any(test.has_input for test in tests) else None


def home_tests_in(
    home: HomeTask, download: Download, settings: TaskFile, *, checks_tests: bool
) -> HomeTests | None:
    """Return the decision that a download is the home task's, or None for any other download."""
    rules = (_one_input, _our_own_export, _bare_tests_of_the_home_task, _unusable_manifest)
    evidence = _Download(home, download, settings, checks_tests)
    return decide(f"{download.path} holds the home task", rules, evidence)


def _one_input(evidence: _Download) -> HomeTests | None:
    """grade 1.in mine.cpp, with no option that only another task needs."""
    is_open = not evidence.settings.has("checker", "tolerance")
    return HomeTests(None) if evidence.download.is_one_input and is_open else None


def _our_own_export(evidence: _Download) -> HomeTests | None:
    """The package that dreaming export wrote, unless it has been made into another task."""
    home, download = evidence.home, evidence.download
    if not home.is_export(download):
        return None
    if evidence.checks_tests:
        return HomeTests(None)
    if not any(test.has_input for test in download.pairing.tests):
        return None
    found = tests_as_they_lie(download)
    return HomeTests(found) if _are_all_legal(home, found, download) else None


def _bare_tests_of_the_home_task(evidence: _Download) -> HomeTests | None:
    """testdata/, which has neither a manifest nor another task's tests."""
    home, download = evidence.home, evidence.download
    if download.packages or download.foreign_manifest or not evidence.loose:
        return None
    if not home.owns_folder(evidence.loose.pairs):
        return None
    tasks = download.bare_tasks if len(evidence.loose.pairs) > 2 else []
    for task in tasks if len(tasks) > 1 else ():
        tests = [test for test in task.tests if test.has_input]
        pairs = sorted(read_pairs(download, tests).pairs, key=lambda pair: pair.input.size)
        if not home.owns_folder(pairs[:INPUTS_LOOKED_AT]):
            return None  # the home task is one task of a contest
    return HomeTests(evidence.loose)


def _unusable_manifest(evidence: _Download) -> HomeTests | None:
    """Dreaming's tests, with its answers, beside a manifest that we cannot read."""
    home, download = evidence.home, evidence.download
    packages = download.packages
    if not all(marked.format for marked in packages) or download.has_task_file:
        return None
    if not (packages or download.foreign_manifest) or len(packages) > 1:
        return None
    found = evidence.loose if download.is_listable else None
    if not (found and _are_surely_home_tests(home, found, download)):
        return None
    fault = _fault_of_package(download) if packages else download.foreign_manifest
    warning = f"{fault}. Its tests are Dreaming's, so Dreaming's rules apply"
    return HomeTests(found, warning) if fault else None


def _fault_of_package(download: Download) -> str:
    """Say why a package cannot be read, which only its format's loader can tell."""
    from grader.resolve.loading import read_task
    from grader.resolve.locating import LocatedTask

    fresh = download.at_path(download.path)  # so that no warning of this reading is kept
    try:
        read_task(LocatedTask(*fresh.packages[0]))
    except GraderError as error:
        return error.cause
    return ""


def home_tests_of_task(home: HomeTask, download: Download, task: "LocatedTask") -> HomeTests | None:
    """Recognise the home task where it lies in an archive, or is named among other tasks."""
    if task.format or not task.tests or task.task_file is not NO_TASK_FILE:
        return None
    tests = [test for test in (*task.tests.samples, *task.tests.tests) if test.has_input]
    found = read_pairs(download, tests) if tests else None
    return HomeTests(found) if found and _are_surely_home_tests(home, found, download) else None


def _are_surely_home_tests(home: HomeTask, found: Pairs, download: Download) -> bool:
    smallest = min((pair.input for pair in found.pairs), key=lambda file: file.size)
    return (
        home.is_legal(smallest)
        and _are_all_legal(home, found, download)
        and home.has_its_answers(found.pairs)
    )


def _are_all_legal(home: HomeTask, found: Pairs, download: Download) -> bool:
    return are_all_legal(home.make_task().toolkit, found, download.top.scratch)


def are_trials_of_home_task(home: HomeTask, download: Download, inputs: Sequence[str]) -> bool:
    """Tell whether files with unusual names are inputs that a solution was tried on."""
    files = map(download.file, inputs[:INPUTS_LOOKED_AT])
    return any(home.is_named_in(file) or home.is_legal(file) for file in files)
