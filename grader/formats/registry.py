"""Lists the supported package formats, and detects a folder's format by its settings file."""

import re
from collections.abc import Collection
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

from grader.formats.package import Package
from grader.task.task import Task

if TYPE_CHECKING:
    from grader.formats.handouts import HandoutPlaces


class Format(Protocol):
    """What the module of each package format, such as polygon.py, must define.

    `HARMLESS` lists the keys that the loader may ignore without a warning, as in {"problem.yaml":
    "author license"}. List only keys that cannot change a score. `HANDOUT` says where the files for
    contestants are. `MAKES_ANSWERS` is true if the format's own tool makes the answer files by
    running the authors' reference solution.
    """

    HARMLESS: dict[str, str]
    HANDOUT: "HandoutPlaces"
    MAKES_ANSWERS: bool

    def recognises(self, package: Package) -> bool:
        """Return whether the package is in this format. Formats may share a file name."""

    def load_task(self, package: Package) -> Task:
        """Read the task. Raise `GraderError` if we cannot judge it as the original judge does."""


TASK_FILE = "dreaming.yaml"
# The keys of a contest file, which is the dreaming.yaml at the top of a contest.
CONTEST_KEYS = ("version", "title", "time_limit", "memory_limit", "tasks")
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
# A Lemon contest has no manifest of a fixed name. It has NAME.cdf beside this folder.
LEMON_DATA_FOLDER = "data"


def is_cdf_name(name: str) -> bool:
    return name.lower().endswith(".cdf")


def find_cdf_names(names: Collection[str]) -> list[str]:
    """Return the Lemon contest files among a folder's `names`, if the folder also has data/."""
    cdf_names = sorted(filter(is_cdf_name, names))
    return cdf_names if cdf_names and LEMON_DATA_FOLDER in map(str.lower, names) else []


def detect_package_format(package: Package, names: Collection[str]) -> Format | None:
    """Return the module that loads the package's format, or None if no format matches.

    `names` are the files in the package. To save time, a format's module is imported only if its
    settings file is among them.
    """
    for module, manifests in MANIFESTS.items():
        if any(manifest in names and package.has_file(manifest) for manifest in manifests):
            candidate: Format = import_module(f"grader.formats.{module}")
            if candidate.recognises(package):
                return candidate
    return None
