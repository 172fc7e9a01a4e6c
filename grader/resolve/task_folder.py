"""`TaskFolder`, a place in a download where a manifest or a task file describes a task."""

import os
from pathlib import Path
from typing import NamedTuple

from grader.formats.package import Package
from grader.formats.registry import Format


class TaskFolder(NamedTuple):
    """A folder that holds a task, as shown by a manifest (problem.xml) or by dreaming.yaml.

    The tasks of a Lemon contest share one folder, and the last two fields tell them apart.
    """

    package: Package
    format: Format | None  # None if the folder has only a task file
    lemon_path: str = ""  # what follows the folder in the task's path, such as week.cdf/sum
    tests_folder: str = ""  # the subfolder with the task's tests, such as data/sum

    @property
    def path(self) -> Path:
        """The path that a user types to choose this task."""
        return Path(self.package.location, self.lemon_path)

    @property
    def name(self) -> str:
        return os.path.basename(self.lemon_path or self.package.location)
