"""Finished outputs as a solution: loose files, or a folder or a zip of them."""

import os
from collections.abc import Iterator
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import listed
from grader.files.archives import is_archive
from grader.files.listing import Listing
from grader.languages import languages_for
from grader.sandbox.workspace import Workspace
from grader.submissions.solutions import FileSolution, Solution, Submission, reporting_os_errors
from grader.task.task import Task


@frozen
class OutputsSolution(Solution):
    """Finished outputs. A mixed task's other cases go to the one source that may lie among them."""

    paths: tuple[Path, ...]

    def prepare(self, task: Task, workspace: Workspace) -> Submission:
        with reporting_os_errors(self.paths[0]):
            files = [file for path in self.paths for file in _files_in(path, workspace.scratch)]
        by_name: dict[str, list[Path]] = {}
        for file in files:
            by_name.setdefault(file.name.lower(), []).append(file)
        outputs = {}
        for case in task.cases:
            named = (by_name.get(name.lower()) for name in case.output_names)
            if found := next(filter(None, named), None):
                if len(found) > 1:
                    raise GraderError(f"it holds {found[0].name} more than once", "keep one")
                outputs[case.name] = found[0]
        sources = [] if task.is_output_only else [file for file in files if languages_for(file)]
        if len(sources) > 1:
            raise GraderError(
                f"it holds {listed([file.name for file in sources])}", "keep one source"
            )
        if not (outputs or sources):
            example = next(case.output_names[0] for case in task.cases if case.output_names)
            raise GraderError("it holds no output", f"name them like {example}")
        program = None
        for source in sources:
            program = FileSolution(source.name, source).prepare(task, workspace).program
        return Submission(program, outputs)

    def arguments(self) -> list[str]:
        return [os.path.join(".", path) for path in self.paths]

    def files(self) -> list[Path]:
        return [*self.paths, *(each for path in self.paths for each in path.rglob("*"))]


def is_output_file(path: Path, task: Task) -> bool:
    names = (name.lower() for case in task.cases for name in case.output_names)
    return path.name.lower() in names


def _files_in(path: Path, scratch: Path) -> Iterator[Path]:
    """Yield the files handed in. No link is followed out, since it could lead to the answers."""
    if not (path.is_dir() or is_archive(path)):
        path.stat()
        yield path
        return
    listing = Listing(path, scratch)
    top = listing.folder_on_disk("")
    for name in listing.files_under("").entries:
        if (top / name).resolve().is_relative_to(top) and os.path.isfile(top / name):
            yield top / name
