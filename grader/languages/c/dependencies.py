"""Asking the compiler and the linker which files a user's own program is built from.

The answers decide which files the build's sandbox shows, and when a cached build is stale.
"""

import contextlib
import glob
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.errors import CompileError, GraderError
from grader.languages.build_folder import Build, Sources
from grader.languages.c.headers import includable_file
from grader.languages.toolchains import Toolchain
from grader.sandbox.mounts import system_paths
from grader.sandbox.untrusted_files import read_plain_file
from grader.sandbox.workspace import Workspace
from grader.task.programs import Code
from grader.task.task import MIB

LINKER_FLAGS = ("-l", "-L", "-Wl,", "-Xlinker")
MAX_LISTING_BYTES = 16 * MIB
SPECIAL_FOLDERS = ("/dev", "/proc", "/sys")


def parse_make_rule(text: str) -> list[str]:
    """Return the prerequisites of the first rule that a compiler's -M option wrote."""
    rule = re.sub(r"\\\r?\n", " ", text).partition("\n")[0].partition(": ")[2]
    words = re.findall(r"(?:\\ |\S)+", rule)
    return [re.sub(r"\\([ #])|\$(\$)", lambda match: match[1] or match[2], word) for word in words]


def parse_linker_trace(text: str) -> list[str]:
    """Return the files in the output of a linker's -t option. Each linker has its own format."""
    forms = r"-l\S+ \((.+)\)|\((.+)\)[^()]+|(.+?)\([^()]+\)|(.+)"
    matches = (re.fullmatch(forms, line) for line in text.splitlines() if line)
    return [next(filter(None, match.groups())) for match in matches if match]


def with_dependencies(
    toolchain: Toolchain,
    sources: Sources,
    code: Code,
    workspace: Workspace,
    list_headers: Callable[[Toolchain, Sources], list[str]],
) -> tuple[Toolchain, Sources]:
    """Let the build see each file that the compiler asks for, if the program may include them all.

    `list_headers` only preprocesses, and nothing of it is kept but the files' names. Its sandbox
    shows the user's folders, apart from the tests.
    """
    toolchain = replace(toolchain, visible=(*toolchain.visible, *_linked_libraries(toolchain)))
    folders = [sources.source_folder, *toolchain.library_paths, os.path.expanduser("~")]
    tops = {str(Path(*Path(os.path.realpath(path)).parts[:2])) for path in folders}
    tops |= {str(Path(*Path(path).parts[:2])) for path in folders}
    tops -= {"/", *SPECIAL_FOLDERS}
    searching = replace(toolchain, quote_folders=(sources.source_folder,))
    wide = replace(searching, visible=(*toolchain.visible, *tops))
    shown = [
        os.path.realpath(path) for path in (*system_paths(), *toolchain.visible, *workspace.shared)
    ]
    for candidate in _with_and_without_copies(sources, toolchain):
        try:
            listed = list_headers(wide, candidate)
        except (CompileError, GraderError):  # the build itself will report it
            continue
        needed = [path for path in filter(os.path.isabs, listed) if _is_under(path, tops)]
        newly_reached = (
            path
            for path in needed
            if _is_under(path, searching.quote_folders)
            or not _is_under(os.path.realpath(path), shown)
        )
        if all(includable_file(Path(os.path.realpath(path)), code) for path in newly_reached):
            # The source is shown so that its folder exists, for a path such as folder/../lib/a.h.
            visible = (*toolchain.visible, *needed, os.path.abspath(code.main))
            return replace(searching, visible=visible), candidate
    return toolchain, sources


def _is_under(path: str, folders: Iterable[str]) -> bool:
    return any(Path(path).is_relative_to(folder) for folder in folders)


def _with_and_without_copies(sources: Sources, toolchain: Toolchain) -> list[Sources]:
    """List the sets of files to try, the best first.

    A library may include the original of a header that we have copied. #pragma once would take
    the two for different files, so such a build is better made from the originals alone.
    """
    kept = {name: sources.files[name] for name in (sources.main, *sources.parts)}
    copies = (text for name, text in sources.files.items() if name not in kept)
    if toolchain.library_paths and any(re.search(rb"#\s*pragma\s+once", text) for text in copies):
        return [replace(sources, files=kept), sources]
    return [sources]


def _linked_libraries(toolchain: Toolchain) -> list[str]:
    """List the libraries in the user's folders that -l names, as they may be symbolic links."""
    names = [glob.escape(flag[2:]) for flag in toolchain.flags if flag.startswith("-l")]
    folders = map(glob.escape, toolchain.library_paths)
    patterns = [f"{folder}/lib{name}" for folder in folders for name in names]
    return [path for start in patterns for end in (".a", ".so*") for path in glob.glob(start + end)]


def record_headers(build: Build, rule_files: Iterable[str]) -> None:
    """Record the headers in the compiler's rules, and the folders where one could be shadowed."""
    rules = (read_plain_file(build.folder / name, MAX_LISTING_BYTES) for name in rule_files)
    headers = {path for rule in rules for path in parse_make_rule(os.fsdecode(rule))}
    ours = [str(folder) for folder in (build.folder, build.precompiled) if folder]
    headers = {path for path in headers if os.path.isabs(path) and not _is_under(path, ours)}
    searched = list(filter(os.path.isdir, build.toolchain.library_paths))
    roots = [*searched, build.source_folder]
    subfolders = {
        Path(folder).relative_to(root)
        for folder in {os.path.dirname(path) for path in headers}
        for root in roots
        if Path(folder).is_relative_to(root)
    }
    build.read_files.update(headers, searched)
    build.read_files.update(str(root / folder) for root in roots for folder in subfolders)
    if any(b"__has_include" in text for text in build.files.values()):
        build.read_files.add(build.source_folder)


def record_libraries(build: Build, link_command: Sequence[str]) -> None:
    """Link again with a trace, and record what was read, if the user's flags may add a library."""
    flags, paths = build.toolchain.flags, build.toolchain.library_paths
    if not any(flag.startswith(LINKER_FLAGS) or os.path.isfile(flag) for flag in flags):
        return
    build.read_files.update(paths)
    with contextlib.suppress(CompileError):  # a linker that cannot trace
        trace = build.run(
            *link_command, "-Wl,-t", "-o", "traced", max_output_bytes=MAX_LISTING_BYTES
        )
        files = filter(os.path.isabs, parse_linker_trace(trace))
        build.read_files.update(filter(os.path.isfile, files))
