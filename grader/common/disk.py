"""Telling when a disk is full or `ulimit -f` is reached, and saying which."""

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
    """Return the room on a folder's disk, which is infinite if the disk does not tell."""
    with contextlib.suppress(OSError):
        usage = shutil.disk_usage(folder)
        return usage.free if usage.total else math.inf
    return math.inf


def is_no_room(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def full_temporary_folder() -> NoRoomError:
    return NoRoomError(
        f"the temporary folder {temporary_folder()} has too little room;"
        f" free some space there, or set {system.temporary_variable} to another folder"
    )


def file_size_capped(cap: float) -> NoRoomError:
    return NoRoomError(
        f"ulimit -f caps each file at {cap / 1024:,g} KiB, which is too little here;"
        " try a shell without it"
    )


def no_room_error(error: OSError, place: object = None) -> NoRoomError:
    """Name the cause of a write that failed in `place`, or else in the temporary folder."""
    cap = system.limit("RLIMIT_FSIZE", hard=False)
    if error.errno == errno.EFBIG and cap < math.inf:
        return file_size_capped(cap)
    if place is None:
        return full_temporary_folder()
    return NoRoomError(f"cannot write {place}: {os.strerror(error.errno or 0)}; free some space")


@contextlib.contextmanager
def naming_no_room(place: object = None) -> Iterator[None]:
    """Raise `NoRoomError` for a lack of room, which no handler of `OSError` may take for less."""
    try:
        yield
    except OSError as error:
        if is_no_room(error):
            raise no_room_error(error, place) from None
        raise
