"""Reading the folders above a test: which is its task, which its subtask, and which a wrapper."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.vocabulary import is_word
from grader.resolve.bare_tests.file_names import is_samples_folder, is_tests_folder
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.structure import Structure, case_folders


@frozen
class TestLocation:
    """Where a test lies."""

    home: str  # the task's folder, which holds its tests or its folder of tests
    folder: str  # the folder of tests, without any folder for the group or the case
    group: str  # the name of a folder that seems to be a subtask, or ""
    is_sample: bool


def locations_of(tests: Sequence[Test], structure: Structure) -> dict[Test, TestLocation]:
    by_parent: dict[str, dict[str, list[Test]]] = defaultdict(lambda: defaultdict(list))
    for test in tests:
        parent, name = posixpath.split(test.folder)
        by_parent[parent][name].append(test)
    locations = {}
    for parent, siblings in by_parent.items():
        cases, groups = case_folders(siblings), _group_folders(siblings, parent, structure)
        for name, members in siblings.items():
            path = posixpath.join(parent, name)
            is_case = name in cases and path not in structure.folders
            folder, group = (
                _around_case_folder(parent, members, structure)
                if is_case
                else ((parent, name) if name in groups else (path, ""))
            )
            home, in_samples = _home_of(folder, structure), _is_among_samples(path, structure)
            for test in members:
                is_sample = in_samples or structure.has_sample_name(test)
                locations[test] = TestLocation(home, folder, group, is_sample)
    return {test: locations[test] for test in tests}


def _around_case_folder(parent: str, tests: list[Test], structure: Structure) -> tuple[str, str]:
    """Return the folder of tests and the group, for a case that has a folder in `parent`."""
    above, name = posixpath.split(parent)
    return (above, name) if _group_folders({name: tests}, above, structure) else (parent, "")


def _home_of(folder: str, structure: Structure) -> str:
    """Go up from a folder of tests or of samples to the task's own folder."""
    while folder and folder not in structure.folders:
        parent, name = posixpath.split(folder)
        if not (is_tests_folder(name) or is_samples_folder(name)):
            break
        folder = parent
    return folder


def _is_among_samples(folder: str, structure: Structure) -> bool:
    paths = {folder, posixpath.dirname(folder)} - structure.folders
    return any(is_samples_folder(posixpath.basename(path)) for path in paths)


def _group_folders(
    siblings: Mapping[str, list[Test]], parent: str, structure: Structure
) -> set[str]:
    """Find the folders that seem to be subtasks, and not tasks."""
    names = [name for name in siblings if name and not _holds_all_tests(name)]
    if posixpath.basename(parent) == vocabulary.GROUPS_PARENT and parent not in structure.folders:
        groups = set(names)
    else:
        groups = _numbered_groups(names, siblings)
        kinds = {name for name in names if is_word(vocabulary.TEST_KIND_FOLDER, name)}
        if 2 * len(groups | kinds) > len(names):
            groups |= kinds
    return {name for name in groups if posixpath.join(parent, name) not in structure.folders}


def _holds_all_tests(name: str) -> bool:
    return is_tests_folder(name) or is_samples_folder(name)


def _numbered_groups(names: Sequence[str], siblings: Mapping[str, list[Test]]) -> set[str]:
    """Numbered folders are tasks if their tests are named apart, as s1/s1.1.in and s2/s2.1.in."""
    numbered = {name for name in names if is_word(vocabulary.NUMBERED_FOLDER, name)}
    groups = {name for name in names if is_word(vocabulary.SUBTASK_FOLDER, name)} - numbered
    tasks = {_task_in_name(test) for name in numbered for test in siblings[name]} - {""}
    return groups if len(tasks) > 1 else groups | numbered


def _task_in_name(test: Test) -> str:
    start = test.stem.partition(".")[0].lower()
    if start == posixpath.basename(test.folder).lower() != test.stem and not start.isdigit():
        return start
    return "" if is_kind_of_test(word := first_word(test.stem)) else word


def first_word(stem: str) -> str:
    """Return the words before the first number in a test's name, which may be its task's name."""
    inner = rf"(?i)(?<=[^a-z])(?:{vocabulary.SAMPLE}|{vocabulary.SUBTASK_WORD}(?=[-_]?\d))"
    # A problem of Codeforces, such as 1850A, starts with a number.
    match = re.match(
        r"(?i)(\d{3,}[a-z](?:\d(?=[._ -]))?|[^\W\d]\D*?)[._ -]*\d", re.sub(inner, "", stem)
    )
    return match[1].lower() if match else ""


def is_kind_of_test(words: str) -> bool:
    """Tell whether words that start a test's name describe the test, as "max_" or "sub" do."""
    kinds = f"{vocabulary.TEST_KIND}|{vocabulary.SUBTASK_WORD}|{vocabulary.SAMPLE}"
    return is_word(rf"(?:{kinds})(?:[\W_].*)?", words)
