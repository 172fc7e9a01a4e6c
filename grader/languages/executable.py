"""Defines `Program`, a command that is ready to run, and the source that it came from."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.cache import CacheLease
from grader.common.frozen import frozen
from grader.task.programs import ProgramFiles
from grader.task.task import MIB

# The memory that a managed runtime, such as the JVM, may use on top of its heap and stack.
RUNTIME_OVERHEAD_BYTES = 128 * MIB


@frozen
class ProgramSource:
    """The source that a program was built from."""

    code: ProgramFiles
    text: bytes  # the main file's contents
    built_as: str  # the main file's name, as the runtime knows it


@frozen
class Program:
    """A command that is ready to run, with information about how it was built."""

    argv: tuple[str, ...]
    visible: tuple[str, ...]  # the paths that a sandbox must show
    path: tuple[str, ...] = ()  # folders that go first on PATH
    variables: tuple[tuple[str, str], ...] = ()  # extra environment variables: name and value
    neighbours: tuple[Path, ...] = ()  # files that the program expects in its working folder
    language: str = ""
    toolchain: str = ""
    is_function: bool = False  # whether the task's driver calls the solution
    function: str = ""  # the name that the driver calls, if that is known
    notes: tuple[str, ...] = ()  # always shown
    warnings: tuple[str, ...] = ()  # shown only after a failure
    # The exit code and the message with which the runtime reports that its heap is full.
    heap_exhausted: tuple[int, bytes] | None = None
    # Whether the runtime itself starts threads, in which case threads do not break CMS's rules.
    needs_threads: bool = False
    is_debug: bool = False  # whether this is a build for --debug
    stack_bytes: int | None = None  # overrides the default, which exceeds the memory limit
    origin: ProgramSource | None = None
    lease: CacheLease | None = None  # stops the cache from deleting the program's files
    # A flag in `argv`, and the time limit in seconds below which that flag makes runs faster.
    short_run_flag: tuple[str, float] | None = None

    def tune_for_time_limit(self, seconds: float) -> "Program":
        """Return the program tuned for a time limit of `seconds`.

        A long limit removes `short_run_flag`. For Java, that turns the optimising JIT compiler back
        on.
        """
        if not self.short_run_flag or seconds < self.short_run_flag[1]:
            return self
        return replace(
            self, argv=tuple(word for word in self.argv if word != self.short_run_flag[0])
        )

    def with_environment(self, words: Sequence[str]) -> "Program":
        """Return the program with more environment variables, each given as "NAME=value"."""
        added = (word.partition("=")[::2] for word in words)
        return replace(self, variables=(*self.variables, *added))

    @property
    def judging_summary(self) -> str:
        """A sentence for the report, such as: Judged as a whole program, with g++ 12.2.0."""
        form = "as a whole program"
        if self.is_function:
            form = f"by its function {self.function}" if self.function else "by its functions"
        return f"Judged {form}, with {self.toolchain}." if self.toolchain else f"Judged {form}."
