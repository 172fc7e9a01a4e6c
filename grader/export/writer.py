"""Defines the contents of an exported package, and writes the package to disk atomically."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import field
from pathlib import Path

from grader.common.disk import converting_disk_full_errors
from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.resolve.task_file.writing import format_yaml_value
from grader.system.host import system
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import Task


class UnsupportedFeatureError(GraderError):
    """The task uses a feature that the target judge does not support."""


@frozen
class Link:
    """A symbolic link to another file of the package."""

    target: str


@frozen
class Executable:
    """A file of the package that gets the execute permission."""

    content: bytes


Content = bytes | Link | Executable
PackageFile = tuple[str, Content]


@frozen
class ScoredGroup:
    """A group of cases that earn points together, by a rule simple enough for CMS or Kattis."""

    name: str
    points: float
    cases: tuple[int, ...]  # indexes into the task's cases
    rule: ScoreRule = ScoreRule.MIN  # or PRODUCT, or SUM with equal shares


@frozen
class PackageMaterials:
    """The parts of an exported package other than cases and limits, such as its statement."""

    title: str
    source: str
    statement_tex: bytes
    statement_pdf: bytes | None
    # A Python program that takes subtask ids and exits 42 if the input is valid, or else 43.
    # None if `files` has the task's own validators.
    validator: bytes | None
    solutions: Mapping[str, bytes]  # accepted programs, by file name
    samples: tuple[int, ...]  # the indexes of the cases that contestants may see
    groups: tuple[ScoredGroup, ...]
    files: Mapping[str, Content] = field(default_factory=dict)  # such as the checker's
    settings: Mapping[str, object] = field(default_factory=dict)  # more keys of the manifest
    checker_scores: bool = False  # whether the checker may give a part of a case's points


def subtasks_with_cases(task: Task) -> list[Subtask]:
    """Return the subtasks that have at least one case. CMS and Kattis reject empty subtasks."""
    covered = {subtask for case in task.cases for subtask in case.subtasks}
    return [subtask for subtask in task.subtasks if subtask.id in covered]


def subtask_case_indexes(task: Task, subtask: Subtask) -> tuple[int, ...]:
    """Return the indexes of the cases in a subtask."""
    return tuple(index for index, case in enumerate(task.cases) if subtask.id in case.subtasks)


def to_yaml(fields: Mapping[str, object]) -> bytes:
    """Return a mapping as YAML, one line per key, with strings quoted where needed."""
    return "".join(
        f"{key}: {_format_yaml_value(value)}\n" for key, value in fields.items()
    ).encode()


def _format_yaml_value(value: object) -> str:
    return format_yaml_value(value) if isinstance(value, str) else json.dumps(value)


def check_destination(folder: Path, replace: bool, keep: Iterable[Path]) -> None:
    """Raise `GraderError` if exporting to `folder` would overwrite something that it must not.

    A non-empty folder is overwritten only if `replace` is true (--force). A folder that contains
    any path in `keep`, such as the task's own tests, is never overwritten.
    """
    if not os.path.lexists(folder):
        return
    if not folder.is_dir():
        raise GraderError(
            f"{folder} exists and is not a folder", "give -o the path of a new folder"
        )
    if not replace and any(folder.iterdir()):
        raise GraderError(f"{folder} already exists", "add --force to replace it")
    for path in keep:
        if path.resolve().is_relative_to(folder.resolve()):
            raise GraderError(
                f"{folder} cannot be replaced, because it holds {path}", "choose another folder"
            )


def write_package(folder: Path, entries: Iterable[PackageFile]) -> None:
    """Write the package to a temporary folder, then rename it to `folder`.

    If writing fails, an existing package is left unchanged.
    """
    with converting_disk_full_errors(folder):
        _write_and_replace_folder(folder.resolve(), entries)


def _write_and_replace_folder(folder: Path, entries: Iterable[PackageFile]) -> None:
    nearest = next(parent for parent in folder.parents if parent.exists())
    staging = Path(tempfile.mkdtemp(prefix=".export-", dir=nearest))
    new, old = staging / "new", staging / "old"
    try:
        for name, content in entries:
            path = new / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Link):
                system.create_link(path, os.path.relpath(new / content.target, path.parent))
            elif isinstance(content, Executable):
                path.write_bytes(content.content)
                path.chmod(0o755)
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
