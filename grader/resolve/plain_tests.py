"""Load tests as simple input and answer pairs, without guessing subtasks or a checker.

This is used for Dreaming's test files and for --task plain.
"""

import filecmp
import posixpath
from collections.abc import Sequence
from pathlib import Path

from grader.common.compare import first_difference
from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import natural_sort_key
from grader.files.entries import Entry
from grader.formats.package import DEFAULT_OUTPUT_LIMIT_BYTES
from grader.resolve.answer_files import normalise_answer, normalise_text_file
from grader.resolve.bare_tests.file_names import AnswerCandidate, has_conventional_name
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.download import Download
from grader.task.cases import Case
from grader.task.score_rules import Subtask
from grader.task.task import MIB, Limits, Provenance, Task
from grader.tasktypes.task_type import Batch

PLAIN_LIMITS = Limits(1.0, 64 * MIB, DEFAULT_OUTPUT_LIMIT_BYTES)
# In a package, only these folders hold cases; others may hold examples or invalid inputs.
CASE_FOLDERS = {
    "problem.yaml": ("data/sample/", "data/secret/"),
    "task.yaml": ("input/", "output/"),
    "problem.xml": ("tests/",),
}


class NoAnswerError(GraderError):
    """An input has no answer file."""


@frozen
class FilePair:
    """The input file and the answer files of one test."""

    name: str  # the name of the case
    input: Entry
    answers: tuple[Entry, ...]  # usually one

    def first_answer(self) -> Entry:
        if not self.answers:
            raise NoAnswerError(f"{self.input.location}: this input has no answer file")
        return self.answers[0]

    def read_answer(self) -> bytes:
        """Return the normalised answer. Raise `GraderError` if several answer files disagree."""
        first = self.first_answer()
        answer = normalise_answer(first.read_bytes(), first.location)
        for other in self.answers[1:]:
            if first_difference(answer, normalise_answer(other.read_bytes(), other.location)):
                raise GraderError(
                    f"{first.location} and {other.location} give different answers",
                    "delete the wrong one",
                )
        return answer


@frozen
class FilePairs:
    """All the tests found at a path, and the answer files that have no input."""

    pairs: list[FilePair]  # in natural order
    lone_answers: list[str]  # the locations of answers that have no input


def read_all_pairs(download: Download) -> FilePairs:
    """Return all the tests in a folder or archive, without guessing their subtasks.

    If the path ends with a task's name, as in contest/road, return only that task's tests.
    """
    if download.requested_name:
        if download.packages:
            download = download.narrow_to_package(download.packages[0].package)
        elif tasks := download.requested_tasks:
            return read_pairs(download, [*tasks[0].samples, *tasks[0].tests])
        else:
            raise download.make_not_found_error()
    tests = tests_outside_archives(download) or download.pairing.tests
    for error in () if tests else download.files.unreadable_archives.values():
        raise error
    return read_pairs(download, tests)


def tests_outside_archives(download: Download) -> list[Test]:
    """Return the tests that are not in archives. Prefer those with usual names, like 1.in.

    Tests with other names are returned only if no test has a usual name.
    """
    tests = download.loose_pairing.tests
    tests = [test for test in tests if has_conventional_name(test.input)] or tests
    for path in () if download.is_one_input else download.loose_files.entries:
        marker = path.rpartition("/")[2].lower()
        top = path.lower().removesuffix(marker)
        folders = tuple(top + folder for folder in CASE_FOLDERS.get(marker, ()))
        if folders and any(test.input.lower().startswith(folders) for test in tests):
            tests = [
                test
                for test in tests
                if test.input.lower().startswith(folders) or not test.input.lower().startswith(top)
            ]
    return tests


def read_pairs(download: Download, tests: Sequence[Test]) -> FilePairs:
    """Find the input and answer files of `tests`. Raise `GraderError` if none has an input."""
    lone_answers = list(filter(has_conventional_name, download.loose_pairing.lone_answers))
    lone_answers += (answer.path for test in tests if not test.has_input for answer in test.answers)
    tests = [test for test in tests if test.has_input]
    if not tests:
        raise GraderError(
            f"{download.path}: no test cases found",
            "name each input and its answer like 1.in and 1.out",
        )
    common_folder = posixpath.commonpath([test.folder for test in tests])
    pairs: dict[tuple[str, ...], FilePair] = {}
    for test in tests:
        files = [
            download.get_file_entry(path)
            for path in (test.input, *_choose_best_answer_paths(test.answers))
        ]
        name = posixpath.join(test.folder[len(common_folder) :].lstrip("/"), test.name)
        pair = FilePair(name, files[0], tuple(files[1:]))
        pairs.setdefault(tuple(file.identity for file in files), pair)  # links count once
    ordered = sorted(pairs.values(), key=lambda pair: natural_sort_key(pair.name))
    return FilePairs(ordered, [download.get_file_entry(path).location for path in lone_answers])


def _choose_best_answer_paths(answers: Sequence[AnswerCandidate]) -> list[str]:
    """Return the answer files with names closest to the input's name, as 1.out is to 1.in."""
    usual = [answer for answer in answers if has_conventional_name(answer.path)] or answers
    best = min(((answer.distance, not answer.trust) for answer in usual), default=None)
    return [answer.path for answer in usual if (answer.distance, not answer.trust) == best]


def load_plain_task(download: Download) -> Task:
    """Return a task with all the tests in one subtask, and limits of 1 s and 64 MiB."""

    def as_text(file: Entry, name: str) -> Path:
        return normalise_text_file(file, download.top.scratch / name)

    cases = []
    for index, pair in enumerate(read_all_pairs(download).pairs):
        first = pair.first_answer()
        answer = as_text(first, f"answer-{index}")
        for other in pair.answers[1:]:
            if not filecmp.cmp(first.identity, other.identity, shallow=False):
                raise GraderError(
                    f"{first.location} and {other.location} give different answers",
                    "delete the wrong one",
                )
        input_file = as_text(pair.input, f"input-{index}")
        cases.append(Case(pair.name, pair.input.location, input_file, answer, (1,)))
    subtasks = (Subtask(1, 100, "all cases"),)
    provenance = Provenance(download.path.name, "plain")
    return Task("task", PLAIN_LIMITS, Batch(), subtasks, tuple(cases), provenance=provenance)
