"""Recognises tasks that have a misleading name, such as "data" or "max".

A folder named data usually holds a task's tests, and max.1.in is usually a large test. But data/ is
a task if the folders next to it are tasks with the same layout. "data" and "max" are also tasks if
students submitted data.py and max.py.
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field
from functools import cached_property

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.vocabulary import matches_fully
from grader.files.archives import without_archive_ending
from grader.resolve.bare_tests.file_names import folder_with_ancestors, mask_numbers
from grader.resolve.bare_tests.pairing import Test, is_sample_name
from grader.resolve.decision import decide_by_rules
from grader.resolve.matching import NO_SOURCES, SEPARATOR, SourceNames, name_key, name_prefixes

# Two folders have a similar size if their test counts differ by at most this factor.
MAX_SIZE_RATIO = 3
ROLE_FOLDER = "|".join(
    [
        *(vocabulary.TESTS_FOLDER, vocabulary.SAMPLES_FOLDER, vocabulary.AUXILIARY_FOLDER),
        *(vocabulary.SUBTASK_FOLDER, vocabulary.NUMBERED_FOLDER, vocabulary.TEST_KIND_FOLDER),
    ]
)
NUMBERED_SUBTASK = rf"(?:{vocabulary.LONG_SUBTASK_WORD})[-_ ]?\d+"


@frozen
class TaskNameHints:
    """Likely task names, taken from the path that the user typed and from students' file names."""

    stated: str = ""  # the task that the user's path ends with
    sources: SourceNames = NO_SOURCES
    top: str = ""  # the name of the download itself


@frozen
class TaskStructure:
    """The folders and test name prefixes that are known to be tasks, even if named like "data"."""

    folders: frozenset[str] = frozenset()
    named_folders: frozenset[str] = frozenset()  # folders that are tasks even with a single test
    prefixes: Mapping[Test, str] = field(default_factory=dict)  # for tasks that share a folder
    top: str = ""

    def has_sample_name(self, test: Test) -> bool:
        """Return whether a test's name marks it as a sample, such as sample1.in.

        The task's name is ignored, so sample1.in is an ordinary test in a task called "sample".
        """
        if not test.has_sample_name:
            return False
        task_folders = (
            folder for folder in folder_with_ancestors(test.folder) if folder in self.folders
        )
        task = self.prefixes.get(test) or posixpath.basename(max(task_folders, default=self.top))
        stem, key = name_key(test.stem), name_key(task)
        return is_sample_name(stem.removeprefix(key) if key in name_prefixes(stem) else stem)


NO_STRUCTURE = TaskStructure()


def find_task_structure(tests: Sequence[Test], names: TaskNameHints) -> TaskStructure:
    folders: set[str] = set()
    named_folders: set[str] = set()
    for siblings in _group_folders_by_parent(tests, names):
        rules = (
            _folders_named_by_the_user,
            _same_layout_as_two_tasks,
            _same_layout_as_a_task_with_a_source,
            _tests_named_after_their_folder,
        )
        tasks = decide_by_rules(f"the tasks in {siblings.parent or '.'}", rules, siblings) or ()
        folders.update(posixpath.join(siblings.parent, name) for name in tasks)
        named_folders.update(
            posixpath.join(siblings.parent, name) for name in siblings.named_by_user
        )
    by_folder: dict[str, list[Test]] = defaultdict(list)
    for test in tests:
        by_folder[test.folder].append(test)
    prefixes: dict[Test, str] = {}
    for neighbours in by_folder.values():
        prefixes |= _task_names_by_test(neighbours, names)
    return TaskStructure(frozenset(folders), frozenset(named_folders), prefixes, names.top)


def find_single_case_folders(siblings: Mapping[str, list[Test]]) -> set[str]:
    """Return the sibling folders that each contain one case, such as Test01 in Test01/T.INP."""
    single_test_stems = {
        name: tests[0].stem for name, tests in siblings.items() if name and len(tests) == 1
    }
    return {
        name
        for name, stem in single_test_stems.items()
        if len(single_test_stems) > 1
        and (re.search(r"\d", name) or not stem)
        and not (re.search(r"\d", stem) and matches_fully(vocabulary.SUBTASK_FOLDER, name))
    }


@frozen
class _SiblingFolders:
    """A set of folders that have the same parent and each contain tests."""

    parent: str
    tests: Mapping[str, list[Test]]  # the tests at any depth, by subfolder name
    names: TaskNameHints

    @cached_property
    def with_task_like_names(self) -> set[str]:
        """The folders that we assume are tasks, because they are not named like tests/ or sub1/."""
        if posixpath.basename(self.parent) == vocabulary.GROUPS_PARENT:
            return set()
        names = (
            name
            for name in self.tests
            if not matches_fully(ROLE_FOLDER, without_archive_ending(name))
        )
        return set(names) - find_single_case_folders(self.tests)

    @cached_property
    def named_by_user(self) -> set[str]:
        """The folders that the user named in a path, or that a student's source is named after."""
        candidates = [name for name in self.tests if not matches_fully(NUMBERED_SUBTASK, name)]
        stated = {name for name in candidates if name_key(name) == name_key(self.names.stated)}
        return stated | self.names.sources.tasks_among(candidates, self.with_task_like_names)

    def masked_test_paths(self, name: str) -> set[str]:
        """Return the test paths in the folder `name`, in a form that can be compared across tasks.

        Numbers become "#" and the folder's name becomes "@", so walk/walk1.in gives "/@#".
        """
        start, key = len(posixpath.join(self.parent, name)), name_key(name)
        paths = (name_key(f"{test.folder[start:]}/{test.stem}") for test in self.tests[name])
        after = r"[\W_]" if key.isdigit() else r"[\W\d_]|$"
        folder_name = rf"(?<=/){re.escape(key)}(?={after})"
        return {mask_numbers(re.sub(folder_name, "@", path)) for path in paths}

    def with_similar_folders(self, tasks: set[str]) -> set[str]:
        """Return `tasks`, plus the folders with similarly named tests and about as many of them."""
        others = self.tests.keys() - tasks
        if not others:
            return tasks
        patterns = {pattern for task in tasks for pattern in self.masked_test_paths(task)}
        sizes = [len(self.tests[task]) for task in tasks]
        min_size, max_size = min(sizes) / MAX_SIZE_RATIO, max(sizes) * MAX_SIZE_RATIO
        return tasks | {
            name
            for name in others
            if min_size <= len(self.tests[name]) <= max_size
            and patterns & self.masked_test_paths(name)
        }


def _group_folders_by_parent(
    tests: Sequence[Test], names: TaskNameHints
) -> Iterator[_SiblingFolders]:
    children: dict[str, dict[str, list[Test]]] = defaultdict(lambda: defaultdict(list))
    for test in tests:
        for folder in folder_with_ancestors(test.folder)[1:]:
            parent, name = posixpath.split(folder)
            children[parent][name].append(test)
    return (_SiblingFolders(parent, folders, names) for parent, folders in children.items())


def _folders_named_by_the_user(siblings: _SiblingFolders) -> set[str] | None:
    """Treat data/ and walk/ as tasks if students have the sources data.py and walk.py."""
    return (
        siblings.with_similar_folders(siblings.named_by_user | siblings.with_task_like_names)
        if siblings.named_by_user
        else None
    )


def _same_layout_as_two_tasks(siblings: _SiblingFolders) -> set[str] | None:
    """Treat data/1.in as a third task if it is next to walk/1.in and vision/1.in."""
    ordinary = siblings.with_task_like_names
    are_most_tasks = len(ordinary) > 1 and 2 * len(ordinary) >= len(siblings.tests)
    return siblings.with_similar_folders(ordinary) if are_most_tasks else None


def _same_layout_as_a_task_with_a_source(siblings: _SiblingFolders) -> set[str] | None:
    """Treat data/1.in as a task if it is next to walk/1.in and there is a source walk.py."""
    named = {name for name in siblings.with_task_like_names if name in siblings.names.sources}
    named = {name for name in named if not matches_fully(vocabulary.GENERIC_NAME, name)}
    return siblings.with_similar_folders(named) if named else None


def _tests_named_after_their_folder(siblings: _SiblingFolders) -> set[str] | None:
    """Treat data/data1.in as a second task if it is next to walk/walk1.in."""
    if not siblings.with_task_like_names or len(siblings.tests) < 2:
        return None
    named = {
        name
        for name in siblings.tests
        if all("@" in pattern for pattern in siblings.masked_test_paths(name))
    }
    samples = {name for name in named if matches_fully(vocabulary.SAMPLES_FOLDER, name)}
    return named - samples if named & siblings.with_task_like_names else None


def _task_names_by_test(tests: Sequence[Test], names: TaskNameHints) -> dict[Test, str]:
    """Map each test to the known task that its name starts with: max.1.in to a task "max"."""
    if not names.stated and names.sources is NO_SOURCES:
        return {}
    stated = name_key(names.stated)
    prefixes = _candidate_prefixes(tests, names)
    candidates = set(prefixes.values())
    ordinary = {
        name for name in candidates if not (name.isdigit() or matches_fully(ROLE_FOLDER, name))
    }
    tasks = names.sources.tasks_among(candidates, ordinary) | {stated}
    # Next to 1-1.in, the sources 1.py and 2.py are attempts and not tasks.
    if all(name.isdigit() for name in candidates - {stated}):
        tasks = {stated}
    return {test: prefix for test, prefix in prefixes.items() if prefix in tasks}


def _candidate_prefixes(tests: Sequence[Test], names: TaskNameHints) -> dict[Test, str]:
    """Map each test to the part of its name that may be a task's name: "add" for add_1.in.

    A prefix qualifies if the user's path ends with it, or if a student's source has that name.
    """
    stems = {test: name_key(test.stem) for test in tests}
    stated = name_key(names.stated)
    # The names that come before a separator and a final number, such as "add" in add_1.
    series = {re.sub(rf"{SEPARATOR}\d+$", "", stem) for stem in stems.values()}
    prefixes = {}
    for test, stem in stems.items():
        known = [p for p in name_prefixes(stem) if p == stated or _may_name_task(p, stem, names)]
        if stem and known:
            prefixes[test] = _choose_task_prefix(known, series)
    return prefixes


def _may_name_task(prefix: str, stem: str, names: TaskNameHints) -> bool:
    has_case = re.search(r"\d", stem[len(prefix) :])
    return (
        bool(has_case) and prefix in names.sources and not matches_fully(NUMBERED_SUBTASK, prefix)
    )


def _choose_task_prefix(prefixes: Sequence[str], series: set[str]) -> str:
    """Choose the task's name among the prefixes of a test's name. Usually the longest wins.

    For add2_1, "add" wins over "add2", and 2 is a subtask. But if a test add_1 exists too, then
    "add2" is a separate task.
    """
    longest = prefixes[-1]
    shorter = longest.rstrip("0123456789")
    return shorter if shorter in prefixes and shorter not in series else longest
