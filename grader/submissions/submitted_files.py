"""What a download of submissions holds. Odd names and files are kept, to be told of in a row."""

import re
from dataclasses import replace
from io import BytesIO
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.legacy_encodings import decode_names
from grader.files.archives import (
    MAX_UNPACKED_BYTES,
    UNPACK_IT,
    ZIP_ENDINGS,
    is_archive,
    read_archive,
)
from grader.files.entries import Entry, EntryKind, FileError, disk_file, is_junk, walk_folder
from grader.task.task import MIB

MAX_ENTRIES = 200_000
MAX_INNER_BYTES, MAX_INNER_ENTRIES = 64 * MIB, 20_000
# Unlike a zip, it is copied whole while it is listed.
MAX_INNER_TAR_BYTES = 256 * MIB
# Folders that tools fill with other people's sources.
TOOLS_FOLDER = re.compile(
    r"venv|site-packages|node_modules|CMakeFiles|cmake-build-.*|.*\.dSYM", re.IGNORECASE
)


@frozen
class Contents:
    """What a download of submissions holds."""

    entries: list[Entry]
    guessed: str  # the encoding that some names had to be guessed in, or ""


def read_contents(path: Path) -> Contents:
    if path.is_dir():
        # Only the coach's own links, at the top, are followed: others could lead to a classmate.
        return _with_decoded_names(walk_folder(path, MAX_ENTRIES, _is_of_a_tool))
    if is_archive(path):
        return _with_decoded_names(read_archive(disk_file(path), MAX_ENTRIES, MAX_UNPACKED_BYTES))
    problem = "neither a folder nor an archive" if path.exists() else "no such file or folder"
    raise GraderError(f"{path}: {problem}")


def read_entry(entry: Entry, most: int) -> bytes:
    """Read a student's file, or raise a `GraderError` that is fit for the student's row."""
    if entry.kind is not EntryKind.FILE:
        raise GraderError(f"{entry.path} {entry.kind.value}")
    if entry.size > most:
        raise GraderError(f"{entry.path} is over the limit of {most // MIB} MiB")
    try:
        return entry.read(most)
    except FileError as error:
        raise GraderError(f"{entry.path} cannot be read ({error.reason})") from None


def inner_entries(entry: Entry) -> list[Entry]:
    """List a student's own archive, as if it were a folder."""
    file = BytesIO(read_entry(entry, MAX_INNER_BYTES))
    copy = Entry(entry.path, entry.path, lambda: file)
    is_zip = entry.path.lower().endswith(ZIP_ENDINGS)
    try:
        most_bytes = MAX_UNPACKED_BYTES if is_zip else MAX_INNER_TAR_BYTES
        entries = read_archive(copy, MAX_INNER_ENTRIES, most_bytes)
    except FileError as error:
        cause = "is not a readable zip archive" if is_zip else f"was not opened: {error.reason}"
        remedy = "" if error.remedy == UNPACK_IT else error.remedy
        raise GraderError(f"{entry.path} {cause}", remedy) from None
    inner = _with_decoded_names(entries).entries
    return [replace(each, path=f"{entry.path}/{each.path}") for each in inner]


def _with_decoded_names(found: list[Entry]) -> Contents:
    names, guessed = decode_names([entry.raw_name for entry in found])
    entries = []
    for entry in found:
        written = re.split(r"[/\\]", names[entry.raw_name])
        parts = [part for part in written if part not in ("", ".", "..")]
        path = "/".join(parts)
        if path and not _is_of_a_tool(path) and not any(map(is_junk, parts)):
            entries.append(replace(entry, path=path))
    return Contents(entries, guessed)


def _is_of_a_tool(path: str) -> bool:
    """Tell whether a path is or lies in a tool's folder. A student may have any name."""
    return any(map(TOOLS_FOLDER.fullmatch, path.split("/")[1:]))
