"""The tasks that lie beside the one task that a class is graded on."""

import contextlib
import os
from pathlib import Path

from grader.common.errors import GraderError
from grader.resolve.bare_tests.file_names import is_tests_folder
from grader.resolve.contest_tasks import folder_names, holds_a_task
from grader.resolve.download import Download
from grader.resolve.matching import NameMatcher, name_key


def matcher_among_neighbours(own: str, download: Download | None) -> NameMatcher:
    """Return a matcher for the task called `own`, and for the other tasks of its contest."""
    if not download:
        return NameMatcher({own: own})
    path = Path(os.path.abspath(download.path))
    # A folder such as tests/ may be a task's own, or lie among other tasks.
    homes = [path, path.parent] if is_tests_folder(path.name) and path.parent.name else [path]
    own_names = dict.fromkeys((own, *(home.name for home in homes)), own)
    if download.wanted:
        others = [os.path.basename(marked.package.location) for marked in download.all_packages]
        others += [task.name for task in download.bare_tasks]
        return NameMatcher({name: name_key(name) for name in others if name} | own_names)
    folders: dict[str, Path] = {}
    for parent in (home.parent for home in reversed(homes)):
        with contextlib.suppress(GraderError):
            names = folder_names(download.at_path(parent).top)
            folders |= {name_key(name): parent / name for name in names}
    return NameMatcher(
        {key: key for key in folders} | own_names,
        lambda task: task == own or holds_a_task(download.at_path(folders[task])),
    )
