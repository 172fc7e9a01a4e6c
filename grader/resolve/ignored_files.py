"""Recognise the files that operating systems, editors and compilers leave next to sources."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from grader.common import vocabulary
from grader.common.vocabulary import matches_fully
from grader.files.entries import SYSTEM_OR_EDITOR_FILE
from grader.languages import all_languages
from grader.languages.command_lines import NATIVE_MAGIC
from grader.system.host import system

COMMON_BUILD_FILES = (
    r"a\.out|core(\.\d+)?|nohup\.out|\..*|Makefile(\.win)?|.*\.(exe|o|obj|a|d|dll|so|pdb|ilk|idb"
    r"|dSYM|stackdump|res|sln|xcodeproj|sublime-\w+|code-workspace)"
)


def find_build_and_editor_files(paths: Sequence[Path], sources: Sequence[Path]) -> list[Path]:
    """Return the build products and editor files among `paths`, so that they are not graded.

    A glob such as class/* matches such files. `sources` are the paths in a known language. If every
    path is such a file, return an empty list.
    """
    if len(paths) < 2:
        return []
    patterns = [COMMON_BUILD_FILES, *(language.build_files for language in all_languages())]
    build_file_pattern = re.compile("|".join(filter(None, patterns)), re.IGNORECASE | re.DOTALL)
    stems = {source.with_suffix("") for source in sources}
    named_paths, source_paths = set(paths), set(sources)
    whole_folders = {
        folder
        for folder in {path.parent for path in paths}
        if _folder_contains_only(folder, named_paths)
    }

    def is_ignored(path: Path) -> bool:
        if not os.path.lexists(path):  # a mistyped path must be reported later
            return False
        if SYSTEM_OR_EDITOR_FILE.fullmatch(path.name) or "__MACOSX" in path.parts:
            return True
        if path in source_paths:
            return False
        is_build_file = bool(build_file_pattern.fullmatch(path.name))
        if path.is_dir():
            return is_build_file or matches_fully(vocabulary.BUILD_FOLDER, path.name)
        if not _is_native_executable(path):
            return is_build_file
        # Grade an executable that the user picked, but not one matched with its whole folder.
        is_picked = system.is_executable(path) and path.parent not in whole_folders
        return (is_build_file or path in stems) and not is_picked

    ignored = list(filter(is_ignored, dict.fromkeys(paths)))
    return ignored if len(ignored) < len(named_paths) else []


def _folder_contains_only(folder: Path, paths: set[Path]) -> bool:
    try:
        return all(entry in paths or entry.name.startswith(".") for entry in folder.iterdir())
    except OSError:
        return False


def _is_native_executable(path: Path) -> bool:
    try:
        if not path.is_file():  # opening a named pipe would hang
            return False
        with path.open("rb") as file:
            return file.read(4) in NATIVE_MAGIC
    except OSError:
        return False
