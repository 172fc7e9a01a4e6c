"""Reading a folder that an untrusted program has written to."""

import contextlib
import os
import shutil
import stat
from collections.abc import Collection, Iterable
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from grader.system.host import system


def open_plain_file(path: Path) -> BinaryIO:
    """Open a regular file. Anything else reads as empty, since a link could lead to the answer."""
    try:
        descriptor = system.open_unless_link(path)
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


def copy_tree(folder: Path, target: Path) -> None:
    """Copy a folder with its links as links. Unlike `shutil.copytree`, raise the first error."""
    target.mkdir()
    for path in folder.iterdir():
        if path.is_dir() and not path.is_symlink():
            copy_tree(path, target / path.name)
        else:  # in two steps, since Wine lacks the call that `copy2` makes
            shutil.copyfile(path, target / path.name, follow_symlinks=False)
            shutil.copystat(path, target / path.name, follow_symlinks=False)


def link_into(folder: Path, paths: Iterable[Path], but: Collection[str]) -> None:
    """Link to each path from `folder`, unless its name is taken or is one of those in `but`."""
    for path in paths:
        if path.name not in but:
            with contextlib.suppress(FileExistsError):
                system.link(folder / path.name, path)


def open_written_text(path: Path) -> BinaryIO:
    """Open, as `open_plain_file` does, a text that a program wrote, with Linux's line ends."""
    with contextlib.suppress(OSError):
        if system.line_end != b"\n" and not system.is_link(os.lstat(path)):
            with path.open("r+b") as file:
                system.mend_line_ends(file)
    return open_plain_file(path)
