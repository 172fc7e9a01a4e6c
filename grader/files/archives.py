"""Listing what an archive holds, within limits. Nothing is unpacked, and no path is trusted."""

import calendar
import contextlib
import math
import os
import posixpath
import stat
import struct
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING

from grader.errors import GraderError
from grader.files.entries import MAX_FILES, Entry, EntryKind, FileError, check_count
from grader.task.task import MIB

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

    from grader.files.tar import TarMember

MAX_UNPACKED_BYTES = 8192 * MIB
ZIP_ENDINGS = (".zip", ".kpp")
ARCHIVE_ENDINGS = (
    *ZIP_ENDINGS,
    *(".tar", ".tar.gz", ".tgz", ".tar.xz", ".txz", ".tar.bz2", ".tbz2", ".tbz", ".rar", ".7z"),
)
# Other archives than zip tell their sizes only as they are read, so a bomb must be cut short.
MAX_PACKING_RATIO, MAX_BYTES_AT_ANY_RATIO = 200, 1024 * MIB
UTF8_FLAG, ENCRYPTED_FLAG, UNICODE_PATH_FIELD = 0x800, 1, 0x7075


def is_archive(path: Path) -> bool:
    return has_archive_name(path.name) and path.is_file()


def has_archive_name(name: str) -> bool:
    return name.lower().endswith(ARCHIVE_ENDINGS)


def without_archive_ending(name: str) -> str:
    ending = next(filter(name.lower().endswith, ARCHIVE_ENDINGS), "")
    return name[: len(name) - len(ending)]


@contextlib.contextmanager
def open_archive(
    path: Path, most: float = MAX_FILES, most_bytes: float = MAX_UNPACKED_BYTES
) -> Iterator[list[Entry]]:
    """List an archive on disk. Its entries can be read until the context ends."""
    with path.open("rb") as file:
        if _is_zip(file, path.name):
            yield _read_zip(file, str(path), most, most_bytes)
            return
        status = os.fstat(file.fileno())
        key = str(path), status.st_ino, status.st_size, status.st_ctime_ns
        if key not in _read_already:
            try:
                # With no limits it is asked only for its names, but must be read all the same.
                count = MAX_FILES if most == math.inf else most
                size = min(most_bytes, MAX_UNPACKED_BYTES)
                _read_already[key] = _read_as_tar(file, str(path), count, size)
            except GraderError as error:
                _read_already[key] = error
    entries = _read_already[key]
    if isinstance(entries, GraderError):
        raise entries
    _check_limits(len(entries), sum(each.size for each in entries), str(path), most, most_bytes)
    yield entries


_read_already: dict[tuple[str, int, int, int], list[Entry] | GraderError] = {}


def read_archive(file: IO[bytes], location: str, most: float, most_bytes: float) -> list[Entry]:
    """List an open archive, unless it has more than `most` members or `most_bytes` in them."""
    read = _read_zip if _is_zip(file, location) else _read_as_tar
    return read(file, location, most, most_bytes)


def _is_zip(file: IO[bytes], name: str) -> bool:
    """Tell by its start, or else by its name, since archives are often renamed."""
    start = file.read(4)
    file.seek(0)
    is_other = start.startswith((b"Rar!", b"7z", b"\x1f\x8b"))
    return start == b"PK\3\4" or (name.lower().endswith(ZIP_ENDINGS) and not is_other)


def _read_zip(file: IO[bytes], location: str, most: float, most_bytes: float) -> list[Entry]:
    import zipfile  # most commands meet no archive

    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, ValueError, NotImplementedError, struct.error) as error:
        raise FileError(location, f"not a readable zip archive ({error})") from None
    members = archive.infolist()
    _check_limits(len(members), sum(each.file_size for each in members), location, most, most_bytes)
    return [_zip_entry(archive, member, location) for member in members]


def _read_as_tar(file: IO[bytes], location: str, most: float, most_bytes: float) -> list[Entry]:
    from grader.files.tar import MissingToolError, read_tar

    plausible = max(MAX_BYTES_AT_ANY_RATIO, MAX_PACKING_RATIO * file.seek(0, os.SEEK_END))
    file.seek(0)
    check = partial(
        _check_limits, location=location, most=most, most_bytes=min(most_bytes, plausible)
    )
    try:
        return [_tar_entry(member, location) for member in read_tar(file, check)]
    except GraderError:
        raise
    except MissingToolError:
        remedy = "install it (Debian: apt install libarchive-tools), or unpack the archive"
        raise FileError(location, f"RAR and 7z archives need bsdtar; {remedy}") from None
    except Exception as error:  # each kind of compression fails in its own way
        raise FileError(location, f"not a readable archive ({error})") from None


def _tar_entry(member: "TarMember", location: str) -> Entry:
    header, kind = member.header, EntryKind.SPECIAL
    if header.isreg() or header.islnk():
        kind = EntryKind.FILE
    elif header.isdir():
        kind = EntryKind.FOLDER
    elif header.issym():
        kind = EntryKind.LINK
    path = header.name.replace("\\", "/")
    name = posixpath.normpath(path)
    return Entry(
        path,
        f"{location}/{name}",
        member.opener,
        kind,
        identity=name,
        on_disk=False,
        size=member.size,
        modified=min(max(0, header.mtime), 1 << 33),
        raw_name=header.name.encode(errors="surrogateescape"),
        is_executable=bool(header.mode & stat.S_IXUSR),
    )


def _check_limits(count: int, size: int, location: str, most: float, most_bytes: float) -> None:
    check_count(count, most, location)
    if size > most_bytes:
        raise GraderError(f"{location} unpacks to over the limit of {most_bytes / 2**30:.3g} GiB")


def _zip_entry(archive: "ZipFile", member: "ZipInfo", location: str) -> Entry:
    path, kind = member.filename.replace("\\", "/"), EntryKind.FILE
    if path.endswith("/"):
        kind = EntryKind.FOLDER
    elif member.flag_bits & ENCRYPTED_FLAG:
        kind = EntryKind.ENCRYPTED
    elif stat.S_ISLNK(member.external_attr >> 16):
        kind = EntryKind.LINK
    year, month, *rest = member.date_time
    name = posixpath.normpath(path)
    return Entry(
        path,
        f"{location}/{name}",
        partial(archive.open, member),
        kind,
        identity=name,
        on_disk=False,
        size=member.file_size,
        modified=calendar.timegm((year, min(max(month, 1), 12), *rest)),
        raw_name=_raw_name(member),
        is_executable=bool(member.external_attr >> 16 & stat.S_IXUSR),
    )


def _raw_name(member: "ZipInfo") -> bytes:
    extra = member.extra
    while len(extra) >= 4:
        kind, size = struct.unpack("<HH", extra[:4])
        if kind == UNICODE_PATH_FIELD and size > 5:
            return extra[9 : 4 + size]  # after a version and a checksum
        extra = extra[4 + size :]
    return member.orig_filename.encode("utf-8" if member.flag_bits & UTF8_FLAG else "cp437")


def safe_members(entries: Iterable[Entry], archive: Path) -> Iterator[Entry]:
    """Yield an archive's files and links under normal paths, or refuse one that cannot be used."""
    for entry in entries:
        if entry.path.startswith("/") or ".." in entry.parts:
            raise GraderError(f"{archive}: the member {entry.path} points outside the archive")
        if entry.kind is EntryKind.ENCRYPTED:
            raise GraderError(f"{archive}: {entry.path} is encrypted", "unpack the archive first")
        if entry.kind is EntryKind.SPECIAL:
            raise GraderError(f"{archive}: {entry.path} {entry.kind.value}")
        if not entry.is_folder:
            yield replace(entry, path=posixpath.normpath(entry.path))
