"""List and read the files in a folder or an archive of submissions.

Files that have unusual names or cannot be read are listed too, so that the report can tell the
teacher about them.
"""

import re
from dataclasses import replace
from io import BytesIO
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.legacy_encodings import decode_file_names
from grader.files.archives import (
    MAX_UNPACKED_BYTES,
    UNPACK_ADVICE,
    ZIP_ENDINGS,
    is_archive,
    read_archive,
)
from grader.files.entries import Entry, EntryKind, FileError, entry_for_file, is_junk, walk_folder
from grader.task.task import MIB

MAX_ENTRIES = 200_000
MAX_INNER_BYTES, MAX_INNER_ENTRIES = 64 * MIB, 20_000
# A tar has a lower limit than a zip, because listing it unpacks it completely.
MAX_INNER_TAR_BYTES = 256 * MIB
# Folders that tools fill with other people's sources.
TOOLS_FOLDER = re.compile(
    r"venv|site-packages|node_modules|CMakeFiles|cmake-build-.*|.*\.dSYM", re.IGNORECASE
)


@frozen
class SubmissionListing:
    """The files in a folder or an archive of submissions."""

    entries: list[Entry]
    guessed: str  # the encoding that was guessed for some file names, or ""


def list_submissions(path: Path) -> SubmissionListing:
    if path.is_dir():
        # Only top-level links are followed. A student's link could point to a classmate's work.
        return _with_decoded_names(walk_folder(path, MAX_ENTRIES, _is_in_tool_folder))
    if is_archive(path):
        return _with_decoded_names(
            read_archive(entry_for_file(path), MAX_ENTRIES, MAX_UNPACKED_BYTES)
        )
    if not path.exists():
        raise GraderError(f"{path}: no such file or folder")
    raise GraderError(
        f"{path} is neither a folder nor an archive",
        "name the folder or the zip file that contains the submissions",
    )


def read_student_file(entry: Entry, max_bytes: int) -> bytes:
    """Return the bytes of a student's file. Raise `GraderError` if it is too large or unreadable.

    The error's message is shown next to the student's name in the scoreboard.
    """
    if entry.kind is not EntryKind.FILE:
        raise GraderError(f"{entry.path} {entry.kind.value}")
    if entry.size > max_bytes:
        raise GraderError(f"{entry.path} is over the limit of {max_bytes // MIB} MiB")
    try:
        return entry.read_bytes(max_bytes)
    except FileError as error:
        raise GraderError(f"{entry.path} cannot be read ({error.reason})") from None


def list_student_archive(entry: Entry) -> list[Entry]:
    """Return the files in a student's archive, with paths as if the archive were a folder."""
    file = BytesIO(read_student_file(entry, MAX_INNER_BYTES))
    copy = Entry(entry.path, entry.path, lambda: file)
    is_zip = entry.path.lower().endswith(ZIP_ENDINGS)
    try:
        max_bytes = MAX_UNPACKED_BYTES if is_zip else MAX_INNER_TAR_BYTES
        entries = read_archive(copy, MAX_INNER_ENTRIES, max_bytes)
    except FileError as error:
        cause = "is not a readable zip archive" if is_zip else f"was not opened: {error.reason}"
        remedy = "" if error.remedy == UNPACK_ADVICE else error.remedy
        raise GraderError(f"{entry.path} {cause}", remedy) from None
    inner = _with_decoded_names(entries).entries
    return [replace(member, path=f"{entry.path}/{member.path}") for member in inner]


def _with_decoded_names(raw_entries: list[Entry]) -> SubmissionListing:
    names, guessed = decode_file_names([entry.raw_name for entry in raw_entries])
    entries = []
    for entry in raw_entries:
        raw_parts = re.split(r"[/\\]", names[entry.raw_name])
        parts = [part for part in raw_parts if part not in ("", ".", "..")]
        path = "/".join(parts)
        if path and not _is_in_tool_folder(path) and not any(map(is_junk, parts)):
            entries.append(replace(entry, path=path))
    return SubmissionListing(entries, guessed)


def _is_in_tool_folder(path: str) -> bool:
    """Return whether a path is in a tool's folder, such as venv/.

    The first part of the path is ignored, because a student may have any name.
    """
    return any(map(TOOLS_FOLDER.fullmatch, path.split("/")[1:]))
