"""Decides whether tests such as road1.in and tree1.in belong to two tasks or to one.

The prefixes "road" and "tree" may be task names, or kinds of test in a single task.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

from grader.common.frozen import frozen
from grader.resolve.bare_tests.locations import is_test_category, prefix_before_number
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.structure import TaskStructure
from grader.resolve.decision import decide_by_rules
from grader.resolve.matching import name_key, stem_of

MAX_PREFIXES = 12

# Tests grouped by the prefix of their names.
TestsByPrefix = dict[str, list[Test]]


@frozen
class _FolderEvidence:
    """The facts that help to decide whether a folder holds the tests of one task or of several."""

    tests: Sequence[Test]
    by_prefix: TestsByPrefix  # only the prefixes that two or more tests share
    files: Sequence[str]  # all files in the download


def split_tests_by_prefix(
    tests: Sequence[Test], files: Sequence[str], structure: TaskStructure
) -> tuple[TestsByPrefix, tuple[str, ...]]:
    """Split one folder's tests into tasks by their names: road1.in goes to the task "road".

    Return the tests by task name. If all belong to one task, the only key is "". Also return the
    prefixes that we only guessed to be one task, so that the user can be told.
    """
    known_tasks = {structure.prefixes[test] for test in tests if test in structure.prefixes}
    by_prefix = _group_by_prefix(tests, structure, known_tasks)
    if known_tasks:
        return {prefix: members for prefix, members in by_prefix.items() if prefix}, ()
    stray_count = len(tests) - sum(map(len, by_prefix.values()))
    if "" in by_prefix or not 1 < len(by_prefix) <= MAX_PREFIXES or stray_count > 1:
        return {"": list(tests)}, ()
    rules = (
        _each_prefix_has_a_solution,
        _most_prefixes_are_test_categories,
        _numbered_series_differ_in_length,
    )
    question = f"the tests named {', '.join(by_prefix)}"
    if decide_by_rules(question, rules, _FolderEvidence(tests, by_prefix, files)) is not False:
        return by_prefix, ()
    return {"": list(tests)}, () if all(map(is_test_category, by_prefix)) else tuple(by_prefix)


def _group_by_prefix(
    tests: Sequence[Test], structure: TaskStructure, known_tasks: set[str]
) -> TestsByPrefix:
    """Group tests by name prefix. A prefix with one test is dropped unless it is a known task."""
    groups: TestsByPrefix = defaultdict(list)
    for test in tests:
        groups[structure.prefixes.get(test) or prefix_before_number(test.stem)].append(test)
    return {name: group for name, group in groups.items() if len(group) > 1 or name in known_tasks}


# Each rule returns whether the prefixes are separate tasks, or None if it cannot decide.
def _each_prefix_has_a_solution(folder: _FolderEvidence) -> bool | None:
    """Treat line_1.in and walk_1.in as two tasks if line.cpp and walk.cpp come with the tests."""
    test_files = {path for test in folder.tests for path in test.paths}
    other_files = (path for path in folder.files if path not in test_files and "gen" not in path)
    names = {name_key(stem_of(path).partition(".")[0]) for path in other_files}
    has_task_like_prefix = not all(map(is_test_category, folder.by_prefix))
    return True if has_task_like_prefix and names.issuperset(folder.by_prefix) else None


def _most_prefixes_are_test_categories(folder: _FolderEvidence) -> bool | None:
    """Treat max1.in, random1.in and bamboo1.in as one task: most prefixes name a kind of test."""
    category_count = sum(map(is_test_category, folder.by_prefix))
    return False if 2 * category_count >= len(folder.by_prefix) else None


def _numbered_series_differ_in_length(folder: _FolderEvidence) -> bool | None:
    """Treat the tests as one task if the prefixes have different numbers of tests.

    AtCoder names one task's tests that way: bamboo_1.in to bamboo_9.in, comb_1.in and comb_2.in.
    """
    is_uneven = len(set(map(len, folder.by_prefix.values()))) > 1
    is_numbered = any(re.match(r"[^\W\d]+[_-]\d", test.stem) for test in folder.tests)
    return False if is_uneven and is_numbered else None
