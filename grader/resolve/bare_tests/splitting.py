"""Split a download into tasks by its folders and file names, and assign each file to a task."""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from grader.common import vocabulary
from grader.common.vocabulary import is_word
from grader.files.archives import without_archive_ending
from grader.formats.roles import words_of
from grader.resolve.bare_tests.file_names import folders_down_to, is_under
from grader.resolve.bare_tests.locations import TestLocation, first_word, locations_of
from grader.resolve.bare_tests.lone_files import lone_files
from grader.resolve.bare_tests.name_prefixes import split_by_names
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.structure import (
    NO_STRUCTURE,
    NameEvidence,
    Structure,
    find_structure,
)
from grader.resolve.matching import NameMatcher, name_key

# The kits of the IOI and of NOI Singapore have up to so many samples.
MAX_KIT_TESTS = 8

Locations = Mapping[Test, TestLocation]


@dataclass
class TaskTests:
    """The tests of one task among a download's files."""

    name: str
    home: str  # the folder that holds the task's tests, or its folder of tests
    tests: list[Test]
    samples: list[Test] = field(default_factory=list)
    root: str = ""  # the highest folder that holds no other task's home
    shares_home: bool = False  # whether only their names tell the tests from another task's
    left_out: dict[Test, str] = field(default_factory=dict)  # tests that are no cases, with why
    rivals: tuple[str, ...] = ()  # folders that could each be the one with the tests
    merged: tuple[str, ...] = ()  # first words of its tests' names that could be several tasks
    structure: Structure = NO_STRUCTURE

    @property
    def has_only_samples(self) -> bool:
        inner = Structure(self.structure.folders, prefixes=self.structure.prefixes)
        return all(location.is_sample for location in locations_of(self.tests, inner).values())

    @property
    def has_real_tests(self) -> bool:
        return sum(bool(test.answers) for test in self.tests) > 1 and not self.has_only_samples


def split_into_tasks(
    tests: Sequence[Test], files: Sequence[str], names: NameEvidence
) -> list[TaskTests]:
    """Split a download's tests into tasks. A test that is no case goes to a task's `left_out`."""
    left_out = lone_files(tests)
    usable = [test for test in tests if test not in left_out]
    if not usable:
        return []
    structure = find_structure(usable, names)
    locations = locations_of(usable, structure)
    tasks = list(_tasks_of_homes(locations, files, structure))
    homes_under = Counter(folder for task in tasks for folder in folders_down_to(task.home))
    for task in tasks:
        alone = (folder for folder in folders_down_to(task.home) if homes_under[folder] == 1)
        task.root = next(alone, task.home)
    taken = {test for task in tasks for test in task.tests}
    _share_out([test for test in tests if test not in taken], tasks, locations, left_out)
    return tasks


def as_one_task(tests: Sequence[Test], left_out: dict[Test, str]) -> TaskTests:
    """Take all the other tests for one task's, since the user says so."""
    locations = locations_of([test for test in tests if test not in left_out], NO_STRUCTURE)
    scored = {test: None for test in locations if not locations[test].is_sample} or locations
    samples = [test for test in locations if test not in scored]
    return TaskTests("", "", list(scored), samples, left_out=left_out)


def _tasks_of_homes(
    locations: Locations, files: Sequence[str], structure: Structure
) -> Iterator[TaskTests]:
    by_home: dict[str, list[Test]] = defaultdict(list)
    for test in _scored_tests(locations, structure) or locations:
        by_home[locations[test].home].append(test)
    for home in _real_homes(by_home, structure):
        tests, rivals = _main_folder(by_home[home], locations)
        families, merged = split_by_names(tests, files, structure)
        for family, members in families.items():
            yield TaskTests(
                _name_of(home) if name_key(_name_of(home)) == family else family or _name_of(home),
                home,
                members,
                shares_home=bool(family) and len(members) < len(tests),
                rivals=rivals,
                merged=merged,
                structure=structure,
            )


def _scored_tests(locations: Locations, structure: Structure) -> list[Test]:
    """Leave out the samples, unless they are all that one task among its siblings has."""
    homes = {location.home for location in locations.values() if not location.is_sample}
    names, parents = set(map(_name_of, homes)), set(map(posixpath.dirname, homes - {""}))
    around = {folder for home in homes for folder in folders_down_to(home)}

    def has_only_samples(home: str) -> bool:
        is_sibling = home in structure.folders and posixpath.dirname(home) in parents
        return is_sibling and home not in around and _name_of(home) not in names

    return [test for test, at in locations.items() if not at.is_sample or has_only_samples(at.home)]


def _share_out(
    tests: Sequence[Test],
    tasks: Sequence[TaskTests],
    locations: Locations,
    reasons: dict[Test, str],
) -> None:
    """Add each test to the samples of its task, or else to the `left_out` of the nearest tasks."""
    by_root: dict[str, list[TaskTests]] = defaultdict(list)
    by_name: dict[str, list[TaskTests]] = defaultdict(list)
    for task in tasks:
        by_root[task.root].append(task)
        by_name[task.name].append(task)
    for test in tests:
        roots = (folder for folder in folders_down_to(test.folder)[::-1] if folder in by_root)
        near = by_root.get(next(roots, "/"), [])
        location = locations.get(test)
        if location and (owners := _owners_of_sample(test, location, near, by_name)):
            for task in owners:
                task.samples.append(test)
            continue
        named = [task for task in near if task.shares_home and task.name == first_word(test.stem)]
        for task in named or near:
            task.left_out[test] = reasons.get(test) or _why_apart(test, task)


def _why_apart(test: Test, task: TaskTests) -> str:
    if test.folder == task.tests[0].folder:
        return "named for no task here"
    return f"not beside the other tests, which are in {task.tests[0].folder or 'the top folder'}"


def _owners_of_sample(
    test: Test,
    location: TestLocation,
    near: Sequence[TaskTests],
    by_name: Mapping[str, list[TaskTests]],
) -> list[TaskTests]:
    home = location.home
    tasks = [task for task in near if task.home == home]
    is_aside = not tasks and is_word(vocabulary.SIDE_FOLDER, posixpath.basename(home))
    if not location.is_sample or is_aside:
        return []
    tasks = tasks or by_name.get(_name_of(home) or "?", [])
    words = words_of(f"{test.folder} {re.sub(r'[0-9]', ' ', test.stem)}.x".replace("/", " "))
    return [
        task
        for task in tasks
        if not task.shares_home or task.name in (*words, task.structure.prefixes.get(test))
    ]


def _real_homes(by_home: Mapping[str, list[Test]], structure: Structure) -> list[str]:
    """Tell the tasks' homes from those of a few stray tests, and from those inside a task."""
    weights = {
        home: (sum(bool(test.answers) for test in tests), len(tests))
        for home, tests in by_home.items()
    }
    kit_size = min(MAX_KIT_TESTS, (max(weights.values())[1] - 1) // 2)

    def is_aside(home: str) -> bool:
        """Tell a kit or a build from a task that happens to be called "dist" or "target"."""
        folders = folders_down_to(home)
        names = (posixpath.basename(path) for path in folders if path not in structure.folders)
        is_small = weights[home][1] <= kit_size or any(path in weights for path in folders[:-1])
        return is_small and any(is_word(vocabulary.SIDE_FOLDER, name) for name in names)

    homes = {home: weight for home, weight in weights.items() if not is_aside(home)}
    best = max(homes.values())
    large = {home: w for home, w in homes.items() if w[0] > 1 or w[1] > 2 or w == best}

    def stands_alone(home: str) -> bool:
        around = (large.get(folder, (-1, 0)) for folder in folders_down_to(home)[:-1])
        return home in large and all(weight < large[home] for weight in around)

    return [home for home in homes if home in structure.named_folders or stands_alone(home)]


def _main_folder(tests: Sequence[Test], locations: Locations) -> tuple[list[Test], tuple[str, ...]]:
    """Choose a home's folder of tests. Return those tests, and any rivals among the folders."""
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


def _name_of(home: str) -> str:
    name, tests = without_archive_ending(posixpath.basename(home)), vocabulary.TESTS_FOLDER
    return re.sub(rf"(?i)[-_. ](?:{tests})$|^(?:{tests})[-_. ]", "", name)


class FileOwners:
    """Tells which of a download's other files, such as checkers, belong to each task."""

    def __init__(self, tasks: Sequence[TaskTests], files: Sequence[str]) -> None:
        counts = Counter(task.name for task in tasks)
        matcher = NameMatcher({name: name for name in counts if name and counts[name] == 1})
        homes = {task.home for task in tasks} - {""}
        self._files = files
        self._named: dict[str, set[str]] = defaultdict(set)  # the files with each task's name
        self._homes = {}  # the homes of tasks that each file lies in
        for path in files:
            self._homes[path] = homes.intersection(folders_down_to(posixpath.dirname(path)))
            for name in matcher.match_path(path).tasks:
                self._named[name].add(path)

    def files_of(self, task: TaskTests) -> list[str]:
        """List the files in a task's home, in folders for programs around it, and with its name."""
        named = self._named[task.name]
        return [
            path
            for path in self._files
            if (path in named and self._homes[path] <= {task.home}) or _lies_with(path, task)
        ]


def _lies_with(path: str, task: TaskTests) -> bool:
    if task.shares_home or not is_under(path, task.root):
        return False
    folders = path.split("/")[:-1]
    beyond = folders[len(posixpath.commonprefix([folders, task.home.split("/")])) :]
    return is_under(path, task.home) or all(
        is_word(vocabulary.TASK_PART_FOLDER, folder) for folder in beyond
    )
