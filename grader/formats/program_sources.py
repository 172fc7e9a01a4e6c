"""A package's programs, each of which is a file among its neighbours or a whole folder."""

import os
import posixpath
import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.text import shared_start
from grader.files.entries import Entry, walk_folder
from grader.formats.package import MAX_KIT_BYTES, Package
from grader.languages import SUFFIXES, languages_for, source_suffixes
from grader.languages.build_folder import read_source
from grader.languages.c.headers import (
    ANY_INCLUDE,
    HEADER_ENDINGS,
    HEADER_SUFFIXES,
    MAX_HEADERS,
    QUOTED_INCLUDE,
)
from grader.languages.scripted import SCRIPTS
from grader.task.programs import Code, Library

# What an earlier build left. It would only get in the way of ours.
BUILT_ENDINGS = (".exe", ".class", ".o", ".ppu", ".pyc", ".gch")

CODE_ENDINGS = (*SUFFIXES, *HEADER_SUFFIXES)
CODE_FIRST = (*SUFFIXES, *HEADER_ENDINGS)
# Headers that judges supply, and the folders in which a repository keeps them for all its tasks.
LIBRARIES = ("testlib.h", "oi.h", "validate.h")
LIBRARY_FOLDERS = (".", "common", "include", "lib")
BROKEN_LINK_REMEDY = "run git submodule update --init, or put a copy in its place"


def find_program(package: Package, *stems: str) -> str | None:
    """Find the first of `stems` that is there as a source or, failing all, as a built file."""
    names = [*(stem + suffix for stem in stems for suffix in source_suffixes()), *stems]
    return next(filter(package.has, names), None)


def required_program(package: Package, role: str, stem: str) -> Code:
    name = find_program(package, stem) or package.refuse(f"its {role} {stem} is missing")
    return with_neighbours(package, name)


def with_neighbours(package: Package, name: str) -> Code:
    """Make a program of a file and what lies beside it: headers, modules, units and data."""
    main, folder = package.source(name), package.path(posixpath.dirname(name))
    entries = walk_folder(folder, is_skipped=lambda path: _is_far(package, folder / path))
    beside = [each for each in entries if each.path not in (main.name, main.stem)]
    return _with_files(package, Code(main, root=package.root), folder, beside)


def in_tasks_folder(package: Package, name: str, arguments: str, but: Collection[str]) -> Code:
    """Make a program that runs in the task's folder, with what it or its `arguments` name.

    The rest is left out, so that an edit to a solution does not have the tests made again.
    """
    code = with_neighbours(package, name)
    named = {*_words_in(code), *re.split(r"[\s/]", arguments)}.difference(but)
    named.difference_update(code.companions)

    def is_skipped(path: str) -> bool:
        return path.partition("/")[0] not in named or not package.keeps_inside(path)

    entries = walk_folder(package.root, is_skipped=is_skipped)
    wanted = [each for each in entries if each.parts[0] in named]
    return _with_files(package, code, package.root, wanted)


def _with_files(package: Package, code: Code, folder: Path, entries: Sequence[Entry]) -> Code:
    """Add a folder's files. It may have no use for most, so code goes first, and small files."""
    files, room, foreign = {}, MAX_KIT_BYTES, []
    for entry in sorted(entries, key=lambda e: (not e.path.endswith(CODE_FIRST), e.size, e.path)):
        path, link = Path(entry.identity), folder / entry.path
        if shared := _linked_library(link) or _linked_module(package, link):
            files[entry.path] = shared
        elif not (path.is_relative_to(package.root) and os.path.exists(path)):
            foreign.append(link)
        elif os.path.isfile(path) and not entry.path.endswith(BUILT_ENDINGS):
            room -= path.stat().st_size
            if room >= 0:
                files[entry.path] = path
    code = replace(code, companions={**files, **code.companions})
    words = _words_in(code) if foreign else set()
    for link in foreign:
        is_named = link.name in words or (link.suffix in (".py", ".pas") and link.stem in words)
        if not (is_named and link.is_symlink()):
            continue
        about = f"{link.relative_to(package.root)} is a link to {os.readlink(link)}"
        if os.path.exists(link):
            package.refuse(f"{about}, outside the package", "put a copy in its place")
        # The task can still be inspected. The link stays a companion, so that a build fails
        # instead of taking another file of that name from the system.
        name = link.relative_to(folder).as_posix()
        code = replace(code, companions={**code.companions, name: link})
        if not any(warning.endswith(BROKEN_LINK_REMEDY) for warning in package.warnings):
            cause = f"{package.location}: {about}, which is absent"
            package.warnings.append(f"{cause}; before grading, {BROKEN_LINK_REMEDY}")
    return code


def refuse_broken_links(code: Code) -> None:
    """Raise `GraderError` if a program needs a link whose target is absent."""
    for path in code.companions.values():
        if path.is_symlink() and not os.path.exists(path):
            cause = f"{path} is a link to {os.readlink(path)}, which is absent"
            raise GraderError(cause, BROKEN_LINK_REMEDY)


def _words_in(code: Code) -> set[str]:
    """Collect the words, with and without dots, in a program and the modules that it names."""
    unread = {
        name: path
        for name, path in code.companions.items()
        if name.endswith(CODE_ENDINGS) and os.path.exists(path)
    }
    words: set[str] = set()
    pending = [code.main]
    while pending:
        text = pending.pop().read_bytes()
        words.update(map(os.fsdecode, {*re.findall(rb"[\w.-]+", text), *re.findall(rb"\w+", text)}))
        pending += [unread.pop(name) for name in list(unread) if Path(name).stem in words]
    return words


def _linked_library(link: Path) -> Path | None:
    """Follow a link to a library that a contest's tasks share, which may lie outside any one."""
    if link.name not in LIBRARIES or not link.is_symlink():
        return None
    target = Path(os.path.realpath(link))
    return target if target.name == link.name and os.path.isfile(target) else None


def _linked_module(package: Package, link: Path) -> Path | None:
    """Follow a link to code that lies outside the package, but in the same clone or archive."""
    target = Path(os.path.realpath(link))
    is_code = link.name.endswith(CODE_ENDINGS) and target.name == link.name
    if target.is_relative_to(package.root) or not (is_code and os.path.isfile(target)):
        return None
    scratch = Path(os.path.realpath(package.scratch))
    # A home folder may be a clone too, of its owner's settings.
    above = (each for each in package.root.parents if not Path.home().is_relative_to(each))
    top = next((each for each in above if each.parent == scratch or (each / ".git").exists()), None)
    return target if top and target.is_relative_to(top) else None


def lone_program(package: Package, name: str) -> Code:
    """Make a program of a file that may lie among tests and solutions, so only code goes along."""
    package, name = package.holder(name)
    main, folder = package.source(name), posixpath.dirname(name)
    language = next(iter(languages_for(main)), None)
    companions = {}
    if language and language.stub_endings == HEADER_ENDINGS:
        companions = included_files(package, [name])
    elif language:
        beside = (each for each in package.names_in(folder) if each.endswith(language.suffixes))
        paths = (posixpath.join(folder, each) for each in beside if each != main.name)
        companions = {
            posixpath.basename(each): package.path(each) for each in paths if package.has(each)
        }
    return Code(main, companions, root=package.root)


def included_files(package: Package, sources: Sequence[str]) -> dict[str, Path]:
    """Find what the sources include: beside them, or else the nearest file of that name.

    A library such as testlib.h may also lie in a folder above the package.
    """
    found: dict[str, Path] = {}
    folder = posixpath.dirname(sources[0])
    pending = [package.path(source) for source in sources]
    while pending and len(found) <= MAX_HEADERS:
        for name in map(os.fsdecode, ANY_INCLUDE.findall(read_source(pending.pop()))):
            if name not in found and (path := _find_included(package, folder, name)):
                found[name] = path
                pending.append(path)
    return found


def _find_included(package: Package, folder: str, name: str) -> Path | None:
    beside = posixpath.normpath(posixpath.join(folder, name))
    if name in LIBRARIES and (library := _linked_library(package.root / beside)):
        return library
    if (
        not beside.startswith(("../", "/"))
        and beside.endswith(CODE_ENDINGS)
        and package.has(beside)
    ):
        return package.path(beside)
    if not name.endswith(HEADER_ENDINGS):
        return None
    others = [
        each for each in package.files if f"/{each}".endswith(f"/{name}") and package.has(each)
    ]
    if others:
        return package.path(max(others, key=lambda each: len(shared_start([each, folder]))))
    above = (place / its / name for place in package.root.parents[:3] for its in LIBRARY_FOLDERS)
    return next(filter(os.path.isfile, above), None) if name in LIBRARIES else None


def _is_far(package: Package, folder: Path) -> bool:
    """Tell whether a folder is outside the package, or one of its top ones, such as the tests."""
    above = Path(os.path.realpath(folder)).parent
    return above == package.root or not above.is_relative_to(package.root)


def command_words(line: str) -> list[str]:
    """Split a generator's command as a shell would, but expand nothing."""
    try:
        return shlex.split(line.replace("\0", ""))
    except ValueError:  # a lone quote
        return line.replace("\0", "").split()


def warn_of_python_2(package: Package, name: str) -> None:
    package.warnings.append(
        f"{package.where(name)} is in Python 2, and with no python2 on PATH we run it as Python 3;"
        " try dreaming verify, to see that its verdicts hold"
    )


def solution_at(package: Package, name: str, entry_point: str = "") -> Code:
    """Read an author's solution. The files beside a lone source are other solutions."""
    if package.has_folder(name):
        return folder_program(package, name, entry_point)
    return Code(package.root / name, root=package.root)


def folder_program(package: Package, folder: str, entry_point: str = "") -> Code:
    """Make one program of all the files in a folder. `entry_point` may name the main one."""
    files = {
        name: text
        for name, text in package.kit(folder, lambda _: True).items()
        if not name.endswith(BUILT_ENDINGS)
    }
    if not files:
        package.refuse(f"{folder} is empty")
    if script := next((each for each in SCRIPTS if each in files), None):
        paths = {name: package.path(f"{folder}/{name}") for name in files}
        return Code(package.source(f"{folder}/{script}"), paths, root=package.root)
    sources = sorted(each for each in files if languages_for(Path(each))) or sorted(files)

    def rank(source: str) -> tuple[bool, ...]:
        stem = Path(source).stem
        is_named = entry_point in (source, stem) or entry_point.endswith(f".{stem}")
        has_main = re.search(rb"\bmain\s*\(|__main__|(?im:^\s*program\b)", files[source])
        is_unit = re.search(rb"(?im)^\s*unit\s+\w+\s*;", files[source])
        return (
            not is_named,
            stem != "__main__",
            stem.lower() != "main",
            not has_main,
            bool(is_unit),
            "/" in source,
        )

    main = min(sources, key=rank)
    names = {
        posixpath.relpath(each, posixpath.dirname(main) or "."): each
        for each in files
        if each != main
    }
    included = {
        posixpath.basename(os.fsdecode(name))
        for text in files.values()
        for name in QUOTED_INCLUDE.findall(text)
    }
    parts = (
        name
        for name in sorted(names)
        if languages_for(Path(name)) == languages_for(Path(main))
        and posixpath.basename(name) not in included
    )
    companions = {name: package.path(f"{folder}/{each}") for name, each in names.items()}
    return Code(package.source(f"{folder}/{main}"), companions, tuple(parts), package.root)


def users_program(path: Path) -> Code:
    """Make a program of a user's file and the code beside it. Their folder may hold anything."""
    languages = languages_for(path)
    if not languages:
        return Code(path, library=Library())
    # Other sources in C are other programs, whose every edit would have this one built again.
    endings: tuple[str, ...] = HEADER_ENDINGS
    if languages[0].stub_endings != HEADER_ENDINGS:
        endings += languages[0].suffixes
    beside = (each for each in path.parent.iterdir() if each.name.endswith(endings))
    return Code(
        path,
        {each.name: each for each in beside if each.is_file() and each != path},
        library=Library(),
    )
