"""Create solutions from the paths on the command line."""

import posixpath
from collections.abc import Mapping, Sequence
from dataclasses import field
from functools import cached_property
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import join_few
from grader.files.archives import is_archive
from grader.files.listing import resolve_through_archives
from grader.languages import languages_for
from grader.languages.c.headers import HEADER_SUFFIXES
from grader.submissions.solutions import ArchivedSolution, FileSolution, Solution, shorten_paths
from grader.task.task import Task, UnusedFile


@frozen
class NamedSolutions:
    """The paths that the command line gives as solutions."""

    paths: tuple[Path, ...] = ()
    unpacked: Mapping[Path, Path] = field(default_factory=dict)  # copies of paths in archives

    @cached_property
    def _ignored_paths(self) -> list[Path]:
        """The build and editor files among the paths. A glob such as class/* matches them."""
        paths = self._paths_without_headers
        if len(paths) < 2:  # the common case, which needs no further import
            return []
        from grader.resolve.ignored_files import find_build_and_editor_files

        return find_build_and_editor_files(paths, [path for path in paths if languages_for(path)])

    @property
    def _paths_without_headers(self) -> list[Path]:
        paths = [path for path in self.paths if path.suffix.lower() not in HEADER_SUFFIXES]
        return paths or list(self.paths)

    @property
    def unused_files(self) -> list[UnusedFile]:
        return [
            UnusedFile(path.name, "build files and editor files are not graded")
            for path in self._ignored_paths
        ]

    @property
    def single_source_solution(self) -> Solution | None:
        """The solution if exactly one source file was named, and otherwise None.

        Such a solution can be compiled while the task is still loading.
        """
        if len(self.paths) == 1 and languages_for(path := self.paths[0]) and not path.is_dir():
            return self.make_file_solution(path.name, path)
        return None

    def make_file_solution(self, name: str, path: Path) -> FileSolution:
        copy = self.unpacked.get(path)
        return ArchivedSolution(name, copy, path) if copy else FileSolution(name, path)

    def make_solutions_for(self, task: Task) -> list[Solution]:
        """Return one solution for each path.

        For a task that accepts output files, all the named output files together are one solution.
        """
        solutions: list[Solution] = []
        outputs: tuple[Path, ...] = ()
        if task.accepts_output_files:
            from grader.submissions.finished_outputs import OutputsSolution, is_output_file

            if outputs := tuple(path for path in self.paths if is_output_file(path, task)):
                name = join_few([path.name for path in outputs], 1)
                solutions.append(OutputsSolution(name, outputs))
        skipped = {*outputs, *self._ignored_paths}
        names = shorten_paths([path for path in self._paths_without_headers if path not in skipped])
        return solutions + [
            self._make_solution_from_path(name, path, task) for path, name in names.items()
        ]

    def _make_solution_from_path(self, name: str, path: Path, task: Task) -> Solution:
        on_disk = self.unpacked.get(path, path)
        if not (on_disk.is_dir() or is_archive(on_disk)):
            return self.make_file_solution(name, path)
        if task.accepts_output_files:
            from grader.submissions.finished_outputs import OutputsSolution

            return OutputsSolution(name, (on_disk,))
        from grader.submissions.attempts import FolderSolution

        return FolderSolution(name, on_disk)


def collect_named_solutions(paths: Sequence[Path], scratch: Path) -> NamedSolutions:
    """Collect the solution paths, unpacking any inside an archive, such as class.zip/ann/add.py."""
    unpacked = {}
    for path in paths:
        if not path.exists() and any(map(is_archive, path.parents)):
            listing, folder, rest = resolve_through_archives(path, scratch)
            if rest and not listing.find_entry(posixpath.join(folder, *rest)):
                raise GraderError(
                    f"{path}: no such file in the archive", "check the path inside the archive"
                )
            unpacked[path] = listing.folder_on_disk(folder).joinpath(*rest)
    return NamedSolutions(tuple(paths), unpacked)
