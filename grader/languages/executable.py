"""A program that is ready to run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.cache import CacheLease
from grader.common.frozen import frozen
from grader.task.programs import Code
from grader.task.task import MIB

# What a runtime with a heap of its own may use beside that heap and the stack.
RUNTIME_OVERHEAD_BYTES = 128 * MIB


@frozen
class Origin:
    """The source that a program was built from."""

    code: Code
    text: bytes  # of the main file
    built_as: str  # the main file's name, as the runtime knows it


@frozen
class Program:
    """A command that is ready to run, and what is known of its build."""

    argv: tuple[str, ...]
    visible: tuple[str, ...]  # the paths that a sandbox must show
    path: tuple[str, ...] = ()  # folders that go first on PATH
    variables: tuple[tuple[str, str], ...] = ()  # more of the environment, as names and values
    neighbours: tuple[Path, ...] = ()  # files that the program expects in its working folder
    language: str = ""
    toolchain: str = ""
    is_function: bool = False  # whether the task's driver calls the solution
    function: str = ""  # the name that the driver calls, if that is known
    notes: tuple[str, ...] = ()  # always shown
    warnings: tuple[str, ...] = ()  # shown only after a failure
    # The exit code and last words of a runtime whose heap is past the memory limit.
    heap_exhausted: tuple[int, bytes] | None = None
    # Whether threads are the runtime's, and so no breach of CMS's rules.
    needs_threads: bool = False
    stack_bytes: int | None = None  # instead of one that outlasts the memory limit
    origin: Origin | None = None
    lease: CacheLease | None = None  # which keeps its files in the cache
    # A word of `argv` that pays only under a time limit of less than so many seconds.
    short_run_flag: tuple[str, float] | None = None

    def for_time_limit(self, seconds: float) -> "Program":
        """Return it as it runs under that time limit."""
        if not self.short_run_flag or seconds < self.short_run_flag[1]:
            return self
        return replace(
            self, argv=tuple(word for word in self.argv if word != self.short_run_flag[0])
        )

    def with_environment(self, words: Sequence[str]) -> "Program":
        """Return the program as it runs with variables such as "NAME=value"."""
        added = (word.partition("=")[::2] for word in words)
        return replace(self, variables=(*self.variables, *added))

    @property
    def how_judged(self) -> str:
        form = "as a whole program"
        if self.is_function:
            form = f"by its function {self.function}" if self.function else "by its functions"
        return f"Judged {form}, with {self.toolchain}." if self.toolchain else f"Judged {form}."
