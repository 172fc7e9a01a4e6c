"""Copying a test's input into a sandbox under each file name that a solution may try to open."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

BLOCK_BYTES = 1 << 18


class InputCopies:
    """Copies of a test's input in a sandbox, such as dreaming.in and DREAMING.IN.

    The same files are overwritten for each test, because that is much faster than creating new
    ones. A file is reused only if the previous program did not change its metadata, so a solution
    cannot pass information to its next run. This needs Linux, and a sandbox that kills every
    process of a run when the run ends.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = str(folder)
        self._metadata: dict[str, tuple[int, ...]] = {}  # by file name, as last written

    def list_reusable_files(self) -> list[str]:
        """Return the names of the input files that may be overwritten with the next test's input.

        These are the files that no program has replaced, hard-linked or altered.
        """
        return [name for name in self._metadata if self._is_copy_unchanged(name)]

    def write_copies(self, source: Path, names: Sequence[str]) -> None:
        """Copy the file `source` into the folder once under each of `names`.

        The caller must first delete each earlier copy that is not reusable.
        """
        self._metadata = {}
        if not names:
            return
        with contextlib.ExitStack() as stack:
            reader = os.open(source, os.O_RDONLY)
            stack.callback(os.close, reader)
            copies = {}
            for name in names:
                flags = os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW
                copies[name] = os.open(f"{self._folder}/{name}", flags, 0o666)
                stack.callback(os.close, copies[name])
            size = 0
            while block := os.read(reader, BLOCK_BYTES):
                for copy in copies.values():
                    _write_all(copy, block)
                size += len(block)
            for name, copy in copies.items():
                os.ftruncate(copy, size)
                os.utime(copy)  # the access time would show what the last program did
                self._metadata[name] = _metadata_from_stat(os.fstat(copy))

    def _is_copy_unchanged(self, name: str) -> bool:
        path = f"{self._folder}/{name}"
        try:
            return _metadata_from_stat(os.lstat(path)) == self._metadata[name] and not _has_xattrs(
                path
            )
        except OSError:
            return False


def _metadata_from_stat(status: os.stat_result) -> tuple[int, ...]:
    # The ctime alone is not enough, because its clock may tick only every few milliseconds.
    return status.st_ino, status.st_mode, status.st_nlink, status.st_gid, status.st_ctime_ns


def _has_xattrs(path: str) -> bool:
    """Return whether a file has extended attributes that a program without privileges can set."""
    with contextlib.suppress(OSError):  # the file system may not support them
        return any(not name.startswith("security.") for name in os.listxattr(path))
    return False


def _write_all(descriptor: int, data: bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]
