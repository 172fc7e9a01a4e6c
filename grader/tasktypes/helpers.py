"""Runs a task's "helper" programs: its checker, interactor, generators and so on.

They are untrusted, so each runs in a sandbox.
"""

import re
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import truncate
from grader.languages import read_trace
from grader.languages.executable import Program
from grader.sandbox.sandbox import Sandbox
from grader.sandbox.ulimits import choose_stack_limit_bytes
from grader.sandbox.untrusted_files import link_files_into_folder
from grader.system.exit_codes import describe_exit
from grader.system.measurement import (
    NO_INPUT,
    HardLimits,
    Measurement,
    Redirects,
    raise_if_machine_too_busy,
)
from grader.task.task import MIB, Limits

HELPER_LIMITS = Limits(60, 4096 * MIB, 1024 * MIB, compile_seconds=120)
# The files that a CMS manager or a testlib interactor creates in its working folder.
WRITTEN_BY_HELPERS = ("output.txt", "log")


@frozen
class HelperProgram:
    """A checker, interactor, generator or other program of a task, compiled and ready to run."""

    title: str  # the name in error messages, such as "the checker check.cpp"
    program: Program


class HelperProcess:
    """Runs a task's checker, interactor or generator in its own sandbox, with generous limits."""

    def __init__(
        self, helper: HelperProgram, sandbox: Sandbox, seconds: float, stack: int = 64 * MIB
    ) -> None:
        self.sandbox = sandbox
        self.seconds = seconds
        self._helper = helper
        self._hard_limits = HardLimits(
            cpu_seconds=seconds,
            wall_seconds=seconds,
            memory_bytes=HELPER_LIMITS.memory_bytes,
            stack_bytes=choose_stack_limit_bytes(stack),
            file_bytes=HELPER_LIMITS.output_bytes,
            folder_bytes=2 * HELPER_LIMITS.output_bytes,
            tasks=256,
            poll_seconds=0.02,
        )

    @property
    def title(self) -> str:
        return self._helper.title

    def add_environment(self, variables: Sequence[str]) -> None:
        """Add environment variables, written as "NAME=value", to every later run."""
        self._helper = replace(
            self._helper, program=self._helper.program.with_environment(variables)
        )

    def write_to_inbox(self, stream: BinaryIO, name: str) -> Path:
        """Copy a stream to a file that the sandboxed program can read, and return its path."""
        stream.seek(0)
        with (self.sandbox.inbox / name).open("wb") as file:
            shutil.copyfileobj(stream, file)
        return self.sandbox.inbox / name

    def start_program(
        self,
        arguments: Sequence[str | Path],
        redirects: Redirects,
        waiting: float = 0,
        seconds: float = 0,
    ) -> None:
        """Start the program, such as an interactor, and return without waiting for it.

        `seconds`, if given, replaces its usual time limit. `waiting` is the extra wall time, in
        seconds, that it may spend waiting for a solution.
        """
        program = self._helper.program
        link_files_into_folder(self.sandbox.folder, program.neighbours, but=WRITTEN_BY_HELPERS)
        seconds = seconds or self.seconds
        # Allow extra wall time, or sharing a core would cause a "machine is too busy" error.
        wall_seconds = seconds + (waiting or seconds + 1)
        hard_limits = replace(self._hard_limits, cpu_seconds=seconds, wall_seconds=wall_seconds)
        self.sandbox.start(
            [*program.argv, *map(str, arguments)],
            hard_limits,
            redirects,
            program.path,
            program.variables,
        )

    def run_and_wait(
        self, arguments: Sequence[str | Path], redirects: Redirects = NO_INPUT, seconds: float = 0
    ) -> Measurement:
        self.start_program(arguments, redirects, seconds=seconds)
        return self.sandbox.wait_for_exit()

    def raise_if_failed(self, usage: Measurement, exit_codes: Sequence[int], where: str) -> None:
        """Raise `GraderError` if the program was killed, or its exit code is not in `exit_codes`.

        `where` goes in the message. It names what the program was working on, such as a test case.
        """
        if raise_if_machine_too_busy(usage).stopped_for in ("cpu", "wall"):
            raise self.make_error(
                f"it hangs or is slow: it ran for more than {self.seconds:g} s. To give it more"
                " time, use --checker-time-limit, or limits.validation_time in a Kattis package",
                where,
            )
        if usage.stopped_for == "cancelled":
            raise self.make_error(
                f"it hangs, and was stopped after {usage.wall_seconds:.0f} s", where
            )
        if usage.stopped_for:
            raise self.make_error(
                f"it was stopped because it reached the {usage.stopped_for} limit", where
            )
        if usage.exit_code not in exit_codes:
            summary = summarize_error_output(usage.stderr_tail, line=0)
            ending = describe_exit(usage.exit_code, from_shell=False)
            ending += f" ({summary})" if summary else ""
            if self._helper.title.startswith("the manager") and re.search("argc|argument", summary):
                ending += "; if it expects more processes, set their number in dreaming.yaml"
            raise self.make_error(f"it ended with {ending}", where)

    def make_error(self, problem: str, where: str) -> GraderError:
        return GraderError(f"{self._helper.title} failed on {where}: {problem}")


def summarize_error_output(output: bytes, line: int) -> str:
    """Summarise a failed program's output in one line.

    Return the exception if the output has a stack trace, and otherwise the line at index `line`.
    """
    text = output.decode(errors="replace").strip()
    trace = read_trace(text)
    return truncate(trace.description if trace else text.split("\n")[line], 200)
