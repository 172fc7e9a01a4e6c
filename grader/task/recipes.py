"""How the inputs that a package lacks are made."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from grader.task.programs import Code

if TYPE_CHECKING:
    from grader.task.task import Task


@dataclass(frozen=True)
class GeneratorCall:
    """One run of a generator. The input is what it prints, or else the file that it `writes`."""

    code: Code
    arguments: tuple[str, ...] = ()
    writes: str = ""


@dataclass(frozen=True)
class Recipe:
    """An input is its `parts`, one after the other. With `drops_cr`, its lines end in LF alone."""

    parts: tuple[Path | GeneratorCall, ...]
    drops_cr: bool = False


@dataclass(frozen=True)
class InputWriter:
    """A generator that names the inputs itself. `reload` reads the task again, given its files.

    It writes the inputs, or else `prints` a list of them, which is kept under that name.
    """

    code: Code
    prints: str = ""
    reload: Callable[[Path], "Task"] | None = None
