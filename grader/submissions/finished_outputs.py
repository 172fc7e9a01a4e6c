"""Solutions that are output files instead of a program, as in an output-only task.

The user may name the files themselves, or a folder or an archive that contains them.
"""

import os
from collections.abc import Iterator
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import join_few
from grader.files.archives import is_archive
from grader.files.listing import Listing
from grader.languages import languages_for
from grader.sandbox.workspace import Workspace
from grader.submissions.solutions import FileSolution, Solution, Submission, convert_os_errors
from grader.task.task import Task


@frozen
class OutputsSolution(Solution):
    """A solution that consists of output files, one for each case.

    If the task also accepts programs, a source may come with the files. It is run on the cases that
    have no output file.
    """

    paths: tuple[Path, ...]

    def build_submission(self, task: Task, workspace: Workspace) -> Submission:
        with convert_os_errors(self.paths[0]):
            files = [
                file
                for path in self.paths
                for file in _list_submitted_files(path, workspace.scratch)
            ]
        outputs = _outputs_by_case(files, task)
        source = None if task.is_output_only else _find_only_source(files)
        if source:
            program = FileSolution(source.name, source).build_submission(task, workspace).program
            return Submission(program, outputs)
        if not outputs:
            example = next(case.output_names[0] for case in task.cases if case.output_names)
            raise GraderError(
                "the submission has no output file with a name that the task expects",
                f"name the files like {example}",
            )
        return Submission(None, outputs)

    def to_cli_arguments(self) -> list[str]:
        return [os.path.join(".", path) for path in self.paths]

    def list_files(self) -> list[Path]:
        return [*self.paths, *(file for path in self.paths for file in path.rglob("*"))]


def is_output_file(path: Path, task: Task) -> bool:
    names = (name.lower() for case in task.cases for name in case.output_names)
    return path.name.lower() in names


def _outputs_by_case(files: list[Path], task: Task) -> dict[str, Path]:
    """Return each case's output file by case name. File names are matched case-insensitively."""
    by_name: dict[str, list[Path]] = {}
    for file in files:
        by_name.setdefault(file.name.lower(), []).append(file)
    outputs = {}
    for case in task.cases:
        candidates = (by_name.get(name.lower()) for name in case.output_names)
        if matches := next(filter(None, candidates), None):
            if len(matches) > 1:
                raise GraderError(
                    f"the submission contains {matches[0].name} more than once",
                    "delete all copies but one",
                )
            outputs[case.name] = matches[0]
    return outputs


def _find_only_source(files: list[Path]) -> Path | None:
    sources = [file for file in files if languages_for(file)]
    if len(sources) > 1:
        names = join_few([file.name for file in sources])
        raise GraderError(
            f"the submission has several source files: {names}",
            "keep only the one that should be graded",
        )
    return sources[0] if sources else None


def _list_submitted_files(path: Path, scratch: Path) -> Iterator[Path]:
    """Yield the files in a folder or an archive, or `path` itself if it is an ordinary file.

    Symlinks that lead out of the folder are skipped, because they could point to the answer files.
    """
    if not (path.is_dir() or is_archive(path)):
        path.stat()
        yield path
        return
    listing = Listing(path, scratch)
    top = listing.folder_on_disk("")
    for name in listing.files_under("").entries:
        if (top / name).resolve().is_relative_to(top) and os.path.isfile(top / name):
            yield top / name
