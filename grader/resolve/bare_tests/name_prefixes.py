"""Decide whether name prefixes, as in road1.in and tree1.in, are tasks or kinds of test."""

import re
from collections import defaultdict
from collections.abc import Sequence

from grader.common.frozen import frozen
from grader.resolve.bare_tests.locations import first_word, is_kind_of_test
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.structure import Structure
from grader.resolve.decision import decide
from grader.resolve.matching import name_key, stem_of

MAX_FAMILIES = 12

# Tests by the word that their names start with.
Families = dict[str, list[Test]]


@frozen
class _Folder:
    tests: Sequence[Test]
    families: Families  # those of two or more tests
    files: Sequence[str]  # of the whole download


def split_by_names(
    tests: Sequence[Test], files: Sequence[str], structure: Structure
) -> tuple[Families, tuple[str, ...]]:
    """Return the tests of each task in a folder, under the name "" if the folder is one task.

    The second value lists the families that were taken for one task, if that was a guess.
    """
    families: Families = defaultdict(list)
    for test in tests:
        families[structure.prefixes.get(test) or first_word(test.stem)].append(test)
    named = {structure.prefixes[test] for test in tests if test in structure.prefixes}
    large = {name: found for name, found in families.items() if len(found) > 1 or name in named}
    if named:
        return {name: found for name, found in large.items() if name}, ()
    strays = len(tests) - sum(map(len, large.values()))
    if "" in large or not 1 < len(large) <= MAX_FAMILIES or strays > 1:
        return {"": list(tests)}, ()
    rules = (_each_family_has_a_solution, _most_are_kinds_of_test, _uneven_numbered_sets)
    question = f"the tests named {', '.join(large)}"
    if decide(question, rules, _Folder(tests, large, files)) is not False:
        return large, ()
    return {"": list(tests)}, () if all(map(is_kind_of_test, large)) else tuple(large)


# Each rule returns whether the families are tasks.
def _each_family_has_a_solution(folder: _Folder) -> bool | None:
    """With line.cpp and walk.cpp in the download, line_1.in and walk_1.in are of two tasks."""
    tests = {path for test in folder.tests for path in test.paths}
    others = (path for path in folder.files if path not in tests and "gen" not in path)
    names = {name_key(stem_of(path).partition(".")[0]) for path in others}
    is_any_plain = not all(map(is_kind_of_test, folder.families))
    return True if is_any_plain and names.issuperset(folder.families) else None


def _most_are_kinds_of_test(folder: _Folder) -> bool | None:
    """max1.in, random1.in and bamboo1.in are of one task."""
    kinds = sum(map(is_kind_of_test, folder.families))
    return False if 2 * kinds >= len(folder.families) else None


def _uneven_numbered_sets(folder: _Folder) -> bool | None:
    """bamboo_1.in to bamboo_9.in, with comb_1.in and comb_2.in, are of one task, as at AtCoder."""
    is_uneven = len(set(map(len, folder.families.values()))) > 1
    is_numbered = any(re.match(r"[^\W\d]+[_-]\d", test.stem) for test in folder.tests)
    return False if is_uneven and is_numbered else None
