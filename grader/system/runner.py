"""The `Runner` interface for running programs, which each platform implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path

from grader.common.frozen import frozen
from grader.system.measurement import HardLimits, Measurement, Redirects


@frozen
class ProgramOutputFiles:
    """Where a running program may write: its working folder, temporary folder and stdout file."""

    folder: Path  # the working folder
    tmp: Path  # the temporary folder, which also counts towards the size limit
    stdout: int  # the descriptor of the file that takes standard output
    least_free_bytes: int  # a program is stopped if the disk has less free space than this


@frozen
class ProgramInvocation:
    """A request to run one program: its command line, environment, limits and streams."""

    argv: Sequence[str]
    environment: Mapping[str, str]
    limits: HardLimits
    redirects: Redirects


class Runner(ABC):
    """A runner starts programs one at a time, stops them at their limits and measures them."""

    @abstractmethod
    def start(self, run: ProgramInvocation) -> None:
        """Start a program, and return at once. The caller must later wait for its end."""

    @abstractmethod
    def wait_for_exit(self) -> Measurement:
        """Wait until all the program's processes have ended, and return their usage.

        Raise `GraderError` if the program could not be started.
        """

    @abstractmethod
    def cancel(self) -> None:
        """Ask for the program to be killed, if it is still running."""

    @abstractmethod
    def stop(self) -> None:
        """Kill the running program, and make every later run fail. This is thread-safe."""

    @abstractmethod
    def close(self) -> None:
        """Stop the runner, and release its processes and file descriptors."""

    @classmethod
    @abstractmethod
    def wait_for_any(cls, runners: "Sequence[Runner]", seconds: float | None) -> "list[Runner]":
        """Wait up to `seconds` until the program of any of the runners ends.

        Return the runners whose program has ended.
        """
