"""Lists the package formats by their manifest files, and detects the format of a folder."""

import re
from collections.abc import Collection
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

from grader.formats.package import Package
from grader.task.task import Task

if TYPE_CHECKING:
    from grader.formats.handouts import HandoutPlaces


class Format(Protocol):
    """The interface of a format's module.

    A manifest key that `load` does not read causes a warning, unless `HARMLESS` lists the key under
    a glob of the manifest's path. List only keys that cannot change a score when unread.
    `MAKES_ANSWERS` is true if the format's own tool generates answers with the model solution.
    """

    HARMLESS: dict[str, str]
    HANDOUT: "HandoutPlaces"
    MAKES_ANSWERS: bool

    def recognises(self, package: Package) -> bool: ...

    def load(self, package: Package) -> Task:
        """Read the task. Raise `GraderError` if it cannot be judged as its own judge would."""


TASK_FILE = "dreaming.yaml"
# Matches dreaming.yaml and variants such as "dreaming (1).yml", "dreaming.yaml.txt" and
# "TASK.dreaming.yaml".
TASK_FILE_VARIANTS = re.compile(
    r"(?i)(?:(.+)\.)?dreaming(?: ?\(\d\))?\.ya?ml(?:\.txt|\.ya?ml|\.rtf)?"
)
# Unlike the Italian task.yaml, the Austrian one extends another file, or has limits with units.
AUSTRIAN_MANIFEST_PATTERN = (
    r"(?m)^(extends:|(time|memory)_limit: *[\"']?[\d.]+ *[a-zA-Z]|subtasks:)"
)
# Unlike task-maker's task.toml, ocimatic's has a codename and a table for the dataset.
OCIMATIC_MANIFEST_PATTERN = r"(?m)^(codename *=|\[dataset])"
UOJ_MANIFESTS = ("problem.conf", "tests/problem.conf", "data/problem.conf")
# Each format's module and the manifests that suggest it. Formats are tried in this order.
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


def detect_package_format(package: Package, names: Collection[str]) -> Format | None:
    """Return the format of a folder with these file `names`, importing only the likely formats."""
    for module, manifests in MANIFESTS.items():
        if any(manifest in names and package.has(manifest) for manifest in manifests):
            candidate: Format = import_module(f"grader.formats.{module}")
            if candidate.recognises(package):
                return candidate
    return None
