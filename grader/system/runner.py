"""The one interface for running a program, which each runner fills in."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path

from grader.common.frozen import frozen
from grader.system.measurement import HardLimits, Measurement, Redirects


@frozen
class RunnerFiles:
    """Where a runner's programs work and write."""

    folder: Path  # the working folder
    tmp: Path  # a second folder, whose size counts too
    stdout: int  # the descriptor of the file that takes standard output
    least_free_bytes: int  # with less room than this on the disk, a program is stopped


@frozen
class Run:
    """One program to run."""

    argv: Sequence[str]
    environment: Mapping[str, str]
    limits: HardLimits
    redirects: Redirects


class Runner(ABC):
    """A runner starts programs one at a time, stops them at their limits and measures them."""

    @abstractmethod
    def start(self, run: Run) -> None:
        """Start a program. `finish` must follow."""

    @abstractmethod
    def finish(self) -> Measurement:
        """Wait until no process of the program is left. Raise `GraderError` if it did not run."""

    @abstractmethod
    def cancel(self) -> None:
        """Have the program killed, if it still runs."""

    @abstractmethod
    def stop(self) -> None:
        """Kill what is running, and make each later `finish` fail. Any thread may call this."""

    @abstractmethod
    def close(self) -> None:
        """Stop, and free all that the runner holds."""

    @classmethod
    @abstractmethod
    def wait_for_any(cls, runners: "Sequence[Runner]", seconds: float | None) -> "list[Runner]":
        """Wait up to so long, and list the runners whose `finish` would not wait."""
