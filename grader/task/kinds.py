"""The ways in which a solution is run, and in which its output is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import ClassVar

# How long a checker or any other program of the task's own may take.
HELPER_SECONDS = 15.0


@dataclass(frozen=True)
class Code:
    """A program's main file, and the files that are built with it, by their relative names.

    A program that `is_users` is likely to be edited and built again, unlike a package's.
    """

    main: Path
    companions: Mapping[str, bytes] = field(default_factory=dict, hash=False)
    is_users: bool = False


@dataclass(frozen=True)
class Streams:
    """Where a solution finds its input and leaves its output. Both ways may be open."""

    input_names: tuple[str, ...] = ()
    output_name: str = ""
    stdin: bool = True
    stdout: bool = True

    @property
    def input_places(self) -> str:
        return " or ".join(["standard input"] * self.stdin + list(self.input_names[:1]))

    @property
    def output_places(self) -> str:
        return " or ".join(filter(None, ["standard output" * self.stdout, self.output_name]))


class CheckerProtocol(Enum):
    """How a checker takes its arguments and gives its ruling."""

    CMS = "CMS"
    TESTLIB = "testlib"
    KATTIS = "Kattis"


@dataclass(frozen=True)
class LineComparison:
    """CMS's: the same words on the same lines."""


@dataclass(frozen=True)
class WordComparison:
    """Kattis's: the same words, under the flags in each case's `checker_arguments`."""


@dataclass(frozen=True)
class CheckerProgram:
    """Its points are a percentage if `in_percent`. It must give some if `must_score`."""

    code: Code
    protocol: CheckerProtocol
    in_percent: bool = False
    may_score: bool = True
    must_score: bool = False
    seconds: float = HELPER_SECONDS


Checker = LineComparison | WordComparison | CheckerProgram


@dataclass(frozen=True)
class Batch:
    """One run, from an input to an output."""

    name: ClassVar[str] = "batch"


@dataclass(frozen=True)
class TwoSteps:
    """A run that reads the input and writes a message, then one that reads only the message."""

    name: ClassVar[str] = "two-step"


@dataclass(frozen=True)
class Communication:
    """CMS's dialogue between a manager and some processes of the solution, over named pipes.

    A process gets its pipes as arguments if `by_name`, else as its standard streams, and then its
    number if `numbered`. The manager rules, unless its output `is_checked` by the checker.
    """

    manager: Code
    processes: int = 1
    by_name: bool = False
    numbered: bool = False
    is_checked: bool = False
    name: ClassVar[str] = "communication"


@dataclass(frozen=True)
class Interactive:
    """A dialogue over crossed standard streams. A testlib interactor's log goes to the checker."""

    interactor: CheckerProgram
    name: ClassVar[str] = "interactive"


Kind = Batch | TwoSteps | Communication | Interactive
