"""Detecting runs whose writes may have failed for lack of space, so that they get no verdict."""

import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from grader.common.disk import (
    MIN_FREE_BYTES,
    file_size_limit_error,
    free_bytes,
    report_full_disk,
    temporary_folder_full_error,
)
from grader.sandbox.ulimits import file_cap
from grader.system.host import system
from grader.system.measurement import HardLimits, Measurement

# The system's error messages. They are the only evidence if a compiler deletes its partial output.
DISK_FULL = rb"No space left on device|Disk quota exceeded"
FILE_TOO_LARGE = rb"File too large|File size limit exceeded|SIGXFSZ"
PROBE_BYTES = 8192


class DiskMonitor:
    """Tracks whether the disk of a command's scratch folder has run out of space.

    Once the disk has been full, every later run is refused too, because one job may have freed the
    space that another job lacked.
    """

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self._was_full = False

    def record_if_full(self) -> None:
        """Remember it if the disk is full now. Call this before deleting any files."""
        if free_bytes(self.scratch) < MIN_FREE_BYTES:
            self._was_full = True

    def check_run(self, usage: Measurement, limits: HardLimits, output_tail: bytes) -> None:
        """Raise `NoSpaceError` if a full disk may have truncated a run's output."""
        reports_full_disk = bool(usage.exit_code and re.search(DISK_FULL, output_tail))
        if usage.stopped_for == "disk" or (
            reports_full_disk and free_bytes(self.scratch) < limits.folder_bytes
        ):
            self._was_full = True
        self.raise_if_full()

    def raise_if_full(self) -> None:
        """Raise `NoSpaceError` if the disk is full, or has been full during this command."""
        self.record_if_full()
        if self._was_full:
            raise temporary_folder_full_error()

    def probe(self) -> None:
        """Write a small file, and raise `NoSpaceError` if that fails.

        Only a write reveals that a disk quota, or the number of inodes, is used up.
        """
        with report_full_disk(), tempfile.TemporaryFile(dir=self.scratch, buffering=0) as probe:
            probe.write(bytes(int(min(PROBE_BYTES, file_cap()))))


def check_file_size_cap(
    usage: Measurement,
    limits: HardLimits,
    output_tail: bytes,
    stdout_bytes: int,
    folders: Iterable[Path],
) -> None:
    """Raise `NoSpaceError` if a run hit the shell's `ulimit -f` before its own file size limit."""
    cap = file_cap()
    if cap > limits.file_bytes:
        return
    files = (
        Path(parent, name)
        for folder in folders
        for parent, _, names in os.walk(folder)
        for name in names
    )
    if (
        any(map(system.ended_for_file_size, (usage.exit_code, 128 - usage.exit_code)))
        or (usage.exit_code and re.search(FILE_TOO_LARGE, output_tail))
        or stdout_bytes >= cap
        or any(os.lstat(path).st_size >= cap for path in files)
    ):
        raise file_size_limit_error(cap)
