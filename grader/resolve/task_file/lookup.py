"""Finding the task file of a download's task, and noticing one whose name is nearly right."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace

from grader.common.errors import GraderError
from grader.formats.package import Package
from grader.formats.registry import LIKE_TASK_FILE, TASK_FILE
from grader.resolve.task_file.applying import NO_TASK_FILE, TaskFile, read_task_file

log = logging.getLogger(__name__)


def task_file_name(task: str) -> str:
    """Return the name of the task file of one task among several, or of a folder's only task."""
    return f"{task}.{TASK_FILE}" if task else TASK_FILE


def nearest_task_file(folders: Sequence[Package], task: str) -> TaskFile:
    """Read the task file in the first folder that has one. The task's own folder comes first."""
    name = task_file_name(task)
    for folder in folders:
        if name in folder.listing.entries_in(folder.folder):
            log.debug("the task file is %s", folder.where(name))
            return replace(read_task_file(folder, name), folders=(folder, *folders))
        name_unread_task_files(folder, task, name, is_own=folder is folders[0])
    return NO_TASK_FILE


def name_unread_task_files(folder: Package, wanted: str, name: str, *, is_own: bool) -> None:
    """Refuse a task file whose name is nearly right, and warn of one for a task of some name."""
    for like in filter(
        None, map(LIKE_TASK_FILE.fullmatch, folder.listing.entries_in(folder.folder))
    ):
        file = os.path.normpath(folder.where(like[0]))
        if (like[1] or "").casefold() == wanted.casefold():
            raise GraderError(f"{file} is not read under that name", f"rename it to {name}")
        if is_own and not wanted:
            folder.warnings.append(f"{file} is not read; if it is this task's, rename it to {name}")
