"""Finds a task's dreaming.yaml, and reports misspelt names such as dreaming.yml."""

import contextlib
import logging
import os
import re
from collections.abc import Sequence
from dataclasses import replace

from grader.common.errors import GraderError
from grader.formats.package import Package
from grader.formats.parsers import parse_yaml
from grader.formats.registry import CONTEST_KEYS, TASK_FILE, TASK_FILE_VARIANTS
from grader.resolve.foreign import read_file_start
from grader.resolve.task_file.settings import NO_TASK_FILE, TaskFile, read_task_file

log = logging.getLogger(__name__)


def task_file_name(task: str) -> str:
    """Return "NAME.dreaming.yaml" for the task NAME, or "dreaming.yaml" if `task` is empty."""
    return f"{task}.{TASK_FILE}" if task else TASK_FILE


def read_top_level_keys(folder: Package) -> set[str]:
    """Return the keys of the folder's dreaming.yaml, even if the file has errors."""
    if TASK_FILE not in folder.listing.entries_in(folder.folder):
        return set()
    text = read_file_start(folder, TASK_FILE).decode(errors="replace")
    with contextlib.suppress(GraderError):
        if parsed_keys := parse_yaml(text, TASK_FILE, as_text=True).keys():
            return set(parsed_keys)
    keys = re.findall(r"""(?m)^([ {]*)["']?(\w+)["']?\s*:""", text)
    return {key for indent, key in keys if len(indent) <= len(keys[0][0])}


def lists_tasks(folder: Package) -> bool:
    """Return whether the folder's dreaming.yaml is a contest file, and so not a task's own."""
    return "tasks" in read_top_level_keys(folder)


def describes_one_task(folder: Package) -> bool:
    """Return whether the folder has a dreaming.yaml with a key that no contest file can have."""
    keys = read_top_level_keys(folder)
    return "tasks" not in keys and not keys <= set(CONTEST_KEYS)


def read_nearest_task_file(folders: Sequence[Package], task: str) -> TaskFile:
    """Read dreaming.yaml from the first of `folders` that has one.

    `folders` starts with the task's own folder, and continues with its parents.
    """
    name = task_file_name(task)
    for folder in folders:
        if name in folder.listing.entries_in(folder.folder):
            if not task and lists_tasks(folder):
                continue
            log.debug("the task file is %s", folder.display_path(name))
            return replace(read_task_file(folder, name), folders=(folder, *folders))
        check_misnamed_task_files(folder, task, name, is_own=folder is folders[0])
    return NO_TASK_FILE


def check_misnamed_task_files(
    folder: Package, task: str, correct_name: str, *, is_own: bool
) -> None:
    """Raise `GraderError` for a misnamed task file, such as dreaming.yml.

    In the task's own folder (`is_own`), also warn about an unread file such as add.dreaming.yaml.
    """
    for match in filter(
        None, map(TASK_FILE_VARIANTS.fullmatch, folder.listing.entries_in(folder.folder))
    ):
        file = os.path.normpath(folder.display_path(match[0]))
        if (match[1] or "").casefold() == task.casefold():
            raise GraderError(
                f"{file} is not read, because its name is wrong", f"rename it to {correct_name}"
            )
        if is_own and not task:
            folder.warnings.append(
                f"{file} is not read; if it is for this task, rename it to {correct_name}"
            )
