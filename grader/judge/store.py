"""Verdicts that are kept from one run to the next, under all that could change them."""

import contextlib
import glob
import hashlib
import os
import pickle
import platform
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import IO

import grader
from grader.cache import cache_key
from grader.judge.selection import Selection
from grader.languages import languages_for
from grader.sandbox.ulimits import address_cap, stack_cap
from grader.sandbox.workspace import Workspace
from grader.scoring.results import SolutionResult
from grader.submissions.solutions import Solution
from grader.task.task import Case, Task


class Store:
    """Keeps results under a key of the solution, the task and all else that could change them.

    Only our own code writes here, in a folder that only its user can enter.
    """

    def __init__(
        self, task: Task, workspace: Workspace, selection: Selection, *, fresh: bool
    ) -> None:
        self._task = task
        self._cache = workspace.cache("verdicts")
        self._fresh = fresh
        self._cases = {case.name: case for case in self._task.cases}
        machine = (platform.node(), workspace.sandbox.name, address_cap(), stack_cap())
        own_code = sorted(Path(grader.__file__).parent.rglob("*.py"))
        shared = [_stamps(path) for path in workspace.shared]
        self._conditions = cache_key(
            *_fingerprint((machine, own_code, shared, selection, self._task))
        )

    def key(self, solution: Solution) -> str:
        """Return the solution's key. Raise `GraderError` if its toolchain is missing."""
        files = solution.files()
        tools = [each.toolchain(self._task) for each in languages_for(files[0])]
        seen = [(tool.identity, _installed_modules(tool.visible)) for tool in tools]
        names = [solution.name, *(file.name for file in files)]
        return cache_key(self._conditions, *_fingerprint((seen, names, files)))

    def recall(self, key: str) -> SolutionResult | None:
        """Return what was kept under `key`, or None unless it is there and whole."""
        with contextlib.suppress(Exception):  # damage shows as any error at all
            if not self._fresh:
                with self._cache.entry(key).open("rb") as file:
                    result = _Unpickler(file, self._cases).load()
                return result if isinstance(result, SolutionResult) else None
        return None

    def keep(self, key: str, result: SolutionResult) -> None:
        file = BytesIO()
        _Pickler(file).dump(result)
        self._cache.keep(key, file.getvalue())


class _Pickler(pickle.Pickler):
    """Stores a case by its name, since its files may lie elsewhere on the next run."""

    def persistent_id(self, obj: object) -> str | None:
        return obj.name if isinstance(obj, Case) else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: IO[bytes], cases: Mapping[str, Case]) -> None:
        super().__init__(file)
        self._cases = cases

    def persistent_load(self, pid: str) -> Case:
        return self._cases[pid]


def _fingerprint(value: object) -> Iterator[bytes | str]:
    """Yield all that identifies a value. A file counts by its content, as zips unpack anywhere."""
    if isinstance(value, Path):
        below = sorted(value.rglob("*")) if value.is_dir() else []
        yield from _fingerprint(
            {str(path.relative_to(value)): path for path in below if path.is_file()}
        )
        yield _digest(value) if value.is_file() else ""
    elif is_dataclass(value):
        names = (field.name for field in fields(value) if field.compare)
        yield from _fingerprint([type(value).__name__, *(getattr(value, name) for name in names)])
    elif isinstance(value, Mapping):
        yield from _fingerprint(sorted(value.items()))
    elif isinstance(value, tuple | list | frozenset):
        yield f"{len(value)} items"
        for item in sorted(value) if isinstance(value, frozenset) else value:
            yield from _fingerprint(item)
    else:
        yield value if isinstance(value, bytes) else repr(value)


def _digest(path: Path) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


def _stamps(top: str) -> list[tuple[str, int]]:
    below = (os.path.join(place, name) for place, _, names in os.walk(top) for name in names)
    files = (path for path in (top, *sorted(below)) if os.path.isfile(path))
    return [(path, os.stat(path).st_mtime_ns) for path in files if "__pycache__" not in path]


@cache
def _installed_modules(folders: tuple[str, ...]) -> list[tuple[str, int]]:
    """Stamp the folders of Python's packages: installing numpy turns a crash into a pass."""
    found = (path for each in folders for path in glob.glob(f"{glob.escape(each)}/py*/*-packages"))
    return [(path, os.stat(path).st_mtime_ns) for path in sorted(found)]
