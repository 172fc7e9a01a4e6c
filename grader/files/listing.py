"""The one listing of a folder or an archive, in which the archives inside are folders too."""

import logging
import os
import posixpath
import tempfile
from collections.abc import Iterator
from dataclasses import field, replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import natural_key
from grader.files.archives import (
    UNPACK_IT,
    decompressed,
    has_archive_name,
    is_archive,
    read_archive,
    safe_members,
    without_compression,
)
from grader.files.entries import (
    MAX_FILES,
    Entry,
    EntryKind,
    FileError,
    check_count,
    disk_file,
    is_junk,
    scan_folder,
)
from grader.files.unpack import unpack

MAX_ARCHIVES, MAX_ARCHIVE_DEPTH = 200, 3
# Tools fill these with thousands of other people's files.
TOOLS_FOLDERS = ("node_modules", "site-packages", "CMakeFiles")

log = logging.getLogger(__name__)


@frozen
class Files:
    """The files below a folder, by their paths from that folder, in natural order."""

    entries: dict[str, Entry]
    unopened: dict[str, GraderError] = field(default_factory=dict)  # why each archive stayed shut


class Listing:
    """Lists on demand. A folder is scanned once, and an archive is read and unpacked once.

    A name is a path from the top, such as "day1/tests.zip/1.in", and "" is the top itself.
    """

    def __init__(self, top: Path, scratch: Path, location: str = "", apart: str = "") -> None:
        self.top = top
        self.apart = apart  # the real path of a folder or an archive that is left out
        self.scratch = scratch
        self._location = location or str(top)
        self._folders: dict[str, dict[str, Entry]] = {}
        self._archives: dict[str, list[Entry] | GraderError] = {}
        self._on_disk: dict[str, Path] = {}
        self.used: set[str] = set()  # the locations of the files that a task rests on

    def location(self, name: str) -> str:
        """Return the path by which the user knows a file or a folder."""
        return os.path.normpath(os.path.join(self._location, name))

    def entries_in(self, folder: str) -> dict[str, Entry]:
        """List a folder or an archive, by the entries' own names."""
        if folder not in self._folders:
            members = None if self._path(folder).is_dir() else self._members(folder)
            if members is None or any(each.kind is EntryKind.LINK for each in members):
                prefix = posixpath.join(folder, "")
                found = scan_folder(str(self.folder_on_disk(folder)), prefix, follow_links=True)
                kept = (each for each in found if not self.apart or each.identity != self.apart)
                self._folders[folder] = {each.path[len(prefix) :]: each for each in kept}
            else:
                self._add_archive(folder, members)
        return self._folders[folder]

    def entry(self, name: str) -> Entry | None:
        folder, own = posixpath.split(name)
        return self.entries_in(folder).get(own) if not folder or self.can_enter(folder) else None

    def can_enter(self, name: str) -> bool:
        """Tell whether a name is a folder or an archive."""
        entry = self.entry(name)
        return bool(entry and (entry.is_folder or self.is_archive(entry)))

    def is_archive(self, entry: Entry) -> bool:
        """Know an archive by its ending, or else by its contents if its name tells nothing."""
        own = entry.parts[-1]
        if entry.kind is not EntryKind.FILE or has_archive_name(own):
            return entry.kind is EntryKind.FILE
        return entry.on_disk and own.isalpha() and is_archive(self._path(entry.path))

    def files_under(self, top: str, *, in_archives: bool = False) -> Files:
        """List every file below a folder. A folder that several links lead to is listed once."""
        found: dict[str, Entry] = {}
        unopened: dict[str, GraderError] = {}
        start, seen, pending = (
            len(posixpath.join(top, "")),
            {os.path.realpath(self.top / top)},
            [top],
        )
        while pending:
            for own, entry in self.entries_in(pending.pop()).items():
                if entry.is_folder and (own in TOOLS_FOLDERS or entry.identity in seen):
                    log.debug("passed over %s: a tool's folder, or listed already", entry.location)
                elif entry.is_folder:
                    seen.update([entry.identity] if entry.on_disk else [])
                    pending.append(entry.path)
                elif in_archives and self.is_archive(entry):
                    try:
                        self.entries_in(entry.path)
                        pending.append(entry.path)
                    except GraderError as error:
                        unopened[entry.path[start:]] = error
                else:
                    found[entry.path[start:]] = entry
            most = MAX_FILES * (4 if in_archives else 1)
            check_count(max(len(found), len(seen)), most, self.location(top))
            if len(self._archives) > MAX_ARCHIVES:
                cause = f"{self.location(top)}: it holds more than {MAX_ARCHIVES} archives"
                raise GraderError(cause, "name the one with your task")
        return Files({name: found[name] for name in sorted(found, key=natural_key)}, unopened)

    def folder_on_disk(self, name: str) -> Path:
        """Return the real path of a folder, or of the folder that an archive is unpacked into."""
        if name not in self._on_disk:
            path = self._path(name)
            if not path.is_dir():
                path = unpack(self._members(name), self.location(name), self.scratch)
            self._on_disk[name] = Path(os.path.realpath(path))
        return self._on_disk[name]

    def file(self, name: str) -> Entry:
        """Return a file that is ready to read, unpacked and decompressed if need be."""
        location, entry = self.location(name), self.entry(name)
        if entry and entry.on_disk and without_compression(name) == name:
            return replace(entry, location=location)
        path = self._path(name)
        if without_compression(name) != name and path.is_file():
            if name not in self._on_disk:
                copy = Path(tempfile.mkdtemp(dir=self.scratch), without_compression(path.name))
                self._on_disk[name] = decompressed(disk_file(path, location), copy)
            path = self._on_disk[name]
        return replace(disk_file(path, location), size=entry.size if entry else 0)

    def _path(self, name: str) -> Path:
        folder, own = posixpath.split(name)
        return self.folder_on_disk(folder) / own if name else self.top

    def _add_archive(self, name: str, members: list[Entry]) -> None:
        self._folders[name] = {}
        for member in (each for each in members if not each.is_folder):
            if any(map(is_junk, member.parts)):
                log.debug("passed over %s: hidden, or a system's or an editor's", member.location)
                continue
            path = posixpath.join(name, member.path)
            entry = replace(member, path=path, identity=member.location)
            while True:  # an archive need not list its folders
                folder, own = posixpath.split(entry.path)
                is_known = folder in self._folders
                self._folders.setdefault(folder, {})[own] = entry
                if is_known:
                    break
                location = self.location(folder)
                entry = replace(entry, path=folder, location=location, kind=EntryKind.FOLDER)

    def _members(self, name: str) -> list[Entry]:
        if name not in self._archives:
            try:
                self._archives[name] = self._read_members(name)
            except GraderError as error:
                self._archives[name] = error
        members = self._archives[name]
        if isinstance(members, GraderError):
            raise members
        return members

    def _read_members(self, name: str) -> list[Entry]:
        location = self.location(name)
        above = [each for each in self._archives if name.startswith(posixpath.join(each, ""))]
        if len(above) >= MAX_ARCHIVE_DEPTH:
            raise FileError(location, f"it lies inside {len(above)} other archives", UNPACK_IT)
        log.debug("reading the archive %s", location)
        return safe_members(read_archive(disk_file(self._path(name), location)), location)


def follow(path: Path, scratch: Path, apart: str = "") -> tuple[Listing, str, list[str]]:
    """Follow a path through folders and archives as far as it leads.

    Return the listing, the folder in the listing that was reached, and the parts that are left.
    """
    start = next(each for each in (path, *path.parents) if each.exists() or each == each.parent)
    if not (start.is_dir() or is_archive(start)):
        start = start.parent
    listing = Listing(start, scratch, apart=apart)
    folder, rest = "", list(path.relative_to(start).parts)
    while rest and not start.is_dir() and listing.can_enter(posixpath.join(folder, rest[0])):
        folder = posixpath.join(folder, rest.pop(0))
    return listing, folder, rest


def read_named_file(path: Path, scratch: Path) -> bytes:
    """Read a file on disk, or an archive's member that is named as `tests.zip/1.in`."""
    listing, folder, rest = follow(path, scratch)
    return listing.file(posixpath.join(folder, *rest)).read()


def folders_under(listing: Listing, folder: str, *, in_archives: bool) -> Iterator[str]:
    """Yield the folders right below a folder, but no link, and perhaps the readable archives."""
    found = [
        entry.path
        for own, entry in listing.entries_in(folder).items()
        if (entry.is_folder and not entry.is_link and own not in TOOLS_FOLDERS)
        or (in_archives and listing.is_archive(entry))
    ]
    for path in sorted(found, key=natural_key):
        try:
            listing.entries_in(path)
        except GraderError as error:
            log.debug("passed over %s", error)
        else:
            yield path
