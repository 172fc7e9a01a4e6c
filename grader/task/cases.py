"""A task's cases, and how the inputs that a package lacks are made."""

import os
from collections.abc import Mapping
from dataclasses import field
from fnmatch import fnmatchcase
from pathlib import Path

from grader.common.frozen import frozen
from grader.task.programs import Code


@frozen
class GeneratorCall:
    """One run of a generator."""

    code: Code
    arguments: tuple[str, ...] = ()
    writes: str = ""  # the file that becomes the input, or "" for standard output


@frozen
class Recipe:
    """How to make an input."""

    parts: tuple[Path | GeneratorCall, ...]  # joined in this order
    drops_cr: bool = False  # whether CR LF becomes LF


@frozen
class Case:
    """One input with its answer."""

    name: str
    location: str = field(compare=False)  # the user's path to the input, as in "tests.zip/1.in"
    input: Path
    answer: Path
    subtasks: tuple[int, ...]  # the ids of the subtasks that hold the case
    worth: float | None = None  # the case's own points, if the task gives any
    checker_arguments: tuple[str, ...] = ()
    arguments: tuple[str, ...] = ()  # for the solution's command line
    files: Path | None = None  # a folder whose contents are copied to the solution's folder
    output_names: tuple[str, ...] = ()  # under which a finished output may be handed in
    output_only: bool = False  # whether a finished output is the only way to pass
    is_pass_fail: bool = False  # whether a partial score is the checker's fault
    # Seconds and bytes that replace the task's limits, by a language's key, or "" for any other.
    own_limits: Mapping[str, tuple[float, int]] = field(default_factory=dict, hash=False)
    recipe: Recipe | None = None  # set until the session has made the input
    needs_answer: bool = False  # true until the model solution has made the answer
    digests: tuple[str, str] = ("", "")  # the SHA-256 that a made input and answer must have
    is_checked: bool = True  # false for a user's input that has no answer
    keeps_output: bool = False  # whether a result holds the output, unless that is right
    absence: str = field(default="", compare=False)  # the error to give, if a file is missing

    @property
    def size(self) -> int:
        return 0 if self.absence else self.input.stat().st_size

    def matches(self, glob: str) -> bool:
        """Tell whether a glob matches the case's name, the name's last part or the input file."""
        names = (self.name, self.name.rpartition("/")[2], os.path.basename(self.location))
        glob = glob.replace(os.sep, "/")
        return any(name == glob or fnmatchcase(name, glob) for name in names)

    def read_input(self) -> bytes:
        return self.input.read_bytes()
