"""A task's test cases, and the instructions for generating inputs that are not stored as files."""

import os
from collections.abc import Mapping
from dataclasses import field
from fnmatch import fnmatchcase
from pathlib import Path

from grader.common.frozen import frozen
from grader.task.programs import ProgramFiles


@frozen
class GeneratorCall:
    """One run of a generator program, with its command-line arguments."""

    code: ProgramFiles
    arguments: tuple[str, ...] = ()
    writes: str = ""  # the file that becomes the input, or "" for standard output


@frozen
class InputRecipe:
    """How to generate one test input: the files and generator outputs to concatenate."""

    parts: tuple[Path | GeneratorCall, ...]  # joined in this order
    converts_crlf: bool = False  # whether CR LF becomes LF


@frozen
class Case:
    """One test case: an input file, its expected answer, and the settings for judging it."""

    name: str
    location: str = field(compare=False)  # the user's path to the input, as in "tests.zip/1.in"
    input: Path
    answer: Path
    subtasks: tuple[int, ...]  # the ids of the subtasks that contain the case
    worth: float | None = None  # the case's own points, if the task gives any
    checker_arguments: tuple[str, ...] = ()
    arguments: tuple[str, ...] = ()  # for the solution's command line
    files: Path | None = None  # a folder whose contents are copied to the solution's folder
    output_names: tuple[str, ...] = ()  # the file names under which an output may be submitted
    output_only: bool = False  # whether only a submitted output file can pass the case
    is_pass_fail: bool = False  # if so, a partial score is an error of the checker
    # (CPU seconds, memory bytes) that override the task's limits, by language key.
    # The key "" applies to all other languages.
    limit_overrides: Mapping[str, tuple[float, int]] = field(default_factory=dict, hash=False)
    recipe: InputRecipe | None = None  # set until the input has been generated
    needs_answer: bool = False  # true until the model solution has made the answer
    digests: tuple[str, str] = ("", "")  # the expected SHA-256 of a generated input and answer
    is_checked: bool = True  # false for a user's input that has no answer
    # Whether the result keeps the output and the end of standard error, unless the output is right.
    keeps_output: bool = False
    # The error message, if the input or the answer file is missing.
    missing_file_error: str = field(default="", compare=False)

    @property
    def size(self) -> int:
        return 0 if self.missing_file_error else self.input.stat().st_size

    def matches_glob(self, glob: str) -> bool:
        """Return whether a glob matches the case's name or the name of its input file.

        For the case "secret/03", the globs "secret/*", "03" and "03.in" all match.
        """
        names = (self.name, self.name.rpartition("/")[2], os.path.basename(self.location))
        glob = glob.replace(os.sep, "/")
        return any(name == glob or fnmatchcase(name, glob) for name in names)

    def read_input(self) -> bytes:
        return self.input.read_bytes()
