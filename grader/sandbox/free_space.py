"""Detecting that a program may have failed only because the disk was full.

Such a run is reported as an error, because a verdict would unfairly blame the solution.
"""

import os
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path

from grader.common.disk import (
    MIN_FREE_BYTES,
    converting_disk_full_errors,
    file_size_limit_error,
    free_disk_bytes,
    temporary_folder_full_error,
)
from grader.sandbox.ulimits import max_file_size_bytes
from grader.system.host import system
from grader.system.measurement import HardLimits, Measurement

# The system's error messages. They are the only evidence if a compiler deletes its partial output.
DISK_FULL = rb"No space left on device|Disk quota exceeded"
FILE_TOO_LARGE = rb"File too large|File size limit exceeded|SIGXFSZ"
PROBE_BYTES = 8192


class DiskMonitor:
    """Tracks whether the disk that holds the grader's temporary files has run out of space.

    Once the disk has been full, every later run raises an error too. Runs happen in parallel, so
    one run may fail for lack of space just before another deletes its files and hides the cause.
    """

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self._was_full = False

    def record_if_full(self) -> None:
        """Record whether the disk is full. Call this before deleting files frees any space."""
        if free_disk_bytes(self.scratch) < MIN_FREE_BYTES:
            self._was_full = True

    def raise_if_run_hit_full_disk(
        self, usage: Measurement, limits: HardLimits, output_tail: bytes
    ) -> None:
        """Raise `NoSpaceError` if a full disk may have truncated a run's output."""
        reports_full_disk = bool(usage.exit_code and re.search(DISK_FULL, output_tail))
        if usage.stopped_for == "disk" or (
            reports_full_disk and free_disk_bytes(self.scratch) < limits.folder_bytes
        ):
            self._was_full = True
        self.raise_if_full()

    def raise_if_full(self) -> None:
        """Raise `NoSpaceError` if the disk is full, or has been full during this command."""
        self.record_if_full()
        if self._was_full:
            raise temporary_folder_full_error()

    def check_disk_is_writable(self) -> None:
        """Write a small file, and raise `NoSpaceError` if that fails.

        The reported free space is not enough, because it ignores disk quotas and a lack of inodes.
        """
        with (
            converting_disk_full_errors(),
            tempfile.TemporaryFile(dir=self.scratch, buffering=0) as probe,
        ):
            probe.write(bytes(int(min(PROBE_BYTES, max_file_size_bytes()))))


def raise_if_run_hit_file_ulimit(
    usage: Measurement,
    limits: HardLimits,
    output_tail: bytes,
    stdout_bytes: int,
    folders: Iterable[Path],
) -> None:
    """Raise `NoSpaceError` if a program's write failed because of the shell's `ulimit -f`.

    This applies only if `ulimit -f` is stricter than the grader's own limit on file size. The
    failure is then not the program's fault.
    """
    cap = max_file_size_bytes()
    if cap > limits.file_bytes:
        return
    files = (
        Path(parent, name)
        for folder in folders
        for parent, _, names in os.walk(folder)
        for name in names
    )
    if (
        any(map(system.is_file_size_limit_exit, (usage.exit_code, 128 - usage.exit_code)))
        or (usage.exit_code and re.search(FILE_TOO_LARGE, output_tail))
        or stdout_bytes >= cap
        or any(os.lstat(path).st_size >= cap for path in files)
    ):
        raise file_size_limit_error(cap)
