"""Tells the task-independent `grader` package how to recognise Dreaming's solutions and tests."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from dreaming_cli.task import detection
from dreaming_cli.task.definition import cached_test_files, make_task, spoiler_free_case_name
from dreaming_cli.task.input_check import validate_and_find_subtasks
from grader.common.progress import Progress
from grader.files.entries import Entry
from grader.resolve.download import Download
from grader.resolve.foreign import read_file_start
from grader.resolve.home_cases import with_validated_cases
from grader.resolve.home_task import HomeTaskEvidence
from grader.resolve.plain_tests import FilePair, read_all_pairs
from grader.task.task import Task

# Patterns that match the manifest of a Dreaming package that any of our releases exported.
EXPORT_PATTERNS = {
    "problem.yaml": rb"9f2f9859-b5ee-50d8-8d57-4ca1362f8721",
    "task.yaml": rb"(?s)name: \W?dreaming\b.*title: \W?Dreaming\b.*\^\(\d{3}[\d|]*\)\$",
}


class DreamingRecogniser:
    """Loads the built-in task Dreaming, and recognises its solutions and tests.

    It implements the `HomeTask` protocol, which documents each method.
    """

    def make_task(self) -> Task:
        return make_task()

    def load_built_in_cases(self, scratch: Path, progress: Progress, *, hides_names: bool) -> Task:
        lease = cached_test_files(scratch, progress)
        tests = read_all_pairs(Download.from_path(lease.folder, scratch))
        task = with_validated_cases(make_task(), tests, scratch, progress)
        names = (
            spoiler_free_case_name(case.name, number) if hides_names else case.name
            for number, case in enumerate(task.cases, 1)
        )
        pairs = zip(task.cases, names, strict=True)
        cases = tuple(replace(case, name=name, location=name) for case, name in pairs)
        return replace(task, cases=cases, provenance=replace(task.provenance, leases=(lease,)))

    def detect_source_sign(self, source: Path) -> HomeTaskEvidence:
        # Imported here, because it is not needed when the user names the tests.
        from dreaming_cli.task.source_signs import detect_source_sign

        return detect_source_sign(source)

    def find_broken_constraint(self, text: bytes) -> str:
        try:
            validate_and_find_subtasks(text)
        except ValueError as error:
            return str(error)
        return ""

    def is_valid_input(self, file: Entry) -> bool:
        return detection.is_dreaming_input(file)

    def has_task_name_in_path(self, file: Entry) -> bool:
        return "dreaming" in file.path.lower()

    def matches_test_folder(self, pairs: Sequence[FilePair]) -> bool:
        return detection.are_dreaming_tests(pairs)

    def matches_samples(self, pairs: Sequence[FilePair]) -> bool:
        return detection.are_dreaming_samples(pairs)

    def has_correct_answers(self, pairs: Sequence[FilePair]) -> bool:
        return detection.have_dreaming_answers(pairs)

    def is_exported_package(self, download: Download) -> bool:
        patterns = EXPORT_PATTERNS.items()
        return bool(download.packages) and all(
            any(
                re.search(pattern, read_file_start(package.package, name))
                for name, pattern in patterns
            )
            for package in download.packages
        )


DREAMING = DreamingRecogniser()
