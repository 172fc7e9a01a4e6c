"""Finds the file that an #include names, and whether the online judge will have that file too."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from grader.common.frozen import frozen
from grader.export.bundling.logical_lines import ENCODING


def parse_search_path(output: str, folder: Path) -> tuple[list[Path], list[Path]]:
    """Parse the include folders from the output of the compiler's -v option.

    Return the folders searched only by #include "x", and then those also searched by #include <x>.
    """

    def folders_after(heading: str) -> list[Path]:
        section = re.search(rf"(?m)^#include {re.escape(heading)}.*\n((?: .*\n)*)", output)
        return [folder / line[1:] for line in section[1].splitlines()] if section else []

    return folders_after('"..."'), folders_after("<...>")


@frozen
class HeaderSearch:
    """The include folders of one build. All the paths are absolute."""

    quote_folders: list[Path]
    folders: list[Path]
    judge_paths: frozenset[Path]  # the real paths of the system's folders and the task's files
    library_paths: frozenset[Path]  # the real paths of the user's folders
    originals: Mapping[Path, Path]  # the user's file for each copy in the build folder

    def find_header(self, name: str, includer: Path, *, is_next: bool = False) -> Path | None:
        """Return the header that an #include in the file `includer` refers to, or None.

        `name` includes its quotes or angle brackets, as in <vector>.
        """
        folders = [includer.parent, *self.quote_folders] if name.startswith('"') else []
        relative = os.fsdecode(name[1:-1].encode(ENCODING))
        paths = [folder / relative for folder in (*folders, *self.folders)]
        if is_next and includer in paths:  # #include_next
            paths = paths[paths.index(includer) + 1 :]
        return next(filter(os.path.isfile, paths), None)

    def original_path(self, path: Path) -> Path:
        """Resolve symlinks, and map a copy in the build folder back to the user's own file."""
        real = Path(os.path.realpath(path))
        return self.originals.get(real, real)

    def is_on_judge(self, path: Path) -> bool:
        """Return whether the online judge has this header, so that it need not be inlined.

        It does if the closest known parent folder belongs to the system or the task, and not the
        user.
        """
        real = Path(os.path.realpath(path.parent), path.name)
        known = self.judge_paths | self.library_paths
        return (
            next((place for place in (real, *real.parents) if place in known), None)
            in self.judge_paths
        )
