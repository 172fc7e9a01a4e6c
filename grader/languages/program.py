"""A program that is ready to run."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grader.cache import CacheLease
from grader.sandbox.sandbox import SYSTEM_PATH
from grader.task.programs import Code
from grader.task.task import MIB
from grader.values import frozen

# What a runtime with a heap of its own may use beside that heap and the stack.
RUNTIME_OVERHEAD_BYTES = 128 * MIB


@frozen
class Origin:
    """The user's program, its main file's text, and the name under which its runtime knows that."""

    code: Code
    text: bytes
    built_as: str


@frozen
class Program:
    """A command that is ready to run, and what is known of its build.

    `visible` is what a sandbox must show it, and `path` goes first on its PATH. It expects to find
    its `neighbours` in the folder that it runs in.

    If it `is_function`, the task's driver calls it: by the name `function`, where that is known.
    `notes` are always shown, and `warnings` only if it fails.

    A runtime that enforces the memory limit on its own heap gives `heap_exhausted`: the exit code
    and the last words with which it stops a program that is past that limit. With `needs_threads`,
    the threads or processes that it starts are its runtime's, and no breach of CMS's rules.
    """

    argv: tuple[str, ...]
    visible: tuple[str, ...]
    path: tuple[str, ...] = ()
    neighbours: tuple[Path, ...] = ()
    language: str = ""
    toolchain: str = ""
    is_function: bool = False
    function: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    heap_exhausted: tuple[int, bytes] | None = None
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
        env = shutil.which("env", path=":".join(SYSTEM_PATH)) or "env"
        return replace(self, argv=(env, *words, *self.argv)) if words else self

    @property
    def how_judged(self) -> str:
        form = "as a whole program"
        if self.is_function:
            form = f"by its function {self.function}" if self.function else "by its functions"
        return f"Judged {form}, with {self.toolchain}." if self.toolchain else f"Judged {form}."
