"""Works out what each folder in a test's path is for.

In road/tests/sub1/3.in, "road" is the task, "tests" holds its tests and "sub1" is a subtask.
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.vocabulary import matches_fully
from grader.resolve.bare_tests.file_names import is_samples_folder, is_tests_folder
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.structure import TaskStructure, find_single_case_folders


@frozen
class TestLocation:
    """The task folder, tests folder and subtask folder that contain a test."""

    home: str  # the task's folder, which contains the tests or the tests folder
    folder: str  # the tests folder, without any subfolder for the subtask or the case
    group: str  # the name of a folder that seems to be a subtask, or ""
    is_sample: bool


def classify_test_folders(
    tests: Sequence[Test], structure: TaskStructure
) -> dict[Test, TestLocation]:
    by_parent: dict[str, dict[str, list[Test]]] = defaultdict(lambda: defaultdict(list))
    for test in tests:
        parent, name = posixpath.split(test.folder)
        by_parent[parent][name].append(test)
    locations = {}
    for parent, siblings in by_parent.items():
        case_names, group_names = (
            find_single_case_folders(siblings),
            _find_subtask_folders(siblings, parent, structure),
        )
        for name, members in siblings.items():
            path = posixpath.join(parent, name)
            is_case = name in case_names and path not in structure.folders
            folder, group = (
                _tests_folder_and_subtask(parent, members, structure)
                if is_case
                else ((parent, name) if name in group_names else (path, ""))
            )
            home, in_samples = (
                _task_folder_above(folder, structure),
                _is_in_samples_folder(path, structure),
            )
            for test in members:
                is_sample = in_samples or structure.has_sample_name(test)
                locations[test] = TestLocation(home, folder, group, is_sample)
    return {test: locations[test] for test in tests}


def _tests_folder_and_subtask(
    parent: str, tests: list[Test], structure: TaskStructure
) -> tuple[str, str]:
    """Return the tests folder and the subtask's name, for a case that has a folder to itself.

    For tests/sub1/Test01/T.INP, `parent` is "tests/sub1" and the result is ("tests", "sub1").
    """
    grandparent, name = posixpath.split(parent)
    return (
        (grandparent, name)
        if _find_subtask_folders({name: tests}, grandparent, structure)
        else (parent, "")
    )


def _task_folder_above(folder: str, structure: TaskStructure) -> str:
    """Return the task's folder, by going up past folders such as "tests" and "samples"."""
    while folder and folder not in structure.folders:
        parent, name = posixpath.split(folder)
        if not (is_tests_folder(name) or is_samples_folder(name)):
            break
        folder = parent
    return folder


def _is_in_samples_folder(folder: str, structure: TaskStructure) -> bool:
    paths = {folder, posixpath.dirname(folder)} - structure.folders
    return any(is_samples_folder(posixpath.basename(path)) for path in paths)


def _find_subtask_folders(
    siblings: Mapping[str, list[Test]], parent: str, structure: TaskStructure
) -> set[str]:
    """Return the names of the sibling folders that look like subtasks rather than tasks."""
    names = [name for name in siblings if name and not _is_tests_or_samples_folder(name)]
    if posixpath.basename(parent) == vocabulary.GROUPS_PARENT and parent not in structure.folders:
        groups = set(names)
    else:
        groups = _numbered_subtask_folders(names, siblings)
        kinds = {name for name in names if matches_fully(vocabulary.TEST_KIND_FOLDER, name)}
        if 2 * len(groups | kinds) > len(names):
            groups |= kinds
    return {name for name in groups if posixpath.join(parent, name) not in structure.folders}


def _is_tests_or_samples_folder(name: str) -> bool:
    return is_tests_folder(name) or is_samples_folder(name)


def _numbered_subtask_folders(names: Sequence[str], siblings: Mapping[str, list[Test]]) -> set[str]:
    """Return the folder names, such as "subtask1" or "2", that stand for subtasks.

    Numbered folders are separate tasks if their tests' names start differently. For example,
    s1/s1.1.in and s2/s2.1.in belong to the tasks s1 and s2.
    """
    numbered = {name for name in names if matches_fully(vocabulary.NUMBERED_FOLDER, name)}
    groups = {name for name in names if matches_fully(vocabulary.SUBTASK_FOLDER, name)} - numbered
    tasks = {_task_name_in_test_name(test) for name in numbered for test in siblings[name]} - {""}
    return groups if len(tasks) > 1 else groups | numbered


def _task_name_in_test_name(test: Test) -> str:
    prefix = test.stem.partition(".")[0].lower()
    if prefix == posixpath.basename(test.folder).lower() != test.stem and not prefix.isdigit():
        return prefix
    return "" if is_test_category(word := prefix_before_number(test.stem)) else word


def prefix_before_number(stem: str) -> str:
    """Return the lower-case text before a test name's first number: "Road_1" gives "road"."""
    sample_or_subtask_word = (
        rf"(?i)(?<=[^a-z])(?:{vocabulary.SAMPLE}|{vocabulary.SUBTASK_WORD}(?=[-_]?\d))"
    )
    # A Codeforces problem ID, such as 1850A, starts with a number.
    match = re.match(
        r"(?i)(\d{3,}[a-z](?:\d(?=[._ -]))?|[^\W\d]\D*?)[._ -]*\d",
        re.sub(sample_or_subtask_word, "", stem),
    )
    return match[1].lower() if match else ""


def is_test_category(prefix: str) -> bool:
    """Return whether a prefix such as "max" in max1.in names a kind of test, and not a task."""
    kinds = f"{vocabulary.TEST_KIND}|{vocabulary.SUBTASK_WORD}|{vocabulary.SAMPLE}"
    return matches_fully(rf"(?:{kinds})(?:[\W_].*)?", prefix)
