"""What goes into a package, and writing one whole or not at all."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from grader.disk import naming_no_room
from grader.errors import GraderError
from grader.task.scoring import Subtask
from grader.task.task import Task
from grader.values import frozen


@frozen
class Materials:
    """What a task adds to an exported package."""

    title: str
    source: str
    statement_tex: bytes
    statement_pdf: bytes | None
    validator: bytes  # a Python program that takes subtask ids, and exits 42 if valid or else 43
    solutions: Mapping[str, bytes]  # accepted whole programs, by file name
    sample_input: bytes


@frozen
class Link:
    """A symbolic link to another file of the package."""

    target: str


PackageFile = tuple[str, bytes | Link]


def tested_subtasks(task: Task) -> list[Subtask]:
    """List the subtasks that have a case, since both systems reject an empty group."""
    covered = {subtask for case in task.cases for subtask in case.subtasks}
    return [subtask for subtask in task.subtasks if subtask.id in covered]


def to_yaml(fields: Mapping[str, object]) -> bytes:
    """Write a mapping as YAML. Values are written as JSON, which keeps any text as text."""
    return "".join(f"{key}: {json.dumps(value)}\n" for key, value in fields.items()).encode()


def check_destination(folder: Path, replace: bool, keep: Iterable[Path]) -> None:
    """Refuse a folder that is in use, unless `replace`; and always one that holds `keep`."""
    if not os.path.lexists(folder):
        return
    if not folder.is_dir():
        raise GraderError(f"{folder} exists and is not a folder")
    if not replace and any(folder.iterdir()):
        raise GraderError(f"{folder} already exists", "--force replaces it")
    for path in keep:
        if path.resolve().is_relative_to(folder.resolve()):
            raise GraderError(f"will not replace {folder}: it holds {path}")


def write_package(folder: Path, entries: Iterable[PackageFile]) -> None:
    """Build the package beside `folder`, then swap it in."""
    with naming_no_room(folder):
        _swap_in(folder.resolve(), entries)


def _swap_in(folder: Path, entries: Iterable[PackageFile]) -> None:
    nearest = next(parent for parent in folder.parents if parent.exists())
    staging = Path(tempfile.mkdtemp(prefix=".export-", dir=nearest))
    new, old = staging / "new", staging / "old"
    try:
        for name, content in entries:
            path = new / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Link):
                path.symlink_to(os.path.relpath(new / content.target, path.parent))
            else:
                path.write_bytes(content)
        folder.parent.mkdir(parents=True, exist_ok=True)
        if folder.exists():
            folder.rename(old)
        new.rename(folder)
    finally:
        if old.exists() and not folder.exists():
            old.rename(folder)
        shutil.rmtree(staging, ignore_errors=True)
