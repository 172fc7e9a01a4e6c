"""Collects the files of a package's programs, such as checkers, generators and solutions."""

import os
import posixpath
import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.text import common_prefix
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
from grader.languages.scripted import SCRIPT_NAMES
from grader.task.programs import ProgramFiles, UserBuildSettings

# Leftovers of an earlier build, which could break a new one.
BUILT_ENDINGS = (".exe", ".class", ".o", ".ppu", ".pyc", ".gch")

CODE_ENDINGS = (*SUFFIXES, *HEADER_SUFFIXES)
CODE_FIRST = (*SUFFIXES, *HEADER_ENDINGS)
# Headers that judges supply, and the folders in which a repository keeps them for all its tasks.
LIBRARIES = ("testlib.h", "oi.h", "validate.h")
LIBRARY_FOLDERS = (".", "common", "include", "lib")
BROKEN_LINK_REMEDY = "run git submodule update --init, or replace the link with a copy of the file"


def find_program(package: Package, *stems: str) -> str | None:
    """Return the path of a program named by `stems`, or None if the package has none.

    The stem "check/checker" finds a source such as check/checker.cpp, or else the executable
    check/checker.
    """
    names = [*(stem + suffix for stem in stems for suffix in source_suffixes()), *stems]
    return next(filter(package.has_file, names), None)


def load_required_program(package: Package, role: str, stem: str) -> ProgramFiles:
    """Load the program at `stem`, such as "check/checker". Raise `GraderError` if missing."""
    name = find_program(package, stem) or package.refuse(
        f"the {role} {stem} is missing", f"add its source, such as {stem}.cpp"
    )
    return load_program_with_nearby_files(package, name)


def load_program_with_nearby_files(package: Package, name: str) -> ProgramFiles:
    """Load the program `name`, with the other files in its folder, such as headers and data."""
    main, folder = package.source_path(name), package.real_path(posixpath.dirname(name))
    entries = walk_folder(
        folder, is_skipped=lambda path: _is_top_level_or_outside(package, folder / path)
    )
    neighbours = [entry for entry in entries if entry.path not in (main.name, main.stem)]
    return _with_companions(package, ProgramFiles(main, root=package.root), folder, neighbours)


def load_program_with_mentioned_files(
    package: Package, name: str, arguments: str, excluded: Collection[str]
) -> ProgramFiles:
    """Load a generator that expects to run in the task's top folder, with the files it needs.

    It gets the files and folders that its source or `arguments` mention, except those in
    `excluded`. Leaving out the rest means that editing a solution does not regenerate the tests.
    """
    code = load_program_with_nearby_files(package, name)
    mentioned = {*_words_in_sources(code), *re.split(r"[\s/]", arguments)}.difference(excluded)
    mentioned.difference_update(code.companions)

    def is_skipped(path: str) -> bool:
        return path.partition("/")[0] not in mentioned or not package.is_path_inside(path)

    entries = walk_folder(package.root, is_skipped=is_skipped)
    wanted = [entry for entry in entries if entry.path_parts[0] in mentioned]
    return _with_companions(package, code, package.root, wanted)


def _with_companions(
    package: Package, code: ProgramFiles, folder: Path, entries: Sequence[Entry]
) -> ProgramFiles:
    """Return `code` with `entries` added as companions, the extra files that a program may use.

    Their total size is limited. Source files are added first, then other files from the smallest
    up.
    """
    files, bytes_left, outside_links = {}, MAX_KIT_BYTES, []
    for entry in sorted(entries, key=lambda e: (not e.path.endswith(CODE_FIRST), e.size, e.path)):
        path, link = Path(entry.identity), folder / entry.path
        if shared := _resolve_shared_header_link(link) or _resolve_repository_code_link(
            package, link
        ):
            files[entry.path] = shared
        elif not (path.is_relative_to(package.root) and os.path.exists(path)):
            outside_links.append(link)
        elif os.path.isfile(path) and not entry.path.endswith(BUILT_ENDINGS):
            bytes_left -= path.stat().st_size
            if bytes_left >= 0:
                files[entry.path] = path
    code = replace(code, companions={**files, **code.companions})
    return _check_outside_links(package, code, folder, outside_links) if outside_links else code


def _check_outside_links(
    package: Package, code: ProgramFiles, folder: Path, outside_links: Sequence[Path]
) -> ProgramFiles:
    """Check the symlinks that a program's source mentions but that lead to no file in the package.

    Raise `GraderError` if the target is outside the package. If the target does not exist, only
    warn.
    """
    words = _words_in_sources(code)
    for link in outside_links:
        is_named = link.name in words or (link.suffix in (".py", ".pas") and link.stem in words)
        if not (is_named and link.is_symlink()):
            continue
        description = f"{link.relative_to(package.root)} is a link to {os.readlink(link)}"
        if os.path.exists(link):
            package.refuse(
                f"{description}, outside the package", "replace the link with a copy of the file"
            )
        # The task can still be inspected. The link stays a companion, so that a build fails
        # instead of taking another file of that name from the system.
        name = link.relative_to(folder).as_posix()
        code = replace(code, companions={**code.companions, name: link})
        if not any(warning.endswith(BROKEN_LINK_REMEDY) for warning in package.warnings):
            cause = f"{package.location}: {description}, which is absent"
            package.warnings.append(f"{cause}; before you grade, {BROKEN_LINK_REMEDY}")
    return code


def refuse_broken_links(code: ProgramFiles) -> None:
    """Raise `GraderError` if one of a program's files is a symlink to a missing file."""
    for path in code.companions.values():
        if path.is_symlink() and not os.path.exists(path):
            cause = f"{path} is a link to {os.readlink(path)}, which is absent"
            raise GraderError(cause, BROKEN_LINK_REMEDY)


def _words_in_sources(code: ProgramFiles) -> set[str]:
    """Return every word in a program's source, to find out which files the program mentions.

    The sources that it mentions are searched too. "a.txt" gives the words "a.txt", "a" and "txt".
    """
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


def _resolve_shared_header_link(link: Path) -> Path | None:
    """Return the target of a symlink to a shared header such as testlib.h, or else None.

    The tasks of a contest share such headers, so the target may be outside the package.
    """
    if link.name not in LIBRARIES or not link.is_symlink():
        return None
    target = Path(os.path.realpath(link))
    return target if target.name == link.name and os.path.isfile(target) else None


def _resolve_repository_code_link(package: Package, link: Path) -> Path | None:
    """Return a symlink's target if that is a source file elsewhere in the package's repository.

    The repository is the git checkout or the unpacked archive that contains the package. Return
    None for any other path.
    """
    target = Path(os.path.realpath(link))
    is_code = link.name.endswith(CODE_ENDINGS) and target.name == link.name
    if target.is_relative_to(package.root) or not (is_code and os.path.isfile(target)):
        return None
    scratch = Path(os.path.realpath(package.scratch))
    # A home folder may be a git repository of dotfiles, so it does not count.
    parents = (folder for folder in package.root.parents if not Path.home().is_relative_to(folder))
    top = next(
        (folder for folder in parents if folder.parent == scratch or (folder / ".git").exists()),
        None,
    )
    return target if top and target.is_relative_to(top) else None


def load_program_with_code_only(package: Package, name: str) -> ProgramFiles:
    """Load the program `name` with its headers or modules, but without nearby tests or data."""
    package, name = package.split_at_archive(name)
    main, folder = package.source_path(name), posixpath.dirname(name)
    language = next(iter(languages_for(main)), None)
    companions = {}
    if language and language.stub_endings == HEADER_ENDINGS:
        companions = find_included_files(package, [name])
    elif language:
        neighbours = (file for file in package.names_in(folder) if file.endswith(language.suffixes))
        paths = (posixpath.join(folder, file) for file in neighbours if file != main.name)
        companions = {
            posixpath.basename(path): package.real_path(path)
            for path in paths
            if package.has_file(path)
        }
    return ProgramFiles(main, companions, root=package.root)


def find_included_files(package: Package, sources: Sequence[str]) -> dict[str, Path]:
    """Return the files that C or C++ sources #include, transitively, keyed by the name as written.

    Each file is looked for next to the source, and then elsewhere in the package, nearest first. A
    shared header such as testlib.h may also be in a folder above the package.
    """
    included: dict[str, Path] = {}
    folder = posixpath.dirname(sources[0])
    pending = [package.real_path(source) for source in sources]
    while pending and len(included) <= MAX_HEADERS:
        for name in map(os.fsdecode, ANY_INCLUDE.findall(read_source(pending.pop()))):
            if name not in included and (path := _find_included_file(package, folder, name)):
                included[name] = path
                pending.append(path)
    return included


def _find_included_file(package: Package, folder: str, name: str) -> Path | None:
    sibling = posixpath.normpath(posixpath.join(folder, name))
    if name in LIBRARIES and (library := _resolve_shared_header_link(package.root / sibling)):
        return library
    if (
        not sibling.startswith(("../", "/"))
        and sibling.endswith(CODE_ENDINGS)
        and package.has_file(sibling)
    ):
        return package.real_path(sibling)
    if not name.endswith(HEADER_ENDINGS):
        return None
    candidates = [
        file for file in package.files if f"/{file}".endswith(f"/{name}") and package.has_file(file)
    ]
    if candidates:
        return package.real_path(
            max(candidates, key=lambda file: len(common_prefix([file, folder])))
        )
    outside_paths = (
        parent / subfolder / name
        for parent in package.root.parents[:3]
        for subfolder in LIBRARY_FOLDERS
    )
    return next(filter(os.path.isfile, outside_paths), None) if name in LIBRARIES else None


def _is_top_level_or_outside(package: Package, folder: Path) -> bool:
    """Return whether `folder` is outside the package, or at its top level like tests/."""
    above = Path(os.path.realpath(folder)).parent
    return above == package.root or not above.is_relative_to(package.root)


def split_command(line: str) -> list[str]:
    """Split a command line into words as a shell would, without expanding anything."""
    try:
        return shlex.split(line.replace("\0", ""))
    except ValueError:  # an unclosed quote
        return line.replace("\0", "").split()


def warn_of_python_2(package: Package, name: str) -> None:
    package.warnings.append(
        f"{package.display_path(name)} is in Python 2, and runs as Python 3 if python2 is missing;"
        " run dreaming verify to check that it works"
    )


def load_author_solution(package: Package, name: str, entry_point: str = "") -> ProgramFiles:
    """Load a solution by the task's authors. `name` is one source file, or a folder of sources."""
    if package.has_folder(name):
        return load_folder_as_program(package, name, entry_point)
    return ProgramFiles(package.root / name, root=package.root)


def load_folder_as_program(package: Package, folder: str, entry_point: str = "") -> ProgramFiles:
    """Return a program made of all the files in a folder. `entry_point` may name the main file."""
    files = {
        name: text
        for name, text in package.read_files(folder, lambda _: True).items()
        if not name.endswith(BUILT_ENDINGS)
    }
    if not files:
        package.refuse(f"{folder} is empty", "put the program's source in it, or delete it")
    if script := next((name for name in SCRIPT_NAMES if name in files), None):
        paths = {name: package.real_path(f"{folder}/{name}") for name in files}
        return ProgramFiles(package.source_path(f"{folder}/{script}"), paths, root=package.root)
    main = _choose_main_source(files, entry_point)
    main_folder = posixpath.dirname(main) or "."
    companions = {
        posixpath.relpath(name, main_folder): package.real_path(f"{folder}/{name}")
        for name in files
        if name != main
    }
    parts = _sources_to_compile_with_main(main, companions, files.values())
    return ProgramFiles(package.source_path(f"{folder}/{main}"), companions, parts, package.root)


def _choose_main_source(files: Mapping[str, bytes], entry_point: str) -> str:
    """Return the file that is most likely a program's entry point, by its name and its text."""
    sources = sorted(name for name in files if languages_for(Path(name))) or sorted(files)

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

    return min(sources, key=rank)


def _sources_to_compile_with_main(
    main: str, names: Iterable[str], texts: Iterable[bytes]
) -> tuple[str, ...]:
    """Return the other sources in `names` that must be compiled together with `main`.

    These are in the same language as `main`, and no file's contents in `texts` #include them.
    """
    included = {
        posixpath.basename(os.fsdecode(name))
        for text in texts
        for name in QUOTED_INCLUDE.findall(text)
    }
    return tuple(
        name
        for name in sorted(names)
        if languages_for(Path(name)) == languages_for(Path(main))
        and posixpath.basename(name) not in included
    )


def load_user_program(path: Path) -> ProgramFiles:
    """Load a program that the user named, such as a checker, with the headers or modules beside it.

    Other files in its folder are left out.
    """
    languages = languages_for(path)
    if not languages:
        return ProgramFiles(path, library=UserBuildSettings())
    # Other C and C++ sources are separate programs, and editing them must not cause a rebuild.
    endings: tuple[str, ...] = HEADER_ENDINGS
    if languages[0].stub_endings != HEADER_ENDINGS:
        endings += languages[0].suffixes
    neighbours = (file for file in path.parent.iterdir() if file.name.endswith(endings))
    return ProgramFiles(
        path,
        {file.name: file for file in neighbours if file.is_file() and file != path},
        library=UserBuildSettings(),
    )
