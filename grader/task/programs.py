"""A task's own programs, and the ways in which a solution's output is found and checked."""

from collections.abc import Mapping
from dataclasses import field
from enum import Enum
from pathlib import Path

from grader.common.frozen import frozen


@frozen
class Library:
    """What the user's own programs are built and run with, and nobody else's."""

    flags: tuple[str, ...] = ()  # for C and C++, with absolute paths
    written: str = ""  # those flags as the user gave them
    paths: tuple[str, ...] = ()  # the files and folders that the flags name
    python_path: tuple[str, ...] = ()
    takes_any_file: bool = True  # whether a source may include other files than headers
    tests: tuple[Path, ...] = ()  # where only code may be included from
    others: tuple[Path, ...] = ()  # the solutions that are graded together


@frozen
class Code:
    """A program's source files."""

    main: Path
    # Files that the program may use, by their paths from the main file's folder.
    companions: Mapping[str, Path] = field(default_factory=dict, hash=False)
    parts: tuple[str, ...] = ()  # the companions that are compiled with the main file
    # The only folder in which headers are looked for on disk.
    root: Path | None = field(default=None, compare=False)
    is_users: bool = False  # whether the program is a contestant's, and not the task's own
    is_python_2: bool = False
    library: Library | None = field(default=None, compare=False)  # set if the user wrote it


@frozen
class Streams:
    """Where a solution finds its input and leaves its output. Both ways may be open."""

    input_names: tuple[str, ...] = ()
    output_name: str = ""
    stdin: bool = True
    stdout: bool = True
    takes_any_name: bool = False  # whether the solution may name a file where both are open
    token: str = ""  # a line that the output must start with, and that is not checked further

    @property
    def takes_any_input(self) -> bool:
        return self.takes_any_name and self.stdin and bool(self.input_names)

    @property
    def takes_any_output(self) -> bool:
        return self.takes_any_name and self.stdout and bool(self.output_name)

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
    UOJ = "UOJ"
    CPH = "cph"
    # Contestants' own checkers take the input, the output and the answer, unless the name differs.
    SCORE = "score"
    SCORE_ANSWER_FIRST = "score_answer_first"
    SCORE_NO_ANSWER = "score_no_answer"
    EXIT = "exit"
    EXIT_ANSWER_FIRST = "exit_answer_first"
    EXIT_NO_ANSWER = "exit_no_answer"
    AUTO = "auto"  # unknown, until the session has tried the checker on a test


@frozen
class Comparison:
    """Checks an output against the answer. By default as CMS does: the same words on each line."""

    flags: tuple[str, ...] = ("case_sensitive",)  # those of Kattis's default validator
    by_lines: bool = True  # if false, line ends are spaces, and a case's own flags count instead
    is_assumed: bool = False  # whether the task may have a checker that the download lacks


KATTIS_COMPARISON = Comparison((), by_lines=False)


@frozen
class CheckerProgram:
    """A program that checks outputs."""

    code: Code
    protocol: CheckerProtocol
    # The score that means full points; None if scores are in the case's own points.
    scores_out_of: float | None = None
    may_score: bool = True
    must_score: bool = False  # whether an accepted output with no score is the checker's fault
    # The report's sentence on the protocol, if a trial chose the protocol.
    trial_note: str = field(default="", compare=False)


Checker = Comparison | CheckerProgram


@frozen
class ValidatorCall:
    """One run of an input validator, which finds the input on standard input."""

    code: Code
    arguments: tuple[str, ...] = ()
    accepts: int | None = 0  # the exit code for a legal input; None allows 0 and Kattis's 42
    file: str = ""  # a name under which the input also lies in the working folder
    environment: tuple[str, ...] = ()  # words such as "NAME=value"
