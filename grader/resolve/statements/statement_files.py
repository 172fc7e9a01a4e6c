"""Finding the documents that may be a task's statement, by their names alone."""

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
from grader.common.vocabulary import contains, is_word
from grader.files.entries import Entry, disk_file, is_junk
from grader.formats.handouts import SPOILER, glob_in
from grader.formats.package import Package
from grader.resolve.bare_tests.file_names import is_under
from grader.resolve.statements.names import TaskNames

if TYPE_CHECKING:
    from grader.resolve.locating import LocatedTask

SUFFIXES = (".md", ".markdown", ".tex", ".txt", ".html", ".htm", ".docx", ".pdf")
LEVELS_ABOVE = 2
MAX_FOLDER_ENTRIES = 300


class Claim(IntEnum):
    """Why a document may be the statement, the best reason first."""

    NAMED = 1  # it has the task's name, or lies in the task's folder and is called a statement
    IN_FOLDER = 2  # it lies in the task's folder
    SHARED = 3  # it lies above the task's folder, so only its part about the task counts


@frozen
class Document:
    """A file that may be the statement."""

    name: str  # as messages show it
    file: Entry
    claim: Claim


@frozen
class Candidates:
    """The documents that may be one task's statement."""

    documents: Sequence[Document]
    names: TaskNames


def documents_of_package(found: "LocatedTask", task_name: str) -> Candidates:
    """List the statements where a package's format keeps them, or else the files so named."""
    assert found.format
    package, names = found.package, TaskNames.of([task_name], [])
    paths: list[str] = []
    with contextlib.suppress(GraderError):
        paths += (
            path for glob in found.format.HANDOUT.statements for path in glob_in(package, glob)
        )
        paths = paths or [path for path in package.files if _is_called_statement(path)]
    files = _files_in(package, filter(_is_document, dict.fromkeys(paths)))
    return Candidates([Document(path, file, Claim.NAMED) for path, file in files], names)


def documents_of_bare_tests(found: "LocatedTask", task_name: str) -> Candidates:
    """List the documents among a task's files, and those in the folders just above the task."""
    package, tests = found.package, found.tests
    assert tests
    chain = _folders_from_home(package, tests.home)
    if chain[1:] and is_word(vocabulary.TESTS_FOLDER, chain[0][1]):
        del chain[0]  # which leaves the task's own folder first
    folder_name = chain[0][1]
    beside = [path.name for path in _entries_of(chain[1][0]) if path.is_dir()] if chain[1:] else []
    own_names = [task_name, tests.name] + ([] if tests.shares_home else [folder_name])
    names = TaskNames.of(own_names, (name for name in beside if not _is_task_part(name)))
    test_files = {path for test in (*tests.tests, *tests.samples) for path in test.paths}
    paths = (path for path in found.files if _is_document(path) and path not in test_files)
    documents = []
    for path, file in _files_in(package, paths):
        is_own = is_under(path, tests.root) and not tests.shares_home
        documents += _document(path, file, names, is_in_folder=is_own)
    listed = {os.path.realpath(package.root / document.name) for document in documents}
    listed |= {os.path.normpath(package.root / path) for path in test_files}
    for nearby, is_in_folder in _files_around([folder for folder, _ in chain], names):
        if str(nearby) not in listed:
            with contextlib.suppress(GraderError, OSError):
                file, is_own = (
                    disk_file(nearby, str(nearby)),
                    is_in_folder and not tests.shares_home,
                )
                documents += _document(
                    _shown_path(nearby, package), file, names, is_in_folder=is_own
                )
    return Candidates(documents, names)


def documents_beside_source(
    folder: Package, source: Path, task_name: str, other_problems: Sequence[str]
) -> Candidates:
    """List the documents in a contestant's folder that are named for the task or as a statement."""
    entries = _entries_of(folder.root)
    sources = [path.stem for path in entries if path.suffix == source.suffix]
    names = TaskNames.of([task_name], [*other_problems, *sources])
    paths = filter(_is_document, (path.name for path in entries))
    documents = [
        document
        for path, file in _files_in(folder, paths)
        for document in _document(path, file, names, is_in_folder=not names.others)
        if document.claim is Claim.NAMED or _is_called_statement(path) or is_readme(path)
    ]
    return Candidates(documents, names)


def is_readme(path: str) -> bool:
    return is_word(vocabulary.README, Path(path).stem)


def _document(path: str, file: Entry, names: TaskNames, *, is_in_folder: bool) -> list[Document]:
    """Weigh a file by its name. Return nothing for another task's statement, or for plain data."""
    names_own, names_other = names.in_text(Path(path).stem)
    if names_own and not names_other:
        return [Document(path, file, Claim.NAMED)]
    is_statement = _is_called_statement(path)
    if (names_other and not names_own and not is_in_folder) or (
        path.lower().endswith(".txt") and not (is_statement or is_readme(path))
    ):
        return []
    claim = Claim.NAMED if is_statement else Claim.IN_FOLDER
    return [Document(path, file, claim if is_in_folder else Claim.SHARED)]


def _is_document(path: str) -> bool:
    return path.lower().endswith(SUFFIXES) and not SPOILER.search(path)


def _is_called_statement(path: str) -> bool:
    return contains(vocabulary.LIKELY_STATEMENT, "/".join(path.split("/")[-2:]))


def _is_task_part(folder_name: str) -> bool:
    return is_word(rf"{vocabulary.TASK_PART_FOLDER}|{vocabulary.GENERIC_NAME}", folder_name)


def _files_in(package: Package, paths: Iterable[str]) -> Iterator[tuple[str, Entry]]:
    for path in paths:
        with contextlib.suppress(GraderError, OSError):
            if package.keeps_inside(path):
                yield path, package.listing.file(package.name_in_listing(path))


def _folders_from_home(package: Package, home: str) -> list[tuple[Path, str]]:
    """List the folder of the tests and those above it, each with its name. An archive is one."""
    inside = []
    while home:
        inside.append((package.root / home, posixpath.basename(home)))
        home = posixpath.dirname(home)
    location = Path(os.path.realpath(package.location))
    return [*inside, (package.root, location.stem if location.is_file() else location.name)] + [
        (folder, folder.name) for folder in location.parents
    ]


def _files_around(chain: Sequence[Path], names: TaskNames) -> Iterator[tuple[Path, bool]]:
    """Yield the documents in and above a task's folder, and whether each is in that folder.

    The user did not name those folders, and one may be as mixed as Downloads. So a file counts
    only if it is named for the task or as a statement, or lies beside a contest's folder of tests.
    """
    for level, folder in enumerate(chain[: LEVELS_ABOVE + 1]):
        is_contest = level > 0 and is_word(vocabulary.TESTS_FOLDER, chain[level - 1].name)
        paths = _entries_of(folder)
        for inner in list(paths):
            is_for_contestants = is_word(vocabulary.KIT_FOLDER, inner.name) and is_contest
            if inner not in chain and (is_for_contestants or _is_statements_folder(inner.name)):
                paths += _entries_of(inner)
        for path in paths:
            name = path.relative_to(folder).as_posix()
            is_likely = is_contest or _is_called_statement(name) or names.in_text(path.stem)[0]
            if _is_document(name) and is_likely and path.is_file():
                yield path, level == 0


def _is_statements_folder(name: str) -> bool:
    """Accept "statements" and "11-12enunturi", but not "problem2", which is another task's."""
    return contains(rf"(?:{vocabulary.LIKELY_STATEMENT})(?:s|uri|aci|ania)?$", name)


def _entries_of(folder: Path) -> list[Path]:
    """List a folder without its links. A huge folder is no contest's, and counts as empty."""
    try:
        names = os.listdir(folder)
    except OSError:
        return []
    paths = (folder / name for name in sorted(names) if not is_junk(name))
    return [] if len(names) > MAX_FOLDER_ENTRIES else [p for p in paths if not p.is_symlink()]


def _shown_path(path: Path, package: Package) -> str:
    start = (
        package.root if path.is_relative_to(package.root) else os.path.realpath(package.location)
    )
    return Path(os.path.relpath(path, start)).as_posix()
