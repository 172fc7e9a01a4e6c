"""Finds the tests that a task file selects with its keys `tests`, `inputs` and `answers`."""

import glob
import posixpath
from collections.abc import Sequence
from fnmatch import fnmatchcase

from grader.files.archives import has_archive_name
from grader.formats.manifests import Field
from grader.resolve.bare_tests.file_names import (
    AnswerCandidate,
    AnswerConfidence,
    NameDistance,
    folder_with_ancestors,
)
from grader.resolve.bare_tests.lone_files import find_unrelated_files
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.splitting import TaskTests, merge_into_one_task
from grader.resolve.download import Download
from grader.resolve.task_file.settings import TaskFile


def select_tests_by_task_file(task_file: TaskFile, download: Download) -> TaskTests:
    """Return the tests that the keys `tests`, `inputs` and `answers` in dreaming.yaml select.

    Patterns are relative to the task's folder, or to its subfolder if it contains nothing else.
    """
    top_names = list(download.top.listing.entries_in(download.top.folder))
    prefixes = ["", f"{top_names[0]}/"] if len(top_names) == 1 else [""]
    patterns = [
        field.as_text() for key in ("tests", "inputs") for field in task_file[key].as_list()
    ]
    reachable = _list_selectable_files(
        download, [prefix + text for text in patterns for prefix in prefixes]
    )
    if task_file.has_any_key("inputs"):
        prefix = _choose_prefix_for_inputs(patterns[0], prefixes, reachable)
        return merge_into_one_task(_pair_files_by_patterns(reachable, task_file, prefix), {})
    unreachable = download.files.entries.keys() - set(reachable)
    tests = [test for test in download.pairing.tests if test.input not in unreachable]
    return _select_tests_in_folders(tests, task_file["tests"].as_list(), prefixes)


def _list_selectable_files(download: Download, patterns: Sequence[str]) -> list[str]:
    """Return the files that `patterns` may select.

    A file inside an archive counts only if a pattern names the archive, as in tests.zip/*.in.
    """
    pattern_folders = {
        folder for text in patterns for folder in folder_with_ancestors(posixpath.normpath(text))
    }
    for name in pattern_folders.intersection(download.files.unreadable_archives):
        raise download.files.unreadable_archives[name]

    def is_reachable(path: str) -> bool:
        archive = next(filter(has_archive_name, folder_with_ancestors(path)[:-1]), None)
        return not archive or archive in pattern_folders

    return list(filter(is_reachable, download.files.entries))


def _choose_prefix_for_inputs(pattern: str, prefixes: Sequence[str], files: Sequence[str]) -> str:
    """Return the first of `prefixes`, such as "task/", with which `pattern` may match a file."""
    fixed = pattern.partition("*")[0]
    return next(
        (prefix for prefix in prefixes if any(path.startswith(prefix + fixed) for path in files)),
        "",
    )


def _select_tests_in_folders(
    tests: Sequence[Test], patterns: Sequence[Field], prefixes: Sequence[str]
) -> TaskTests:
    unrelated = find_unrelated_files(tests)
    chosen: dict[Test, None] = {}
    for pattern in patterns:
        globs = [posixpath.normpath(prefix + pattern.as_text()) for prefix in prefixes]
        globs += ["*" if path == "." else f"{glob.escape(path)}/*" for path in globs]
        matching = [test for test in tests if any(fnmatchcase(test.input, text) for text in globs)]
        if unrelated.keys() >= set(matching):
            remedy = "if the tests have unusual names, set inputs and answers instead"
            pattern.refuse(f"has {pattern.as_text()!r}, but there are no tests there", remedy)
        chosen |= dict.fromkeys(matching)
    return merge_into_one_task(
        list(chosen), {test: reason for test, reason in unrelated.items() if test in chosen}
    )


def _pair_files_by_patterns(files: Sequence[str], task_file: TaskFile, prefix: str) -> list[Test]:
    """Pair files by the `inputs` and `answers` patterns, in which * stands for the case's name."""
    inputs, answers = task_file["inputs"], task_file["answers"]
    for pattern in (inputs, answers) if answers.is_set else (inputs,):
        if pattern.as_text().count("*") != 1:
            pattern.refuse("should contain exactly one *, for example data/*.txt")
    stems = _match_wildcard_pattern(posixpath.normpath(prefix + inputs.as_text()), files)
    answer_paths = {
        path: posixpath.normpath(prefix + answers.as_text().replace("*", stem))
        for path, stem in stems.items()
        if answers.is_set
    }
    existing_answers = set(answer_paths.values()).intersection(files)
    tests = [
        _make_test(stem, path, existing_answers & {answer_paths.get(path, "")})
        for path, stem in stems.items()
        if stem and path not in existing_answers
    ]
    if answers.is_set and tests and not existing_answers:
        answers.refuse("matches no file", f"we looked for {answer_paths[tests[0].input]}")
    return tests or inputs.refuse(
        "matches no file", "write the pattern relative to the task's folder, as in data/*.txt"
    )


def _match_wildcard_pattern(pattern: str, files: Sequence[str]) -> dict[str, str]:
    """Map each file that matches `pattern` to the text matched by *.

    For example, with the pattern data/*.in, the file data/3.in maps to "3".
    """
    before, _, after = pattern.partition("*")
    return {
        path: path[len(before) : len(path) - len(after)]
        for path in files
        if path.startswith(before) and path[len(before) :].endswith(after)
    }


def _make_test(stem: str, input_path: str, answer_paths: set[str]) -> Test:
    folder, name = posixpath.split(stem)
    answers = tuple(
        AnswerCandidate(path, "", AnswerConfidence.RIGHT, NameDistance.WORD)
        for path in answer_paths
    )
    return Test(folder, name, name, input_path, answers)
