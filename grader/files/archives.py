"""Recognises archives, such as zip and tar, and lists the files in them within size limits.

The paths stored in an archive are untrusted.
"""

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

from grader.common.disk import converting_disk_full_errors
from grader.common.errors import GraderError, NoSpaceError
from grader.common.text import to_storable_file_name
from grader.files.entries import (
    MAX_FILES,
    Entry,
    EntryKind,
    FileError,
    check_file_count,
    entry_for_file,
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
# Only zip states its unpacked size in advance. These limits stop bombs in other formats.
MAX_COMPRESSION_RATIO, MAX_BYTES_AT_ANY_RATIO = 200, 1024 * MIB
UTF8_FLAG, ENCRYPTED_FLAG, UNICODE_PATH_FIELD = 0x800, 1, 0x7075
# The module that decompresses a stream, by the stream's magic bytes.
DECOMPRESSOR_MODULES = {b"\x1f\x8b": "gzip", b"\xfd7zXZ": "lzma", b"BZh": "bz2"}
BSDTAR_MAGIC_BYTES = (b"Rar!", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")  # the last is zstd
ZIP_MAGIC_BYTES = b"PK\3\4"
# File types that are zip archives internally, but should not be opened as folders.
DOCUMENT_ENDINGS = (".jar", ".pyz", ".docx", ".xlsx", ".pptx", ".odt", ".ods")
READABLE_ZIP_METHODS = (0, 8, 12, 14)  # stored, deflate, bzip2 and LZMA
UNPACK_ADVICE = "unpack it yourself, and give the folder's path instead"

log = logging.getLogger(__name__)


def is_archive(path: Path) -> bool:
    """Return whether a file is an archive, by its extension or else by its magic bytes.

    The magic bytes are checked because a downloaded archive may have lost its extension.
    """
    if not os.path.isfile(path) or path.name.lower().endswith(DOCUMENT_ENDINGS):
        return False
    if has_archive_name(path.name):
        return True
    with contextlib.suppress(GraderError), entry_for_file(path).open() as file:
        has_magic_bytes = file.read(4).startswith((ZIP_MAGIC_BYTES, *BSDTAR_MAGIC_BYTES))
        return has_magic_bytes or _open_decompressed(file).read(262)[257:] == b"ustar"
    return False


def without_compression_suffix(name: str) -> str:
    """Remove the extension of a single compressed file: "1.in.gz" becomes "1.in"."""
    return name if has_archive_name(name) else re.sub(r"(?i)\.(gz|xz|bz2)$", "", name)


def _open_decompressed(file: IO[bytes]) -> IO[bytes]:
    """Return a stream of the decompressed contents, or the file itself if it is not compressed."""
    file.seek(0)
    header = file.read(8)
    file.seek(0)
    for magic_bytes, module in DECOMPRESSOR_MODULES.items():
        if header.startswith(magic_bytes):
            stream: IO[bytes] = import_module(module).open(file)
            return stream
    return file


def decompress_to(entry: Entry, target: Path) -> Path:
    """Decompress a single file such as 1.in.gz into `target`, and return `target`."""
    with entry.open() as file, target.open("wb") as copy:
        stream = _open_decompressed(file)
        while block := stream.read(1 << 18):
            copy.write(block)
            _check_archive_limits(1, copy.tell(), entry.location, 1, MAX_BYTES_AT_ANY_RATIO)
    return target


def has_archive_name(name: str) -> bool:
    """Return whether a file name ends in an archive's extension, such as .zip or .tar.gz."""
    return name.lower().endswith(ARCHIVE_ENDINGS)


def without_archive_ending(name: str) -> str:
    ending = next(filter(name.lower().endswith, ARCHIVE_ENDINGS), "")
    return name[: len(name) - len(ending)]


def read_archive(
    archive: Entry, max_members: int = MAX_FILES, max_bytes: int = MAX_UNPACKED_BYTES
) -> list[Entry]:
    """Return an `Entry` for each file, folder and link in an archive.

    Raise `GraderError` if there are more than `max_members`, or they unpack to over `max_bytes`.
    """
    try:
        file = archive.opener()
        header = file.read(4)
        file.seek(0)
    except OSError as error:
        raise FileError(archive.location, error.strerror or error) from None
    is_other_format = header.startswith((*BSDTAR_MAGIC_BYTES, b"\x1f\x8b"))
    if header == ZIP_MAGIC_BYTES or (
        archive.path.lower().endswith(ZIP_ENDINGS) and not is_other_format
    ):
        return _read_zip(file, archive.location, max_members, max_bytes)
    with file:
        return _read_as_tar(file, archive.location, max_members, max_bytes)


def _read_zip(file: IO[bytes], location: str, max_members: float, max_bytes: float) -> list[Entry]:
    import zipfile  # imported late, because most commands read no archive

    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, ValueError, NotImplementedError, struct.error) as error:
        file.close()
        raise FileError(location, f"not a readable zip archive ({error})", UNPACK_ADVICE) from None
    weakref.finalize(archive, file.close)  # the file stays open while any member is referenced
    members = archive.infolist()
    _check_archive_limits(
        len(members), sum(member.file_size for member in members), location, max_members, max_bytes
    )
    return [_entry_for_zip_member(archive, member, location) for member in members]


def _read_as_tar(
    file: IO[bytes], location: str, max_members: float, max_bytes: float
) -> list[Entry]:
    from grader.files.tar import BsdtarMissingError, read_tar

    plausible_bytes = max(MAX_BYTES_AT_ANY_RATIO, MAX_COMPRESSION_RATIO * file.seek(0, os.SEEK_END))
    file.seek(0)
    needs_bsdtar = file.read(4).startswith(BSDTAR_MAGIC_BYTES)
    check_limits = partial(
        _check_archive_limits,
        location=location,
        max_members=max_members,
        max_bytes=min(max_bytes, plausible_bytes),
    )
    try:
        with converting_disk_full_errors():
            members = read_tar(_open_decompressed(file), check_limits, through_bsdtar=needs_bsdtar)
        # tar -r and tar -u can add a file again. The last copy wins.
        entries = (_entry_for_tar_member(member, location) for member in members)
        return list({entry.identity: entry for entry in entries}.values())
    except (GraderError, NoSpaceError):
        raise
    except BsdtarMissingError:
        remedy = f"{system.install_advice('libarchive-tools')}, or unpack the archive"
        raise FileError(
            location, "RAR, 7z and zstd archives need the program bsdtar", remedy
        ) from None
    except Exception as error:  # each decompressor raises its own exception types
        raise FileError(location, f"not a readable archive ({error})", UNPACK_ADVICE) from None


def _entry_for_tar_member(member: "TarMember", location: str) -> Entry:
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


def _check_archive_limits(
    count: int, size: int, location: str, max_members: float, max_bytes: float
) -> None:
    check_file_count(count, max_members, location)
    if size > max_bytes:
        raise GraderError(
            f"{location} unpacks to over the limit of {max_bytes / 2**30:.3g} GiB",
            "use a smaller archive",
        )


def _entry_for_zip_member(archive: "ZipFile", member: "ZipInfo", location: str) -> Entry:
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

    year, month, *day_and_time = member.date_time
    name = posixpath.normpath(path)
    return Entry(
        path,
        f"{location}/{name}",
        partial(archive.open, member),
        kind,
        identity=name,
        on_disk=False,
        size=member.file_size,
        modified=calendar.timegm((year, min(max(month, 1), 12), *day_and_time)),
        raw_name=_undecoded_member_name(member),
        is_executable=bool(member.external_attr >> 16 & stat.S_IXUSR),
    )


def _undecoded_member_name(member: "ZipInfo") -> bytes:
    """Return the name of a file in a zip archive as bytes, so that we can guess its encoding.

    If the archive also stores a UTF-8 name (the "Unicode path" extra field), return that one.
    """
    extra = member.extra
    while len(extra) >= 4:
        field_id, size = struct.unpack("<HH", extra[:4])
        if field_id == UNICODE_PATH_FIELD and size > 5:
            return extra[9 : 4 + size]  # after a version and a checksum
        extra = extra[4 + size :]
    return member.orig_filename.encode("utf-8" if member.flag_bits & UTF8_FLAG else "cp437")


def validate_members(entries: Sequence[Entry], location: str) -> list[Entry]:
    """Return an archive's members with decoded, normalised paths.

    Raise `GraderError` if a member points outside the archive, is unreadable or appears twice.
    """
    names = {entry.raw_name: entry.path for entry in entries}
    if not all(map(bytes.isascii, names)):
        from grader.common.legacy_encodings import decode_file_names

        names, guessed_encoding = decode_file_names(names)
        log.debug("the names in %s are read as %s", location, guessed_encoding or "UTF-8")
    members: dict[str, Entry] = {}
    for entry in entries:
        stored_path = to_storable_file_name(names[entry.raw_name].replace("\\", "/"))
        path = posixpath.normpath(stored_path)
        if path.startswith("/") or ".." in stored_path.split("/") or "\0" in path:
            raise GraderError(
                f"{location}: the path {stored_path} points outside the archive",
                "make the archive again from inside its folder",
            )
        if entry.kind not in (EntryKind.FILE, EntryKind.FOLDER, EntryKind.LINK):
            raise GraderError(f"{location}: {path} {entry.kind.value}", UNPACK_ADVICE)
        if path in members and not (entry.is_folder and members[path].is_folder):
            raise GraderError(f"{location} contains {path} twice", UNPACK_ADVICE)
        if path != ".":
            members[path] = replace(entry, path=path, location=f"{location}/{path}")
    return list(members.values())
