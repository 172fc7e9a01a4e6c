"""Unpacks an archive, including its symlinks, and never writes outside the target folder."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from grader.common.disk import (
    converting_disk_full_errors,
    free_disk_bytes,
    temporary_folder_full_error,
)
from grader.common.errors import GraderError
from grader.files.archives import without_archive_ending
from grader.files.entries import MAX_FILES, Entry, EntryKind, FileError, check_file_count, is_junk
from grader.system.host import system

MAX_LINK_BYTES = 4096
OUTSIDE_LINK_REMEDY = "make the archive again with a copy in place of the link"
# Hidden names that are still unpacked: DOMjudge's time limit file and Polygon's statement folder.
KEPT_HIDDEN_NAMES = (".timelimit", ".pdf")


def unpack_archive(members: Sequence[Entry], location: str, scratch: Path) -> Path:
    """Unpack an archive's members into a new folder under `scratch`, and return that folder.

    The folder is named after the archive: sum.zip gives sum/. A task that states no name of its own
    takes the name of this folder.
    """
    name = without_archive_ending(os.path.basename(location)).strip(".") or "package"
    top = Path(tempfile.mkdtemp(dir=scratch)).resolve() / name
    top.mkdir()
    if sum(member.size for member in members) > free_disk_bytes(top):
        raise temporary_folder_full_error()
    # Links come last, so that no file is written through one.
    kept = [
        member
        for member in sorted(members, key=_is_link)
        if not any(is_junk(part) and part not in KEPT_HIDDEN_NAMES for part in member.path_parts)
    ]
    links_to_copy = [] if system.is_unix else list(filter(_is_link, kept))
    for member in kept[: len(kept) - len(links_to_copy)]:
        _extract_member(member, top)
    _replace_links_with_copies(links_to_copy, top, location)
    # Check the links at the end, because one link can point through another.
    for link in filter(_is_link, members):
        if not Path(os.path.realpath(top / link.path)).is_relative_to(top):
            raise GraderError(
                f"{location}: {link.path} links to something outside the archive",
                OUTSIDE_LINK_REMEDY,
            )
    return top


def _replace_links_with_copies(links: Sequence[Entry], top: Path, location: str) -> None:
    """Unpack each symlink as a copy of its target, on systems without symlinks.

    If the target is a folder with more links in it, those are copied first. Broken links are
    skipped.
    """
    targets: dict[Path, Path] = {}
    for link in links:
        target_text = system.to_legal_file_name(
            link.read_bytes(MAX_LINK_BYTES).decode(errors="replace")
        )
        targets[top / link.path] = Path(os.path.normpath((top / link.path).parent / target_text))
        if not targets[top / link.path].is_relative_to(top):
            raise GraderError(
                f"{location}: {link.path} links to something outside the archive",
                OUTSIDE_LINK_REMEDY,
            )
    copies = 0
    while targets:
        unfinished = {folder for path in targets for folder in (path, *path.parents)}
        ready = [
            path for path, target in targets.items() if target not in unfinished and target.exists()
        ]
        if not ready:
            return
        for path in ready:
            copies += 1 + sum(1 for _ in targets[path].rglob("*"))
            check_file_count(copies, MAX_FILES, location)
            path.parent.mkdir(parents=True, exist_ok=True)
            system.create_link(path, targets.pop(path))


def _is_link(member: Entry) -> bool:
    return member.kind is EntryKind.LINK


def _extract_member(member: Entry, top: Path) -> None:
    target = top / member.path
    if member.is_folder:  # create even an empty folder, because it may be a test group
        with contextlib.suppress(OSError), converting_disk_full_errors():
            target.mkdir(parents=True)  # safe, because no link has been created yet
        return
    with member.open() as source:
        if not Path(os.path.realpath(target.parent)).is_relative_to(top):
            raise FileError(
                member.location,
                "a folder in this path is a link that points outside the archive",
                OUTSIDE_LINK_REMEDY,
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        if _is_link(member):
            target.symlink_to(os.fsdecode(source.read(MAX_LINK_BYTES)))
        else:
            with target.open("xb") as file:
                shutil.copyfileobj(source, file)
            if member.is_executable:
                target.chmod(0o755)
