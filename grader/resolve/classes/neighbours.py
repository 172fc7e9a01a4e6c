"""Find the other tasks of a contest when a class is graded on only one task.

When the task "add" is graded, a student's mul.py can then be skipped as a solution to "mul".
"""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path

from grader.common.errors import GraderError
from grader.resolve.bare_tests.file_names import is_tests_folder
from grader.resolve.contest_tasks import contains_task, list_folders_and_archives
from grader.resolve.download import Download
from grader.resolve.matching import NameMatcher, name_key


def matcher_with_sibling_tasks(
    task_name: str, download: Download | None, other_names: Mapping[str, str]
) -> NameMatcher:
    """Return a matcher that tells whether a file is named after `task_name` or another task.

    The other tasks are those in the same contest folder. `other_names` has the task for each of
    the names that a contest file adds.
    """
    if not download:
        return NameMatcher({task_name: task_name})
    path = Path(os.path.abspath(download.path))
    # The parent of a folder such as tests/ may be either the task's folder or the contest's.
    homes = [path, path.parent] if is_tests_folder(path.name) and path.parent.name else [path]
    aliases = dict.fromkeys((task_name, *(home.name for home in homes)), task_name)
    aliases |= other_names
    if download.requested_name:
        return NameMatcher({name: name_key(name) for name in _task_names_in(download)} | aliases)
    folders = _list_sibling_folders(download, homes)
    return NameMatcher(
        {key: key for key in folders} | aliases,
        lambda task: (
            task in aliases.values() or contains_task(download.open_related_path(folders[task]))
        ),
    )


def _task_names_in(download: Download) -> list[str]:
    names = [marked.name for marked in download.all_packages]
    names += [task.name for task in download.bare_tasks]
    return list(filter(None, names))


def _list_sibling_folders(download: Download, homes: list[Path]) -> dict[str, Path]:
    """Return the folders and archives next to the task's folder, keyed by normalised name.

    `homes` lists the paths that may be the task's folder.
    """
    folders: dict[str, Path] = {}
    for parent in (home.parent for home in reversed(homes)):
        with contextlib.suppress(GraderError):
            names = list_folders_and_archives(download.open_related_path(parent).top)
            folders |= {name_key(name): parent / name for name in names}
    return folders
