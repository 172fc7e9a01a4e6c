"""Telling which task a path holds, where the user does not say."""

import contextlib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from dreaming_cli.task.loader import DreamingLoader, is_an_input_of_dreaming
from grader.errors import GraderError
from grader.files.entries import Entry
from grader.files.listing import open_listing
from grader.formats import PackageLoader, holds_a_package
from grader.formats.foreign import foreign_manifest, open_likely_tests
from grader.formats.loader import Loader
from grader.formats.parsers import MAX_MANIFEST_BYTES
from grader.progress import Progress
from grader.task.task import Task
from grader.text import listed

# What the manifest of each of our exports has held, in every release.
MARKS_OF_EXPORTS = {
    "problem.yaml": rb"9f2f9859-b5ee-50d8-8d57-4ca1362f8721",
    "task.yaml": rb"(?s)name: \W?dreaming\b.*title: \W?Dreaming\b.*\^\(\d{3}[\d|]*\)\$",
}
ANSWERS_CHECKED = 3


@dataclass(frozen=True)
class DetectingLoader(Loader):
    """Loads a package where there is a manifest, and else Dreaming's cases.

    Our own exports count as Dreaming's cases, and so do those beside a manifest that we cannot
    read, if their answers are Dreaming's too.
    """

    path: Path

    @cached_property
    def _has_manifest(self) -> bool:
        return holds_a_package(self.path) or bool(foreign_manifest(self.path))

    def preview(self) -> Task | None:
        return None if self._has_manifest else DreamingLoader(self.path).preview()

    def load(self, scratch: Path, progress: Progress) -> Task:
        dreaming = DreamingLoader(self.path)
        if not self._has_manifest:
            return dreaming.load(scratch, progress)
        if _is_our_export(self.path):
            with contextlib.suppress(GraderError):  # it may have been made into another task
                return dreaming.load(scratch, progress)
        try:
            return PackageLoader(self.path).load(scratch, progress)
        except GraderError as refusal:
            with contextlib.suppress(GraderError):
                task = dreaming.load(scratch, progress)
                if _has_dreamings_answers(task):
                    cause = str(refusal).partition("; ")[0]
                    warning = f"{cause}. Its tests are Dreaming's, so Dreaming's rules apply"
                    return replace(task, warnings=(warning, *task.warnings))
            raise

    def with_advice(self, error: GraderError) -> GraderError:
        return error if self._has_manifest else DreamingLoader(self.path).with_advice(error)


def refuse_unreadable_tasks(solutions: Iterable[Path]) -> None:
    """Raise `GraderError` if what would be graded as a solution to Dreaming is another task."""
    for path in solutions:
        sign = foreign_manifest(path)
        with open_likely_tests(path) as tests:
            if tests and not sign and not any(map(_is_of_dreaming, tests)):
                names = listed([file.path for file in tests], 2)
                sign = f"we cannot read its tests, {names}"
        if sign:
            raise GraderError(
                f"{path} holds a task, not a solution: {sign}; put its tests in a folder as NAME.in"
                " and NAME.out, and grade that with --task plain"
            )


def _is_of_dreaming(test: Entry) -> bool:
    return "dreaming" in test.parts[-1].lower() or is_an_input_of_dreaming(test)


def _is_our_export(path: Path) -> bool:
    with contextlib.suppress(GraderError), open_listing(path) as listing:
        manifests = [file for file in listing.values() if file.parts[-1] in MARKS_OF_EXPORTS]
        return bool(manifests) and all(
            re.search(MARKS_OF_EXPORTS[file.parts[-1]], file.read(MAX_MANIFEST_BYTES))
            for file in manifests
        )
    return False


def _has_dreamings_answers(task: Task) -> bool:
    assert task.reference
    largest = sorted(task.cases, key=lambda case: case.size)[-ANSWERS_CHECKED:]
    return all(
        task.reference.answer(case.read_input()).split() == case.answer.read_bytes().split()
        for case in largest
    )
