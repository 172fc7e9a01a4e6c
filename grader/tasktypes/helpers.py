"""A task's own programs. They are other people's code, so they too run in a sandbox."""

import re
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import shortened
from grader.languages import read_trace
from grader.languages.executable import Program
from grader.sandbox.sandbox import Sandbox
from grader.sandbox.ulimits import stack_bytes
from grader.sandbox.untrusted_files import link_into
from grader.system.exit_codes import describe_exit
from grader.system.measurement import NO_INPUT, HardLimits, Measurement, Redirects, raise_if_starved
from grader.task.task import MIB, Limits

HELPER_LIMITS = Limits(60, 4096 * MIB, 1024 * MIB, compile_seconds=120)
# What a manager and a testlib interactor create in their folder.
WRITTEN_BY_HELPERS = ("output.txt", "log")


@frozen
class Helper:
    """One of a task's own programs, built."""

    title: str  # for errors, as in "the checker check.cpp"
    program: Program


class HelperProcess:
    """A helper in a sandbox of its own."""

    def __init__(
        self, helper: Helper, sandbox: Sandbox, seconds: float, stack: int = 64 * MIB
    ) -> None:
        self.sandbox = sandbox
        self.seconds = seconds
        self._helper = helper
        self._hard_limits = HardLimits(
            cpu_seconds=seconds,
            wall_seconds=seconds,
            memory_bytes=HELPER_LIMITS.memory_bytes,
            stack_bytes=stack_bytes(stack),
            file_bytes=HELPER_LIMITS.output_bytes,
            folder_bytes=2 * HELPER_LIMITS.output_bytes,
            tasks=256,
            poll_seconds=0.02,
        )

    @property
    def title(self) -> str:
        return self._helper.title

    def add_environment(self, words: Sequence[str]) -> None:
        """Give every later run variables such as "NAME=value"."""
        self._helper = replace(self._helper, program=self._helper.program.with_environment(words))

    def receive(self, stream: BinaryIO, name: str) -> Path:
        stream.seek(0)
        with (self.sandbox.inbox / name).open("wb") as file:
            shutil.copyfileobj(stream, file)
        return self.sandbox.inbox / name

    def start(
        self,
        arguments: Sequence[str | Path],
        redirects: Redirects,
        waiting: float = 0,
        seconds: float = 0,
    ) -> None:
        """Start it. It may spend `waiting` on a solution, beyond its usual limit or `seconds`."""
        program = self._helper.program
        link_into(self.sandbox.folder, program.neighbours, but=WRITTEN_BY_HELPERS)
        seconds = seconds or self.seconds
        # With no slack, a spinning helper that shares a core would be taken for a starved one.
        wall_seconds = seconds + (waiting or seconds + 1)
        hard_limits = replace(self._hard_limits, cpu_seconds=seconds, wall_seconds=wall_seconds)
        self.sandbox.start(
            [*program.argv, *map(str, arguments)],
            hard_limits,
            redirects,
            program.path,
            program.variables,
        )

    def run(
        self, arguments: Sequence[str | Path], redirects: Redirects = NO_INPUT, seconds: float = 0
    ) -> Measurement:
        self.start(arguments, redirects, seconds=seconds)
        return self.sandbox.finish()

    def check_exit(self, usage: Measurement, exit_codes: Sequence[int], where: str) -> None:
        """Raise `GraderError` unless it ended by itself with one of `exit_codes`."""
        if raise_if_starved(usage).stopped_for in ("cpu", "wall"):
            raise self.fault(
                f"it hangs or is slow: it passed its time limit of {self.seconds:g} s."
                " Raise that with --checker-time-limit, or in Kattis with limits.validation_time",
                where,
            )
        if usage.stopped_for == "cancelled":
            raise self.fault(f"it hangs, and was stopped after {usage.wall_seconds:.0f} s", where)
        if usage.stopped_for:
            raise self.fault(f"it was stopped at our limit on {usage.stopped_for}", where)
        if usage.exit_code not in exit_codes:
            words = telling_words(usage.stderr_tail, line=0)
            ending = describe_exit(usage.exit_code, from_shell=False)
            ending += f" ({words})" if words else ""
            if self._helper.title.startswith("the manager") and re.search("argc|argument", words):
                ending += "; if it wants more processes, give their count in dreaming.yaml"
            raise self.fault(f"it ended with {ending}", where)

    def fault(self, what: str, where: str) -> GraderError:
        return GraderError(f"{self._helper.title} failed on {where}: {what}")


def telling_words(said: bytes, line: int) -> str:
    """Quote the exception in what a helper printed, or else the line with that index."""
    text = said.decode(errors="replace").strip()
    trace = read_trace(text)
    return shortened(trace.what if trace else text.split("\n")[line], 200)
