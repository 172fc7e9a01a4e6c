"""The files of a test folder or of an archive by their paths, to be read where they lie."""

import contextlib
import os
import posixpath
from collections.abc import Iterator
from pathlib import Path

from grader.errors import GraderError
from grader.files.archives import is_archive, open_archive, safe_members
from grader.files.entries import Entry, EntryKind, disk_file, is_junk, walk_folder
from grader.task.task import MIB

MAX_ARCHIVE_BYTES = 1024 * MIB

Listing = dict[str, Entry]


@contextlib.contextmanager
def open_listing(root: Path) -> Iterator[Listing]:
    """List every file under a folder or in an archive, with links followed."""
    if not is_archive(root):
        yield {entry.path: entry for entry in walk_folder(root) if not entry.is_folder}
        return
    with open_archive(root, most_bytes=MAX_ARCHIVE_BYTES) as entries:
        yield _list_archive(root, entries)


def read_named_file(path: Path) -> bytes:
    """Read a file on disk, or an archive's member that is named as `tests.zip/1.in`."""
    for parent in filter(is_archive, path.parents):
        with open_listing(parent) as listing:
            if member := listing.get(path.relative_to(parent).as_posix()):
                return member.read()
    return disk_file(path).read()


def _list_archive(root: Path, entries: list[Entry]) -> Listing:
    listing: Listing = {}
    for entry in safe_members(entries, root):
        if entry.path in listing:
            raise GraderError(f"{root}: holds {entry.path} twice")
        if not any(map(is_junk, entry.parts)):
            listing[entry.path] = entry
    for link in [entry for entry in listing.values() if entry.kind is EntryKind.LINK]:
        written = posixpath.join(posixpath.dirname(link.path), os.fsdecode(link.read()))
        if not (target := listing.get(posixpath.normpath(written))):
            raise GraderError(f"{root}: {link.path} links to something that is not in the archive")
        listing[link.path] = target
    return listing
