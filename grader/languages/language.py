"""Defines `Language`, the base class that each supported language implements."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from enum import IntEnum
from pathlib import Path
from typing import ClassVar

from grader.common.cache import CacheLease
from grader.languages.build_folder import (
    OUTPUT_FOLDER,
    Build,
    BuildInputs,
    BuildResult,
    RuntimeChecks,
    read_companion_files,
    read_source,
    sanitize_stem,
)
from grader.languages.compiler_messages import advice_for_error
from grader.languages.executable import Program
from grader.languages.mistakes import Mistake
from grader.languages.outline import SourceOutline
from grader.languages.toolchains import Toolchain
from grader.languages.traces import CrashReport
from grader.sandbox.workspace import Workspace
from grader.system.measurement import Measurement
from grader.task.programs import ProgramFiles, UserBuildSettings
from grader.task.task import Task


class OutputKind(IntEnum):
    """The kind of program that a build produces, from the fastest to run to the slowest."""

    NATIVE = 0
    BYTECODE = 1
    SCRIPT = 2


class Language(ABC):
    """The base class of languages. It builds and runs programs, and parses their errors.

    A subclass must set the attributes that have no default, and implement the abstract methods. The
    rest is optional, and mostly improves messages. Patterns are regular expressions, and an empty
    pattern is ignored.
    """

    name: str
    # The language's name for `init --lang`, and the name of its Pygments lexer.
    key: str
    lexer: str
    # A whole program that does nothing. If it fails to build, the toolchain is at fault.
    template: str
    # The shell command with which a user can build and run a solution. {files} are the sources,
    # {main} is the source with the main program, and {stem} is {main} without its suffix. The
    # command must not create dreaming.exe, which cmd would then start instead of the grader.
    debug_command: str
    # The compilers or interpreters to look for on PATH.
    commands: tuple[str, ...]

    output_kind = OutputKind.NATIVE
    # Whether `compile` can make debug builds (`Build.checks`), and their environment variables.
    has_checks = False
    checked_environment: tuple[str, ...] = ()
    # What --debug turns on, as the end of a sentence that starts "Debug build: ".
    debug_summary = "this language has no extra checks"

    # Whether the compiler must be given every source file. If not, it finds imported files itself.
    has_parts = False

    # Recognises source code in this language, for files that have no known suffix.
    source_pattern = b""
    # Matches the names of the files that this language's tools leave beside a source.
    build_files = ""
    # The name endings of the files that accompany a task's driver, such as headers.
    stub_endings: tuple[str, ...] = ()
    # The language's folder in a Kattis package's include/, if not `key`, and the driver names
    # there.
    kattis_folder = ""
    kattis_drivers: tuple[str, ...] = ()

    # Patterns for the compiler warnings that usually mean a bug, the most serious first.
    fault_warnings: tuple[str, ...] = ()
    # Advice for compile errors, keyed by a pattern for the first error.
    error_advice: ClassVar[Mapping[str, str]] = {}
    # Patterns for the runtime's message about each mistake, and about a failed memory allocation.
    mistakes: ClassVar[Mapping[Mistake, str]] = {}
    out_of_memory = ""

    def __init__(self, suffixes: tuple[str, ...]) -> None:
        self.suffixes = suffixes

    @property
    def suffix(self) -> str:
        """The language's usual file suffix, such as ".cpp". It is the key in a task's `stubs`."""
        return self.suffixes[0]

    @property
    def package_suffixes(self) -> tuple[str, ...]:
        """The suffixes to try when a task names a program without one, as in "checker"."""
        return (self.suffix,)

    @abstractmethod
    def find_toolchain(self, task: Task) -> Toolchain:
        """Find the compiler or interpreter, or raise a `GraderError` that says what to install."""

    def find_toolchain_for_user_code(self, code: ProgramFiles, task: Task) -> Toolchain:
        """Return the compiler or interpreter for the user's code, obeying --flags or a #! line."""
        return self.find_toolchain(task)

    def attach_user_libraries(
        self, program: Program, library: UserBuildSettings, built: BuildResult
    ) -> Program:
        """Return the program, set up to find the user's .so files or PYTHONPATH when it runs."""
        return program

    def choose_debug_checks(self, task: Task, workspace: Workspace) -> RuntimeChecks:
        """Return the checks for --debug that work on this machine."""
        return RuntimeChecks.DEBUG

    def with_debug_options(self, program: Program) -> Program:
        """Return the program with the options and variables that --debug sets at run time."""
        return program.with_environment(self.checked_environment)

    def outline_source(self, code: ProgramFiles, supplied: Collection[str]) -> SourceOutline:
        """Return the names that a source defines and needs, for grouping files into programs.

        This base version treats every source as a complete program.
        """
        return SourceOutline()

    def read_sources(self, code: ProgramFiles, supplied: Collection[str]) -> BuildInputs:
        """Read a program's source files, except those that the task supplies (`supplied`)."""
        name = sanitize_stem(code.main) + self.suffix
        files = {
            companion: text
            for companion, text in read_companion_files(code, supplied).items()
            if companion.partition("/")[0] != OUTPUT_FOLDER
        }
        return BuildInputs(name, files | {name: read_source(code.main)}, code.main.name)

    def add_external_dependencies(
        self,
        toolchain: Toolchain,
        sources: BuildInputs,
        code: ProgramFiles,
        task: Task,
        workspace: Workspace,
    ) -> tuple[Toolchain, BuildInputs]:
        """Return the toolchain and sources, extended with the user's own headers and libraries."""
        return toolchain, sources

    def get_precompiled_files(
        self, toolchain: Toolchain, sources: BuildInputs, task: Task, workspace: Workspace
    ) -> CacheLease | None:
        """Return the cache entry of a precompiled header that speeds up this build, or None."""
        return None

    @abstractmethod
    def compile_program(self, build: Build) -> BuildResult:
        """Build the program into the build's output folder, or raise `CompileError`."""

    def describe_built_program(
        self, toolchain: Toolchain, folder: Path, entry: str, task: Task
    ) -> Program:
        """Return the `Program` that runs the build output in `folder`."""
        return Program((str(folder / entry),), (str(folder), *toolchain.visible), toolchain.path)

    def make_interpreter_program(self, executable: str) -> Program | None:
        """Return a `Program` for `executable` if it is this language's runtime, such as java."""
        return None

    def is_as_fast_as_on_judge(self, task: Task) -> bool:
        """Return whether this language runs about as fast here as on the task's original judge.

        If not, as with CPython in place of PyPy, its running times must not set the time limit.
        """
        return True

    def describe_ignored_settings(self, source: Path, toolchain: Toolchain) -> list[str]:
        """Return notes that tell the user of settings that we ignore, such as .python-version."""
        return []

    def move_locations_to_line_start(self, output: str) -> str:
        """Rewrite the compiler's output so that each message starts with its file and line."""
        return output

    def advise_on_compile_error(self, message: str, source: Path) -> str:
        """Return advice for fixing the first compile error, or ""."""
        return advice_for_error(message, self.error_advice)

    def advise_on_failed_run(self, cause: str, program: Program) -> str:
        """Return advice for a run-time failure that is specific to this language, or ""."""
        return ""

    def read_trace(self, stderr: str) -> CrashReport | None:
        """Parse this language's crash report from `stderr`. Return None if there is none."""
        return None

    def parse_debug_crash_report(self, stderr: str) -> CrashReport | None:
        """Parse the crash report of a debug build. Return None if there is none."""
        return self.read_trace(stderr)

    def raise_if_machine_fault(self, usage: Measurement, output: str) -> None:
        """Raise `GraderError` if a run failed because the runtime cannot work on this machine."""
        return
