"""What a user can hand in, how each kind gets ready to be judged, and who handed it in."""

import contextlib
import marshal
import os
import platform
import tempfile
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import field, replace
from importlib.util import MAGIC_NUMBER
from pathlib import Path

from grader.common.disk import naming_no_room
from grader.common.errors import CompileError, GraderError, UnsupportedError
from grader.common.frozen import frozen
from grader.common.text import listed
from grader.languages import all_languages, languages_for
from grader.languages.build_cache import build_program
from grader.languages.c.headers import sources_and_headers
from grader.languages.command_lines import command_program, executable_program
from grader.languages.executable import Program
from grader.languages.leniency import note_cms_fault
from grader.sandbox.sandbox import own_python
from grader.sandbox.workspace import Workspace
from grader.system.host import system
from grader.task.labels import AuthorSolution
from grader.task.programs import Code, Library
from grader.task.task import Task
from grader.task.toolkit import ReferenceSolver

PYC_HEADER_BYTES = 16


@frozen
class Submission:
    """A program, finished outputs, or both."""

    program: Program | None
    outputs: Mapping[str, Path] = field(default_factory=dict)  # by the names of their cases


@frozen
class Solution(ABC):
    name: str

    @abstractmethod
    def prepare(self, task: Task, workspace: Workspace) -> Submission:
        """Build it. Raise `CompileError` for its own faults and `GraderError` for all others."""

    def arguments(self) -> list[str]:
        """Return the words that name it on a command line, if any do."""
        return []

    def files(self) -> list[Path]:
        """List the user's files that it is made of, as far as they can be read now."""
        return []


@frozen
class FileSolution(Solution):
    """A source file or an executable."""

    path: Path

    def prepare(self, task: Task, workspace: Workspace) -> Submission:
        source = self.path
        with reporting_os_errors(source):
            source.stat()
            if not source.is_file():
                raise GraderError("not a file", "name the source itself")
            if languages_for(source):
                code = Code(source, is_users=True, library=Library())
                return Submission(build_program(code, task, workspace))
            return Submission(executable_program(source))

    def arguments(self) -> list[str]:
        path = str(self.path)
        return [f"./{path}" if path.startswith("-") else path]

    def files(self) -> list[Path]:
        source = self.path
        with contextlib.suppress(OSError, GraderError):
            if languages_for(source) and source.is_file():
                _, *headers = sources_and_headers(Code(source, library=Library()), ())
                return [source, *headers]
        return [source]


@frozen
class ArchivedSolution(FileSolution):
    """A source inside an archive. Its `path` is that of the unpacked copy."""

    location: Path  # as the user named it, such as class.zip/ann/add.py

    def arguments(self) -> list[str]:
        return FileSolution(self.name, self.location).arguments()


@frozen
class StudentsSolution(FileSolution):
    """A source among the files that a student handed in."""

    code: Code
    companions: tuple[str, ...] = ()  # the names of the student's other files that the source needs
    aliases: tuple[str, ...] = ()  # the paths that the student may have given the source

    def prepare(self, task: Task, workspace: Workspace) -> Submission:
        with reporting_os_errors(self.path):
            try:
                notes = self._notes(task)
                # The session of a class has no library, but one of a named folder has.
                program = build_program(replace(self.code, library=Library()), task, workspace)
            except CompileError:
                if self.code.parts:  # only their text said that it needs them
                    with contextlib.suppress(CompileError):
                        alone = build_program(replace(self.code, parts=()), task, workspace)
                        note = f"Built alone, as it does not build with {listed(self.companions)}."
                        return Submission(replace(alone, notes=(note, *alone.notes)))
                raise
        return Submission(replace(program, notes=(*notes, *program.notes)))

    def files(self) -> list[Path]:
        return [self.path]

    def _notes(self, task: Task) -> list[str]:
        if not self.companions:
            return []
        names = listed(self.companions)
        if task.rules.meant_for_cms:
            remedy = "paste that in, as a submission is one file"
            return note_cms_fault(self.path.name, f"it is built with {names}", remedy, task)
        return [f"Built with {names}."]


@frozen
class AuthorsSolution(Solution):
    """One that came in the package, and so is never run as an executable."""

    author: AuthorSolution
    notes: tuple[str, ...] = ()  # on why this one was chosen

    @property
    def skip_reason(self) -> str:
        is_known = bool(languages_for(self.author.code.main))
        return self.author.skip_reason or ("" if is_known else "it is in a language that we lack")

    def prepare(self, task: Task, workspace: Workspace) -> Submission:
        if self.skip_reason:
            raise UnsupportedError(self.skip_reason)
        with reporting_os_errors(self.author.code.main):
            program = build_program(self.author.code, task, workspace)
        return Submission(replace(program, notes=(*self.notes, *program.notes)))


@frozen
class CommandSolution(Solution):
    """A command line, which is also its name."""

    def prepare(self, task: Task, workspace: Workspace) -> Submission:
        return Submission(command_program(self.name, task))

    def arguments(self) -> list[str]:
        return ["--cmd", self.name]

    def files(self) -> list[Path]:
        with contextlib.suppress(ValueError):
            return [Path(word) for word in system.split(self.name) if os.path.isfile(word)]
        return []


@frozen
class BuiltInSolution(Solution):
    """The task's reference solver, which runs under our own Python."""

    reference: ReferenceSolver

    def prepare(self, task: Task, workspace: Workspace) -> Submission:
        # Compiled once, as CMS does with Python.
        script = Path(tempfile.mkdtemp(dir=workspace.scratch), "solver.pyc")
        code = compile(self.reference.script(), "solver.py", "exec")
        script.write_bytes(MAGIC_NUMBER.ljust(PYC_HEADER_BYTES, b"\0") + marshal.dumps(code))
        python, needs = own_python()
        argv = (python, "-I", "-S", "-B", str(script))
        toolchain = f"Python {platform.python_version()}"
        return Submission(
            Program(argv, (str(script), *needs), language="Python", toolchain=toolchain)
        )


@contextlib.contextmanager
def reporting_os_errors(known: Path) -> Iterator[None]:
    """Turn an `OSError` into our own. The caller's message names `known` already."""
    try:
        with naming_no_room():
            yield
    except OSError as error:
        place = "" if error.filename in (None, str(known)) else f"{error.filename}: "
        raise GraderError(f"{place}{error.strerror or error}") from None


def model_solution(task: Task, workspace: Workspace) -> Solution:
    """Return the built-in solver, or the first model solution that builds, or else the first."""
    if task.toolkit.reference:
        return BuiltInSolution("built-in", task.toolkit.reference)
    authors = model_authors(task, "")
    author = authors[0]
    with contextlib.suppress(CompileError, GraderError):  # grading it will tell why
        if authors[1:]:
            author, _ = first_model_that_builds(
                authors, lambda code: build_program(code, task, workspace), workspace
            )
    note = f"This one stands in for {authors[0].name}, which does not build here."
    return AuthorsSolution(author.name, author, () if author is authors[0] else (note,))


def model_authors(task: Task, purpose: str) -> list[AuthorSolution]:
    """List the authors' right solutions, best first. The error names any `purpose` but grading."""
    right = [each for each in task.authors if each.is_model or each.is_correct]
    usable = [each for each in right if not AuthorsSolution(each.name, each).skip_reason]
    if not usable:
        remedy = "name one as model in dreaming.yaml" if purpose else "name a solution to grade"
        purpose = purpose and f" to {purpose}"
        raise GraderError(f"there is no model solution that we can run{purpose}", remedy)

    def rank(author: AuthorSolution) -> tuple[bool, int]:
        return not author.is_model, all_languages().index(languages_for(author.code.main)[0])

    return sorted(usable, key=rank)


def first_model_that_builds(
    authors: Sequence[AuthorSolution], build: Callable[[Code], Program], workspace: Workspace
) -> tuple[AuthorSolution, Program]:
    """Build one right solution after another. If none builds, raise the first one's error."""
    failures: list[Exception] = []
    for author in authors:
        try:
            with reporting_os_errors(author.code.main):
                program = build(author.code)
        except (CompileError, UnsupportedError) as failure:
            failures.append(failure)
            continue
        if failures:
            workspace.announce(f"{authors[0].name} does not build, so {author.name} is the model")
        return author, program
    raise failures[0]


def short_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Name each by the shortest end of its path that tells it from the others."""
    ends = {path: [path.parts[-length:] for length in range(1, len(path.parts))] for path in paths}
    counts = Counter(end for path in ends for end in (*ends[path], path.parts))
    return {
        path: str(Path(*next((end for end in ends[path] if counts[end] == 1), path.parts)))
        for path in ends
    }


@frozen
class Participant:
    """A student, or a lone solution."""

    name: str
    label: str  # a name that no classmate has
    attempts: tuple[Solution, ...]  # from the first to the last
    id: str = ""  # the course site's, if that gives one
    is_late: bool = False
    remarks: tuple[str, ...] = ()
    has_unused_source: bool = False  # whether a source that may be for this task was passed over


def one_row_each(solutions: Iterable[Solution]) -> list[Participant]:
    """Make each solution a participant with one attempt."""
    return [Participant(solution.name, solution.name, (solution,)) for solution in solutions]
