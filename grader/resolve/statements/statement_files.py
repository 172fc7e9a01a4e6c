"""Finds the documents that may be a task's statement, using only their paths."""

import contextlib
import os
import posixpath
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING

from grader.common import vocabulary
from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.vocabulary import contains, matches_fully
from grader.files.entries import Entry, entry_for_file, is_junk
from grader.formats.handouts import EDITORIAL_NAME, glob_package_files
from grader.formats.package import Package
from grader.resolve.bare_tests.file_names import is_under_folder
from grader.resolve.statements.names import TaskNames

if TYPE_CHECKING:
    from grader.resolve.bare_tests.splitting import TaskTests
    from grader.resolve.locating import LocatedTask

DOCUMENT_SUFFIXES = (".md", ".markdown", ".tex", ".txt", ".html", ".htm", ".docx", ".pdf")
MAX_LEVELS_ABOVE = 2
MAX_FOLDER_ENTRIES = 300


class Relevance(IntEnum):
    """How likely a document is to be the task's statement. A lower value is more likely."""

    NAMED = 1  # named after the task, or in the task's folder with a name like "statement"
    IN_FOLDER = 2  # in the task's folder
    SHARED = 3  # above the task's folder, so only its section about the task is read


@frozen
class Document:
    """A file that may be the task's statement."""

    name: str  # as messages show it
    file: Entry
    relevance: Relevance


@frozen
class StatementCandidates:
    """The documents that may be a task's statement, and the task names used to find its section."""

    documents: Sequence[Document]
    names: TaskNames


def documents_of_package(located: "LocatedTask", task_name: str) -> StatementCandidates:
    """Find the statement files of a task in a known format, such as Kattis or Polygon.

    Look where that format keeps statements. The fallback is any file named like statement.pdf.
    """
    assert located.format
    package, names = located.package, TaskNames.from_titles([task_name], [])
    paths: list[str] = []
    with contextlib.suppress(GraderError):
        paths += (
            path
            for glob in located.format.HANDOUT.statements
            for path in glob_package_files(package, glob)
        )
        paths = paths or [path for path in package.files if _is_called_statement(path)]
    files = _readable_files(package, filter(_is_document, dict.fromkeys(paths)))
    return StatementCandidates(
        [Document(path, file, Relevance.NAMED) for path, file in files], names
    )


def documents_of_bare_tests(located: "LocatedTask", task_name: str) -> StatementCandidates:
    """Find the possible statements of a task with no config file, in its folder and just above."""
    package, tests = located.package, located.tests
    assert tests
    folders = _task_folder_and_parents(package, tests.home)
    if folders[1:] and matches_fully(vocabulary.TESTS_FOLDER, folders[0][1]):
        del folders[0]  # so that the task's folder is first
    names = _collect_task_names(task_name, tests, folders)
    test_files = {path for test in (*tests.tests, *tests.samples) for path in test.paths}
    other_files = (path for path in located.files if path not in test_files)
    documents = list(_documents_in_task(package, other_files, tests, names))
    seen = {os.path.realpath(package.root / document.name) for document in documents}
    seen |= {os.path.normpath(package.root / path) for path in test_files}
    for path, is_in_folder in _find_nearby_documents([folder for folder, _ in folders], names):
        if str(path) not in seen:
            with contextlib.suppress(GraderError, OSError):
                file, shown = entry_for_file(path, str(path)), _path_for_messages(path, package)
                is_exclusive = is_in_folder and not tests.shares_folder
                documents += _classify_document(shown, file, names, is_in_folder=is_exclusive)
    return StatementCandidates(documents, names)


def _collect_task_names(
    task_name: str, tests: "TaskTests", folders: list[tuple[Path, str]]
) -> TaskNames:
    """Return this task's names, and the names of the neighbouring folders as other tasks.

    `folders` has the task's folder first, and then its parents.
    """
    titles = [task_name, tests.name] + ([] if tests.shares_folder else [folders[0][1]])
    siblings = _list_small_folder(folders[1][0]) if folders[1:] else []
    other_titles = (path.name for path in siblings if path.is_dir())
    return TaskNames.from_titles(
        titles, (name for name in other_titles if not _is_task_subfolder(name))
    )


def _documents_in_task(
    package: Package, paths: Iterable[str], tests: "TaskTests", names: TaskNames
) -> Iterator[Document]:
    for path, file in _readable_files(package, filter(_is_document, paths)):
        is_in_folder = is_under_folder(path, tests.root) and not tests.shares_folder
        yield from _classify_document(path, file, names, is_in_folder=is_in_folder)


def documents_beside_source(
    folder: Package, source: Path, task_name: str, other_problems: Sequence[str]
) -> StatementCandidates:
    """Find possible statements in a solution's folder, such as add.pdf or statement.pdf."""
    entries = _list_small_folder(folder.root)
    sources = [path.stem for path in entries if path.suffix == source.suffix]
    names = TaskNames.from_titles([task_name], [*other_problems, *sources])
    paths = filter(_is_document, (path.name for path in entries))
    documents = [
        document
        for path, file in _readable_files(folder, paths)
        for document in _classify_document(path, file, names, is_in_folder=not names.other_tasks)
        if document.relevance is Relevance.NAMED or _is_called_statement(path) or is_readme(path)
    ]
    return StatementCandidates(documents, names)


def is_readme(path: str) -> bool:
    return matches_fully(vocabulary.README, Path(path).stem)


def _classify_document(
    path: str, file: Entry, names: TaskNames, *, is_in_folder: bool
) -> list[Document]:
    """Rate how likely a file is to be the statement, and return it as a list of one `Document`.

    Return [] for a .txt file that seems to be data, and for a document about another task.
    """
    names_this_task, names_other_task = names.find_mentions(Path(path).stem)
    if names_this_task and not names_other_task:
        return [Document(path, file, Relevance.NAMED)]
    is_statement = _is_called_statement(path)
    if (names_other_task and not names_this_task and not is_in_folder) or (
        path.lower().endswith(".txt") and not (is_statement or is_readme(path))
    ):
        return []
    relevance = Relevance.NAMED if is_statement else Relevance.IN_FOLDER
    return [Document(path, file, relevance if is_in_folder else Relevance.SHARED)]


def _is_document(path: str) -> bool:
    return path.lower().endswith(DOCUMENT_SUFFIXES) and not EDITORIAL_NAME.search(path)


def _is_called_statement(path: str) -> bool:
    return contains(vocabulary.LIKELY_STATEMENT, "/".join(path.split("/")[-2:]))


def _is_task_subfolder(folder_name: str) -> bool:
    return matches_fully(rf"{vocabulary.TASK_PART_FOLDER}|{vocabulary.GENERIC_NAME}", folder_name)


def _readable_files(package: Package, paths: Iterable[str]) -> Iterator[tuple[str, Entry]]:
    for path in paths:
        with contextlib.suppress(GraderError, OSError):
            if package.is_path_inside(path):
                yield path, package.listing.readable_entry(package.name_in_listing(path))


def _task_folder_and_parents(package: Package, home: str) -> list[tuple[Path, str]]:
    """Return (path, name) for the task's folder and each folder above it, innermost first.

    An archive that contains the task counts as a folder.
    """
    inside = []
    while home:
        inside.append((package.root / home, posixpath.basename(home)))
        home = posixpath.dirname(home)
    location = Path(os.path.realpath(package.location))
    return [*inside, (package.root, location.stem if location.is_file() else location.name)] + [
        (folder, folder.name) for folder in location.parents
    ]


def _find_nearby_documents(
    folders: Sequence[Path], names: TaskNames
) -> Iterator[tuple[Path, bool]]:
    """Yield (path, is in the task's folder) for each possible statement in or above that folder.

    A parent folder, such as ~/Downloads, may be full of unrelated documents. So a file counts only
    if it is named after the task, is named like a statement, or is next to a contest's tests
    folder.
    """
    for level, folder in enumerate(folders[: MAX_LEVELS_ABOVE + 1]):
        is_contest = level > 0 and matches_fully(vocabulary.TESTS_FOLDER, folders[level - 1].name)
        paths = _list_small_folder(folder)
        for subfolder in list(paths):
            is_for_contestants = matches_fully(vocabulary.KIT_FOLDER, subfolder.name) and is_contest
            if subfolder not in folders and (
                is_for_contestants or _is_statements_folder(subfolder.name)
            ):
                paths += _list_small_folder(subfolder)
        for path in paths:
            name = path.relative_to(folder).as_posix()
            is_likely = (
                is_contest or _is_called_statement(name) or names.find_mentions(path.stem)[0]
            )
            if _is_document(name) and is_likely and path.is_file():
                yield path, level == 0


def _is_statements_folder(name: str) -> bool:
    """Return whether a folder is named like "statements", in any language that we know.

    The Romanian "11-12enunturi" counts. "problem2" does not, because it names a task.
    """
    return contains(rf"(?:{vocabulary.LIKELY_STATEMENT})(?:s|uri|aci|ania)?$", name)


def _list_small_folder(folder: Path) -> list[Path]:
    """List a folder, skipping symlinks. Return [] if it has too many entries to be a contest's."""
    try:
        names = os.listdir(folder)
    except OSError:
        return []
    paths = (folder / name for name in sorted(names) if not is_junk(name))
    return (
        [] if len(names) > MAX_FOLDER_ENTRIES else [path for path in paths if not path.is_symlink()]
    )


def _path_for_messages(path: Path, package: Package) -> str:
    start = (
        package.root if path.is_relative_to(package.root) else os.path.realpath(package.location)
    )
    return Path(os.path.relpath(path, start)).as_posix()
