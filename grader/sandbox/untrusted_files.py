"""Safely reading and copying files in a folder that an untrusted program has written to."""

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
    """Open a regular file for reading, or return an empty stream for anything else.

    Symbolic links are never followed, because a solution could link to the expected answer.
    """
    try:
        descriptor = system.open_unless_link(path)
    except OSError:
        return BytesIO()
    if stat.S_ISREG(os.fstat(descriptor).st_mode):
        return open(descriptor, "rb")
    os.close(descriptor)
    return BytesIO()


def read_plain_file(path: Path, max_bytes: int) -> bytes:
    """Return the first `max_bytes` of a regular file, or b"" for anything else."""
    with open_plain_file(path) as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        return file.read(min(max_bytes, size))


def copy_plain_files(folder: Path, target: Path) -> None:
    """Copy the regular files at the top of `folder` to `target`, skipping links and folders."""
    target.mkdir(exist_ok=True)
    for entry in os.scandir(folder):
        if entry.is_file(follow_symlinks=False):
            with (
                open_plain_file(Path(entry.path)) as file,
                (target / entry.name).open("wb") as copy,
            ):
                shutil.copyfileobj(file, copy)


def copy_tree(folder: Path, target: Path) -> None:
    """Copy a folder without following links. Unlike `shutil.copytree`, stop at the first error."""
    target.mkdir()
    for path in folder.iterdir():
        if path.is_dir() and not path.is_symlink():
            copy_tree(path, target / path.name)
        else:  # in two steps, since Wine lacks the call that `copy2` makes
            shutil.copyfile(path, target / path.name, follow_symlinks=False)
            shutil.copystat(path, target / path.name, follow_symlinks=False)


def link_files_into_folder(folder: Path, paths: Iterable[Path], but: Collection[str]) -> None:
    """Create a link in `folder` to each of `paths`, with the same base name.

    Skip a name that already exists in `folder`, or is listed in `but`.
    """
    for path in paths:
        if path.name not in but:
            with contextlib.suppress(FileExistsError):
                system.create_link(folder / path.name, path)


def open_output_text(path: Path) -> BinaryIO:
    """Open a program's output file for reading, after converting CRLF to LF in it on Windows.

    Return an empty stream if the path is a link, or anything else that is not a regular file.
    """
    with contextlib.suppress(OSError):
        if system.line_end != b"\n" and not system.is_link(os.lstat(path)):
            with path.open("r+b") as file:
                system.normalise_line_ends(file)
    return open_plain_file(path)
