"""Lists a folder or an archive lazily, and treats nested archives as folders."""

import logging
import os
import posixpath
import tempfile
from collections.abc import Iterator
from dataclasses import field, replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import natural_sort_key
from grader.files.archives import (
    UNPACK_ADVICE,
    decompress_to,
    has_archive_name,
    is_archive,
    read_archive,
    validate_members,
    without_compression_suffix,
)
from grader.files.entries import (
    MAX_FILES,
    Entry,
    EntryKind,
    FileError,
    check_file_count,
    entry_for_file,
    is_junk,
    scan_folder,
)

MAX_ARCHIVES, MAX_ARCHIVE_DEPTH = 200, 3
# Package managers and build tools fill these folders with thousands of unrelated files.
TOOLS_FOLDERS = ("node_modules", "site-packages", "CMakeFiles")

log = logging.getLogger(__name__)


@frozen
class ListedFiles:
    """The files under a folder, keyed by their relative paths, in natural sort order."""

    entries: dict[str, Entry]
    unreadable_archives: dict[str, GraderError] = field(default_factory=dict)  # by path


class Listing:
    """Lists and reads the files in a folder or an archive, including nested archives.

    Each subfolder or archive is scanned or unpacked on first use, and only once. The methods take a
    relative path, such as "day1/tests.zip/1.in". The path "" means the listed folder itself.
    """

    def __init__(
        self, top: Path, scratch: Path, location: str = "", excluded_path: str = ""
    ) -> None:
        self.top = top
        self.excluded_path = excluded_path  # the real path of a folder or an archive to exclude
        self.scratch = scratch
        self._location = location or str(top)
        self._folders: dict[str, dict[str, Entry]] = {}
        self._archives: dict[str, list[Entry] | GraderError] = {}
        self._on_disk: dict[str, Path] = {}
        self.used_locations: set[str] = set()  # of the files that were read to load a task

    def display_path(self, name: str) -> str:
        """Return the path to show in messages for a file or folder, such as "ioi.zip/day1/1.in"."""
        return os.path.normpath(os.path.join(self._location, name))

    def entries_in(self, folder: str) -> dict[str, Entry]:
        """Return the direct children of a folder or an archive, keyed by their base names."""
        if folder not in self._folders:
            members = (
                None
                if self._path_on_disk(folder).is_dir()
                else self._cached_archive_members(folder)
            )
            if members is None or any(member.kind is EntryKind.LINK for member in members):
                prefix = posixpath.join(folder, "")
                scanned = scan_folder(str(self.folder_on_disk(folder)), prefix, follow_links=True)
                kept = (
                    entry
                    for entry in scanned
                    if not self.excluded_path or entry.identity != self.excluded_path
                )
                self._folders[folder] = {entry.path[len(prefix) :]: entry for entry in kept}
            else:
                self._cache_archive_folders(folder, members)
        return self._folders[folder]

    def find_entry(self, name: str) -> Entry | None:
        """Return the `Entry` at the relative path `name`, or None if there is none."""
        folder, basename = posixpath.split(name)
        return (
            self.entries_in(folder).get(basename) if not folder or self.can_enter(folder) else None
        )

    def can_enter(self, name: str) -> bool:
        """Return whether `name` is a folder or an archive."""
        entry = self.find_entry(name)
        return bool(entry and (entry.is_folder or self.is_archive(entry)))

    def is_archive(self, entry: Entry) -> bool:
        """Return whether an entry is an archive, by its extension or else by its contents."""
        basename = entry.path_parts[-1]
        if entry.kind is not EntryKind.FILE or has_archive_name(basename):
            return entry.kind is EntryKind.FILE
        return entry.on_disk and basename.isalpha() and is_archive(self._path_on_disk(entry.path))

    def files_under(self, top: str, *, in_archives: bool = False) -> ListedFiles:
        """List the files under the folder `top`, at any depth.

        With `in_archives`, the files inside archives are listed too. A subfolder that several
        symlinks lead to is listed only once.
        """
        files: dict[str, Entry] = {}
        unreadable_archives: dict[str, GraderError] = {}
        prefix_length = len(posixpath.join(top, ""))
        visited, pending = {os.path.realpath(self.top / top)}, [top]
        while pending:
            for basename, entry in self.entries_in(pending.pop()).items():
                if entry.is_folder and (basename in TOOLS_FOLDERS or entry.identity in visited):
                    log.debug(
                        "ignored %s: it is a tool's folder, or is listed already", entry.location
                    )
                elif entry.is_folder:
                    visited.update([entry.identity] if entry.on_disk else [])
                    pending.append(entry.path)
                elif in_archives and self.is_archive(entry):
                    try:
                        self.entries_in(entry.path)
                        pending.append(entry.path)
                    except GraderError as error:
                        unreadable_archives[entry.path[prefix_length:]] = error
                else:
                    files[entry.path[prefix_length:]] = entry
            max_files = MAX_FILES * (4 if in_archives else 1)
            check_file_count(max(len(files), len(visited)), max_files, self.display_path(top))
            if len(self._archives) > MAX_ARCHIVES:
                cause = f"{self.display_path(top)} contains more than {MAX_ARCHIVES} archives"
                raise GraderError(cause, "give the path of the archive with your task")
        return ListedFiles(
            {name: files[name] for name in sorted(files, key=natural_sort_key)}, unreadable_archives
        )

    def folder_on_disk(self, name: str) -> Path:
        """Return the real path of a folder, or of the folder that an archive is unpacked into."""
        if name not in self._on_disk:
            path = self._path_on_disk(name)
            if not path.is_dir():
                from grader.files.unpack import unpack_archive

                path = unpack_archive(
                    self._cached_archive_members(name), self.display_path(name), self.scratch
                )
            self._on_disk[name] = Path(os.path.realpath(path))
        return self._on_disk[name]

    def readable_entry(self, name: str) -> Entry:
        """Return a readable `Entry` for a file, which is unpacked or decompressed if needed."""
        location, entry = self.display_path(name), self.find_entry(name)
        if entry and entry.on_disk and without_compression_suffix(name) == name:
            return replace(entry, location=location)
        path = self._path_on_disk(name)
        if without_compression_suffix(name) != name and path.is_file():
            if name not in self._on_disk:
                copy = Path(
                    tempfile.mkdtemp(dir=self.scratch), without_compression_suffix(path.name)
                )
                self._on_disk[name] = decompress_to(entry_for_file(path, location), copy)
            path = self._on_disk[name]
        return replace(entry_for_file(path, location), size=entry.size if entry else 0)

    def _path_on_disk(self, name: str) -> Path:
        folder, basename = posixpath.split(name)
        return self.folder_on_disk(folder) / basename if name else self.top

    def _cache_archive_folders(self, name: str, members: list[Entry]) -> None:
        self._folders[name] = {}
        for member in (member for member in members if not member.is_folder):
            if any(map(is_junk, member.path_parts)):
                log.debug("ignored %s: it is a hidden, system or editor file", member.location)
                continue
            path = posixpath.join(name, member.path)
            entry = replace(member, path=path, identity=member.location)
            while True:  # add the parent folders, which an archive does not have to list
                folder, basename = posixpath.split(entry.path)
                is_known = folder in self._folders
                self._folders.setdefault(folder, {})[basename] = entry
                if is_known:
                    break
                location = self.display_path(folder)
                entry = replace(entry, path=folder, location=location, kind=EntryKind.FOLDER)

    def _cached_archive_members(self, name: str) -> list[Entry]:
        if name not in self._archives:
            try:
                self._archives[name] = self._read_archive_members(name)
            except GraderError as error:
                self._archives[name] = error
        members = self._archives[name]
        if isinstance(members, GraderError):
            raise members
        return members

    def _read_archive_members(self, name: str) -> list[Entry]:
        location = self.display_path(name)
        outer_archives = [
            outer for outer in self._archives if name.startswith(posixpath.join(outer, ""))
        ]
        if len(outer_archives) >= MAX_ARCHIVE_DEPTH:
            raise FileError(
                location,
                f"this archive is nested inside {len(outer_archives)} other archives",
                UNPACK_ADVICE,
            )
        log.debug("reading the archive %s", location)
        return validate_members(
            read_archive(entry_for_file(self._path_on_disk(name), location)), location
        )


def resolve_through_archives(
    path: Path, scratch: Path, excluded_path: str = ""
) -> tuple[Listing, str, list[str]]:
    """Follow a path that may lead into an archive, such as "ioi.zip/day1/1.in".

    Return a `Listing` of the deepest folder or archive on disk (ioi.zip), the deepest folder
    reached inside it ("day1"), and the remaining parts of the path (["1.in"]). `excluded_path` is
    the real path of a folder or an archive to leave out of the listing.
    """
    start = next(
        ancestor
        for ancestor in (path, *path.parents)
        if ancestor.exists() or ancestor == ancestor.parent
    )
    if not (start.is_dir() or is_archive(start)):
        start = start.parent
    listing = Listing(start, scratch, excluded_path=excluded_path)
    folder, remaining_parts = "", list(path.relative_to(start).parts)
    while (
        remaining_parts
        and not start.is_dir()
        and listing.can_enter(posixpath.join(folder, remaining_parts[0]))
    ):
        folder = posixpath.join(folder, remaining_parts.pop(0))
    return listing, folder, remaining_parts


def read_named_file(path: Path, scratch: Path) -> bytes:
    """Read a file on disk, or a file inside an archive with a path such as `tests.zip/1.in`."""
    listing, folder, remaining_parts = resolve_through_archives(path, scratch)
    return listing.readable_entry(posixpath.join(folder, *remaining_parts)).read_bytes()


def list_subfolders(listing: Listing, folder: str, *, in_archives: bool) -> Iterator[str]:
    """Yield the paths of the readable folders directly in `folder`, except symlinks.

    With `in_archives`, archives count as folders.
    """
    paths = [
        entry.path
        for basename, entry in listing.entries_in(folder).items()
        if (entry.is_folder and not entry.is_link and basename not in TOOLS_FOLDERS)
        or (in_archives and listing.is_archive(entry))
    ]
    for path in sorted(paths, key=natural_sort_key):
        try:
            listing.entries_in(path)
        except GraderError as error:
            log.debug("ignored %s", error)
        else:
            yield path
