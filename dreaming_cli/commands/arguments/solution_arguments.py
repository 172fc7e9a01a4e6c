"""Telling what the paths on a command line hand in."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from dreaming_cli.commands.arguments.load_task import download_at
from dreaming_cli.task.detection import is_an_input_of_dreaming
from grader.errors import GraderError
from grader.files.archives import is_archive
from grader.formats.registry import TASK_FILE
from grader.languages import languages_for
from grader.languages.c.headers import HEADER_SUFFIXES
from grader.languages.command_lines import NATIVE_MAGIC
from grader.reports.console import inform
from grader.resolve.bare_tests.file_names import has_usual_name, is_tests_folder
from grader.resolve.download import Download
from grader.resolve.foreign import start_of
from grader.resolve.ignored_files import find_ignored
from grader.resolve.locating import locate
from grader.resolve.pairs import loose_tests
from grader.sandbox.folders import read_plain_file
from grader.submissions.outputs import OutputsSolution, is_output_file
from grader.submissions.solutions import FileSolution, Solution, short_names
from grader.task.task import Task
from grader.text import listed

INPUTS_LOOKED_AT = 3


def find_tests(paths: Sequence[Path], *, has_task: bool = False) -> tuple[Path | None, list[Path]]:
    """Split paths into the one that holds the tests, wherever it stands, and the others.

    The former is None if Dreaming's own cases are meant, which they are not if it `has_task`.
    """
    if not paths:
        return None, []
    first, *rest = paths
    found: Path | None = first
    if is_program(first) or (first.is_dir() and not _holds_tests(first) and _has_sources(first)):
        # Among many, a folder with sources is a student's, whatever tests of their own it has.
        is_alone = len(rest) == 1 and not first.is_dir()
        likely = (path for path in rest if is_alone or is_package(path) or not _has_sources(path))
        found = next((path for path in likely if not is_program(path) and _holds_tests(path)), None)
    elif len(rest) == 1 and is_package(rest[0]) and not _holds_tests(first):  # such as outputs
        found = rest[0]
    if has_task and not found:
        found = next((path for path in paths if not is_program(path)), None)
    others = list(paths)
    if found:
        others.remove(found)
    return found, others


def is_program(path: Path) -> bool:
    if path.is_dir() or languages_for(path):
        return not path.is_dir()
    # Not by its permissions: on a Windows disk, every file is executable.
    return path.is_file() and read_plain_file(path.resolve(), 4).startswith((b"#!", *NATIVE_MAGIC))


def _has_sources(path: Path) -> bool:
    try:
        return path.is_dir() and any(
            languages_for(Path(each)) for each in download_at(path).loose_files.entries
        )
    except GraderError:  # too many files for a task, as in a project's folder
        return True


def is_package(path: Path) -> bool:
    with contextlib.suppress(GraderError):
        return download_at(path).is_package
    return False


def _holds_tests(path: Path) -> bool:
    if not path.exists() or path.suffix.lower() == ".in":  # a mistyped folder is an error
        return True
    with contextlib.suppress(GraderError):
        download = download_at(path)
        if download.packages:
            return True
        # A contestant's folder has the sample too, but no answer to it.
        usual = [
            each for each in loose_tests(download) if each.has_input and has_usual_name(each.input)
        ]
        if len(usual) > 1 or any(has_usual_name(a.path) for each in usual for a in each.answers):
            return True
        # Under other names, Dreaming's inputs are likelier to be a solution's own trials.
        answered = [each.input for each in download.pairing.tests if each.answers]
        return len(answered) > 1 and not _are_dreamings(download, answered[:INPUTS_LOOKED_AT])
    return False


def _are_dreamings(download: Download, names: Sequence[str]) -> bool:
    files = map(download.file, names)
    return any("dreaming" in each.path.lower() or is_an_input_of_dreaming(each) for each in files)


def refuse_unreadable_task(path: Path) -> None:
    """Raise `GraderError` if what would be graded as a solution to Dreaming is another task."""
    download = download_at(path)
    try:
        files = download.loose_files.entries if download.is_folder else {}
    except GraderError:  # whatever reads it next will say why it cannot
        return
    sign = files and download.foreign_manifest
    likely = [*download.pairing.others, *download.files.unopened] if files else []
    tests = [
        name for name in likely if _may_be_tests(name, is_archive=name in download.files.unopened)
    ]
    if (
        not sign
        and len(tests) > (not download.files.unopened)
        and not _are_dreamings(download, tests)
    ):
        sign = f"we cannot read its tests, {listed(tests, 2)}"
    if sign:
        locate(download)  # which may know better why it cannot be read
        remedy = (
            f"describe it in {path / TASK_FILE}, with inputs and answers if its tests have"
            " unusual names"
        )
        raise GraderError(f"{path} holds a task, not a solution: {sign}", remedy)
    for name in (each for each in files if languages_for(Path(each))):
        if b"registerTestlibCmd(" in start_of(download.top, name):  # Dreaming has no use for one
            raise GraderError(
                f"{path} holds a task, not a solution: {name} is its checker, but we find no tests",
                "if it has a generator, run that first, as the download says",
            )


def _may_be_tests(name: str, *, is_archive: bool) -> bool:
    """Tell whether a file is numbered in a folder of tests, or is an archive named for tests."""
    words = re.split(r"[-_./ ]", name if is_archive else name.rpartition("/")[0])
    return any(map(is_tests_folder, words)) and (is_archive or bool(re.search(r"\d", name)))


def solutions_in(paths: Sequence[Path], task: Task) -> Iterator[Solution]:
    """Yield a solution for each path. Loose outputs make one solution between them."""
    loose = tuple(path for path in paths if is_output_file(path, task))
    if loose:
        yield OutputsSolution(listed([path.name for path in loose], 1), loose)
    others = _solution_paths([path for path in paths if path not in loose])
    for path, name in short_names(others).items():
        if not (path.is_dir() or is_archive(path)):
            yield FileSolution(name, path)
        elif task.takes_outputs:
            yield OutputsSolution(name, (path,))
        else:
            from grader.submissions.attempts import FolderSolution

            yield FolderSolution(name, path)


def _solution_paths(paths: Sequence[Path]) -> list[Path]:
    """Drop the headers and the build files that a pattern such as class/* also matches."""
    paths = [path for path in paths if path.suffix.lower() not in HEADER_SUFFIXES] or list(paths)
    ignored = find_ignored(paths, [path for path in paths if languages_for(path)])
    if ignored:
        inform(f"Passed over, as not solutions: {listed([path.name for path in ignored])}")
    return [path for path in paths if path not in ignored]


def lone_source(paths: Sequence[Path]) -> Solution | None:
    """Return the solution, if it is one source file. That can be built while the task loads."""
    if len(paths) == 1 and languages_for(paths[0]) and not paths[0].is_dir():
        return FileSolution(paths[0].name, paths[0])
    return None
