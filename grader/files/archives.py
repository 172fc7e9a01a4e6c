"""Listing and unpacking archives, within limits. No member's path is trusted."""

import contextlib
import logging
import os
import posixpath
import re
import stat
import struct
import weakref
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO, TYPE_CHECKING

from grader.common.disk import naming_no_room
from grader.common.errors import GraderError, NoRoomError
from grader.common.text import on_disk
from grader.files.entries import (
    MAX_FILES,
    Entry,
    EntryKind,
    FileError,
    check_count,
    disk_file,
)
from grader.system.host import system
from grader.task.task import MIB

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

    from grader.files.tar import TarMember

MAX_UNPACKED_BYTES = 8192 * MIB
ZIP_ENDINGS = (".zip", ".kpp")
ARCHIVE_ENDINGS = (
    *ZIP_ENDINGS,
    *(".tar", ".tar.gz", ".tgz", ".tar.xz", ".txz", ".tar.bz2", ".tbz2", ".tbz", ".rar", ".7z"),
    *(".tar.zst", ".tzst"),
)
# Other archives than zip tell their sizes only as they are read, so a bomb must be cut short.
MAX_PACKING_RATIO, MAX_BYTES_AT_ANY_RATIO = 200, 1024 * MIB
UTF8_FLAG, ENCRYPTED_FLAG, UNICODE_PATH_FIELD = 0x800, 1, 0x7075
# The modules that read a compressed stream, by the stream's start.
COMPRESSIONS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ": "lzma", b"BZh": "bz2"}
NEEDS_BSDTAR = (b"Rar!", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")  # the last is zstd
ZIP_START = b"PK\3\4"
# Zip archives that nobody means as a folder.
DOCUMENT_ENDINGS = (".jar", ".pyz", ".docx", ".xlsx", ".pptx", ".odt", ".ods")
READABLE_ZIP_METHODS = (0, 8, 12, 14)  # stored, deflate, bzip2 and LZMA
UNPACK_IT = "unpack it yourself, and name the folder"

log = logging.getLogger(__name__)


def is_archive(path: Path) -> bool:
    """Know an archive by its ending, or else by its contents, since downloads are often renamed."""
    if not os.path.isfile(path) or path.name.lower().endswith(DOCUMENT_ENDINGS):
        return False
    if has_archive_name(path.name):
        return True
    with contextlib.suppress(GraderError), disk_file(path).open() as file:
        is_packed = file.read(4).startswith((ZIP_START, *NEEDS_BSDTAR))
        return is_packed or _decompressing(file).read(262)[257:] == b"ustar"
    return False


def without_compression(name: str) -> str:
    """Drop the ending of a file that is compressed by itself, as in "1.in.gz"."""
    return name if has_archive_name(name) else re.sub(r"(?i)\.(gz|xz|bz2)$", "", name)


def _decompressing(file: IO[bytes]) -> IO[bytes]:
    file.seek(0)
    start = file.read(8)
    file.seek(0)
    for mark, module in COMPRESSIONS.items():
        if start.startswith(mark):
            stream: IO[bytes] = import_module(module).open(file)
            return stream
    return file


def decompressed(entry: Entry, target: Path) -> Path:
    """Write out a file that is compressed by itself."""
    with entry.open() as file, target.open("wb") as copy:
        stream = _decompressing(file)
        while block := stream.read(1 << 18):
            copy.write(block)
            _check_limits(1, copy.tell(), entry.location, 1, MAX_BYTES_AT_ANY_RATIO)
    return target


def has_archive_name(name: str) -> bool:
    return name.lower().endswith(ARCHIVE_ENDINGS)


def without_archive_ending(name: str) -> str:
    ending = next(filter(name.lower().endswith, ARCHIVE_ENDINGS), "")
    return name[: len(name) - len(ending)]


def read_archive(
    archive: Entry, most: int = MAX_FILES, most_bytes: int = MAX_UNPACKED_BYTES
) -> list[Entry]:
    """List an archive, unless it has more than `most` members or `most_bytes` in them."""
    try:
        file = archive.opener()
        start = file.read(4)
        file.seek(0)
    except OSError as error:
        raise FileError(archive.location, error.strerror or error) from None
    is_other = start.startswith((*NEEDS_BSDTAR, b"\x1f\x8b"))
    if start == ZIP_START or (archive.path.lower().endswith(ZIP_ENDINGS) and not is_other):
        return _read_zip(file, archive.location, most, most_bytes)
    with file:
        return _read_as_tar(file, archive.location, most, most_bytes)


def _read_zip(file: IO[bytes], location: str, most: float, most_bytes: float) -> list[Entry]:
    import zipfile  # most commands meet no archive

    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, ValueError, NotImplementedError, struct.error) as error:
        file.close()
        raise FileError(location, f"not a readable zip archive ({error})", UNPACK_IT) from None
    weakref.finalize(archive, file.close)  # the members can be read for as long as they are kept
    members = archive.infolist()
    _check_limits(len(members), sum(each.file_size for each in members), location, most, most_bytes)
    return [_zip_entry(archive, member, location) for member in members]


def _read_as_tar(file: IO[bytes], location: str, most: float, most_bytes: float) -> list[Entry]:
    from grader.files.tar import MissingToolError, read_tar

    plausible = max(MAX_BYTES_AT_ANY_RATIO, MAX_PACKING_RATIO * file.seek(0, os.SEEK_END))
    file.seek(0)
    needs_bsdtar = file.read(4).startswith(NEEDS_BSDTAR)
    check = partial(
        _check_limits, location=location, most=most, most_bytes=min(most_bytes, plausible)
    )
    try:
        with naming_no_room():
            members = read_tar(_decompressing(file), check, through_bsdtar=needs_bsdtar)
        # After tar -r or tar -u, the last copy of a file counts.
        entries = (_tar_entry(member, location) for member in members)
        return list({each.identity: each for each in entries}.values())
    except (GraderError, NoRoomError):
        raise
    except MissingToolError:
        remedy = f"{system.install_advice('libarchive-tools')}, or unpack the archive"
        raise FileError(location, "RAR, 7z and zstd archives need bsdtar", remedy) from None
    except Exception as error:  # each kind of compression fails in its own way
        raise FileError(location, f"not a readable archive ({error})", UNPACK_IT) from None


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
    elif member.compress_type not in READABLE_ZIP_METHODS:
        kind = EntryKind.UNSUPPORTED
    elif stat.S_ISLNK(member.external_attr >> 16):
        kind = EntryKind.LINK
    import calendar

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


def safe_members(entries: Sequence[Entry], location: str) -> list[Entry]:
    """Return an archive's members under decoded, normal paths, or refuse the archive."""
    names = {each.raw_name: each.path for each in entries}
    if not all(map(bytes.isascii, names)):
        from grader.common.legacy_encodings import decode_names

        names, guessed = decode_names(names)
        log.debug("the names in %s are read as %s", location, guessed or "UTF-8")
    members: dict[str, Entry] = {}
    for entry in entries:
        written = on_disk(names[entry.raw_name].replace("\\", "/"))
        path = posixpath.normpath(written)
        if path.startswith("/") or ".." in written.split("/") or "\0" in path:
            raise GraderError(f"{location}: the member {written} points outside the archive")
        if entry.kind not in (EntryKind.FILE, EntryKind.FOLDER, EntryKind.LINK):
            raise GraderError(f"{location}: {path} {entry.kind.value}", UNPACK_IT)
        if path in members and not (entry.is_folder and members[path].is_folder):
            raise GraderError(f"{location}: holds {path} twice", UNPACK_IT)
        if path != ".":
            members[path] = replace(entry, path=path, location=f"{location}/{path}")
    return list(members.values())
