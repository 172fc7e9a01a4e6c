"""Defines `Entry`, an item in a folder or an archive, and lists folders with size limits.

Nothing is unpacked here, and paths are untrusted. Unusual entries, such as links and named pipes,
are listed too, and the caller decides what to do with them.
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

from grader.common.disk import converting_disk_full_errors
from grader.common.errors import GraderError, NoSpaceError
from grader.common.frozen import frozen
from grader.task.task import MIB

MAX_FILE_BYTES = 32 * MIB
MAX_FILES = 50_000
# In WSL, the colon in the name of an NTFS alternate data stream may be a private-use character.
SYSTEM_OR_EDITOR_FILE = re.compile(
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
        self.reason = str(reason)  # the message without the file's name


class EntryKind(Enum):
    """The type of a folder's or archive's entry. Its value is for messages: "a.in is encrypted"."""

    FILE = "is a file"
    FOLDER = "is a folder"
    LINK = "is only a link"
    SPECIAL = "is not a regular file"
    ENCRYPTED = "is encrypted"
    UNSUPPORTED = "is compressed in a way that we cannot read, such as Deflate64"
    UNREADABLE = "cannot be read"


@frozen
class Entry:
    """A file, folder or link that is on disk or inside an archive."""

    path: str  # relative to the listed folder or archive, with "/" separators
    location: str  # the path that messages show to the user
    opener: Callable[[], IO[bytes]]
    kind: EntryKind = EntryKind.FILE
    identity: str = ""  # the real path, which all links to one file share
    on_disk: bool = True  # false for a member of an archive
    size: int = 0
    modified: float = 0  # in seconds since 1970
    raw_name: bytes = b""  # `path` as stored, before decoding
    is_executable: bool = False
    is_link: bool = False  # whether this is a symlink; the other fields may describe its target

    @property
    def path_parts(self) -> list[str]:
        """The components of `path`, such as ["tests", "1.in"]."""
        return self.path.split("/")

    @property
    def is_folder(self) -> bool:
        return self.kind is EntryKind.FOLDER

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the file for reading. Any error inside the `with` block becomes a `FileError`."""
        try:
            with converting_disk_full_errors(), self.opener() as stream:
                yield stream
        except (GraderError, NoSpaceError):
            raise
        except Exception as error:  # each decompressor raises its own exception types
            raise FileError(self.location, getattr(error, "strerror", None) or error) from None

    def read_bytes(self, max_bytes: int = MAX_FILE_BYTES) -> bytes:
        """Return the file's contents. Raise `GraderError` if it is longer than `max_bytes`."""
        with self.open() as stream:
            return read_bounded(stream, self.location, max_bytes)


def read_bounded(stream: IO[bytes], name: str, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    """Read a whole stream. Raise `GraderError` if it is longer than `max_bytes`."""
    # Read in blocks, because read(max_bytes) would allocate that much memory for every file.
    blocks, size = [], 0
    while block := stream.read(1 << 16):
        blocks.append(block)
        size += len(block)
        if size > max_bytes:
            raise GraderError(
                f"{name}: over the limit of {max_bytes // MIB} MiB, so it is too large to read"
            )
    return b"".join(blocks)


def is_junk(name: str) -> bool:
    """Return whether a file is hidden, or was created by an operating system or an editor."""
    return (name.startswith(".") and name != ".") or bool(SYSTEM_OR_EDITOR_FILE.fullmatch(name))


def entry_for_file(path: Path, location: str = "") -> Entry:
    """Return an `Entry` for a file on disk. `location` is the path to show in messages."""
    opener = partial(_open_regular_file, path)
    return Entry(path.name, location or str(path), opener, identity=os.path.realpath(path))


def _open_regular_file(path: str | Path) -> IO[bytes]:
    if not stat.S_ISREG(os.stat(path).st_mode):  # opening a named pipe would hang
        raise OSError("not a regular file")
    return open(path, "rb")


def walk_folder(
    top: Path, max_files: int = MAX_FILES, is_skipped: Callable[[str], object] = lambda _: False
) -> list[Entry]:
    """Return an `Entry` for every file and subfolder under `top`, at any depth.

    A subfolder is not entered if `is_skipped(path)` is true. A symlink is followed only if it is
    directly in `top`. If sub/ cannot be listed, the result has one unreadable entry, "sub/*".
    """
    entries: list[Entry] = []
    folders, pending = 0, [(str(top), "")]
    while pending:
        folder, prefix = pending.pop()
        try:
            children = scan_folder(folder, prefix, follow_links=not prefix)
        except FileError:
            if not prefix:
                raise
            name = f"{prefix}*"
            children = [
                Entry(name, folder, BytesIO, EntryKind.UNREADABLE, raw_name=os.fsencode(name))
            ]
        entries += children
        subfolders = [entry for entry in children if entry.is_folder]
        folders += len(subfolders)
        pending += (
            (subfolder.location, f"{subfolder.path}/")
            for subfolder in subfolders
            if not is_skipped(subfolder.path)
        )
        check_file_count(max(folders, len(entries) - folders), max_files, str(top))
    return entries


def scan_folder(folder: str, prefix: str, *, follow_links: bool) -> list[Entry]:
    """Return the entries directly in `folder`, without hidden, system or editor files.

    `prefix`, such as "tests/", is put before each name to form the entry's path.
    """
    try:
        children = list(os.scandir(folder))
    except OSError as error:
        raise FileError(folder, error.strerror) from None
    real_folder, entries = os.path.realpath(folder), []
    for child in children:
        if is_junk(child.name):
            log.debug("ignored %s: it is a hidden, system or editor file", child.path)
        else:
            entries.append(
                _entry_for_folder_child(child, prefix, real_folder, follow_link=follow_links)
            )
    return entries


def _entry_for_folder_child(
    child: os.DirEntry[str], prefix: str, real_folder: str, *, follow_link: bool
) -> Entry:
    path, size, modified = prefix + child.name, 0, 0.0
    try:
        status = child.stat(follow_symlinks=follow_link)
    except OSError:
        kind = EntryKind.UNREADABLE
    else:
        size, modified = status.st_size, status.st_mtime
        kinds = {stat.S_IFREG: EntryKind.FILE, stat.S_IFDIR: EntryKind.FOLDER}
        other_kind = EntryKind.LINK if child.is_symlink() else EntryKind.SPECIAL
        kind = kinds.get(stat.S_IFMT(status.st_mode), other_kind)
    is_link = child.is_symlink()
    identity = os.path.realpath(child) if is_link else os.path.join(real_folder, child.name)
    opener, raw_name = partial(_open_regular_file, child.path), os.fsencode(path)
    return Entry(
        path, child.path, opener, kind, identity, True, size, modified, raw_name, False, is_link
    )


def check_file_count(count: int, max_count: float, location: str) -> None:
    """Raise `GraderError` if a folder or an archive has too many files."""
    if count > max_count:
        raise GraderError(
            f"{location} has more than {max_count:,} files", "use a smaller folder or archive"
        )


def relative_name(path: Path | str, top: Path | str) -> str:
    """Return `path` relative to `top`, with "/" separators on every system."""
    return Path(os.path.relpath(path, top)).as_posix()
