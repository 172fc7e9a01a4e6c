"""Writing a case's input into a sandbox's folder, once for each name that a solution may open."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

BLOCK_BYTES = 1 << 18


class InputCopies:
    """The copies of the input in one folder, whose files are reused from case to case.

    Overwriting a file costs much less than deleting it and creating a new one. A file is reused
    only if the last program left its metadata alone, so nothing carries over to the next case.
    This needs Linux, and a sandbox that lets no process outlive its run.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = str(folder)
        self._metadata: dict[str, tuple[int, ...]] = {}  # by file name, as last written

    def reusable_names(self) -> list[str]:
        """Return the names of the copies that no program has replaced, linked to or altered."""
        return [name for name in self._metadata if self._is_unchanged(name)]

    def write(self, source: Path, names: Sequence[str]) -> None:
        """Copy `source` to a separate file for each name.

        The caller must first remove every copy that is not among `reusable_names`.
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
                self._metadata[name] = _metadata_of(os.fstat(copy))

    def _is_unchanged(self, name: str) -> bool:
        path = f"{self._folder}/{name}"
        try:
            return _metadata_of(os.lstat(path)) == self._metadata[name] and not _has_xattrs(path)
        except OSError:
            return False


def _metadata_of(status: os.stat_result) -> tuple[int, ...]:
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
