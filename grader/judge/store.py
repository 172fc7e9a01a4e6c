"""Verdicts that are kept from one run to the next, under all that could change them."""

import glob
import os
import pickle
import socket
from collections.abc import Mapping
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import IO

import grader
from grader.common.cache import cache_key
from grader.common.fingerprints import fingerprint, stamps
from grader.judge.selection import Selection
from grader.languages import languages_for
from grader.languages.outside_files import outside_files
from grader.sandbox.ulimits import address_cap, stack_cap
from grader.sandbox.workspace import Workspace
from grader.scoring.results import SolutionResult
from grader.submissions.solutions import Solution, StudentsSolution, reporting_os_errors
from grader.system.host import system
from grader.task.cases import Case
from grader.task.programs import Code
from grader.task.task import Task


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
        self._conditions = conditions_key(task, workspace, selection)

    def key(self, solution: Solution) -> str:
        """Return the solution's key. Raise `GraderError` if its toolchain is missing."""
        own: list[object] = [solution.name, solution.files()]
        if isinstance(solution, StudentsSolution):
            with reporting_os_errors(solution.path):
                own += solution.companions, code_fingerprint(solution.code, self._task)
        return cache_key(self._conditions, *fingerprint(own))

    def recall(self, key: str) -> SolutionResult | None:
        kept = None if self._fresh else self._cache.recall(key)
        return _Unpickler(BytesIO(kept), self._cases).load() if kept else None

    def keep(self, key: str, result: SolutionResult) -> None:
        file = BytesIO()
        _Pickler(file).dump(result)
        self._cache.keep(key, file.getvalue())


def conditions_key(task: Task, workspace: Workspace, *others: object) -> str:
    """Digest all that a run depends on but the solution: the task, the machine and our own code."""
    machine = (
        socket.gethostname(),
        system.name,
        workspace.isolation.name,
        address_cap(),
        stack_cap(),
    )
    own_code = sorted(Path(grader.__file__).parent.rglob("*.py"))
    shared = [stamps(path) for path in workspace.shared]
    return cache_key(*fingerprint((machine, own_code, shared, task, others)))


def code_fingerprint(code: Code, task: Task) -> list[object]:
    """Return a program's sources, with the state of its tools and of the other files it uses."""
    found: list[object] = []
    for language in languages_for(code.main):
        toolchain, sources = language.toolchain(task), language.gather(code, ())
        found += sources, toolchain.identity, _installed_modules(toolchain.visible)
        found += map(stamps, outside_files(toolchain, sources.files.values()))
    return found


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


@cache
def _installed_modules(folders: tuple[str, ...]) -> list[tuple[str, int]]:
    """Stamp the folders of Python's packages: installing numpy turns a crash into a pass."""
    found = (path for each in folders for path in glob.glob(f"{glob.escape(each)}/py*/*-packages"))
    return [(path, os.stat(path).st_mtime_ns) for path in sorted(found)]
