"""Stamps of the files that a compiler or a linker reported reading, which tell a stale build."""

import os
from collections.abc import Iterable

from grader.common.cache import cache_key

CHANGED_DURING_BUILD = "changed during the build"


def current_stamps(paths: Iterable[str]) -> dict[str, str]:
    """Stamp each file by its size and times, and each folder by the names in it."""
    return {path: _stamp(path) for path in paths}


def stamps_after_build(paths: Iterable[str], started_ns: int) -> dict[str, str]:
    """Stamp the paths. A file that changed after `started_ns` gets a stamp that never matches."""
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
