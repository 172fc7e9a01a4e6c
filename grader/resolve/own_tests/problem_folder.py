"""Recognise a contestant's folder for one problem, as opposed to a downloaded test set."""

import re
from pathlib import Path

from grader.common import vocabulary
from grader.common.vocabulary import matches_fully
from grader.languages import languages_for
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.points_file import has_points_file_name
from grader.resolve.bare_tests.subtasks import (
    AmbiguousSubtasksError,
    CaseName,
    infer_subtasks_from_names,
)
from grader.resolve.download import Download
from grader.resolve.foreign import read_file_start
from grader.resolve.matching import name_key, stem_of
from grader.resolve.own_tests.folder import DOWNLOAD_KEYS, SourceFolder, has_interactor_name
from grader.resolve.own_tests.other_sources import is_bundle
from grader.resolve.task_file.settings import TaskFile

TASK_PROGRAM = "|".join(
    [vocabulary.CHECKER, vocabulary.MANAGER, vocabulary.INTERACTOR, *vocabulary.GRADER]
)


def find_contestant_solution(download: Download, folder: SourceFolder) -> Path | None:
    """Return the solution if this is a contestant's folder with exactly one solution.

    Otherwise return None, as for a folder that holds a task's official tests.
    """
    task_file = folder.read_task_file_for(download.path / "main")
    has_package = any(marked.format for marked in download.packages) or download.packages[1:]
    if has_package or download.foreign_manifest or task_file.has_any_key(*DOWNLOAD_KEYS, "model"):
        return None
    solutions = _list_solutions(download, folder, task_file)
    if len(solutions) != 1 or "/" in solutions[0] or _is_judging_program(download, solutions[0]):
        return None
    return None if _looks_like_official_tests(download, folder) else download.path / solutions[0]


def _list_solutions(download: Download, folder: SourceFolder, task_file: TaskFile) -> list[str]:
    """Return the folder's source files, except generators, brute forces, checkers and the like."""
    stated, is_interactive = (
        folder.find_configured_programs(task_file),
        folder.is_interactive(task_file),
    )

    def is_task_program(path: str) -> bool:
        is_interactor = is_interactive and has_interactor_name(path, is_interactive=True)
        return is_interactor or (download.path / path).resolve() in stated

    sources = [path for path in download.loose_files.entries if languages_for(Path(path))]
    sources = [path for path in sources if not is_bundle(download.path / path)] or sources
    sources = [path for path in sources if not is_task_program(path)]
    solutions = [
        path for path in sources if not matches_fully(vocabulary.STRESS_HELPER, stem_of(path))
    ]
    return solutions or [path for path in sources if _is_named_after_folder(download, path)]


def _is_named_after_folder(download: Download, path: str) -> bool:
    return name_key(stem_of(path)) == name_key(download.top_name)


def _is_judging_program(download: Download, path: str) -> bool:
    is_named = matches_fully(TASK_PROGRAM, stem_of(path)) and not _is_named_after_folder(
        download, path
    )
    return is_named or bool(
        re.search(rb"testlib\.h|argv\s*\[\s*3", read_file_start(download.top, path))
    )


def _looks_like_official_tests(download: Download, folder: SourceFolder) -> bool:
    """Return whether the folder seems to hold official tests, and not a contestant's samples.

    The signs include subtasks, a file of points, and tests in archives.
    """
    tests = download.pairing.tests
    return (
        bool(download.files.unreadable_archives)
        or any(
            path not in folder.entries for test in tests if test.has_input for path in test.paths
        )
        or any(map(has_points_file_name, download.pairing.other_data_files))
        or len(download.bare_tasks) > 1
        or _has_subtasks([test for test in tests if test.answers])
    )


def _has_subtasks(tests: list[Test]) -> bool:
    scored = [test for test in tests if not test.has_sample_name]
    if len({test.folder for test in scored}) > 1:
        return True
    names = [CaseName(test.input, test.stem, test.input) for test in scored]
    try:
        subtasks = infer_subtasks_from_names(names, lambda _: False)[0] if names else []
    except AmbiguousSubtasksError:
        return True
    return sum(subtask.points is None for subtask in subtasks) > 1
