"""Unpacking a zip archive within limits, with its symbolic links and nothing outside it."""

import os
import shutil
import stat
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from grader.errors import GraderError
from grader.files.listing import MAX_FILES, is_junk, member_name, open_archive
from grader.task.task import MIB

if TYPE_CHECKING:
    from zipfile import ZipFile, ZipInfo

MAX_UNPACKED_BYTES = 8192 * MIB
MAX_LINK_BYTES = 4096
# DOMjudge's time limit, and the folder of Polygon's statements.
KEPT_HIDDEN = (".timelimit", ".pdf")


def member_names(path: Path) -> list[str]:
    with open_archive(path) as archive:
        return [name.replace("\\", "/") for name in archive.namelist()]


def unpack(path: Path, scratch: Path) -> Path:
    """Into a new folder with the archive's own name, which may be all the name a task has."""
    top = Path(tempfile.mkdtemp(dir=scratch)) / (path.stem.strip(".") or "package")
    top.mkdir()
    with open_archive(path) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        if len(members) > MAX_FILES:
            raise GraderError(f"{path}: more than {MAX_FILES:,} files")
        if size > MAX_UNPACKED_BYTES:
            raise GraderError(
                f"{path}: unpacks to over the limit of {MAX_UNPACKED_BYTES >> 30} GiB"
            )
        if size > shutil.disk_usage(top).free:
            raise GraderError(f"{path}: {scratch.parent} has no room to unpack it; set TMPDIR")
        # Links come last, so that no file is written through one.
        for member in sorted(members, key=_is_link):
            name = member_name(path, member)
            if name and not any(is_junk(p) and p not in KEPT_HIDDEN for p in name.split("/")):
                try:
                    _extract(archive, member, top, top / name)
                except Exception as error:  # each compression method fails in its own way
                    cause = getattr(error, "strerror", None) or error
                    raise GraderError(f"{path}/{name}: {cause}") from None
    for member in filter(_is_link, members):  # only now, since one link can lead through another
        link = top / member_name(path, member)
        if not Path(os.path.realpath(link)).is_relative_to(top):
            raise GraderError(f"{path}: {member.filename} links to something outside the archive")
    return top


def _is_link(member: "ZipInfo") -> bool:
    return stat.S_ISLNK(member.external_attr >> 16)


def _extract(archive: "ZipFile", member: "ZipInfo", top: Path, target: Path) -> None:
    if not Path(os.path.realpath(target.parent)).is_relative_to(top):
        raise ValueError("it lies behind a link that leads outside the archive")
    target.parent.mkdir(parents=True, exist_ok=True)
    with archive.open(member) as source:
        if _is_link(member):
            target.symlink_to(os.fsdecode(source.read(MAX_LINK_BYTES)))
        else:
            with target.open("xb") as file:
                shutil.copyfileobj(source, file)
