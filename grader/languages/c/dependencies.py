"""Asks the compiler and the linker which files a user's program is built from.

These files must be visible in the build's sandbox, and a change to them invalidates a cached build.
"""

import contextlib
import glob
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.errors import CompileError, GraderError
from grader.languages.build_folder import Build, BuildInputs
from grader.languages.c.headers import resolve_allowed_include
from grader.languages.toolchains import Toolchain
from grader.sandbox.mounts import readable_system_paths
from grader.sandbox.untrusted_files import read_plain_file
from grader.sandbox.workspace import Workspace
from grader.task.programs import ProgramFiles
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
    line_formats = r"-l\S+ \((.+)\)|\((.+)\)[^()]+|(.+?)\([^()]+\)|(.+)"
    matches = (re.fullmatch(line_formats, line) for line in text.splitlines() if line)
    return [next(filter(None, match.groups())) for match in matches if match]


def add_external_dependencies(
    toolchain: Toolchain,
    sources: BuildInputs,
    code: ProgramFiles,
    workspace: Workspace,
    list_headers: Callable[[Toolchain, BuildInputs], list[str]],
) -> tuple[Toolchain, BuildInputs]:
    """Return the toolchain and sources, changed so that the sandbox shows the user's own headers.

    To find those headers, `list_headers` runs the preprocessor in a wider sandbox, which shows the
    user's folders but not the tests. Only file names are kept from that run. If the source includes
    a forbidden file, such as another solution, no header is added.
    """
    toolchain = replace(toolchain, visible=(*toolchain.visible, *_find_linked_libraries(toolchain)))
    roots = _top_level_folders(
        [sources.source_folder, *toolchain.library_paths, os.path.expanduser("~")]
    )
    with_source_folder = replace(toolchain, quote_folders=(sources.source_folder,))
    with_wide_view = replace(with_source_folder, visible=(*toolchain.visible, *roots))
    already_visible = [
        os.path.realpath(path)
        for path in (*readable_system_paths(), *toolchain.visible, *workspace.shared)
    ]
    for candidate in _source_sets_to_try(sources, toolchain):
        try:
            headers = list_headers(with_wide_view, candidate)
        except (CompileError, GraderError):  # the real build will report the error
            continue
        needed = [
            path for path in filter(os.path.isabs, headers) if _is_inside_any_folder(path, roots)
        ]
        newly_visible = (
            path
            for path in needed
            if _is_inside_any_folder(path, [sources.source_folder])
            or not _is_inside_any_folder(os.path.realpath(path), already_visible)
        )
        if all(
            resolve_allowed_include(Path(os.path.realpath(path)), code) for path in newly_visible
        ):
            # Showing the source makes its folder exist, which a path like folder/../lib/a.h needs.
            visible = (*toolchain.visible, *needed, os.path.abspath(code.main))
            return replace(with_source_folder, visible=visible), candidate
    return toolchain, sources


def _top_level_folders(paths: Sequence[str]) -> set[str]:
    """Return the top-level folder of each path, such as /home. Symlinks' targets count too."""
    variants = (*paths, *map(os.path.realpath, paths))
    return {str(Path(*Path(path).parts[:2])) for path in variants} - {"/", *SPECIAL_FOLDERS}


def _is_inside_any_folder(path: str, folders: Iterable[str]) -> bool:
    return any(Path(path).is_relative_to(folder) for folder in folders)


def _source_sets_to_try(sources: BuildInputs, toolchain: Toolchain) -> list[BuildInputs]:
    """Return the sets of source files to try building from, in order of preference.

    Local headers are normally copied into the build folder. But the user's library may include the
    original of such a header, and #pragma once would treat the original and the copy as different
    files. If that can happen, a set without the copies comes first.
    """
    kept = {name: sources.files[name] for name in (sources.main, *sources.parts)}
    copies = (text for name, text in sources.files.items() if name not in kept)
    if toolchain.library_paths and any(re.search(rb"#\s*pragma\s+once", text) for text in copies):
        return [replace(sources, files=kept), sources]
    return [sources]


def _find_linked_libraries(toolchain: Toolchain) -> list[str]:
    """Return the user's library files that match the -l flags, such as ~/lib/libx.a for -lx.

    The sandbox must show each file separately, because it may be a symlink to another folder.
    """
    names = [glob.escape(flag[2:]) for flag in toolchain.flags if flag.startswith("-l")]
    folders = map(glob.escape, toolchain.library_paths)
    patterns = [f"{folder}/lib{name}" for folder in folders for name in names]
    return [path for start in patterns for end in (".a", ".so*") for path in glob.glob(start + end)]


def record_headers(build: Build, rule_files: Iterable[str]) -> None:
    """Record the headers that the build read, so that changing one invalidates the cached build.

    The searched folders are recorded too, because a new file there could shadow a header.
    """
    headers = _list_external_headers(build, rule_files)
    library_folders = list(filter(os.path.isdir, build.toolchain.library_paths))
    roots = [*library_folders, build.source_folder]
    subfolders = {
        Path(folder).relative_to(root)
        for folder in {os.path.dirname(path) for path in headers}
        for root in roots
        if Path(folder).is_relative_to(root)
    }
    build.read_files.update(headers, library_folders)
    build.read_files.update(str(root / folder) for root in roots for folder in subfolders)
    if any(b"__has_include" in text for text in build.files.values()):
        build.read_files.add(build.source_folder)


def _list_external_headers(build: Build, rule_files: Iterable[str]) -> set[str]:
    """Return the headers that the compiler's .d files list, except those in the build folder."""
    rules = (read_plain_file(build.folder / name, MAX_LISTING_BYTES) for name in rule_files)
    headers = {path for rule in rules for path in parse_make_rule(os.fsdecode(rule))}
    build_folders = [str(folder) for folder in (build.folder, build.precompiled) if folder]
    return {
        path
        for path in headers
        if os.path.isabs(path) and not _is_inside_any_folder(path, build_folders)
    }


def record_libraries(build: Build, link_command: Sequence[str]) -> None:
    """Record the libraries that the build linked, so that changing one invalidates the cache.

    This links a second time with tracing on, and only if the user's flags may add a library.
    """
    flags, paths = build.toolchain.flags, build.toolchain.library_paths
    if not any(flag.startswith(LINKER_FLAGS) or os.path.isfile(flag) for flag in flags):
        return
    build.read_files.update(paths)
    with contextlib.suppress(CompileError):  # this linker has no -t option
        trace = build.run_command(
            *link_command, "-Wl,-t", "-o", "traced", max_output_bytes=MAX_LISTING_BYTES
        )
        files = filter(os.path.isabs, parse_linker_trace(trace))
        build.read_files.update(filter(os.path.isfile, files))
