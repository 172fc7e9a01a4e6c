"""Load input and answer pairs without inference, for the home task and for --task plain."""

import filecmp
import posixpath
from collections.abc import Sequence
from pathlib import Path

from grader.common.compare import first_difference
from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import natural_key
from grader.files.entries import Entry
from grader.formats.package import OUTPUT_BYTES
from grader.resolve.answer_files import as_plain_text, plain_answer
from grader.resolve.bare_tests.file_names import Answer, has_usual_name
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.download import Download
from grader.task.cases import Case
from grader.task.score_rules import Subtask
from grader.task.task import MIB, Limits, Provenance, Task
from grader.tasktypes.task_type import Batch

PLAIN_LIMITS = Limits(1.0, 64 * MIB, OUTPUT_BYTES)
# In a package, only these folders hold cases; others may hold examples or invalid inputs.
CASE_FOLDERS = {
    "problem.yaml": ("data/sample/", "data/secret/"),
    "task.yaml": ("input/", "output/"),
    "problem.xml": ("tests/",),
}


class NoAnswerError(GraderError):
    """An input has no answer file."""


@frozen
class Pair:
    """A test's files, ready to read."""

    name: str  # the case's
    input: Entry
    answers: tuple[Entry, ...]  # usually one

    def first_answer(self) -> Entry:
        if not self.answers:
            raise NoAnswerError(f"{self.input.location}: this input has no answer file")
        return self.answers[0]

    def read_answer(self) -> bytes:
        """Read a short answer, however an editor saved it."""
        first = self.first_answer()
        answer = plain_answer(first.read(), first.location)
        for other in self.answers[1:]:
            if first_difference(answer, plain_answer(other.read(), other.location)):
                raise GraderError(f"{first.location} and {other.location} give different answers")
        return answer


@frozen
class Pairs:
    """All the tests that a path holds."""

    pairs: list[Pair]  # in natural order
    lone_answers: list[str]  # the locations of answers that have no input


def tests_as_they_lie(download: Download) -> Pairs:
    """Take all the tests of a download, or of the one task that its path ends with the name of."""
    if download.wanted:
        if download.packages:
            download = download.inside(download.packages[0].package)
        elif tasks := download.wanted_tasks:
            return read_pairs(download, [*tasks[0].samples, *tasks[0].tests])
        else:
            raise download.not_found()
    tests = loose_tests(download) or download.pairing.tests
    for error in () if tests else download.files.unopened.values():
        raise error
    return read_pairs(download, tests)


def loose_tests(download: Download) -> list[Test]:
    """List the tests outside archives. If some have the usual names, only those count."""
    tests = download.loose_pairing.tests
    tests = [each for each in tests if has_usual_name(each.input)] or tests
    for path in () if download.is_one_input else download.loose_files.entries:
        marker = path.rpartition("/")[2].lower()
        top = path.lower().removesuffix(marker)
        folders = tuple(top + each for each in CASE_FOLDERS.get(marker, ()))
        if folders and any(each.input.lower().startswith(folders) for each in tests):
            lowered = ((test, test.input.lower()) for test in tests)
            tests = [t for t, at in lowered if at.startswith(folders) or not at.startswith(top)]
    return tests


def read_pairs(download: Download, tests: Sequence[Test]) -> Pairs:
    """Get tests of a download ready to read. It is an error if there are none."""
    lone = list(filter(has_usual_name, download.loose_pairing.lone_answers))
    lone += (answer.path for test in tests if not test.has_input for answer in test.answers)
    tests = [test for test in tests if test.has_input]
    if not tests:
        raise GraderError(f"{download.path}: no test cases found", "expected NAME.in with NAME.out")
    shared = posixpath.commonpath([test.folder for test in tests])
    pairs: dict[tuple[str, ...], Pair] = {}
    for test in tests:
        files = [download.file(each) for each in (test.input, *_closest(test.answers))]
        name = posixpath.join(test.folder[len(shared) :].lstrip("/"), test.name)
        pair = Pair(name, files[0], tuple(files[1:]))
        pairs.setdefault(tuple(each.identity for each in files), pair)  # links count once
    ordered = sorted(pairs.values(), key=lambda pair: natural_key(pair.name))
    return Pairs(ordered, [download.file(each).location for each in lone])


def _closest(answers: Sequence[Answer]) -> list[str]:
    """Choose the answers that are named most like the input, and by a usual name if any is."""
    usual = [each for each in answers if has_usual_name(each.path)] or answers
    best = min(((each.distance, not each.trust) for each in usual), default=None)
    return [each.path for each in usual if (each.distance, not each.trust) == best]


def plain_task(download: Download) -> Task:
    """Make one subtask of all the tests, with 1 s and 64 MiB."""

    def as_text(file: Entry, name: str) -> Path:
        return as_plain_text(file, download.top.scratch / name)

    cases = []
    for index, pair in enumerate(tests_as_they_lie(download).pairs):
        first = pair.first_answer()
        answer = as_text(first, f"answer-{index}")
        for other in pair.answers[1:]:
            if not filecmp.cmp(first.identity, other.identity, shallow=False):
                raise GraderError(f"{first.location} and {other.location} give different answers")
        input_file = as_text(pair.input, f"input-{index}")
        cases.append(Case(pair.name, pair.input.location, input_file, answer, (1,)))
    subtasks = (Subtask(1, 100, "all cases"),)
    provenance = Provenance(download.path.name, "plain")
    return Task("task", PLAIN_LIMITS, Batch(), subtasks, tuple(cases), provenance=provenance)
