"""Create solutions from the paths on the command line."""

import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cached_property
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import listed
from grader.files.archives import is_archive
from grader.files.listing import follow
from grader.languages import languages_for
from grader.languages.c.headers import HEADER_SUFFIXES
from grader.resolve.ignored_files import find_ignored
from grader.submissions.finished_outputs import OutputsSolution, is_output_file
from grader.submissions.solutions import ArchivedSolution, FileSolution, Solution, short_names
from grader.task.task import Task, UnusedFile


@frozen
class NamedSolutions:
    """The paths that are named as solutions."""

    paths: tuple[Path, ...] = ()
    unpacked: Mapping[Path, Path] = field(default_factory=dict)  # for those inside an archive

    @cached_property
    def _ignored(self) -> list[Path]:
        """The build files that a pattern such as class/* also matches."""
        paths = self._without_headers
        return find_ignored(paths, [path for path in paths if languages_for(path)])

    @property
    def _without_headers(self) -> list[Path]:
        paths = [path for path in self.paths if path.suffix.lower() not in HEADER_SUFFIXES]
        return paths or list(self.paths)

    @property
    def unused(self) -> list[UnusedFile]:
        return [UnusedFile(path.name, "not solutions") for path in self._ignored]

    @property
    def lone_source(self) -> Solution | None:
        """The solution, if it is one source file. That can be built while the task loads."""
        if len(self.paths) == 1 and languages_for(path := self.paths[0]) and not path.is_dir():
            return self.file_solution(path.name, path)
        return None

    def file_solution(self, name: str, path: Path) -> FileSolution:
        copy = self.unpacked.get(path)
        return ArchivedSolution(name, copy, path) if copy else FileSolution(name, path)

    def solutions_for(self, task: Task) -> list[Solution]:
        """Make a solution of each path. Loose outputs make one solution between them."""
        loose = tuple(
            path for path in self.paths if task.takes_outputs and is_output_file(path, task)
        )
        solutions: list[Solution] = []
        if loose:
            solutions.append(OutputsSolution(listed([path.name for path in loose], 1), loose))
        skipped = {*loose, *self._ignored}
        names = short_names([path for path in self._without_headers if path not in skipped])
        return solutions + [self._solution(name, path, task) for path, name in names.items()]

    def _solution(self, name: str, path: Path, task: Task) -> Solution:
        on_disk = self.unpacked.get(path, path)
        if not (on_disk.is_dir() or is_archive(on_disk)):
            return self.file_solution(name, path)
        if task.takes_outputs:
            return OutputsSolution(name, (on_disk,))
        from grader.submissions.attempts import FolderSolution

        return FolderSolution(name, on_disk)


def named_solutions(paths: Sequence[Path], scratch: Path) -> NamedSolutions:
    """Unpack the paths that lead into an archive, such as class.zip/ann/add.py."""
    unpacked = {}
    for path in paths:
        if not path.exists() and any(map(is_archive, path.parents)):
            listing, folder, rest = follow(path, scratch)
            if rest and not listing.entry(posixpath.join(folder, *rest)):
                raise GraderError(f"{path}: no such file in the archive", "check its path there")
            unpacked[path] = listing.folder_on_disk(folder).joinpath(*rest)
    return NamedSolutions(tuple(paths), unpacked)
