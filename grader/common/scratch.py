"""Temporary folders that are cleaned up even if the process that created them is killed."""

import contextlib
import os
import re
import socket
import stat
import tempfile
import zlib
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import Path

from grader.system.host import system

# Other machines that share a disk cannot see our locks, so folder names include the host's hash.
PREFIX = f"grader-{zlib.crc32(os.fsencode(socket.gethostname())):08x}"


def temporary_folder() -> Path:
    """Return the system's temporary folder.

    If no temporary folder is writable, return $TMPDIR or /tmp anyway. Writing there then fails with
    the real reason, such as a full disk.
    """
    try:
        return Path(tempfile.gettempdir())
    except FileNotFoundError:
        return Path(os.environ.get("TMPDIR") or "/tmp")


@contextlib.contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Create a temporary folder, and remove it when the context ends.

    If this process is killed, the next call with the same `parent` removes the folder.
    """
    parent = (parent or temporary_folder()).resolve()
    remove_abandoned_scratch_folders(parent)
    with contextlib.ExitStack() as locks:
        folder = _create_locked_folder(parent, locks)
        try:
            yield folder
        finally:
            try:
                _remove_tree(folder)
            finally:  # retry, in case Ctrl-C interrupted the first attempt
                _remove_tree(folder)


def remove_abandoned_scratch_folders(parent: Path) -> None:
    """Delete the temporary folders in `parent` that this user's killed grader processes left.

    A running process keeps its folder locked, so folders that are in use are kept.
    """
    with contextlib.suppress(OSError):
        for name in filter(_is_scratch_folder_name, os.listdir(parent)):
            with contextlib.suppress(OSError), system.lock_path(parent / name, exclusive=True):
                if (parent / name).is_dir() and system.is_owned_by_user(parent / name):
                    _remove_tree(parent / name)


def _is_scratch_folder_name(name: str) -> bool:
    return name.startswith(PREFIX) and bool(re.fullmatch("[0-9a-f]{16}", name[len(PREFIX) :]))


def _create_locked_folder(parent: Path, locks: contextlib.ExitStack) -> Path:
    while True:
        folder = parent / f"{PREFIX}{os.urandom(8).hex()}"
        folder.mkdir(mode=0o700)
        with contextlib.suppress(OSError):
            locks.enter_context(system.lock_path(folder, exclusive=False))
        if folder.exists():  # another process may have removed it before it was locked
            return folder


def _remove_tree(folder: Path) -> None:
    if os.path.lexists(folder):
        delete_folder_contents(folder)
        folder.rmdir()


def delete_folder_contents(folder: Path, keep: Collection[str] = ()) -> None:
    """Delete everything in `folder` except the names in `keep`.

    This works even for subfolders that are unreadable or very deeply nested.
    """
    _reset_folder_permissions(folder)
    pending = [folder]
    while pending:
        current = pending.pop()
        for entry in list(os.scandir(current)):
            if current is folder and entry.name in keep:
                continue
            if entry.is_dir(follow_symlinks=False) and not system.is_link(os.lstat(entry)):
                # Move each subfolder to the top, so that no path exceeds the system's limit.
                moved_folder = folder / os.urandom(8).hex()
                os.chmod(entry.path, 0o700)
                system.retry_while_in_use(partial(os.rename, entry.path, moved_folder))
                pending.append(moved_folder)
            else:
                system.remove_file(entry.path)
        if current is not folder:
            current.rmdir()


def _reset_folder_permissions(folder: Path) -> None:
    """Make `folder` a real folder with mode 700, in case a solution replaced it or ran chmod."""
    with contextlib.suppress(FileNotFoundError):
        if os.lstat(folder).st_mode == stat.S_IFDIR | 0o700:
            return
    if folder.is_symlink() or not folder.is_dir():  # possible only without a sandbox
        folder.unlink(missing_ok=True)
        folder.mkdir()
    folder.chmod(0o700)
