"""Caches solutions' results between runs, keyed by everything that could change a verdict."""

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
from grader.common.fingerprints import fingerprint_value, list_file_sizes_and_times
from grader.judge.selection import CaseSelection
from grader.languages import languages_for
from grader.languages.outside_files import find_external_build_files
from grader.sandbox.ulimits import max_address_space_bytes, max_stack_bytes
from grader.sandbox.workspace import Workspace
from grader.scoring.results import SolutionResult
from grader.submissions.solutions import Solution, StudentSolution, convert_os_errors
from grader.system.host import system
from grader.task.cases import Case
from grader.task.programs import ProgramFiles
from grader.task.task import Task


class VerdictStore:
    """A disk cache of results, keyed by the solution, the task, the machine and our own code.

    Results are pickled. Unpickling them is safe, because solutions cannot write to the cache
    folder, and other users cannot open it.
    """

    def __init__(
        self, task: Task, workspace: Workspace, selection: CaseSelection, *, fresh: bool
    ) -> None:
        self._task = task
        self._cache = workspace.get_cache("verdicts")
        self._fresh = fresh
        self._cases = {case.name: case for case in self._task.cases}
        flags = workspace.class_flags
        paths = sorted({path for settings in flags.values() for path in settings.paths})
        stamps = list(map(list_file_sizes_and_times, paths))
        self._conditions = make_conditions_cache_key(task, workspace, selection, flags, stamps)

    def cache_key_for(self, solution: Solution) -> str:
        """Return the solution's cache key. Raise `GraderError` if its toolchain is missing."""
        key_parts: list[object] = [solution.name, solution.list_files()]
        if isinstance(solution, StudentSolution):
            with convert_os_errors(solution.path):
                key_parts += solution.companions, fingerprint_code(solution.code, self._task)
        return cache_key(self._conditions, *fingerprint_value(key_parts))

    def load_result(self, key: str) -> SolutionResult | None:
        pickled = None if self._fresh else self._cache.load(key)
        return _ResultUnpickler(BytesIO(pickled), self._cases).load() if pickled else None

    def save_result(self, key: str, result: SolutionResult) -> None:
        file = BytesIO()
        _ResultPickler(file).dump(result)
        self._cache.store(key, file.getvalue())


def make_conditions_cache_key(task: Task, workspace: Workspace, *others: object) -> str:
    """Return a cache key that changes if the task, the machine or this program's code changes.

    Any extra values in `others` become part of the key too.
    """
    machine = (
        socket.gethostname(),
        system.name,
        workspace.isolation.name,
        max_address_space_bytes(),
        max_stack_bytes(),
    )
    own_code = sorted(Path(grader.__file__).parent.rglob("*.py"))
    shared = [list_file_sizes_and_times(path) for path in workspace.shared]
    return cache_key(*fingerprint_value((machine, own_code, shared, task, others)))


def fingerprint_code(code: ProgramFiles, task: Task) -> list[object]:
    """Return the values that identify a program in a cache key.

    They are its sources, its compiler or interpreter, and outside files such as included headers.
    """
    key_parts: list[object] = []
    for language in languages_for(code.main):
        toolchain, sources = language.find_toolchain(task), language.read_sources(code, ())
        key_parts += sources, toolchain.identity, _read_site_packages_mtimes(toolchain.visible)
        key_parts += map(
            list_file_sizes_and_times, find_external_build_files(toolchain, sources.files.values())
        )
    return key_parts


class _ResultPickler(pickle.Pickler):
    """Pickles a `Case` as its name only, because the case's files may move before the next run."""

    def persistent_id(self, obj: object) -> str | None:
        return obj.name if isinstance(obj, Case) else None


class _ResultUnpickler(pickle.Unpickler):
    """Unpickles a result, replacing each stored case name with the task's current `Case`."""

    def __init__(self, file: IO[bytes], cases: Mapping[str, Case]) -> None:
        super().__init__(file)
        self._cases = cases

    def persistent_load(self, pid: str) -> Case:
        return self._cases[pid]


@cache
def _read_site_packages_mtimes(folders: tuple[str, ...]) -> list[tuple[str, int]]:
    """Return the mtimes of site-packages, so that installing a package invalidates verdicts."""
    paths = (
        path for folder in folders for path in glob.glob(f"{glob.escape(folder)}/py*/*-packages")
    )
    return [(path, os.stat(path).st_mtime_ns) for path in sorted(paths)]
