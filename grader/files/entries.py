"""The entries that folders and archives are listed as, and listing a folder within limits.

Nothing is unpacked, and no path is trusted. What to make of an odd entry is up to the caller.
"""

import contextlib
import logging
import os
import re
import stat
from collections.abc import Callable, Iterator
from enum import Enum
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO

from grader.common.disk import naming_no_room
from grader.common.errors import GraderError, NoRoomError
from grader.common.frozen import frozen
from grader.task.task import MIB

MAX_FILE_BYTES = 32 * MIB
MAX_FILES = 50_000
# The colon of a Windows stream's name reaches WSL as it is, or as a private-use character.
OF_SYSTEMS_AND_EDITORS = re.compile(
    r"__MACOSX|__pycache__|\._.*|\.DS_Store|Thumbs\.db|desktop\.ini|Icon\r|\$RECYCLE\.BIN"
    r"|.*[:\uf03a](Zone\.Identifier|com\.dropbox\.\w+)|.*~|#.*#|\.#.*|~\$.*"
    r"|.*\.(sw[a-p]|bak|orig|save|~\w+)",
    re.IGNORECASE | re.DOTALL,
)

log = logging.getLogger(__name__)


class FileError(GraderError):
    """A file or an archive cannot be read."""

    def __init__(self, location: str, reason: object, remedy: str = "") -> None:
        super().__init__(f"{location}: {reason}", remedy)
        self.reason = str(reason)  # the cause, without the file's name


class EntryKind(Enum):
    """What an entry is. The value can follow its name in a message."""

    FILE = "is a file"
    FOLDER = "is a folder"
    LINK = "is only a link"
    SPECIAL = "is no regular file"
    ENCRYPTED = "is encrypted"
    UNSUPPORTED = "is compressed in a way that we cannot read, such as Deflate64"
    UNREADABLE = "cannot be read"


@frozen
class Entry:
    """One thing in a folder or an archive."""

    path: str  # from the top, with "/"
    location: str  # the user's path to the entry, for messages
    opener: Callable[[], IO[bytes]]
    kind: EntryKind = EntryKind.FILE
    identity: str = ""  # the real path, which all links to one file share
    on_disk: bool = True  # false for a member of an archive
    size: int = 0
    modified: float = 0  # in seconds since 1970
    raw_name: bytes = b""  # `path` in the bytes that it is stored in
    is_executable: bool = False
    is_link: bool = False  # whether the entry describes what a link leads to

    @property
    def parts(self) -> list[str]:
        return self.path.split("/")

    @property
    def is_folder(self) -> bool:
        return self.kind is EntryKind.FOLDER

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open it for reading. Any failure, until it is closed, becomes a `FileError`."""
        try:
            with naming_no_room(), self.opener() as stream:
                yield stream
        except (GraderError, NoRoomError):
            raise
        except Exception as error:  # each of zip's compression methods fails in its own way
            raise FileError(self.location, getattr(error, "strerror", None) or error) from None

    def read(self, most: int = MAX_FILE_BYTES) -> bytes:
        with self.open() as stream:
            return read_bounded(stream, self.location, most)


def read_bounded(stream: IO[bytes], name: str, most: int = MAX_FILE_BYTES) -> bytes:
    """Read a stream to its end. Raise `GraderError` if it holds more than `most` bytes."""
    # In blocks: asking for the limit at once would allocate it for every file.
    blocks, size = [], 0
    while block := stream.read(1 << 16):
        blocks.append(block)
        size += len(block)
        if size > most:
            raise GraderError(f"{name}: over the limit of {most // MIB} MiB")
    return b"".join(blocks)


def is_junk(name: str) -> bool:
    """Tell whether a file is hidden, or was left by a system or an editor."""
    return (name.startswith(".") and name != ".") or bool(OF_SYSTEMS_AND_EDITORS.fullmatch(name))


def disk_file(path: Path, location: str = "") -> Entry:
    opener = partial(_open_regular, path)
    return Entry(path.name, location or str(path), opener, identity=os.path.realpath(path))


def _open_regular(path: str | Path) -> IO[bytes]:
    if not stat.S_ISREG(os.stat(path).st_mode):  # opening a named pipe would hang
        raise OSError("not a regular file")
    return open(path, "rb")


def walk_folder(
    top: Path, most: int = MAX_FILES, is_skipped: Callable[[str], object] = lambda _: False
) -> list[Entry]:
    """List all below `top`, but for the contents of the folders whose path `is_skipped`.

    Only the links in `top` itself are followed. A folder that cannot be listed is given one
    unreadable entry, "*".
    """
    entries: list[Entry] = []
    folders, pending = 0, [(str(top), "")]
    while pending:
        folder, prefix = pending.pop()
        try:
            found = scan_folder(folder, prefix, follow_links=not prefix)
        except FileError:
            if not prefix:
                raise
            name = f"{prefix}*"
            found = [Entry(name, folder, BytesIO, EntryKind.UNREADABLE, raw_name=os.fsencode(name))]
        entries += found
        inner = [each for each in found if each.is_folder]
        folders += len(inner)
        pending += ((each.location, f"{each.path}/") for each in inner if not is_skipped(each.path))
        check_count(max(folders, len(entries) - folders), most, str(top))
    return entries


def scan_folder(folder: str, prefix: str, *, follow_links: bool) -> list[Entry]:
    """List one folder without its junk. Each entry's path starts with `prefix`."""
    try:
        children = list(os.scandir(folder))
    except OSError as error:
        raise FileError(folder, error.strerror) from None
    real, entries = os.path.realpath(folder), []
    for child in children:
        if is_junk(child.name):
            log.debug("passed over %s: hidden, or a system's or an editor's", child.path)
        else:
            entries.append(_disk_entry(child, prefix, real, follow_link=follow_links))
    return entries


def _disk_entry(child: os.DirEntry[str], prefix: str, real: str, *, follow_link: bool) -> Entry:
    path, size, modified = prefix + child.name, 0, 0.0
    try:
        status = child.stat(follow_symlinks=follow_link)
    except OSError:
        kind = EntryKind.UNREADABLE
    else:
        size, modified = status.st_size, status.st_mtime
        kinds = {stat.S_IFREG: EntryKind.FILE, stat.S_IFDIR: EntryKind.FOLDER}
        odd = EntryKind.LINK if child.is_symlink() else EntryKind.SPECIAL
        kind = kinds.get(stat.S_IFMT(status.st_mode), odd)
    is_link = child.is_symlink()
    identity = os.path.realpath(child) if is_link else os.path.join(real, child.name)
    opener, raw = partial(_open_regular, child.path), os.fsencode(path)
    return Entry(
        path, child.path, opener, kind, identity, True, size, modified, raw, False, is_link
    )


def check_count(count: int, most: float, location: str) -> None:
    if count > most:
        raise GraderError(f"{location} holds more than {most:,} files", "name a part of it")


def relative_name(path: Path | str, top: Path | str) -> str:
    """Return the path from `top` to a file on disk, with "/" on any system."""
    return Path(os.path.relpath(path, top)).as_posix()
