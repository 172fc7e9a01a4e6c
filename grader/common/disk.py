"""Detecting that a disk is full or that `ulimit -f` is reached, and building the error for it."""

import contextlib
import errno
import math
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from grader.common.errors import NoRoomError
from grader.common.scratch import temporary_folder
from grader.system.host import system

# A file system may refuse a write a little before its last block is taken.
LEAST_FREE_BYTES = 1 << 20


def free_bytes(folder: Path | str) -> float:
    """Return the free space on a folder's disk, or infinity if the disk does not report it."""
    with contextlib.suppress(OSError):
        usage = shutil.disk_usage(folder)
        return usage.free if usage.total else math.inf
    return math.inf


def is_no_room(error: BaseException) -> bool:
    """Return whether the error means a full disk, an exceeded quota or a file size limit."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def full_temporary_folder() -> NoRoomError:
    return NoRoomError(
        f"the temporary folder {temporary_folder()} has too little room;"
        f" free some space there, or set {system.temporary_variable} to another folder"
    )


def file_size_limit_error(cap: float) -> NoRoomError:
    return NoRoomError(
        f"ulimit -f caps each file at {cap / 1024:,g} KiB, which is too little here;"
        " try a shell without it"
    )


def no_room_error(error: OSError, place: object = None) -> NoRoomError:
    """Return the error to report for a write that failed for lack of space.

    `place` is what was being written. None stands for the temporary folder.
    """
    cap = system.limit("RLIMIT_FSIZE", hard=False)
    if error.errno == errno.EFBIG and cap < math.inf:
        return file_size_limit_error(cap)
    if place is None:
        return full_temporary_folder()
    return NoRoomError(f"cannot write {place}: {os.strerror(error.errno or 0)}; free some space")


@contextlib.contextmanager
def naming_no_room(place: object = None) -> Iterator[None]:
    """Convert an `OSError` that means a lack of space into `NoSpaceError`.

    This keeps an outer `except OSError` from mistaking a full disk for a harmless failure.
    """
    try:
        yield
    except OSError as error:
        if is_no_room(error):
            raise no_room_error(error, place) from None
        raise
