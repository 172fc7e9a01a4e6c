"""The files of a test folder or of a zip archive, behind one interface.

Here an archive is not unpacked: its members are read by name.
"""

import contextlib
import os
import posixpath
import re
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING

from grader.errors import GraderError
from grader.task.task import MIB

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAX_FILE_BYTES = 32 * MIB
MAX_ARCHIVE_BYTES = 1024 * MIB
MAX_FILES = 50_000
# The colon of a Windows stream's name reaches WSL as it is, or as a private-use character.
OF_SYSTEMS_AND_EDITORS = re.compile(
    r"__MACOSX|__pycache__|\._.*|\.DS_Store|Thumbs\.db|desktop\.ini|Icon\r|\$RECYCLE\.BIN"
    r"|.*[:\uf03a](Zone\.Identifier|com\.dropbox\.\w+)|.*~|#.*#|\.#.*|~\$.*"
    r"|.*\.(sw[a-p]|bak|orig|save|~\w+)",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True)
class StoredFile:
    """`location` is for messages. Links to one file share an `identity`."""

    location: str
    identity: str
    opener: Callable[[], IO[bytes]]
    on_disk: bool

    def read(self) -> bytes:
        try:
            with self.opener() as stream:
                return read_bounded(stream, self.location)
        except GraderError:
            raise
        except Exception as error:  # each of zip's compression methods fails in its own way
            cause = getattr(error, "strerror", None) or error
            raise GraderError(f"{self.location}: {cause}") from None


Listing = dict[str, StoredFile]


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


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def disk_file(path: str | Path) -> StoredFile:
    return StoredFile(str(path), os.path.realpath(path), partial(_open_regular, path), True)


@contextlib.contextmanager
def open_listing(root: Path) -> Iterator[Listing]:
    """Every file under a folder or in an archive, by its relative path with "/"."""
    if not is_archive(root):
        yield _list_folder(root)
        return
    with open_archive(root) as archive:
        yield _list_archive(root, archive)


def open_archive(path: Path) -> "ZipFile":
    import zipfile

    try:
        return zipfile.ZipFile(path)
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise GraderError(f"{path}: not a readable zip archive ({error})") from None


def member_name(root: Path, member: "ZipInfo") -> str:
    """Its path with "/", or "" for a folder. Raises `GraderError` if it cannot be used."""
    written = member.filename.replace("\\", "/")
    if written.startswith("/") or ".." in written.split("/"):
        raise GraderError(f"{root}: the member {member.filename} points outside the archive")
    if member.flag_bits & 1:
        raise GraderError(f"{root}: {written} is encrypted; unpack the archive first")
    return "" if written.endswith("/") else posixpath.normpath(written)


def read_named_file(path: Path) -> bytes:
    """A file on disk, or an archive's member named as `tests.zip/1.in`."""
    for parent in path.parents:
        if is_archive(parent):
            with open_listing(parent) as listing:
                member = listing.get(path.relative_to(parent).as_posix())
                if member:
                    return member.read()
    return disk_file(path).read()


def _open_regular(path: str | Path) -> IO[bytes]:
    if not stat.S_ISREG(os.stat(path).st_mode):  # opening a named pipe would hang
        raise OSError("not a regular file")
    return open(path, "rb")


def is_junk(name: str) -> bool:
    return (name.startswith(".") and name != ".") or bool(OF_SYSTEMS_AND_EDITORS.fullmatch(name))


def _list_folder(root: Path) -> Listing:
    listing: Listing = {}
    visited = set()
    pending = [(str(root), "")]
    while pending:
        folder, prefix = pending.pop()
        real = os.path.realpath(folder)
        if real in visited:
            continue
        visited.add(real)
        try:
            entries = [entry for entry in os.scandir(folder) if not is_junk(entry.name)]
        except OSError as error:
            raise GraderError(f"{folder}: {error.strerror}") from None
        for entry in entries:
            if os.path.isdir(entry) if entry.is_symlink() else entry.is_dir():
                pending.append((entry.path, f"{prefix}{entry.name}/"))
                continue
            identity = os.path.realpath(entry) if entry.is_symlink() else f"{real}/{entry.name}"
            opener = partial(_open_regular, entry.path)
            listing[prefix + entry.name] = StoredFile(entry.path, identity, opener, True)
        if len(listing) > MAX_FILES:
            raise GraderError(f"{root}: more than {MAX_FILES:,} files")
    return listing


def _list_archive(root: Path, archive: "ZipFile") -> Listing:
    members = archive.infolist()
    if len(members) > MAX_FILES:
        raise GraderError(f"{root}: more than {MAX_FILES:,} files")
    if sum(member.file_size for member in members) > MAX_ARCHIVE_BYTES:
        raise GraderError(f"{root}: unpacks to over the limit of {MAX_ARCHIVE_BYTES // MIB} MiB")
    listing: Listing = {}
    links = []
    for member in members:
        name = member_name(root, member)
        if not name or any(map(is_junk, name.split("/"))):
            continue
        if name in listing:
            raise GraderError(f"{root}: holds {name} twice")
        listing[name] = StoredFile(f"{root}/{name}", name, partial(archive.open, member), False)
        if stat.S_ISLNK(member.external_attr >> 16):
            links.append(name)
    for name in links:
        target = posixpath.join(posixpath.dirname(name), os.fsdecode(listing[name].read()))
        if posixpath.normpath(target) not in listing:
            raise GraderError(f"{root}: {name} links to something that is not in the archive")
        listing[name] = listing[posixpath.normpath(target)]
    return listing
