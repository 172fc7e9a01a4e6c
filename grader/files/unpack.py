"""Unpacking an archive within limits, with its symbolic links and nothing outside it."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from grader.common.disk import free_bytes, full_temporary_folder, naming_no_room
from grader.common.errors import GraderError
from grader.files.archives import without_archive_ending
from grader.files.entries import MAX_FILES, Entry, EntryKind, FileError, check_count, is_junk
from grader.system.host import system

MAX_LINK_BYTES = 4096
# DOMjudge's time limit, and the folder of Polygon's statements.
KEPT_HIDDEN = (".timelimit", ".pdf")


def unpack(members: Sequence[Entry], location: str, scratch: Path) -> Path:
    """Unpack into a new folder with the archive's name, which may be the only name a task has."""
    name = without_archive_ending(os.path.basename(location)).strip(".") or "package"
    top = Path(tempfile.mkdtemp(dir=scratch)).resolve() / name
    top.mkdir()
    if sum(member.size for member in members) > free_bytes(top):
        raise full_temporary_folder()
    # Links come last, so that no file is written through one.
    kept = [
        member
        for member in sorted(members, key=_is_link)
        if not any(is_junk(part) and part not in KEPT_HIDDEN for part in member.parts)
    ]
    copied = [] if system.is_unix else list(filter(_is_link, kept))
    for member in kept[: len(kept) - len(copied)]:
        _extract(member, top)
    _copy_targets(copied, top, location)
    for link in filter(_is_link, members):  # only now, since one link can lead through another
        if not Path(os.path.realpath(top / link.path)).is_relative_to(top):
            raise GraderError(f"{location}: {link.path} links to something outside the archive")
    return top


def _copy_targets(links: Sequence[Entry], top: Path, location: str) -> None:
    """Put a copy in each link's place, once its target is whole. A link to nothing is left out."""
    targets: dict[Path, Path] = {}
    for link in links:
        written = system.storable_name(link.read(MAX_LINK_BYTES).decode(errors="replace"))
        targets[top / link.path] = Path(os.path.normpath((top / link.path).parent / written))
        if not targets[top / link.path].is_relative_to(top):
            raise GraderError(f"{location}: {link.path} links to something outside the archive")
    copies = 0
    while targets:
        unfinished = {folder for path in targets for folder in (path, *path.parents)}
        ready = [path for path, to in targets.items() if to not in unfinished and to.exists()]
        if not ready:
            return
        for path in ready:
            copies += 1 + sum(1 for _ in targets[path].rglob("*"))
            check_count(copies, MAX_FILES, location)
            path.parent.mkdir(parents=True, exist_ok=True)
            system.link(path, targets.pop(path))


def _is_link(member: Entry) -> bool:
    return member.kind is EntryKind.LINK


def _extract(member: Entry, top: Path) -> None:
    target = top / member.path
    if member.is_folder:  # even an empty one, which may count as a group
        with contextlib.suppress(OSError), naming_no_room():
            target.mkdir(parents=True)  # links come later, so none leads it outside
        return
    with member.open() as source:
        if not Path(os.path.realpath(target.parent)).is_relative_to(top):
            raise FileError(member.location, "it lies behind a link that leads outside the archive")
        target.parent.mkdir(parents=True, exist_ok=True)
        if _is_link(member):
            target.symlink_to(os.fsdecode(source.read(MAX_LINK_BYTES)))
        else:
            with target.open("xb") as file:
                shutil.copyfileobj(source, file)
            if member.is_executable:
                target.chmod(0o755)
