"""Defines the kinds of solution, such as a source file or a command, and how each is built."""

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

from grader.common.disk import converting_disk_full_errors
from grader.common.errors import CompileError, GraderError, UnsupportedLanguageError
from grader.common.frozen import frozen
from grader.common.text import join_few
from grader.languages import all_languages, languages_for
from grader.languages.build_cache import build_program
from grader.languages.c.headers import read_sources_and_headers
from grader.languages.command_lines import make_program_from_command, make_program_from_executable
from grader.languages.executable import Program
from grader.languages.leniency import cms_violation_notes
from grader.sandbox.sandbox import find_python_and_required_paths
from grader.sandbox.workspace import Workspace
from grader.system.host import system
from grader.task.labels import AuthorSolution
from grader.task.programs import ProgramFiles, UserBuildSettings
from grader.task.task import Task
from grader.task.toolkit import ReferenceSolver

PYC_HEADER_BYTES = 16


@frozen
class Submission:
    """A solution that is ready to judge: a built program, finished output files, or both."""

    program: Program | None
    outputs: Mapping[str, Path] = field(default_factory=dict)  # by the names of their cases


@frozen
class Solution(ABC):
    """Something to grade, such as a source file or a command. Subclasses know how to build it."""

    name: str

    @abstractmethod
    def build_submission(self, task: Task, workspace: Workspace) -> Submission:
        """Build the solution. Raise `CompileError` for bad code, and `GraderError` otherwise."""

    def prepare_for_debugging(self, task: Task, workspace: Workspace) -> Submission:
        """Build the solution with the run-time checks of --debug.

        This base version does a normal build first, to learn which source file to build with
        checks.
        """
        submission = self.build_submission(task, workspace)
        normal = submission.program
        if not (normal and normal.origin):
            raise GraderError(
                "--debug needs a source file to build", "name the source, or leave out --debug"
            )
        program = _build_for_debugging(normal.origin.code, task, workspace)
        notes = tuple(dict.fromkeys((*program.notes, *normal.notes)))
        return replace(submission, program=replace(program, notes=notes))

    def to_cli_arguments(self) -> list[str]:
        """Return the arguments that name this solution in a `dreaming` command, if any do."""
        return []

    def list_files(self) -> list[Path]:
        """Return the solution's files, such as its source and local headers. Errors are ignored."""
        return []


@frozen
class FileSolution(Solution):
    """A source file or an executable."""

    path: Path

    def build_submission(self, task: Task, workspace: Workspace) -> Submission:
        source = self.path
        with convert_os_errors(source):
            source.stat()
            if not source.is_file():
                raise GraderError("not a file", "give the path of the source file")
            if languages_for(source):
                return Submission(build_program(self.code_to_build, task, workspace))
            return Submission(make_program_from_executable(source))

    def prepare_for_debugging(self, task: Task, workspace: Workspace) -> Submission:
        if not (languages_for(self.path) and os.path.isfile(self.path)):
            return super().prepare_for_debugging(task, workspace)  # which raises the right error
        return Submission(_build_for_debugging(self.code_to_build, task, workspace))

    @property
    def code_to_build(self) -> ProgramFiles:
        return ProgramFiles(self.path, is_contestant_code=True, library=UserBuildSettings())

    def to_cli_arguments(self) -> list[str]:
        path = str(self.path)
        return [f"./{path}" if path.startswith("-") else path]

    def list_files(self) -> list[Path]:
        source = self.path
        with contextlib.suppress(OSError, GraderError):
            if languages_for(source) and source.is_file():
                _, *headers = read_sources_and_headers(
                    ProgramFiles(source, library=UserBuildSettings()), ()
                )
                return [source, *headers]
        return [source]


@frozen
class ArchivedSolution(FileSolution):
    """A source inside an archive. Its `path` is that of the unpacked copy."""

    location: Path  # as the user named it, such as class.zip/ann/add.py

    def to_cli_arguments(self) -> list[str]:
        return FileSolution(self.name, self.location).to_cli_arguments()


@frozen
class StudentSolution(FileSolution):
    """A source among the files that a student handed in."""

    code: ProgramFiles
    companions: tuple[str, ...] = ()  # the names of the student's other files that the source needs
    aliases: tuple[str, ...] = ()  # the possible original paths of the source

    def build_submission(self, task: Task, workspace: Workspace) -> Submission:
        with convert_os_errors(self.path):
            try:
                notes = self._describe_extra_files(task)
                program = build_program(self.code_to_build, task, workspace)
            except CompileError:
                if self.code.parts:  # the dependency on these parts was only a guess
                    with contextlib.suppress(CompileError):
                        alone = build_program(replace(self.code, parts=()), task, workspace)
                        note = f"Built alone, because it fails with {join_few(self.companions)}."
                        return Submission(replace(alone, notes=(note, *alone.notes)))
                raise
        return Submission(replace(program, notes=(*notes, *program.notes)))

    @property
    def code_to_build(self) -> ProgramFiles:
        # The library takes effect for a folder on the command line. A class has no library.
        return replace(self.code, library=UserBuildSettings())

    def list_files(self) -> list[Path]:
        return [self.path]

    def _describe_extra_files(self, task: Task) -> list[str]:
        if not self.companions:
            return []
        names = join_few(self.companions)
        if task.rules.meant_for_cms:
            remedy = "put all the code in one file, because CMS accepts only one"
            return cms_violation_notes(self.path.name, f"it is built with {names}", remedy, task)
        return [f"Built with {names}."]


@frozen
class PackagedSolution(Solution):
    """A task author's solution that came with the task. It is always built from source."""

    author: AuthorSolution
    notes: tuple[str, ...] = ()  # why this solution was chosen

    @property
    def skip_reason(self) -> str:
        is_known = bool(languages_for(self.author.code.main))
        return self.author.skip_reason or ("" if is_known else "its language is not supported")

    def build_submission(self, task: Task, workspace: Workspace) -> Submission:
        if self.skip_reason:
            raise UnsupportedLanguageError(self.skip_reason)
        with convert_os_errors(self.author.code.main):
            program = build_program(self.author.code, task, workspace)
        return Submission(replace(program, notes=(*self.notes, *program.notes)))


@frozen
class CommandSolution(Solution):
    """A solution given with --cmd. Its `name` is the command line to run."""

    def build_submission(self, task: Task, workspace: Workspace) -> Submission:
        return Submission(make_program_from_command(self.name, task))

    def to_cli_arguments(self) -> list[str]:
        return ["--cmd", self.name]

    def list_files(self) -> list[Path]:
        with contextlib.suppress(ValueError):
            return [Path(word) for word in system.split_command(self.name) if os.path.isfile(word)]
        return []


@frozen
class BuiltInSolution(Solution):
    """The solver that is built into the grader, as for Dreaming. It runs on the grader's Python."""

    reference: ReferenceSolver

    def build_submission(self, task: Task, workspace: Workspace) -> Submission:
        # Compiled once, as CMS does with Python.
        script = Path(tempfile.mkdtemp(dir=workspace.scratch), "solver.pyc")
        code = compile(self.reference.script(), "solver.py", "exec")
        script.write_bytes(MAGIC_NUMBER.ljust(PYC_HEADER_BYTES, b"\0") + marshal.dumps(code))
        python, needs = find_python_and_required_paths()
        argv = (python, "-I", "-S", "-B", str(script))
        toolchain = f"Python {platform.python_version()}"
        return Submission(
            Program(argv, (str(script), *needs), language="Python", toolchain=toolchain)
        )


def _build_for_debugging(code: ProgramFiles, task: Task, workspace: Workspace) -> Program:
    from grader.languages.debug_builds import build_debug_program

    with convert_os_errors(code.main):
        return build_debug_program(code, task, workspace)


@contextlib.contextmanager
def convert_os_errors(known_path: Path) -> Iterator[None]:
    """Convert an `OSError` to a `GraderError`.

    The message omits the path `known_path`, because the caller's message already names it.
    """
    try:
        with converting_disk_full_errors():
            yield
    except OSError as error:
        place = "" if error.filename in (None, str(known_path)) else f"{error.filename}: "
        raise GraderError(f"{place}{error.strerror or error}") from None


def choose_model_solution(task: Task, workspace: Workspace) -> Solution:
    """Return a correct solution: the built-in solver, or the first author's solution that builds.

    If no author's solution builds, return the first one, so that grading it shows the compile
    error.
    """
    if task.toolkit.reference:
        return BuiltInSolution("built-in", task.toolkit.reference)
    authors = list_correct_author_solutions(task, "")
    author = authors[0]
    with contextlib.suppress(CompileError, GraderError):  # grading will report the error
        if authors[1:]:
            author, _ = build_first_working_model(
                authors, lambda code: build_program(code, task, workspace), workspace
            )
    note = f"This solution is used instead of {authors[0].name}, which does not build here."
    return PackagedSolution(author.name, author, () if author is authors[0] else (note,))


def list_correct_author_solutions(task: Task, purpose: str) -> list[AuthorSolution]:
    """Return the task authors' correct solutions that we can run, with the model solution first.

    Raise `GraderError` if there are none. `purpose` goes into that message, as in "make the
    answers". It is "" if the solution itself is to be graded.
    """
    correct = [author for author in task.authors if author.is_model or author.is_correct]
    usable = [author for author in correct if not PackagedSolution(author.name, author).skip_reason]
    if not usable:
        remedy = (
            "add a line such as model: sol.cpp to dreaming.yaml"
            if purpose
            else "name a solution to grade"
        )
        purpose = purpose and f" to {purpose}"
        raise GraderError(f"there is no model solution that we can run{purpose}", remedy)

    def rank(author: AuthorSolution) -> tuple[bool, int]:
        return not author.is_model, all_languages().index(languages_for(author.code.main)[0])

    return sorted(usable, key=rank)


def build_first_working_model(
    authors: Sequence[AuthorSolution],
    build: Callable[[ProgramFiles], Program],
    workspace: Workspace,
) -> tuple[AuthorSolution, Program]:
    """Return the first solution that builds, and its program. If none, raise the first error."""
    failures: list[Exception] = []
    for author in authors:
        try:
            with convert_os_errors(author.code.main):
                program = build(author.code)
        except (CompileError, UnsupportedLanguageError) as failure:
            failures.append(failure)
            continue
        if failures:
            workspace.announce(f"{authors[0].name} does not build, so {author.name} is the model")
        return author, program
    raise failures[0]


def shorten_paths(paths: Sequence[Path]) -> dict[Path, str]:
    """Shorten each path as far as it stays unique: class/ann/a.py may become ann/a.py."""
    ends = {path: [path.parts[-length:] for length in range(1, len(path.parts))] for path in paths}
    counts = Counter(end for path in ends for end in (*ends[path], path.parts))
    return {
        path: str(Path(*next((end for end in ends[path] if counts[end] == 1), path.parts)))
        for path in ends
    }


@frozen
class Participant:
    """One row of a scoreboard: a student, or a solution given on the command line."""

    name: str
    label: str  # a display name that is unique in the class
    attempts: tuple[Solution, ...]  # from the first to the last
    id: str = ""  # the student's ID on the course site, if known
    is_late: bool = False
    remarks: tuple[str, ...] = ()
    has_unused_source: bool = False  # whether an ungraded source may be for this task


def as_participants(solutions: Iterable[Solution]) -> list[Participant]:
    """Make a scoreboard row for each solution, as if each came from a different student."""
    return [Participant(solution.name, solution.name, (solution,)) for solution in solutions]
