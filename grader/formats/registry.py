"""The formats that have a manifest: a module for each, which says whether it knows a folder."""

from typing import Protocol

from grader.formats import ioi_export, italian, kattis, library_checker, polygon, sinol, tps, uoj
from grader.formats.handouts import HandoutPlaces
from grader.formats.package import Package
from grader.task.task import Task


class Format(Protocol):
    """What the module of a format provides. One of its `MANIFESTS` lies at a package's top.

    A key that `load` does not read gets a warning, unless it is listed as `HARMLESS` under a glob
    of its file's path. That is for keys that cannot change a score wherever they are not read.
    `MAKES_ANSWERS` tells whether its own tool makes the answers with the model solution.
    """

    MANIFESTS: tuple[str, ...]
    HARMLESS: dict[str, str]
    HANDOUT: HandoutPlaces
    MAKES_ANSWERS: bool

    def recognises(self, package: Package) -> bool: ...

    def load(self, package: Package) -> Task:
        """Read the task. Raise `GraderError` for anything that would make verdicts untrue."""


FORMATS: tuple[Format, ...] = (
    uoj,
    ioi_export,
    tps,
    kattis,
    italian,
    polygon,
    sinol,
    library_checker,
)
MANIFESTS = {name for each in FORMATS for name in each.MANIFESTS}


def format_of(package: Package) -> Format | None:
    return next((each for each in FORMATS if each.recognises(package)), None)
