"""All that a folder or a zip of submissions holds, without unpacking it or trusting its paths."""

import calendar
import contextlib
import os
import re
import stat
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO, TYPE_CHECKING

from grader.errors import GraderError
from grader.files.listing import is_archive, is_junk, open_archive
from grader.submissions.encodings import decode_names
from grader.task.task import MIB

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAX_ENTRIES = 200_000
MAX_UNPACKED_BYTES = 8192 * MIB
MAX_INNER_BYTES, MAX_INNER_ENTRIES = 64 * MIB, 20_000
# Folders that tools fill with other people's sources.
TOOLS_FOLDER = re.compile(
    r"venv|site-packages|node_modules|CMakeFiles|cmake-build-.*|.*\.dSYM", re.IGNORECASE
)
UTF8_FLAG, ENCRYPTED_FLAG, UNICODE_PATH_FIELD = 0x800, 1, 0x7075


@dataclass(frozen=True)
class Entry:
    """A file, or a folder if it has no `opener`. `obstacle` says why it cannot be read."""

    parts: tuple[str, ...]
    opener: Callable[[], IO[bytes]] | None = None
    size: int = 0
    modified: float = 0
    obstacle: str = ""

    @property
    def path(self) -> str:
        return "/".join(self.parts)

    def read(self, most: int) -> bytes:
        if self.obstacle or not self.opener:
            raise GraderError(f"{self.path} {self.obstacle or 'is a folder'}")
        if self.size > most:
            raise GraderError(f"{self.path} is over the limit of {most // MIB} MiB")
        try:
            with self.opener() as stream:
                return stream.read(self.size)
        except Exception as error:  # each of zip's compression methods fails in its own way
            cause = getattr(error, "strerror", None) or error
            raise GraderError(f"{self.path} cannot be read ({cause})") from None


@dataclass(frozen=True)
class Contents:
    """`guessed` is the encoding that some names had to be read in, if any."""

    entries: list[Entry]
    guessed: str


@contextlib.contextmanager
def open_contents(path: Path) -> Iterator[Contents]:
    if path.is_dir():
        yield _named(_walk(path))
    elif is_archive(path):
        with open_archive(path) as archive:
            yield _named(_members(archive, str(path), MAX_ENTRIES, MAX_UNPACKED_BYTES))
    else:
        problem = (
            "neither a folder nor a zip archive" if path.exists() else "no such file or folder"
        )
        raise GraderError(f"{path}: {problem}")


def inner_entries(entry: Entry) -> list[Entry]:
    """Those of a student's own zip archive, as if it were a folder."""
    import zipfile

    content = entry.read(MAX_INNER_BYTES)
    try:
        archive = zipfile.ZipFile(BytesIO(content))
    except (zipfile.BadZipFile, ValueError, NotImplementedError, struct.error):
        raise GraderError(f"{entry.path} is not a readable zip archive") from None
    inner = _named(_members(archive, entry.path, MAX_INNER_ENTRIES, MAX_UNPACKED_BYTES)).entries
    return [replace(each, parts=(*entry.parts, *each.parts)) for each in inner]


def _named(found: list[tuple[bytes, Entry]]) -> Contents:
    names, guessed = decode_names([name for name, _ in found])
    entries = []
    for name, entry in found:
        parts = tuple(
            part for part in re.split(r"[/\\]", names[name]) if part not in ("", ".", "..")
        )
        is_tools = any(map(TOOLS_FOLDER.fullmatch, parts[1:]))
        if parts and not is_tools and not any(map(is_junk, parts)):
            entries.append(replace(entry, parts=parts))
    return Contents(entries, guessed)


def _members(
    archive: "ZipFile", location: str, most: int, most_bytes: int
) -> list[tuple[bytes, Entry]]:
    members = archive.infolist()
    if len(members) > most:
        raise GraderError(f"{location} holds more than {most:,} files")
    if sum(member.file_size for member in members) > most_bytes:
        raise GraderError(f"{location} unpacks to over the limit of {most_bytes >> 30} GiB")
    found = []
    for member in members:
        obstacle = "is encrypted" * (member.flag_bits & ENCRYPTED_FLAG)
        obstacle = obstacle or "is only a link" * stat.S_ISLNK(member.external_attr >> 16)
        year, month, *rest = member.date_time
        modified = calendar.timegm((year, min(max(month, 1), 12), *rest))
        opener = partial(archive.open, member)
        is_folder = member.filename.endswith("/")
        entry = Entry((), None if is_folder else opener, member.file_size, modified, obstacle)
        found.append((_raw_name(member), entry))
    return found


def _raw_name(member: "ZipInfo") -> bytes:
    extra = member.extra
    while len(extra) >= 4:
        kind, size = struct.unpack("<HH", extra[:4])
        if kind == UNICODE_PATH_FIELD and size > 5:
            return extra[9 : 4 + size]  # after a version and a checksum
        extra = extra[4 + size :]
    return member.orig_filename.encode("utf-8" if member.flag_bits & UTF8_FLAG else "cp437")


def _walk(top: Path) -> list[tuple[bytes, Entry]]:
    """Only the coach's own links, at the top, are followed: others could lead to a classmate."""
    found: list[tuple[bytes, Entry]] = []
    pending = [(str(top), "")]
    while pending:
        folder, prefix = pending.pop()
        try:
            children = [child for child in os.scandir(folder) if not is_junk(child.name)]
        except OSError as error:
            if not prefix:
                raise GraderError(f"{top}: {error.strerror}") from None
            found.append((os.fsencode(f"{prefix}*"), Entry((), BytesIO, obstacle="cannot be read")))
            continue
        for child in children:
            name = prefix + child.name
            entry = _on_disk(child, follow=not prefix)
            found.append((os.fsencode(name), entry))
            if not entry.opener and not (prefix and TOOLS_FOLDER.fullmatch(child.name)):
                pending.append((child.path, f"{name}/"))
        if len(found) > MAX_ENTRIES:
            raise GraderError(f"{top} holds more than {MAX_ENTRIES:,} files")
    return found


def _on_disk(child: os.DirEntry[str], *, follow: bool) -> Entry:
    def opener() -> IO[bytes]:
        return open(child.path, "rb")

    try:
        status = child.stat(follow_symlinks=follow)
    except OSError:
        return Entry((), opener, obstacle="cannot be read")
    if stat.S_ISDIR(status.st_mode):
        return Entry(())
    odd = "is only a link" if child.is_symlink() else "is no regular file"
    return Entry(
        (), opener, status.st_size, status.st_mtime, odd * (not stat.S_ISREG(status.st_mode))
    )
