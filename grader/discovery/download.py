"""Finding the one task in a download: at any depth, in its archives, and by its name."""

import glob
import math
import os
import posixpath
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NoReturn

from grader.discovery.foreign import foreign_manifest_among
from grader.discovery.pairing import Test, find_tests, tests_by_patterns
from grader.discovery.splitting import Layout, as_one_task, find_layouts, places_of
from grader.discovery.task_file import FILE_NAME, NO_TASK_FILE, TaskFile, read_task_file
from grader.errors import GraderError
from grader.files.archives import has_archive_name, is_archive, open_archive, without_archive_ending
from grader.files.entries import MAX_FILES, is_junk
from grader.files.unpack import unpack
from grader.formats.package import Package
from grader.formats.registry import MANIFESTS, Format, format_of
from grader.formats.roles import generator_among, is_in_kit
from grader.text import listed, natural_key, shell_line

TASKS_LISTED = 30
MAX_ARCHIVES, MAX_ARCHIVE_DEPTH = 200, 2
MARKS = {FILE_NAME, *MANIFESTS}


class SeveralTasksError(GraderError):
    """A download holds several tasks, and the user has to name one."""


class NoTestsError(GraderError):
    """A download holds nothing that we know for a task."""


@dataclass(frozen=True)
class Found:
    """A task: a package in some `format`, or else bare tests with a `layout`.

    A task file for it belongs at `place`. That is None inside an archive.
    """

    package: Package
    format: Format | None = None
    layout: Layout | None = None
    task_file: TaskFile = NO_TASK_FILE
    place: Path | None = None


def holds_a_package(path: Path) -> bool:
    """Tell quickly whether a manifest or a task file lies under `path`. An archive's names tell."""
    if is_archive(path):
        with open_archive(path, math.inf, math.inf) as entries:
            names = [entry.path for entry in entries]
        has_programs = any("/prog/" in f"/{name}" or "/in/" in f"/{name}" for name in names)
        return any(
            posixpath.basename(name)
            in MARKS - (set() if has_programs else {"config.yml", "makefile.in"})
            for name in names
        )
    return path.is_dir() and bool(_marked_folders(Package(path.resolve(), str(path))))


def is_package(path: Path) -> bool:
    """Tell whether `path` itself is a package, without searching the folders below."""
    has_manifest = any((path / name).is_file() for name in MARKS)
    return (has_manifest or is_archive(path)) and holds_a_package(path)


def find_task(
    path: Path, scratch: Path, task_file: Path | None = None, *, despite_manifest: bool = False
) -> Found:
    """Find the one task that `path` means, or raise a `GraderError` that lists the choices.

    Tests beside a manifest that we cannot read need a task file, unless taken `despite_manifest`.
    """
    top, wanted = _open(path, scratch)
    named = None
    if task_file:
        folder = Package(task_file.resolve().parent, str(task_file.parent), scratch)
        named = TaskFile(read_task_file(folder, task_file.resolve().name), (folder,))
    packages = _packages(top, 0)
    if wanted:
        packages = [
            each
            for each in packages
            if Path(each.package.location).name.casefold() == wanted.casefold()
            or without_archive_ending(Path(each.package.location).name) == wanted
        ]
    if len(packages) > 1:
        _refuse_several(path, "packages", [each.package.location for each in packages])
    found = packages[0] if packages else Found(top)
    found = _with_task_file(found, top, "" if packages else wanted, named)
    if found.format:
        return found
    return with_layout(found, path, "" if packages else wanted, despite_manifest=despite_manifest)


def _open(path: Path, scratch: Path) -> tuple[Package, str]:
    """Follow a path through folders and archives. Its last part may be only the name of a task."""
    start = next(each for each in (path, *path.parents) if each.exists() or each == each.parent)
    rest = list(path.relative_to(start).parts)
    if not (start.is_dir() or is_archive(start)) or (rest and not start.name):
        problem = "neither a folder nor an archive" if path.exists() else "no such file or folder"
        raise GraderError(f"{path}: {problem}")
    if start.is_dir():
        top = Package(start.resolve(), str(start), scratch)
    else:
        top = Package(unpack(start, scratch), str(start), scratch)
    while rest and (top.has_folder(rest[0]) or (has_archive_name(rest[0]) and top.has(rest[0]))):
        top = top.at(rest.pop(0))
    if len(rest) > 1:
        raise GraderError(f"{path}: no such file or folder")
    return top, "".join(rest)


def _marked_folders(top: Package) -> list[Found]:
    """Find the packages, and the folders that have only a task file, without opening archives."""
    found = []
    for count, (folder, inside, files) in enumerate(os.walk(top.root)):
        if count > MAX_FILES:
            raise GraderError(f"{top.location}: more than {MAX_FILES:,} folders")
        inside[:] = sorted((name for name in inside if not is_junk(name)), key=natural_key)
        deeper = (f"{name}/problem.conf" for name in inside)
        if MARKS.isdisjoint(files) and not any(
            each in MARKS and os.path.isfile(f"{folder}/{each}") for each in deeper
        ):
            continue
        package = top.at(os.path.relpath(folder, top.root))
        if its_format := format_of(package):
            found.append(Found(package, its_format))
            inside.clear()
        elif FILE_NAME in files:
            found.append(Found(package))
    return found


def _packages(top: Package, depth: int) -> list[Found]:
    """Find the packages, in archives if there is no other. A task file above one corrects it."""
    found = _marked_folders(top)
    if not any(each.format for each in found) and depth < MAX_ARCHIVE_DEPTH:
        for name, members in _archives(top, strict=False).items():
            is_marked = any(posixpath.basename(each) in MARKS for each in members)
            if is_marked or (members and all(map(has_archive_name, members))):
                found += _packages(top.at(name), depth + 1)
    places = [Path(each.package.location) for each in found]
    return [
        each
        for each, place in zip(found, places, strict=True)
        if each.format
        or not any(other != place and other.is_relative_to(place) for other in places)
    ]


def _archives(top: Package, *, strict: bool) -> dict[str, list[str]]:
    """List the files in each archive. One that cannot be read is an error only if `strict`."""
    names = [name for name in top.files if has_archive_name(name) and not is_in_kit(name)]
    if len(names) > MAX_ARCHIVES:
        top.refuse(f"it holds more than {MAX_ARCHIVES} archives", "name the one with your task")
    found = {}
    for name in filter(top.has, names):
        try:
            with open_archive(top.root / name) as entries:
                paths = (each.path for each in entries if not each.is_folder)
                found[name] = [
                    posixpath.normpath(each)
                    for each in paths
                    if not any(map(is_junk, each.split("/")))
                ]
        except GraderError as error:
            if strict:
                raise top.in_users_words(error) from None
    return found


def _with_task_file(found: Found, top: Package, wanted: str, named: TaskFile | None) -> Found:
    """Take the task file that is named, or else the nearest one from the task's folder upwards."""
    package, name = found.package, f"{wanted}.{FILE_NAME}" if wanted else FILE_NAME
    parts = Path(os.path.relpath(package.location, top.location)).parts
    folders = [package, *(_descend(top, parts[:end]) for end in reversed(range(len(parts))))]
    on_disk = (each for each in folders if os.path.isdir(each.location))
    place = next((Path(each.location, name) for each in on_disk), None)
    if wanted and top.has(FILE_NAME):
        top.refuse(
            f"its {FILE_NAME} may be for any of its tasks", f"if for this one, rename it to {name}"
        )
    if named:
        wrapper = top.names_in(".")
        inner = [top.at(wrapper[0])] if len(wrapper) == 1 and top.has_folder(wrapper[0]) else []
        return replace(
            found, task_file=replace(named, folders=(*folders, *inner, *named.folders)), place=place
        )
    for folder in folders:
        if folder.has(name):
            task_file = TaskFile(read_task_file(folder, name), (folder, *folders))
            return replace(found, task_file=task_file, place=place and Path(folder.location, name))
    return replace(found, place=place)


def _descend(top: Package, parts: Sequence[str]) -> Package:
    for part in parts:
        top = top.at(part)
    return top


def with_layout(
    found: Found, path: Path, wanted: str = "", *, despite_manifest: bool = False
) -> Found:
    """Find the bare tests of a task."""
    package, given = found.package, found.task_file
    if given.has("tests", "inputs"):
        return replace(found, layout=_given_layout(package, given))
    if given.has("answers"):
        given["answers"].refuse("needs inputs too")
    files, tests = _files_and_tests(package)
    layouts = find_layouts(files, tests) if tests else []
    if wanted:
        layouts = [each for each in layouts if each.name.casefold() == wanted.casefold()]
        if not layouts:
            raise GraderError(f"{path}: no such file or folder")
    elif len(layouts) > 1 and given.has("subtasks"):
        layouts = [as_one_task(files, tests)]
    if len(layouts) > 1:
        top = package.location if package.location != "." else str(package.root)
        places = [
            os.path.join(top, each.root if each.is_in_one_folder else each.name) for each in layouts
        ]
        _refuse_several(
            path,
            "tasks",
            places,
            f". If they are parts of one task, list its subtasks in {FILE_NAME}",
        )
    foreign = foreign_manifest_among(package, layouts[0].files if layouts else files)
    if not layouts:
        remedy = f"if they have unusual names, give inputs and answers in {FILE_NAME}"
        if generator := generator_among(files):
            remedy = f"if {generator} makes them, run it first, as the download says"
        if foreign:
            package.refuse(
                f"{foreign}, and no tests lie beside it",
                f"make them with its own tool, and describe them in {FILE_NAME}",
            )
        raise NoTestsError(
            f"{path}: no task package found, and no test cases found, such as NAME.in with"
            " NAME.out",
            remedy,
        )
    if foreign and given is NO_TASK_FILE and not despite_manifest:
        command = shell_line("dreaming", "inspect", str(path), "--write")
        package.refuse(
            foreign, f"{command} starts a {FILE_NAME}, for you to copy its limits and subtasks into"
        )
    return replace(found, layout=layouts[0])


def _files_and_tests(package: Package) -> tuple[list[str], list[Test]]:
    """List the files, with those in archives. An unreadable one matters if no test lies outside."""
    loose = find_tests(package.files)
    places = places_of(loose)
    has_own = (
        sum(
            bool(each.answers) and not places[each].is_sample and not is_in_kit(each.input)
            for each in loose
        )
        > 1
    )
    files = list(package.files)
    for name, members in _archives(package, strict=not has_own).items():
        is_unpacked = has_own and package.has_folder(without_archive_ending(name))
        if not is_unpacked:
            files += _members(package, name, members)
    return files, find_tests(files) if len(files) > len(package.files) else loose


def _members(package: Package, name: str, members: Sequence[str]) -> Iterator[str]:
    yield from (f"{name}/{each}" for each in members)
    if any(map(has_archive_name, members)) and not find_tests(members):
        for inner, its in _archives(package.at(name), strict=True).items():
            yield from (f"{name}/{inner}/{each}" for each in its)


def _given_layout(package: Package, given: TaskFile) -> Layout:
    files = list(package.files)
    patterns = [each.text() for key in ("tests", "inputs") for each in given[key].each()]
    for name in filter(has_archive_name, package.files):
        if any(f"{posixpath.normpath(each)}/".startswith(f"{name}/") for each in patterns):
            files += (f"{name}/{each}" for each in package.at(name).files)
    names = package.names_in(".")
    starts = ["", *(f"{name}/" for name in names if len(names) == 1)]  # an archive's one folder
    if given.has("inputs"):
        start = next(
            (
                each
                for each in starts
                if any(f.startswith(each + patterns[0].partition("*")[0]) for f in files)
            ),
            "",
        )
        return as_one_task(
            files, tests_by_patterns(files, given["inputs"], given["answers"], start)
        )
    tests = find_tests(files)
    chosen: dict[Test, None] = {}
    for pattern in given["tests"].each():
        globs = [posixpath.normpath(start + pattern.text()) for start in starts]
        globs += ["*" if each == "." else f"{glob.escape(each)}/*" for each in globs]
        found = [test for test in tests if any(fnmatchcase(test.input, each) for each in globs)]
        chosen |= dict.fromkeys(
            found
            or pattern.refuse(
                f"has {pattern.text()!r}, where we find no test",
                "for unusual names, give inputs and answers instead",
            )
        )
    return as_one_task(files, list(chosen))


def _refuse_several(path: Path, kind: str, places: Sequence[str], remedy: str = "") -> NoReturn:
    raise SeveralTasksError(
        f"{path} holds {len(places)} {kind}", f"name one: {listed(places, TASKS_LISTED)}{remedy}"
    )
