"""Error messages for writes that fail because the disk is full or `ulimit -f` limits file sizes."""

import contextlib
import errno
import math
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from grader.common.errors import NoSpaceError
from grader.common.scratch import temporary_folder
from grader.system.host import system

# A file system may refuse a write a little before its last block is taken.
MIN_FREE_BYTES = 1 << 20


def free_disk_bytes(folder: Path | str) -> float:
    """Return the free space on a folder's disk, or infinity if the disk does not report it."""
    with contextlib.suppress(OSError):
        usage = shutil.disk_usage(folder)
        return usage.free if usage.total else math.inf
    return math.inf


def is_no_space_error(error: BaseException) -> bool:
    """Return whether the error means a full disk, an exceeded quota or a file size limit."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def temporary_folder_full_error() -> NoSpaceError:
    return NoSpaceError(
        f"the temporary folder {temporary_folder()} has too little room;"
        f" free some space there, or set {system.temporary_variable} to another folder"
    )


def file_size_limit_error(limit_bytes: float) -> NoSpaceError:
    return NoSpaceError(
        f"ulimit -f caps each file at {limit_bytes / 1024:,g} KiB in this shell, but a larger file"
        " is needed; run the command in a shell without that limit"
    )


def no_space_error(error: OSError, place: object = None) -> NoSpaceError:
    """Return the error to report for a write that failed for lack of space.

    `place` names what was being written, such as a path or "standard output". If it is None, the
    message blames the temporary folder.
    """
    cap = system.get_resource_limit("RLIMIT_FSIZE", hard=False)
    if error.errno == errno.EFBIG and cap < math.inf:
        return file_size_limit_error(cap)
    if place is None:
        return temporary_folder_full_error()
    return NoSpaceError(
        f"cannot write {place}: {os.strerror(error.errno or 0)}; free some disk space"
    )


@contextlib.contextmanager
def converting_disk_full_errors(place: object = None) -> Iterator[None]:
    """Convert an `OSError` that means a lack of space into `NoSpaceError`.

    This keeps an outer `except OSError` from mistaking a full disk for a harmless failure.
    """
    try:
        yield
    except OSError as error:
        if is_no_space_error(error):
            raise no_space_error(error, place) from None
        raise
