"""Splits the tests in the user's folder or archive into tasks, by folder and file names.

Other files, such as checkers, are assigned to those tasks too.
"""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from grader.common import vocabulary
from grader.common.vocabulary import matches_fully
from grader.files.archives import without_archive_ending
from grader.formats.roles import file_name_words
from grader.resolve.bare_tests.file_names import folder_with_ancestors, is_under_folder
from grader.resolve.bare_tests.locations import (
    TestLocation,
    classify_test_folders,
    prefix_before_number,
)
from grader.resolve.bare_tests.lone_files import find_unrelated_files
from grader.resolve.bare_tests.name_prefixes import split_tests_by_prefix
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.structure import (
    NO_STRUCTURE,
    TaskNameHints,
    TaskStructure,
    find_task_structure,
)
from grader.resolve.matching import NameMatcher, name_key

# The largest number of samples in a contestants' kit from the IOI or NOI Singapore.
MAX_KIT_TESTS = 8

Locations = Mapping[Test, TestLocation]


@dataclass
class TaskTests:
    """The tests of one task, in a folder or archive that may hold several tasks."""

    name: str
    home: str  # the task's folder, which contains the tests or the tests folder
    tests: list[Test]
    samples: list[Test] = field(default_factory=list)
    root: str = ""  # the outermost folder that contains this task and no other
    shares_folder: bool = False  # whether another task's tests are in the same folder
    left_out: dict[Test, str] = field(default_factory=dict)  # excluded tests, with the reasons
    rivals: tuple[str, ...] = ()  # the candidate tests folders, if the choice is ambiguous
    merged: tuple[str, ...] = ()  # test name prefixes that might be separate tasks
    structure: TaskStructure = NO_STRUCTURE

    @property
    def has_only_samples(self) -> bool:
        structure = TaskStructure(self.structure.folders, prefixes=self.structure.prefixes)
        return all(
            location.is_sample for location in classify_test_folders(self.tests, structure).values()
        )

    @property
    def has_real_tests(self) -> bool:
        return sum(bool(test.answers) for test in self.tests) > 1 and not self.has_only_samples


def split_into_tasks(
    tests: Sequence[Test], files: Sequence[str], names: TaskNameHints
) -> list[TaskTests]:
    """Group the tests into tasks, by their folders and names.

    A test that fits no task is recorded, with the reason, in `left_out` of the nearest task.
    """
    left_out = find_unrelated_files(tests)
    usable = [test for test in tests if test not in left_out]
    if not usable:
        return []
    structure = find_task_structure(usable, names)
    locations = classify_test_folders(usable, structure)
    tasks = list(_group_tests_into_tasks(locations, files, structure))
    task_counts = Counter(folder for task in tasks for folder in folder_with_ancestors(task.home))
    for task in tasks:
        exclusive_folders = (
            folder for folder in folder_with_ancestors(task.home) if task_counts[folder] == 1
        )
        task.root = next(exclusive_folders, task.home)
    assigned = {test for task in tasks for test in task.tests}
    _assign_remaining_tests(
        [test for test in tests if test not in assigned], tasks, locations, left_out
    )
    return tasks


def merge_into_one_task(tests: Sequence[Test], left_out: dict[Test, str]) -> TaskTests:
    """Put all tests except `left_out` in one task, because the user said that they are one task."""
    locations = classify_test_folders(
        [test for test in tests if test not in left_out], NO_STRUCTURE
    )
    scored = {test: None for test in locations if not locations[test].is_sample} or locations
    samples = [test for test in locations if test not in scored]
    return TaskTests("", "", list(scored), samples, left_out=left_out)


def _group_tests_into_tasks(
    locations: Locations, files: Sequence[str], structure: TaskStructure
) -> Iterator[TaskTests]:
    by_home: dict[str, list[Test]] = defaultdict(list)
    for test in _tests_that_earn_points(locations, structure) or locations:
        by_home[locations[test].home].append(test)
    for home in _real_task_folders(by_home, structure):
        tests, rivals = _choose_tests_folder(by_home[home], locations)
        by_prefix, merged = split_tests_by_prefix(tests, files, structure)
        for prefix, members in by_prefix.items():
            yield TaskTests(
                _task_name_of_folder(home)
                if name_key(_task_name_of_folder(home)) == prefix
                else prefix or _task_name_of_folder(home),
                home,
                members,
                shares_folder=bool(prefix) and len(members) < len(tests),
                rivals=rivals,
                merged=merged,
                structure=structure,
            )


def _tests_that_earn_points(locations: Locations, structure: TaskStructure) -> list[Test]:
    """Return the tests that are not samples, plus the samples of any task that has no other tests.

    Such a task counts only if its folder is next to the folder of a task with real tests.
    """
    homes = {location.home for location in locations.values() if not location.is_sample}
    names, parents = (
        set(map(_task_name_of_folder, homes)),
        set(map(posixpath.dirname, homes - {""})),
    )
    ancestors = {folder for home in homes for folder in folder_with_ancestors(home)}

    def has_only_samples(home: str) -> bool:
        is_sibling = home in structure.folders and posixpath.dirname(home) in parents
        return is_sibling and home not in ancestors and _task_name_of_folder(home) not in names

    return [
        test
        for test, location in locations.items()
        if not location.is_sample or has_only_samples(location.home)
    ]


def _assign_remaining_tests(
    tests: Sequence[Test],
    tasks: Sequence[TaskTests],
    locations: Locations,
    reasons: dict[Test, str],
) -> None:
    """Add each remaining sample to its task. Record any other test as unused, with the reason."""
    by_root: dict[str, list[TaskTests]] = defaultdict(list)
    by_name: dict[str, list[TaskTests]] = defaultdict(list)
    for task in tasks:
        by_root[task.root].append(task)
        by_name[task.name].append(task)
    for test in tests:
        roots = (folder for folder in folder_with_ancestors(test.folder)[::-1] if folder in by_root)
        nearest = by_root.get(next(roots, "/"), [])
        location = locations.get(test)
        if location and (owners := _tasks_for_sample(test, location, nearest, by_name)):
            for task in owners:
                task.samples.append(test)
            continue
        same_prefix = [
            task
            for task in nearest
            if task.shares_folder and task.name == prefix_before_number(test.stem)
        ]
        for task in same_prefix or nearest:
            task.left_out[test] = reasons.get(test) or _exclusion_reason(test, task)


def _exclusion_reason(test: Test, task: TaskTests) -> str:
    if test.folder == task.tests[0].folder:
        return "its name matches no task"
    return f"the task's other tests are in {task.tests[0].folder or 'the top folder'}"


def _tasks_for_sample(
    test: Test,
    location: TestLocation,
    nearest: Sequence[TaskTests],
    by_name: Mapping[str, list[TaskTests]],
) -> list[TaskTests]:
    home = location.home
    tasks = [task for task in nearest if task.home == home]
    is_in_side_folder = not tasks and matches_fully(
        vocabulary.AUXILIARY_FOLDER, posixpath.basename(home)
    )
    if not location.is_sample or is_in_side_folder:
        return []
    tasks = tasks or by_name.get(_task_name_of_folder(home) or "?", [])
    words = file_name_words(f"{test.folder} {re.sub(r'[0-9]', ' ', test.stem)}.x".replace("/", " "))
    return [
        task
        for task in tasks
        if not task.shares_folder or task.name in (*words, task.structure.prefixes.get(test))
    ]


def _real_task_folders(by_home: Mapping[str, list[Test]], structure: TaskStructure) -> list[str]:
    """Return the folders that are separate tasks.

    A folder with only a few stray tests is skipped, and so is a lesser subfolder of another task.
    """
    weights = {
        home: (sum(bool(test.answers) for test in tests), len(tests))
        for home, tests in by_home.items()
    }
    kit_size = min(MAX_KIT_TESTS, (max(weights.values())[1] - 1) // 2)

    def is_auxiliary_folder(home: str) -> bool:
        """Return whether a folder holds files for contestants or build output, and not a task.

        A name such as "dist" is not enough, because a real task may have that name.
        """
        folders = folder_with_ancestors(home)
        names = (posixpath.basename(path) for path in folders if path not in structure.folders)
        is_small = weights[home][1] <= kit_size or any(path in weights for path in folders[:-1])
        return is_small and any(matches_fully(vocabulary.AUXILIARY_FOLDER, name) for name in names)

    homes = {home: weight for home, weight in weights.items() if not is_auxiliary_folder(home)}
    best = max(homes.values())
    large = {
        home: weight
        for home, weight in homes.items()
        if weight[0] > 1 or weight[1] > 2 or weight == best
    }

    def outweighs_ancestors(home: str) -> bool:
        ancestor_weights = (
            large.get(folder, (-1, 0)) for folder in folder_with_ancestors(home)[:-1]
        )
        return home in large and all(weight < large[home] for weight in ancestor_weights)

    return [home for home in homes if home in structure.named_folders or outweighs_ancestors(home)]


def _choose_tests_folder(
    tests: Sequence[Test], locations: Locations
) -> tuple[list[Test], tuple[str, ...]]:
    """Choose the folder with a task's real tests, such as tests/ over old/, and return its tests.

    Also return the folders that the user must choose between, or () if the choice is clear. It is
    unclear if a second folder has more than half as many tests with answers.
    """
    by_folder: dict[str, list[Test]] = defaultdict(list)
    for test in tests:
        by_folder[locations[test].folder].append(test)
    answered = {
        folder: {test.name for test in members if test.answers}
        for folder, members in by_folder.items()
    }
    main, *others = sorted(
        by_folder, key=lambda folder: (-len(answered[folder]), -len(by_folder[folder]), len(folder))
    )
    rivals = [
        folder
        for folder in others
        if 2 * len(answered[folder]) > len(answered[main])
        and not (answered[folder] == answered[main] and _is_in_archive(folder))
    ]
    return by_folder[main], (main, *rivals) if rivals else ()


def _is_in_archive(folder: str) -> bool:
    return any(without_archive_ending(part) != part for part in folder.split("/"))


def _task_name_of_folder(home: str) -> str:
    name, tests_word = without_archive_ending(posixpath.basename(home)), vocabulary.TESTS_FOLDER
    return re.sub(rf"(?i)[-_. ](?:{tests_word})$|^(?:{tests_word})[-_. ]", "", name)


class TaskFileAssigner:
    """Decides which of a contest's tasks each non-test file, such as a checker, belongs to."""

    def __init__(self, tasks: Sequence[TaskTests], files: Sequence[str]) -> None:
        counts = Counter(task.name for task in tasks)
        matcher = NameMatcher({name: name for name in counts if name and counts[name] == 1})
        homes = {task.home for task in tasks} - {""}
        self._files = files
        # The files named after each task.
        self._files_by_task_name: dict[str, set[str]] = defaultdict(set)
        self._homes = {}  # the task folders that contain each file
        for path in files:
            self._homes[path] = homes.intersection(folder_with_ancestors(posixpath.dirname(path)))
            for name in matcher.match_path(path).tasks:
                self._files_by_task_name[name].add(path)

    def files_of(self, task: TaskTests) -> list[str]:
        """Return the files that are in or near a task's folder, or are named after the task."""
        named_files = self._files_by_task_name[task.name]
        return [
            path
            for path in self._files
            if (path in named_files and self._homes[path] <= {task.home})
            or _is_in_task_folders(path, task)
        ]


def _is_in_task_folders(path: str, task: TaskTests) -> bool:
    """Return whether a file is in the task's folder, or in a nearby one like checker/ or src/."""
    if task.shares_folder or not is_under_folder(path, task.root):
        return False
    folders = path.split("/")[:-1]
    outside_folders = folders[len(posixpath.commonprefix([folders, task.home.split("/")])) :]
    return is_under_folder(path, task.home) or all(
        matches_fully(vocabulary.TASK_PART_FOLDER, folder) for folder in outside_folders
    )
