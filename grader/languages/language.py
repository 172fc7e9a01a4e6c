"""All that the grader knows of one language. Each language's module fills this in."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from enum import IntEnum
from pathlib import Path
from typing import ClassVar

from grader.common.cache import CacheLease
from grader.languages.build_folder import (
    OUTPUT_FOLDER,
    Build,
    Built,
    Sources,
    read_companions,
    read_source,
    safe_stem,
)
from grader.languages.compiler_messages import advice_for_error
from grader.languages.executable import Program
from grader.languages.mistakes import Mistake
from grader.languages.outline import Outline
from grader.languages.toolchains import Toolchain
from grader.languages.traces import Trace
from grader.sandbox.workspace import Workspace
from grader.system.measurement import Measurement
from grader.task.programs import Code, Library
from grader.task.task import Task


class OutputKind(IntEnum):
    """What a build produces, from the quickest to run to the slowest."""

    NATIVE = 0
    BYTECODE = 1
    SCRIPT = 2


class Language(ABC):
    """A language must give the attributes without a value, `toolchain` and `compile`.

    All the rest only improves messages. Patterns are regular expressions, and "" matches nothing.
    """

    name: str
    # What `init --lang` calls it, and what Pygments does.
    key: str
    lexer: str
    # A whole program that does nothing. If it fails to build, the toolchain is at fault.
    template: str
    # How a user builds and runs it by hand. {files} are the sources, {main} is the one with the
    # main program, and {stem} is that without its suffix.
    # It must not build a dreaming.exe, which cmd would start in place of the grader.
    debug_command: str
    # The compilers or interpreters that it looks for on PATH.
    commands: tuple[str, ...]

    output_kind = OutputKind.NATIVE
    # Whether `compile` obeys `Build.checks`, and the variables that such a program runs with.
    has_checks = False
    checked_environment: tuple[str, ...] = ()

    # Whether a program's other sources are named to the compiler. Else it finds them by name.
    has_parts = False

    # Matches its source, in a file whose name does not tell.
    source_pattern = b""
    # Matches the names of the files that its tools leave beside a source.
    build_files = ""
    # The endings of the files that go with a task's driver.
    stub_endings: tuple[str, ...] = ()
    # Its folder under a Kattis package's include/, unless that is `key`, and its drivers' names.
    kattis_folder = ""
    kattis_drivers: tuple[str, ...] = ()

    # Matches the compiler's warnings that usually mean a fault, gravest first.
    fault_warnings: tuple[str, ...] = ()
    # One thing to try, by the pattern of a first compile error.
    error_advice: ClassVar[Mapping[str, str]] = {}
    # Matches what its runtime says of each mistake, and of memory that it was refused.
    mistakes: ClassVar[Mapping[Mistake, str]] = {}
    out_of_memory = ""

    def __init__(self, suffixes: tuple[str, ...]) -> None:
        self.suffixes = suffixes

    @property
    def suffix(self) -> str:
        """The usual suffix, by which a task's stubs are keyed."""
        return self.suffixes[0]

    @property
    def package_suffixes(self) -> tuple[str, ...]:
        """The suffixes under which a package's own programs are looked for."""
        return (self.suffix,)

    @abstractmethod
    def toolchain(self, task: Task) -> Toolchain:
        """Find its compiler or interpreter. Raise a `GraderError` that says what to install."""

    def toolchain_for_user_code(self, code: Code, task: Task) -> Toolchain:
        """Find the toolchain for code that the user wrote, and so may choose it for."""
        return self.toolchain(task)

    def with_library(self, program: Program, library: Library, built: Built) -> Program:
        """Let a program use the user's library as it runs, and note what it was built with."""
        return program

    def outline(self, code: Code, supplied: Collection[str]) -> Outline:
        """Say how a source relates to the files around it. By default it stands alone."""
        return Outline()

    def gather(self, code: Code, supplied: Collection[str]) -> Sources:
        """Read a program's files, without those whose names are `supplied` by the kit."""
        name = safe_stem(code.main) + self.suffix
        files = {
            each: text
            for each, text in read_companions(code, supplied).items()
            if each.partition("/")[0] != OUTPUT_FOLDER
        }
        return Sources(name, files | {name: read_source(code.main)}, code.main.name)

    def with_dependencies(
        self, toolchain: Toolchain, sources: Sources, code: Code, task: Task, workspace: Workspace
    ) -> tuple[Toolchain, Sources]:
        """Let the build of a user's own program see the files that it needs beyond `sources`."""
        return toolchain, sources

    def precompiled(
        self, toolchain: Toolchain, sources: Sources, task: Task, workspace: Workspace
    ) -> CacheLease | None:
        """Return any files that many builds share, and that only make this one quicker."""
        return None

    @abstractmethod
    def compile(self, build: Build) -> Built:
        """Build the program into the build's output folder, or raise `CompileError`."""

    def program(self, toolchain: Toolchain, folder: Path, entry: str, task: Task) -> Program:
        """Say how to run what `compile` left in `folder`."""
        return Program((str(folder / entry),), (str(folder), *toolchain.visible), toolchain.path)

    def interpreter(self, executable: str) -> Program | None:
        """Say how to start `executable`, if a user's command names this language's runtime."""
        return None

    def is_as_fast_as_on_judge(self, task: Task) -> bool:
        """Tell whether its solutions here are a fair measure for the task's time limit."""
        return True

    def environment_notes(self, source: Path, toolchain: Toolchain) -> list[str]:
        """Name the settings around `source` that the user may expect to count, and that do not."""
        return []

    def put_locations_first(self, output: str) -> str:
        """Rewrite the compiler's output so that each message starts with its file and line."""
        return output

    def compile_advice(self, message: str, source: Path) -> str:
        """Suggest a way out of the first compile error, or return ""."""
        return advice_for_error(message, self.error_advice)

    def run_advice(self, cause: str, program: Program) -> str:
        """Suggest a way out of a failure that is none of the common `mistakes`, or return ""."""
        return ""

    def read_trace(self, stderr: str) -> Trace | None:
        """Read what its runtime wrote as the program died, if `stderr` holds that."""
        return None

    def read_checked_run(self, stderr: str) -> Trace | None:
        """Read the report of a program that was built with checks."""
        return self.read_trace(stderr)

    def refuse_machines_fault(self, usage: Measurement, output: str) -> None:
        """Raise `GraderError` if a failed run shows that its runtime cannot work here."""
        return
