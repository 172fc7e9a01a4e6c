"""Refusing a run whose writes may have failed for a lack of room, and not by its own fault."""

import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from grader.common.disk import (
    LEAST_FREE_BYTES,
    file_size_limit_error,
    free_bytes,
    full_temporary_folder,
    naming_no_room,
)
from grader.sandbox.ulimits import file_cap
from grader.system.host import system
from grader.system.measurement import HardLimits, Measurement

# The system's words, which a compiler repeats after it has removed the file that did not fit.
DISK_FULL = rb"No space left on device|Disk quota exceeded"
FILE_TOO_LARGE = rb"File too large|File size limit exceeded|SIGXFSZ"
PROBE_BYTES = 8192


class Room:
    """Watches the disk of a command's scratch folder.

    Once it has been full, every run is refused: one job may free the room that another's lacked.
    """

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self._was_full = False

    def look(self) -> None:
        """Note a full disk. Call this before freeing any room."""
        if free_bytes(self.scratch) < LEAST_FREE_BYTES:
            self._was_full = True

    def check_run(self, usage: Measurement, limits: HardLimits, last_words: bytes) -> None:
        """Raise `NoRoomError` if the disk may have cut a run's output short."""
        complains = bool(usage.exit_code and re.search(DISK_FULL, last_words))
        if usage.stopped_for == "disk" or (
            complains and free_bytes(self.scratch) < limits.folder_bytes
        ):
            self._was_full = True
        self.check()

    def check(self) -> None:
        """Raise `NoRoomError` if the disk is full, or has been."""
        self.look()
        if self._was_full:
            raise full_temporary_folder()

    def probe(self) -> None:
        """Write a small file, and raise `NoRoomError` if that fails.

        Only a write reveals that a disk quota, or the number of inodes, is used up.
        """
        with naming_no_room(), tempfile.TemporaryFile(dir=self.scratch, buffering=0) as probe:
            probe.write(bytes(int(min(PROBE_BYTES, file_cap()))))


def check_file_cap(
    usage: Measurement, limits: HardLimits, last_words: bytes, printed: int, folders: Iterable[Path]
) -> None:
    """Raise `NoRoomError` if a run met `ulimit -f` before its own limit on a file's size."""
    cap = file_cap()
    if cap > limits.file_bytes:
        return
    files = (Path(at, name) for top in folders for at, _, names in os.walk(top) for name in names)
    if (
        any(map(system.ended_for_file_size, (usage.exit_code, 128 - usage.exit_code)))
        or (usage.exit_code and re.search(FILE_TOO_LARGE, last_words))
        or printed >= cap
        or any(os.lstat(path).st_size >= cap for path in files)
    ):
        raise file_size_limit_error(cap)
