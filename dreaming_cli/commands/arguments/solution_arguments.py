"""Telling what the paths on a command line hand in."""

import contextlib
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from dreaming_cli.task.detection import holds_other_tests
from grader.discovery.download import holds_a_package, is_package
from grader.discovery.pairs import open_pairs
from grader.errors import GraderError
from grader.files.archives import is_archive
from grader.files.entries import MAX_FILES
from grader.languages import languages_for
from grader.languages.c.headers import HEADER_SUFFIXES
from grader.languages.command_lines import NATIVE_MAGIC
from grader.reports.console import inform
from grader.sandbox.folders import read_plain_file
from grader.submissions.attempts import FolderSolution
from grader.submissions.ignored_files import find_ignored
from grader.submissions.outputs import OutputsSolution, is_output_file
from grader.submissions.solutions import FileSolution, Solution, short_names
from grader.task.task import Task
from grader.text import listed


def find_tests(paths: Sequence[Path], *, has_task: bool = False) -> tuple[Path | None, list[Path]]:
    """Split paths into the one that holds the tests, wherever it stands, and the others.

    The former is None if Dreaming's own cases are meant, which they are not if it `has_task`.
    """
    if not paths:
        return None, []
    first, *rest = paths
    found: Path | None = first
    if is_program(first) or (_has_sources(first) and not _holds_tests(first)):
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
    return path.is_dir() and any(map(languages_for, islice(path.rglob("*"), MAX_FILES)))


def _holds_tests(path: Path) -> bool:
    if not path.exists():  # a mistyped folder is an error, and no reason to use other tests
        return True
    with contextlib.suppress(GraderError), open_pairs(path) as pairing:
        # A contestant's folder has the sample too, but no answer to it.
        if any(pair.answers for pair in pairing.pairs) or len(pairing.pairs) > 1:
            return True
    return path.suffix.lower() == ".in" or holds_a_package(path) or holds_other_tests(path)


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
