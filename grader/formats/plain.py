"""A bare folder of inputs and answers, for any task."""

import filecmp
from dataclasses import dataclass, replace
from pathlib import Path

from grader.errors import GraderError
from grader.files.archives import is_archive
from grader.files.entries import Entry
from grader.files.unpack import unpack
from grader.formats.answers import as_plain_text
from grader.formats.loader import Loader, with_user_files
from grader.formats.package import OUTPUT_BYTES
from grader.formats.pairs import open_pairs
from grader.formats.roles import protocol_of
from grader.languages import languages_for
from grader.languages.c.headers import HEADER_ENDINGS
from grader.progress import Progress
from grader.task.programs import CheckerProgram, Code, WordComparison
from grader.task.task import MIB, Case, Limits, Subtask, Task
from grader.tasktypes.batch import Batch

LIMITS = Limits(1.0, 64 * MIB, OUTPUT_BYTES)


@dataclass(frozen=True)
class PlainLoader(Loader):
    """Loads bare tests, which are checked by lines unless a `checker` or a `tolerance` is given."""

    path: Path
    checker: Path | None = None
    tolerance: float | None = None

    def load(self, scratch: Path, progress: Progress) -> Task:
        folder = unpack(self.path, scratch) if is_archive(self.path) else self.path
        task = with_user_files(_read_tests(folder, str(self.path), scratch))
        if self.tolerance is not None:
            return with_tolerance(task, self.tolerance)
        return _with_checker(task, self.checker) if self.checker else task


def _read_tests(path: Path, location: str, scratch: Path) -> Task:
    """Make a task of the cases under `path`, which the user calls `location`."""
    cases = []

    def shown(file: Entry) -> str:
        return file.location.replace(str(path), location, 1)

    def as_text(file: Entry, name: str) -> Path:
        if not Path(file.location).is_file():
            raise GraderError(f"{shown(file)}: not a regular file")
        return as_plain_text(Path(file.location).absolute(), scratch / name)

    with open_pairs(path) as pairing:
        for index, pair in enumerate(pairing.pairs):
            if not pair.answers:
                raise GraderError(f"{shown(pair.input)}: this input has no answer file")
            first, *others = pair.answers
            answer = as_text(first, f"answer-{index}")
            for other in others:
                if not filecmp.cmp(first.location, other.location, shallow=False):
                    raise GraderError(f"{shown(first)} and {shown(other)} give different answers")
            input_file = as_text(pair.input, f"input-{index}")
            cases.append(Case(pair.name, shown(pair.input), input_file, answer, (1,)))
    subtasks = (Subtask(1, 100, "all cases"),)
    return Task("task", LIMITS, Batch(), Path(location).name, "plain", subtasks, tuple(cases))


def with_tolerance(task: Task, tolerance: float) -> Task:
    flags = ("case_sensitive", "float_tolerance", repr(tolerance))
    cases = tuple(replace(case, checker_arguments=flags) for case in task.cases)
    return replace(task, cases=cases, checker=WordComparison())


def _with_checker(task: Task, path: Path) -> Task:
    code = Code(path)
    if languages := languages_for(path):  # the user's folder may hold anything, so no data is taken
        endings = (*HEADER_ENDINGS, *languages[0].suffixes)
        beside = (each for each in path.parent.iterdir() if each.name.endswith(endings))
        code = Code(path, {each.name: each for each in beside if each.is_file() and each != path})
    return replace(task, checker=CheckerProgram(code, protocol_of(code)[0]))
