"""Stamps the files that a compiler or linker read, so that a stale cached build is detected."""

import os
from collections.abc import Iterable

from grader.common.cache import cache_key

CHANGED_DURING_BUILD = "changed during the build"


def current_stamps(paths: Iterable[str]) -> dict[str, str]:
    """Return a stamp for each path: a file's inode, size and times, or a folder's listing."""
    return {path: _stamp(path) for path in paths}


def stamps_after_build(paths: Iterable[str], started_ns: int) -> dict[str, str]:
    """Return the stamps of the paths that a build read.

    A file that changed after `started_ns` gets a stamp that never matches, so it is built again.
    """
    stamps = current_stamps(paths)
    for path in filter(os.path.isfile, stamps):
        if os.stat(path).st_ctime_ns > started_ns:
            stamps[path] = CHANGED_DURING_BUILD
    return stamps


def _stamp(path: str) -> str:
    try:
        if os.path.isdir(path):
            return cache_key(*sorted(os.listdir(path)))
        status = os.stat(path)
    except OSError:
        return "absent"
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
