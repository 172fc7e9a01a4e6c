"""Find which command-line argument is the tests, since it may come before or after solutions."""

import contextlib
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import join_few
from grader.formats.registry import TASK_FILE
from grader.languages import has_source_suffix, languages_for
from grader.languages.command_lines import NATIVE_MAGIC
from grader.resolve.bare_tests.file_names import has_conventional_name, is_tests_folder
from grader.resolve.decision import decide_by_rules
from grader.resolve.download import Download
from grader.resolve.foreign import read_file_start
from grader.resolve.home_task import HomeTask, are_home_task_inputs
from grader.resolve.plain_tests import tests_outside_archives
from grader.sandbox.untrusted_files import read_plain_file


@frozen
class PathArguments:
    """The paths on a command line, with methods that tell tests from solutions."""

    paths: Sequence[Path]
    download_at: Callable[[Path], Download]
    home: HomeTask
    needs_task: bool = False  # whether the command or an option requires a path to be the task

    def has_sources(self, path: Path) -> bool:
        try:
            files = self.download_at(path).loose_files.entries if path.is_dir() else ()
        except GraderError:  # too many files for a task, as in a project's folder
            return True
        return any(languages_for(Path(name)) for name in files)

    def is_package(self, path: Path) -> bool:
        with contextlib.suppress(GraderError):
            return self.download_at(path).is_package
        return False

    def holds_tests(self, path: Path) -> bool:
        if is_program(path):
            return False
        if not path.exists() or path.suffix.lower() == ".in":  # a mistyped folder is an error
            return True
        with contextlib.suppress(GraderError):
            download = self.download_at(path)
            return (
                bool(download.packages)
                or _has_conventionally_named_tests(download)
                or self._has_unusually_named_tests(download)
            )
        return False

    def _has_unusually_named_tests(self, download: Download) -> bool:
        """Return whether a folder has several input and answer pairs not named like 1.in.

        Inputs for the built-in task, Dreaming, do not count: a contestant probably made them by
        hand.
        """
        answered = [test.input for test in download.pairing.tests if test.answers]
        return len(answered) > 1 and not are_home_task_inputs(self.home, download, answered)


def is_program(path: Path) -> bool:
    """Return whether a path is a source file, a script or a native executable."""
    if path.is_dir() or has_source_suffix(path):
        return not path.is_dir()
    # Check the magic bytes, because every file on a Windows disk has execute permission.
    return path.is_file() and read_plain_file(path.resolve(), 4).startswith((b"#!", *NATIVE_MAGIC))


def _has_conventionally_named_tests(download: Download) -> bool:
    """Return whether a folder or archive has tests with names such as 1.in and 1.out.

    One input with no answer does not count, because a contestant's folder often has the sample.
    """
    usual = [
        test
        for test in tests_outside_archives(download)
        if test.has_input and has_conventional_name(test.input)
    ]
    return len(usual) > 1 or any(
        has_conventional_name(answer.path) for test in usual for answer in test.answers
    )


def find_tests_argument(arguments: PathArguments) -> Path | None:
    """Return the path that holds the tests, or None if every path is a solution."""
    rules = (
        _first_path_holds_tests,
        _package_follows_output_files,
        _first_path_is_no_solution,
        _tests_after_one_source,
        _tests_among_solutions,
        _one_path_must_be_the_task,
    )
    return decide_by_rules("the path with the tests", rules, arguments) if arguments.paths else None


def _first_path_holds_tests(arguments: PathArguments) -> Path | None:
    """Choose the first path if it contains tests, as in `grade testdata/ mine.cpp`."""
    first = arguments.paths[0]
    return first if arguments.holds_tests(first) else None


def _starts_with_solution(arguments: PathArguments) -> bool:
    return is_program(arguments.paths[0]) or arguments.has_sources(arguments.paths[0])


def _package_follows_output_files(arguments: PathArguments) -> Path | None:
    """Choose the second path as the tests in `grade outputs.zip package/`.

    There the first path holds a contestant's output files, and the second is a task package.
    """
    last = arguments.paths[-1]
    is_pair = len(arguments.paths) == 2 and not _starts_with_solution(arguments)
    return last if is_pair and arguments.is_package(last) else None


def _first_path_is_no_solution(arguments: PathArguments) -> Path | None:
    """Take the first path for the tests if it has no source code, as in `grade empty/ a.cpp`.

    Loading that path then reports what is missing from it.
    """
    return None if _starts_with_solution(arguments) else arguments.paths[0]


def _tests_after_one_source(arguments: PathArguments) -> Path | None:
    """In `grade mine.cpp semafor/`, take semafor/ for the tests even if it has source files."""
    first, last = arguments.paths[0], arguments.paths[-1]
    is_pair = len(arguments.paths) == 2 and not first.is_dir()
    return last if is_pair and arguments.holds_tests(last) else None


def _tests_among_solutions(arguments: PathArguments) -> Path | None:
    """Choose a later path that contains tests, as in `grade ann/ bob/ tests/`.

    A folder with sources is treated as a student's folder, unless it is a package.
    """
    others = (path for path in arguments.paths[1:] if not is_program(path))
    likely = (
        path for path in others if arguments.is_package(path) or not arguments.has_sources(path)
    )
    return next(filter(arguments.holds_tests, likely), None)


def _one_path_must_be_the_task(arguments: PathArguments) -> Path | None:
    """If a task must be named, take the first path that is not a program for that task.

    Example: `grade odd/ mine.cpp --task-file odd.yaml`.
    """
    folders = (path for path in arguments.paths if not is_program(path))
    return next(folders, None) if arguments.needs_task else None


def diagnose_task_given_as_solution(download: Download, home: HomeTask) -> GraderError | None:
    """Return an error if a folder given as a solution is really a task that we cannot read."""
    if not (download.is_folder and download.is_listable and download.loose_files.entries):
        return None
    path = download.path
    if evidence := download.foreign_manifest or _describe_unreadable_tests(download, home):
        return GraderError(
            f"{path} holds a task, not a solution: {evidence}",
            f"describe the task in {path / TASK_FILE}. If the tests have unusual names, add"
            ' lines such as inputs: "data/*.txt" and answers: "data/*.res"',
        )
    for name in (name for name in download.loose_files.entries if languages_for(Path(name))):
        if b"registerTestlibCmd(" in read_file_start(download.top, name):  # a testlib checker
            return GraderError(
                f"{path} holds a task, not a solution: {name} is its checker, but we find no tests",
                "if the task has a test generator, run it first",
            )
    return None


def _describe_unreadable_tests(download: Download, home: HomeTask) -> str:
    """Return a message that lists the files that look like tests but are unusable, or "".

    These are unpaired numbered files in a tests folder, and test archives that failed to open.
    """

    def has_tests_word(text: str) -> bool:
        return any(map(is_tests_folder, re.split(r"[-_./ ]", text)))

    numbered = (name for name in download.pairing.other_data_files if re.search(r"\d", name))
    files = [name for name in numbered if has_tests_word(name.rpartition("/")[0])]
    files += filter(has_tests_word, download.files.unreadable_archives)
    min_files = 1 if download.files.unreadable_archives else 2
    if len(files) < min_files or are_home_task_inputs(home, download, files):
        return ""
    return f"we cannot read its tests, {join_few(files, 2)}"
