"""Files that systems, editors and compilers leave beside what a person wrote."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from grader.common import vocabulary
from grader.common.vocabulary import is_word
from grader.files.entries import OF_SYSTEMS_AND_EDITORS
from grader.languages import all_languages
from grader.languages.command_lines import NATIVE_MAGIC
from grader.system.host import system

OF_ANY_BUILD = (
    r"a\.out|core(\.\d+)?|nohup\.out|\..*|Makefile(\.win)?|.*\.(exe|o|obj|a|d|dll|so|pdb|ilk|idb"
    r"|dSYM|stackdump|res|sln|xcodeproj|sublime-\w+|code-workspace)"
)


def find_ignored(paths: Sequence[Path], sources: Sequence[Path]) -> list[Path]:
    """Find the paths that a pattern such as class/* matched along with the solutions.

    `sources` are the paths in a known language. If all would be ignored, none is.
    """
    if len(paths) < 2:
        return []
    patterns = [OF_ANY_BUILD, *(language.build_files for language in all_languages())]
    of_builds = re.compile("|".join(filter(None, patterns)), re.IGNORECASE | re.DOTALL)
    stems = {source.with_suffix("") for source in sources}
    given, written = set(paths), set(sources)
    whole_folders = {
        folder for folder in {path.parent for path in paths} if _holds_only(folder, given)
    }

    def is_ignored(path: Path) -> bool:
        if not os.path.lexists(path):  # a typo
            return False
        if OF_SYSTEMS_AND_EDITORS.fullmatch(path.name) or "__MACOSX" in path.parts:
            return True
        if path in written:
            return False
        built = bool(of_builds.fullmatch(path.name))
        if path.is_dir():
            return built or is_word(vocabulary.BUILD_FOLDER, path.name)
        if not _is_native(path):
            return built
        # A binary that could be graded is the user's choice, unless its whole folder was named.
        is_choice = system.is_executable(path) and path.parent not in whole_folders
        return (built or path in stems) and not is_choice

    ignored = list(filter(is_ignored, dict.fromkeys(paths)))
    return ignored if len(ignored) < len(given) else []


def _holds_only(folder: Path, given: set[Path]) -> bool:
    try:
        return all(entry in given or entry.name.startswith(".") for entry in folder.iterdir())
    except OSError:
        return False


def _is_native(path: Path) -> bool:
    try:
        if not path.is_file():  # opening a named pipe would hang
            return False
        with path.open("rb") as file:
            return file.read(4) in NATIVE_MAGIC
    except OSError:
        return False
