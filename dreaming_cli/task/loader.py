"""Dreaming as one more loader, and telling its tests from another task's."""

from dataclasses import dataclass, replace
from pathlib import Path

from dreaming_cli.task.definition import make_task
from dreaming_cli.task.own_tests import own_tests
from dreaming_cli.task.validator import classify
from grader.discovery.download import holds_a_package
from grader.discovery.loader import Loader
from grader.discovery.pairs import open_pairs
from grader.discovery.validated import with_validated_cases
from grader.errors import GraderError
from grader.files.archives import is_archive
from grader.files.entries import Entry
from grader.progress import Progress
from grader.task.task import Task
from grader.text import shell_line


@dataclass(frozen=True)
class DreamingLoader(Loader):
    """Loads the cases under `path`. With no path it makes our own, if `with_cases`."""

    path: Path | None = None
    with_cases: bool = True

    def preview(self) -> Task:
        return make_task()

    def load(self, scratch: Path, progress: Progress) -> Task:
        if self.path:
            return with_validated_cases(make_task(), self.path, scratch, progress)
        if not self.with_cases:
            return make_task()
        lease = own_tests(scratch, progress)
        task = with_validated_cases(make_task(), lease.folder, scratch, progress)
        cases = tuple(replace(case, location=case.name) for case in task.cases)
        return replace(task, cases=cases, provenance=replace(task.provenance, leases=(lease,)))

    def with_advice(self, error: GraderError) -> GraderError:
        path = self.path
        if path and path.is_file() and not is_archive(path) and "no answer file" in str(error):
            command = shell_line("dreaming", "run", "SOLUTION", str(path))
            return GraderError(error.cause, f"{command} needs none")
        if path and _has_an_input_of_dreaming(path) is False:
            is_one_file = path.is_file() and not is_archive(path)
            remedy = "add --task plain" if is_one_file else "add --task package"
            return GraderError(
                f"{error}. No input there is Dreaming's", f"for another task, {remedy}"
            )
        return error


def refuse_another_task(path: Path, command: str) -> None:
    """Raise `GraderError` if `path` is another task's package, which `command` cannot work on."""
    if holds_a_package(path) and not _has_an_input_of_dreaming(path):
        raise GraderError(
            f"{path} holds another task, and {command} works only for Dreaming",
            "try grade or verify",
        )


def _has_an_input_of_dreaming(path: Path) -> bool | None:
    """Tell whether any input there is valid for Dreaming. Return None if there is none at all."""
    try:
        with open_pairs(path) as pairing:
            return any(is_an_input_of_dreaming(pair.input) for pair in pairing.pairs)
    except GraderError:
        return None


def is_an_input_of_dreaming(file: Entry) -> bool:
    try:
        classify(file.read())
    except (ValueError, GraderError):
        return False
    return True
