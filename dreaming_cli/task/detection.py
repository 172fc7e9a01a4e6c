"""Telling which task a path holds, where the user does not say."""

import contextlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from dreaming_cli.task.loader import DreamingLoader, is_an_input_of_dreaming
from dreaming_cli.task.resemblance import are_dreamings
from grader.discovery import inference as bare
from grader.discovery.download import NoTestsError, SeveralTasksError, find_task, holds_a_package
from grader.discovery.foreign import checker_source, foreign_manifest, open_likely_tests
from grader.discovery.loader import Loader
from grader.discovery.loading import PackageLoader
from grader.discovery.pairs import Pair, open_pairs
from grader.discovery.task_file import FILE_NAME
from grader.errors import GraderError
from grader.files.archives import is_archive
from grader.files.entries import Entry, disk_file
from grader.files.listing import open_listing
from grader.formats.parsers import MAX_MANIFEST_BYTES
from grader.progress import Progress
from grader.sandbox.workspace import scratch_folder
from grader.task.task import Task
from grader.task.toolkit import InvalidInputError
from grader.text import listed

# What the manifest of each of our exports has held, in every release.
MARKS_OF_EXPORTS = {
    "problem.yaml": rb"9f2f9859-b5ee-50d8-8d57-4ca1362f8721",
    "task.yaml": rb"(?s)name: \W?dreaming\b.*title: \W?Dreaming\b.*\^\(\d{3}[\d|]*\)\$",
}
ANSWERS_CHECKED = 3


@dataclass(frozen=True)
class DetectingLoader(Loader):
    """Loads a package where there is a manifest, and else Dreaming's cases or bare tests.

    Our own exports count as Dreaming's cases, and so do those beside a manifest that we cannot
    read, if their answers are Dreaming's too. If the user names no solution, it `needs_model`.
    """

    path: Path
    needs_model: bool = False

    @cached_property
    def _has_manifest(self) -> bool:
        return holds_a_package(self.path) or bool(foreign_manifest(self.path))

    @cached_property
    def _is_dreaming(self) -> bool:
        """Whether its own files, and not those in any archive within, are Dreaming's tests."""
        if self.path.is_file() and not is_archive(self.path):
            return True
        with contextlib.suppress(GraderError), open_pairs(self.path) as pairing:
            return are_dreamings(pairing.pairs)
        return False

    def preview(self) -> Task | None:
        is_dreaming = not self._has_manifest and self._is_dreaming
        return DreamingLoader(self.path).preview() if is_dreaming else None

    def load(self, scratch: Path, progress: Progress) -> Task:
        dreaming = DreamingLoader(self.path)
        if not self._has_manifest:
            return self._without_manifest(scratch, progress)
        if _is_our_export(self.path):
            with contextlib.suppress(GraderError):  # it may have been made into another task
                return dreaming.load(scratch, progress)
        try:
            return PackageLoader(self.path).load(scratch, progress)
        except GraderError as refusal:
            with contextlib.suppress(GraderError):
                task = dreaming.load(scratch, progress)
                if _has_dreamings_answers(task) and not (self.path / FILE_NAME).exists():
                    cause = refusal.cause
                    warning = f"{cause}. Its tests are Dreaming's, so Dreaming's rules apply"
                    return replace(
                        task,
                        provenance=replace(
                            task.provenance, warnings=(warning, *task.provenance.warnings)
                        ),
                    )
            raise

    def _without_manifest(self, scratch: Path, progress: Progress) -> Task:
        dreaming = DreamingLoader(self.path)
        try:
            return dreaming.load(scratch, progress)
        except GraderError as error:
            if self._is_dreaming:
                raise dreaming.with_advice(error) from None
            refusal = error
        task = PackageLoader(self.path).load(scratch, progress)
        if task.provenance.format == bare.FORMAT and (own := _as_dreaming(task, scratch, progress)):
            return own
        if (
            self.needs_model
            and isinstance(refusal, InvalidInputError)
            and not any(each.is_correct for each in task.authors)
        ):
            raise GraderError(
                f"{self.path} has no model solution",
                f"name a solution to grade. Its tests are not Dreaming's: {refusal}",
            )
        return task


def _as_dreaming(task: Task, scratch: Path, progress: Progress) -> Task | None:
    """Load bare tests as Dreaming's if they are, as those in an archive within a folder may be."""
    pairs = [
        Pair(case.name, disk_file(case.input), (disk_file(case.answer),)) for case in task.cases
    ]
    if not are_dreamings(pairs):
        return None
    locations = {str(case.input): case.location for case in task.cases}
    with contextlib.suppress(GraderError):
        folder = Path(os.path.commonpath([case.input.parent for case in task.cases]))
        own = DreamingLoader(folder).load(scratch, progress)
        if locations.keys() == {case.location for case in own.cases} and _has_dreamings_answers(
            own
        ):
            cases = (replace(case, location=locations[case.location]) for case in own.cases)
            return replace(own, cases=tuple(cases))
    return None


def holds_other_tests(path: Path) -> bool:
    """Tell whether a folder with sources is another task, by tests that only inference finds."""
    with scratch_folder() as scratch:
        try:
            found = find_task(path, scratch)
        except SeveralTasksError:
            return True
        except GraderError:
            return False
        tests = [test for test in found.layout.tests if test.answers] if found.layout else []
        with contextlib.suppress(GraderError):
            held = (found.package.holder(test.input) for test in tests[:ANSWERS_CHECKED])
            if any(_is_of_dreaming(disk_file(holder.path(name))) for holder, name in held):
                return False
        return bool(found.format or len(tests) > 1)


def refuse_unreadable_tasks(solutions: Iterable[Path]) -> None:
    """Raise `GraderError` if what would be graded as a solution to Dreaming is another task."""
    for path in solutions:
        sign = foreign_manifest(path)
        with open_likely_tests(path) as tests:
            if tests and not sign and not any(map(_is_of_dreaming, tests)):
                names = listed([file.path for file in tests], 2)
                sign = f"we cannot read its tests, {names}"
        if not sign and (checker := checker_source(path)):  # Dreaming has no use for one
            raise GraderError(
                f"{path} holds a task, not a solution: {checker} is its checker, but we find no"
                " tests",
                "if it has a generator, run that first, as the download says",
            )
        if sign:
            with scratch_folder() as scratch, contextlib.suppress(NoTestsError):
                find_task(path, scratch)  # which may know better why it cannot be read
            raise GraderError(
                f"{path} holds a task, not a solution: {sign}",
                f"describe it in {path / FILE_NAME}, with inputs and answers if its tests have"
                " unusual names",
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
    assert task.toolkit.reference
    largest = sorted(task.cases, key=lambda case: case.size)[-ANSWERS_CHECKED:]
    return all(
        task.toolkit.reference.answer(case.read_input()).split() == case.answer.read_bytes().split()
        for case in largest
    )
