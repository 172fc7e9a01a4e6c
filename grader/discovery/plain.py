"""A bare folder of inputs and answers, for any task."""

import filecmp
from dataclasses import dataclass, replace
from pathlib import Path

from grader.discovery.answers import as_plain_text
from grader.discovery.loader import Loader, with_user_files
from grader.discovery.pairs import open_pairs
from grader.errors import GraderError
from grader.files.archives import is_archive
from grader.files.entries import Entry
from grader.files.unpack import unpack
from grader.formats.package import ASSUMED_MIB, ASSUMED_SECONDS, OUTPUT_BYTES
from grader.formats.roles import protocol_of
from grader.languages import languages_for
from grader.languages.c.headers import HEADER_ENDINGS
from grader.progress import Progress
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, Code, Streams, ValidatorCall, WordComparison
from grader.task.scoring import Subtask
from grader.task.task import MIB, Limits, Provenance, SolutionRules, Task
from grader.tasktypes.batch import Batch

LIMITS = Limits(1.0, 64 * MIB, OUTPUT_BYTES)
WITHOUT_CASES = Task(
    name="task",
    limits=Limits(ASSUMED_SECONDS, ASSUMED_MIB * MIB, OUTPUT_BYTES),
    type=Batch(),
    streams=Streams(("task.in",), "task.out", takes_any_name=True),
    rules=SolutionRules(meant_for_cms=False),
)


@dataclass(frozen=True)
class PlainLoader(Loader):
    """Loads bare tests, which are checked by lines unless a `checker` or a `tolerance` is given.

    With no `path`, the task has no cases, and the user brings the inputs.
    """

    path: Path | None
    checker: Path | None = None
    tolerance: float | None = None

    def load(self, scratch: Path, progress: Progress) -> Task:
        task = WITHOUT_CASES
        if self.path:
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
    return Task(
        "task",
        LIMITS,
        Batch(),
        subtasks,
        tuple(cases),
        provenance=Provenance(title=Path(location).name, format="plain"),
    )


def with_tolerance(task: Task, tolerance: float) -> Task:
    flags = ("case_sensitive", "float_tolerance", repr(tolerance))
    cases = tuple(replace(case, checker_arguments=flags) for case in task.cases)
    return replace(task, cases=cases, checker=WordComparison(flags))


def with_validator(task: Task, code: Code) -> Task:
    return replace(
        task,
        toolkit=replace(
            task.toolkit, input_validators=lambda *_: [ValidatorCall(code, accepts=None)]
        ),
    )


def _with_checker(task: Task, path: Path) -> Task:
    code = users_program(path)
    return replace(task, checker=CheckerProgram(code, protocol_of(code)[0]))


def users_program(path: Path) -> Code:
    """Make a program of a user's file and the code beside it. Their folder may hold anything."""
    languages = languages_for(path)
    if not languages:
        return Code(path)
    # Other sources in C are other programs, whose every edit would have this one built again.
    endings: tuple[str, ...] = HEADER_ENDINGS
    if languages[0].stub_endings != HEADER_ENDINGS:
        endings += languages[0].suffixes
    beside = (each for each in path.parent.iterdir() if each.name.endswith(endings))
    return Code(path, {each.name: each for each in beside if each.is_file() and each != path})
