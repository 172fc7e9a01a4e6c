"""Reading and emptying a folder that an untrusted program has written to."""

import contextlib
import os
import shutil
import stat
from collections.abc import Collection, Iterable
from io import BytesIO
from pathlib import Path
from typing import BinaryIO


def open_plain_file(path: Path) -> BinaryIO:
    """Open a regular file. Anything else reads as empty, since a link could lead to the answer."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    except OSError:
        return BytesIO()
    if stat.S_ISREG(os.fstat(descriptor).st_mode):
        return open(descriptor, "rb")
    os.close(descriptor)
    return BytesIO()


def read_plain_file(path: Path, most: int) -> bytes:
    with open_plain_file(path) as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        return file.read(min(most, size))


def copy_plain_files(folder: Path, target: Path) -> None:
    """Copy the regular files right in a folder, but no link, which could lead to any file."""
    target.mkdir(exist_ok=True)
    for entry in os.scandir(folder):
        if entry.is_file(follow_symlinks=False):
            with (
                open_plain_file(Path(entry.path)) as file,
                (target / entry.name).open("wb") as copy,
            ):
                shutil.copyfileobj(file, copy)


def empty_folder(folder: Path, keep: Collection[str] = ()) -> None:
    """Leave only the names in `keep`, whatever the depth or permissions of the rest."""
    if folder.is_symlink() or not folder.is_dir():  # possible only without a sandbox
        folder.unlink(missing_ok=True)
        folder.mkdir()
    folder.chmod(0o700)
    pending = [folder]
    while pending:
        current = pending.pop()
        for entry in list(os.scandir(current)):
            if current == folder and entry.name in keep:
                continue
            if entry.is_dir(follow_symlinks=False):
                # Hoisted to the top, so that no path grows too long to name.
                hoisted = folder / os.urandom(8).hex()
                os.chmod(entry.path, 0o700)
                os.rename(entry.path, hoisted)
                pending.append(hoisted)
            else:
                os.unlink(entry.path)
        if current != folder:
            current.rmdir()


def link_into(folder: Path, paths: Iterable[Path], but: Collection[str]) -> None:
    """Link to each path from `folder`, unless its name is taken or is one of those in `but`."""
    for path in paths:
        if path.name not in but:
            with contextlib.suppress(FileExistsError):
                (folder / path.name).symlink_to(path)


def forbids_executables(path: Path) -> bool:
    """Tell whether `path` is on a file system that is mounted noexec."""
    nearest = next(filter(Path.exists, (path, *path.parents)))
    return bool(os.statvfs(nearest).f_flag & getattr(os, "ST_NOEXEC", 0))
