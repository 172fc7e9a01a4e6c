"""Data classes for a program's source files, a solution's input and output, and checkers."""

from collections.abc import Mapping
from dataclasses import field
from enum import Enum
from pathlib import Path

from grader.common.frozen import frozen


@frozen
class UserBuildSettings:
    """The user's compiler flags and library folders, from --flags and variables such as CPATH.

    They apply only to programs that the user wrote, and not to those of students or task authors.
    """

    flags: tuple[str, ...] = ()  # for C and C++, with absolute paths
    typed_flags: str = ""  # the flags as the user typed them
    paths: tuple[str, ...] = ()  # the files and folders that the flags name
    python_path: tuple[str, ...] = ()
    takes_any_file: bool = True  # whether a source may include files that are not headers
    test_paths: tuple[Path, ...] = ()  # test folders, from which only code may be included
    solution_paths: tuple[Path, ...] = ()  # all the solutions that are graded in the same command


@frozen
class ProgramFiles:
    """A program's source files."""

    main: Path
    # Other files that the program may use, by their paths relative to the main file's folder.
    companions: Mapping[str, Path] = field(default_factory=dict, hash=False)
    parts: tuple[str, ...] = ()  # the companions that are compiled with the main file
    # The only folder on disk that is searched for headers.
    root: Path | None = field(default=None, compare=False)
    is_contestant_code: bool = False  # false for the task's own programs, such as its checker
    is_python_2: bool = False
    library: UserBuildSettings | None = field(
        default=None, compare=False
    )  # set if the user wrote it


@frozen
class SolutionIO:
    """Where a solution reads its input and writes its output: standard streams, files or both."""

    input_names: tuple[str, ...] = ()
    output_name: str = ""
    stdin: bool = True
    stdout: bool = True
    takes_any_name: bool = False  # if both kinds are allowed, whether any file name will do
    token: str = ""  # a required first line of the output, which the checker does not see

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
    """A convention for a checker's arguments and for how the checker reports its result."""

    CMS = "CMS"
    TESTLIB = "testlib"
    KATTIS = "Kattis"
    SINOL = "sinol"
    UOJ = "UOJ"
    CPH = "cph"
    LEMON = "Lemon"
    LEMON_TESTLIB = "lemon_testlib"
    # Checkers written by contestants. By default their arguments are input, output and answer.
    SCORE = "score"
    SCORE_ANSWER_FIRST = "score_answer_first"
    SCORE_NO_ANSWER = "score_no_answer"
    EXIT = "exit"
    EXIT_ANSWER_FIRST = "exit_answer_first"
    EXIT_NO_ANSWER = "exit_no_answer"
    AUTO = "auto"  # unknown until the session has tried the checker on a test


@frozen
class Comparison:
    """How to compare an output with the answer file, for a task that has no checker program.

    Unless the fields say otherwise, each line must have the same words as that line of the answer.
    """

    flags: tuple[str, ...] = ("case_sensitive",)  # the flags of Kattis's default validator
    by_lines: bool = True  # if false, line breaks count as spaces, and a case's flags come first
    is_assumed: bool = False  # whether this is a guess, and the real task may have a checker


KATTIS_COMPARISON = Comparison((), by_lines=False)


@frozen
class CheckerProgram:
    """A task's checker: its source, its calling convention and how to interpret its scores."""

    code: ProgramFiles
    protocol: CheckerProtocol
    # The score that means full points; None if scores are in the case's own points.
    scores_out_of: float | None = None
    may_score: bool = True
    must_score: bool = False  # whether accepting an output without a score is a checker error
    # A sentence for the report, if the protocol was detected by trying the checker.
    trial_note: str = field(default="", compare=False)


Checker = Comparison | CheckerProgram


@frozen
class ValidatorCall:
    """How to call a validator: a program that reads an input on stdin and says if it is legal."""

    code: ProgramFiles
    arguments: tuple[str, ...] = ()
    # The exit code for a legal input. None allows both 0 and Kattis's 42.
    valid_exit_code: int | None = 0
    file: str = ""  # if set, the input is also copied to the working folder under this name
    environment: tuple[str, ...] = ()  # variables, written as "NAME=value"
