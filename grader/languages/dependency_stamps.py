"""Detects changes to the headers and libraries that a cached build was made from.

A "stamp" is a string that changes when a file does. It holds the inode, size, mtime and ctime.
"""

import os
from collections.abc import Iterable

from grader.common.cache import cache_key

CHANGED_DURING_BUILD = "changed during the build"


def read_file_stamps(paths: Iterable[str]) -> dict[str, str]:
    """Map each path to a string that changes when the file, or the folder's listing, changes."""
    return {path: _make_change_stamp(path) for path in paths}


def stamp_files_read_by_build(paths: Iterable[str], started_ns: int) -> dict[str, str]:
    """Record the state of the files that a build read, so that later changes can be detected.

    A file that changed after the build began, at `started_ns`, gets a value that never matches. The
    next use of the build then compiles it again.
    """
    stamps = read_file_stamps(paths)
    for path in filter(os.path.isfile, stamps):
        if os.stat(path).st_ctime_ns > started_ns:
            stamps[path] = CHANGED_DURING_BUILD
    return stamps


def _make_change_stamp(path: str) -> str:
    try:
        if os.path.isdir(path):
            return cache_key(*sorted(os.listdir(path)))
        status = os.stat(path)
    except OSError:
        return "absent"
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
