"""Task packages: a module for each format, which says whether it recognises a folder."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from grader.errors import GraderError
from grader.files.archives import is_archive, open_archive
from grader.files.entries import MAX_FILES, is_junk
from grader.files.unpack import unpack
from grader.formats import ioi_export, italian, kattis, polygon, tps
from grader.formats.absent import with_absences
from grader.formats.answers import with_plain_answers
from grader.formats.foreign import foreign_manifest
from grader.formats.handouts import HandoutPlaces
from grader.formats.loader import Loader, with_user_files
from grader.formats.package import Package
from grader.progress import Progress
from grader.task.task import Subtask, Task
from grader.text import listed, natural_key

PACKAGES_LISTED = 30
MAX_WARNINGS = 10


class Format(Protocol):
    """What the module of a format provides. One of its `MANIFESTS` lies at a package's top.

    A key that `load` does not read gets a warning, unless it is listed as `HARMLESS` under a glob
    of its file's path. That is for keys that cannot change a score wherever they are not read.
    """

    MANIFESTS: tuple[str, ...]
    HARMLESS: dict[str, str]
    HANDOUT: HandoutPlaces
    # Whether its own tool makes the answers with the model solution.
    MAKES_ANSWERS: bool

    def recognises(self, package: Package) -> bool: ...

    def load(self, package: Package) -> Task:
        """Read the task. Raise `GraderError` for anything that would make verdicts untrue."""


FORMATS: tuple[Format, ...] = (ioi_export, tps, kattis, italian, polygon)
MANIFESTS = {name for each in FORMATS for name in each.MANIFESTS}


@dataclass(frozen=True)
class PackageLoader(Loader):
    """Loads a package in any of the `FORMATS`."""

    path: Path

    def load(self, scratch: Path, progress: Progress) -> Task:
        return with_plain_answers(with_user_files(load_package(self.path, scratch)), scratch)


def is_package(path: Path) -> bool:
    """Tell whether `path` itself is a package, without searching the folders below."""
    has_manifest = any((path / name).is_file() for name in MANIFESTS)
    return (has_manifest or is_archive(path)) and holds_a_package(path)


def holds_a_package(path: Path) -> bool:
    """Tell quickly whether a package lies under `path`. For an archive, guess from its names."""
    if is_archive(path):
        with open_archive(path, math.inf, math.inf) as entries:
            return not MANIFESTS.isdisjoint(entry.parts[-1] for entry in entries)
    return path.is_dir() and bool(_find_packages(path, str(path)))


def load_package(path: Path, scratch: Path) -> Task:
    package, its_format = find_package(path, scratch)
    try:
        task = its_format.load(package)
    except OSError as error:
        package.refuse(f"{error.filename}: {error.strerror}")
    task = with_absences(task, package.absent, makes_answers=its_format.MAKES_ANSWERS)
    warnings = [*package.warnings, *package.unknown_keys(its_format.HARMLESS)]
    if len(warnings) > MAX_WARNINGS:
        warnings[MAX_WARNINGS:] = [f"{len(warnings) - MAX_WARNINGS:,} more warnings are left out"]
    subtasks = tuple(_with_indirect_requirements(task.subtasks))
    return replace(task, subtasks=subtasks, warnings=tuple(warnings))


def _with_indirect_requirements(subtasks: Sequence[Subtask]) -> Iterator[Subtask]:
    """Let each subtask require all that its requirements do, as one that is not run has failed."""
    direct = {subtask.id: subtask.requires for subtask in subtasks}
    for subtask in subtasks:
        found: set[int] = set()
        pending = list(subtask.requires)
        while pending:
            if (number := pending.pop()) not in found:
                found.add(number)
                pending += direct[number]
        yield replace(subtask, requires=tuple(sorted(found)))


def find_package(path: Path, scratch: Path) -> tuple[Package, Format]:
    """Find the one package in a folder or a zip archive, at any depth."""
    if not path.exists():
        raise GraderError(f"{path}: no such file or folder")
    top = unpack(path, scratch) if is_archive(path) else path
    found = _find_packages(top, str(path)) if top.is_dir() else []
    if not found:
        cause = foreign_manifest(path) or (
            "no task package found (a problem.json, problem.yaml, problem.xml or task.yaml)"
        )
        raise GraderError(f"{path}: {cause}; for a bare folder of tests, use grade --task plain")
    if len(found) > 1:
        names = listed([package.location for package, _ in found], PACKAGES_LISTED)
        remedy = "unpack it and name one" if is_archive(path) else "name one"
        raise GraderError(f"{path} holds {len(found)} packages; {remedy}: {names}")
    return found[0]


def _find_packages(top: Path, location: str) -> list[tuple[Package, Format]]:
    found = []
    for count, (folder, inside, files) in enumerate(os.walk(top)):
        if count > MAX_FILES:
            raise GraderError(f"{location}: more than {MAX_FILES:,} folders")
        inside[:] = sorted((name for name in inside if not is_junk(name)), key=natural_key)
        if not MANIFESTS.isdisjoint(files):
            shown = os.path.normpath(os.path.join(location, os.path.relpath(folder, top)))
            package = Package(Path(folder).resolve(), shown)
            if its_format := next((each for each in FORMATS if each.recognises(package)), None):
                found.append((package, its_format))
                inside.clear()
    return found
