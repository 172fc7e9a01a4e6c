"""Holds the settings of dreaming.yaml, which `applying.py` applies to a task."""

import posixpath
from collections.abc import Sequence
from pathlib import Path

from grader.common.frozen import frozen
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.registry import TASK_FILE
from grader.resolve.ambiguity import AmbiguousError, Reading
from grader.task.programs import (
    ProgramFiles,
)
from grader.task.task import Assumption


class SettingNeededError(AmbiguousError):
    """A task's files are ambiguous, so the user must set a key in dreaming.yaml to decide."""

    def __init__(self, cause: str, remedy: str, key: str, values: Sequence[object]) -> None:
        """`values` are the possible values of the setting `key`, with the most likely first."""
        readings = [Reading(setting=(key, value)) for value in values if key and values[1:]]
        super().__init__(cause, remedy, readings)
        # `inspect --write` puts this choice in the new task file.
        self.default_assumption = Assumption(key, f"{cause.removeprefix('.: ')}.", values[0])


@frozen
class TaskFile:
    """The settings from dreaming.yaml, or the same settings given as command-line options."""

    settings: Field
    folders: tuple[Package, ...] = ()  # where relative paths are looked up; empty for options
    warnings: tuple[str, ...] = ()

    def __getitem__(self, key: str) -> Field:
        return self.settings[key]

    def has_any_key(self, *keys: str) -> bool:
        return any(self.settings[key].is_set for key in keys)

    def load_program(self, key: str) -> ProgramFiles:
        from grader.formats.program_sources import load_program_with_code_only, load_user_program

        if not self.folders:
            return load_user_program(Path(self[key].as_text()))
        return load_program_with_code_only(*self.locate_file(self[key]))

    def locate_file(self, path: Field) -> tuple[Package, str]:
        """Find the file that the setting `path` names. Return its folder and normalised path."""
        name = posixpath.normpath(path.as_text())
        for folder in self.folders:
            holder, inner_name = folder.split_at_archive(name)
            if holder.has_file(inner_name):
                return folder, name
        return path.refuse(
            f"names {name}, but there is no such file",
            f"write its path relative to {self.folders[0].location}",
        )


NO_TASK_FILE = TaskFile(Field(None, TASK_FILE))


def read_task_file(folder: Package, name: str) -> TaskFile:
    from grader.resolve.task_file.reading import read_settings

    settings, warnings = read_settings(folder, name)
    return TaskFile(settings, (folder,), tuple(warnings))
