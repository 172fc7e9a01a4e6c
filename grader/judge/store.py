"""Verdicts that are kept from one run to the next, under all that could change them."""

import contextlib
import glob
import hashlib
import os
import pickle
import platform
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import cache
from pathlib import Path

import grader
from grader.cache import cache_key
from grader.judge.selection import Selection
from grader.judge.session import Jury
from grader.languages import languages_for
from grader.sandbox.ulimits import address_cap, stack_cap
from grader.scoring.results import CaseResult, SolutionResult
from grader.submissions.solutions import Solution

# Where a thing came from, which changes no verdict.
IGNORED_FIELDS = ("location", "authors", "time_origin")


class Store:
    """Only our own code writes here, in a folder that only its user can enter."""

    def __init__(self, jury: Jury, selection: Selection, *, fresh: bool) -> None:
        self._task, workspace = jury.task, jury.workspace
        self._cache = workspace.cache("verdicts")
        self._fresh = fresh
        machine = (platform.node(), workspace.sandbox.name, address_cap(), stack_cap())
        own_code = sorted(Path(grader.__file__).parent.rglob("*.py"))
        shared = [_stamps(path) for path in workspace.shared]
        self._conditions = cache_key(
            *_fingerprint((machine, own_code, shared, selection, self._task))
        )
        self._places = {case.name: index for index, case in enumerate(self._task.cases)}

    def key(self, solution: Solution) -> str:
        """Raises `GraderError` if its toolchain is missing."""
        files = solution.files()
        tools = [each.toolchain(self._task) for each in languages_for(files[0])]
        seen = [(tool.identity, _installed_modules(tool.visible)) for tool in tools]
        names = [solution.name, *(file.name for file in files)]
        return cache_key(self._conditions, *_fingerprint((seen, names, files)))

    def recall(self, key: str) -> object:
        """None if there is nothing whole."""
        with contextlib.suppress(Exception):  # damage shows as any error at all
            return None if self._fresh else pickle.loads(self._cache.entry(key).read_bytes())
        return None

    def keep(self, key: str, value: object) -> None:
        self._cache.keep(key, pickle.dumps(value))

    def recall_result(self, key: str) -> SolutionResult | None:
        stored = self.recall(key)
        if not isinstance(stored, tuple):
            return None
        result, rows = stored
        cases = (CaseResult(self._task.cases[place], *rest) for place, *rest in rows)
        return replace(result, cases=tuple(cases)) if isinstance(result, SolutionResult) else None

    def keep_result(self, key: str, result: SolutionResult) -> None:
        rows = [
            (self._places[each.case.name], each.outcome, each.ran_again, each.change)
            for each in result.cases
        ]
        self.keep(key, (replace(result, cases=()), rows))


def _fingerprint(value: object) -> Iterator[bytes | str]:
    """A file stands for what it holds, since a zip is unpacked to another place each time."""
    if isinstance(value, Path):
        below = sorted(value.rglob("*")) if value.is_dir() else []
        yield from _fingerprint(
            {str(path.relative_to(value)): path for path in below if path.is_file()}
        )
        yield _digest(value) if value.is_file() else ""
    elif is_dataclass(value):
        names = (field.name for field in fields(value) if field.name not in IGNORED_FIELDS)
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
    """Installing numpy turns a Python solution's crash into a pass."""
    found = (path for each in folders for path in glob.glob(f"{glob.escape(each)}/py*/*-packages"))
    return [(path, os.stat(path).st_mtime_ns) for path in sorted(found)]
