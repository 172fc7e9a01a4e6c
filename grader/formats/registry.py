"""The formats that have a manifest: a module for each, which says whether it knows a folder."""

import re
from collections.abc import Collection
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

from grader.formats.package import Package
from grader.task.task import Task

if TYPE_CHECKING:
    from grader.formats.handouts import HandoutPlaces


class Format(Protocol):
    """What the module of a format provides.

    A key that `load` does not read gets a warning, unless it is listed as `HARMLESS` under a glob
    of its file's path. That is for keys that cannot change a score wherever they are not read.
    `MAKES_ANSWERS` tells whether its own tool makes the answers with the model solution.
    """

    HARMLESS: dict[str, str]
    HANDOUT: "HandoutPlaces"
    MAKES_ANSWERS: bool

    def recognises(self, package: Package) -> bool: ...

    def load(self, package: Package) -> Task:
        """Read the task. Raise `GraderError` for anything that would make verdicts untrue."""


TASK_FILE = "dreaming.yaml"
# That name, or what an editor, a browser or a slip makes of it. A task's own name may go first.
LIKE_TASK_FILE = re.compile(r"(?i)(?:(.+)\.)?dreaming(?: ?\(\d\))?\.ya?ml(?:\.txt|\.ya?ml|\.rtf)?")
# Unlike the Italian task.yaml, the Austrian one extends another file, or has limits with units.
AUSTRIAN = r"(?m)^(extends:|(time|memory)_limit: *[\"']?[\d.]+ *[a-zA-Z]|subtasks:)"
# Unlike task-maker's task.toml, ocimatic's has a codename and a table for the dataset.
OCIMATIC = r"(?m)^(codename *=|\[dataset])"
UOJ_MANIFESTS = ("problem.conf", "tests/problem.conf", "data/problem.conf")
# The files at a package's top by which each format's module is tried, in this order.
MANIFESTS = {
    "uoj": UOJ_MANIFESTS,
    "ioi_export": ("problem.json",),
    "tps": ("problem.json",),
    "kattis.problem_yaml": ("problem.yaml",),
    "italian.task_yaml": ("task.yaml", "task.yaml.orig", "task.toml"),
    "polygon": ("problem.xml",),
    "sinol": ("config.yml", "makefile.in"),
    "library_checker": ("info.toml",),
}


def format_of(package: Package, names: Collection[str]) -> Format | None:
    """Find the format of a folder that holds files of these `names`. No other is imported."""
    for module, manifests in MANIFESTS.items():
        if any(each in names and package.has(each) for each in manifests):
            found: Format = import_module(f"grader.formats.{module}")
            if found.recognises(package):
                return found
    return None
