"""A task's own programs, and the ways in which a solution's output is found and checked."""

from collections.abc import Mapping
from dataclasses import field
from enum import Enum
from pathlib import Path

from grader.values import frozen


@frozen
class Code:
    """A program's main file, and the `companions` that it may use, by their paths from its folder.

    `parts` are the companions that are compiled with it. Headers are also looked for on disk, but
    only under `root`, if it has one.

    A program that `is_users` is likely to be edited and built again, unlike a package's.
    """

    main: Path
    companions: Mapping[str, Path] = field(default_factory=dict, hash=False)
    parts: tuple[str, ...] = ()
    root: Path | None = field(default=None, compare=False)
    is_users: bool = False
    is_python_2: bool = False


@frozen
class Streams:
    """Where a solution finds its input and leaves its output. Both ways may be open.

    If it `takes_any_name`, the solution may also use files under names of its own choice. Its
    output must start with a line that holds any `token`, which is not checked further.
    """

    input_names: tuple[str, ...] = ()
    output_name: str = ""
    stdin: bool = True
    stdout: bool = True
    takes_any_name: bool = False
    token: str = ""

    @property
    def input_places(self) -> str:
        places = ["standard input"] if self.stdin else []
        return " or ".join([*places, *self.input_names[:1]])

    @property
    def output_places(self) -> str:
        places = ["standard output" if self.stdout else "", self.output_name]
        return " or ".join(filter(None, places))


class CheckerProtocol(Enum):
    """How a checker takes its arguments and gives its result."""

    CMS = "CMS"
    TESTLIB = "testlib"
    KATTIS = "Kattis"
    SINOL = "sinol"


@frozen
class Comparison:
    """Checks an output against the answer. By default as CMS does: the same words on each line."""

    flags: tuple[str, ...] = ("case_sensitive",)  # those of Kattis's default validator
    by_lines: bool = True  # if false, line ends are spaces, and a case's own flags count instead
    is_assumed: bool = False  # whether the task may have a checker that the download lacks


KATTIS_COMPARISON = Comparison((), by_lines=False)


@frozen
class CheckerProgram:
    """A checker, whose score is required if it `must_score`.

    That is in the case's points, unless it `scores_out_of` a number, such as 100 for a percentage.
    """

    code: Code
    protocol: CheckerProtocol
    scores_out_of: float | None = None
    may_score: bool = True
    must_score: bool = False


Checker = Comparison | CheckerProgram


@frozen
class ValidatorCall:
    """One run of an input validator, which finds the input on standard input and in any `file`.

    The input is legal if it exits with `accepts`. Where that is None, it is 0 or Kattis's 42.
    `environment` holds words such as "NAME=value".
    """

    code: Code
    arguments: tuple[str, ...] = ()
    accepts: int | None = 0
    file: str = ""
    environment: tuple[str, ...] = ()
