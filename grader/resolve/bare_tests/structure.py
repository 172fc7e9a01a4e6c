"""Finding the tasks that the structure of a download shows, whatever those tasks are called.

A folder called data is usually a task's tests, and max.1.in is usually a large test. Among tasks
of the same shape, or where students' sources have the same name, each is one more task.
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field
from functools import cached_property

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.vocabulary import is_word
from grader.files.archives import without_archive_ending
from grader.resolve.bare_tests.file_names import folders_down_to, shape_of
from grader.resolve.bare_tests.pairing import Test, is_sample_name
from grader.resolve.decision import decide
from grader.resolve.matching import NO_SOURCES, SEPARATOR, SourceNames, name_key, name_prefixes

# Folders are of a similar size if neither has more than this many times the other's tests.
SIMILAR_SIZE = 3
ROLE_FOLDER = "|".join(
    [
        *(vocabulary.TESTS_FOLDER, vocabulary.SAMPLES_FOLDER, vocabulary.SIDE_FOLDER),
        *(vocabulary.SUBTASK_FOLDER, vocabulary.NUMBERED_FOLDER, vocabulary.TEST_KIND_FOLDER),
    ]
)
NUMBERED_SUBTASK = rf"(?:{vocabulary.LONG_SUBTASK_WORD})[-_ ]?\d+"


@frozen
class NameEvidence:
    """What is known of the tasks' names from outside the download."""

    stated: str = ""  # the task that the user's path ends with
    sources: SourceNames = NO_SOURCES
    top: str = ""  # the name of the download itself


@frozen
class Structure:
    """The folders and the names that stand for tasks. No vocabulary applies to them."""

    folders: frozenset[str] = frozenset()
    named_folders: frozenset[str] = frozenset()  # those that are tasks even with a single test
    prefixes: Mapping[Test, str] = field(default_factory=dict)  # for tasks that share a folder
    top: str = ""

    def has_sample_name(self, test: Test) -> bool:
        """Tell whether a test is named as a sample, apart from the name of its task."""
        if not test.has_sample_name:
            return False
        inner = (folder for folder in folders_down_to(test.folder) if folder in self.folders)
        task = self.prefixes.get(test) or posixpath.basename(max(inner, default=self.top))
        stem, key = name_key(test.stem), name_key(task)
        return is_sample_name(stem.removeprefix(key) if key in name_prefixes(stem) else stem)


NO_STRUCTURE = Structure()


def find_structure(tests: Sequence[Test], names: NameEvidence) -> Structure:
    folders: set[str] = set()
    named: set[str] = set()
    for siblings in _sibling_folders(tests, names):
        rules = (
            _folders_named_for_tasks,
            _same_shape_as_two_tasks,
            _same_shape_as_a_named_task,
            _tests_named_for_folder,
        )
        tasks = decide(f"the tasks in {siblings.parent or '.'}", rules, siblings) or ()
        folders.update(posixpath.join(siblings.parent, name) for name in tasks)
        named.update(posixpath.join(siblings.parent, name) for name in siblings.named)
    by_folder: dict[str, list[Test]] = defaultdict(list)
    for test in tests:
        by_folder[test.folder].append(test)
    prefixes: dict[Test, str] = {}
    for neighbours in by_folder.values():
        prefixes |= _named_prefixes(neighbours, names)
    return Structure(frozenset(folders), frozenset(named), prefixes, names.top)


def case_folders(siblings: Mapping[str, list[Test]]) -> set[str]:
    """Find the folders that each stand for one case, as Test01/T.INP does."""
    lone = {name: tests[0].stem for name, tests in siblings.items() if name and len(tests) == 1}
    return {
        name
        for name, stem in lone.items()
        if len(lone) > 1
        and (re.search(r"\d", name) or not stem)
        and not (re.search(r"\d", stem) and is_word(vocabulary.SUBTASK_FOLDER, name))
    }


@frozen
class _Siblings:
    """The folders with tests in one folder."""

    parent: str
    tests: Mapping[str, list[Test]]  # at any depth, by each folder's own name
    names: NameEvidence

    @cached_property
    def plain(self) -> set[str]:
        """The folders whose names say nothing, and which therefore are tasks anyway."""
        if posixpath.basename(self.parent) == vocabulary.GROUPS_PARENT:
            return set()
        names = (n for n in self.tests if not is_word(ROLE_FOLDER, without_archive_ending(n)))
        return set(names) - case_folders(self.tests)

    @cached_property
    def named(self) -> set[str]:
        """The folders that the user's path or the students' sources name."""
        candidates = [name for name in self.tests if not is_word(NUMBERED_SUBTASK, name)]
        stated = {name for name in candidates if name_key(name) == name_key(self.names.stated)}
        return stated | self.names.sources.tasks_among(candidates, self.plain)

    def shapes(self, name: str) -> set[str]:
        """Return the paths of a folder's tests, with its name and any numbers blanked out."""
        start, key = len(posixpath.join(self.parent, name)), name_key(name)
        paths = (name_key(f"{test.folder[start:]}/{test.stem}") for test in self.tests[name])
        after = r"[\W_]" if key.isdigit() else r"[\W\d_]|$"
        own_name = rf"(?<=/){re.escape(key)}(?={after})"
        return {shape_of(re.sub(own_name, "@", path)) for path in paths}

    def with_lookalikes(self, tasks: set[str]) -> set[str]:
        """Add the folders that have the shape of one of these tasks, and a similar size."""
        others = self.tests.keys() - tasks
        if not others:
            return tasks
        shapes = {shape for task in tasks for shape in self.shapes(task)}
        sizes = [len(self.tests[task]) for task in tasks]
        least, most = min(sizes) / SIMILAR_SIZE, max(sizes) * SIMILAR_SIZE
        return tasks | {
            name
            for name in others
            if least <= len(self.tests[name]) <= most and shapes & self.shapes(name)
        }


def _sibling_folders(tests: Sequence[Test], names: NameEvidence) -> Iterator[_Siblings]:
    children: dict[str, dict[str, list[Test]]] = defaultdict(lambda: defaultdict(list))
    for test in tests:
        for folder in folders_down_to(test.folder)[1:]:
            parent, name = posixpath.split(folder)
            children[parent][name].append(test)
    return (_Siblings(parent, folders, names) for parent, folders in children.items())


def _folders_named_for_tasks(siblings: _Siblings) -> set[str] | None:
    """With students' sources data.py and walk.py, both data/ and walk/ are tasks."""
    return siblings.with_lookalikes(siblings.named | siblings.plain) if siblings.named else None


def _same_shape_as_two_tasks(siblings: _Siblings) -> set[str] | None:
    """Beside walk/1.in and vision/1.in, data/1.in is a third task."""
    plain = siblings.plain
    is_most = len(plain) > 1 and 2 * len(plain) >= len(siblings.tests)
    return siblings.with_lookalikes(plain) if is_most else None


def _same_shape_as_a_named_task(siblings: _Siblings) -> set[str] | None:
    """With a source walk.py, walk/1.in is a task, and so is data/1.in beside it."""
    named = {name for name in siblings.plain if name in siblings.names.sources}
    named = {name for name in named if not is_word(vocabulary.GENERIC_NAME, name)}
    return siblings.with_lookalikes(named) if named else None


def _tests_named_for_folder(siblings: _Siblings) -> set[str] | None:
    """Beside walk/walk1.in, data/data1.in is a second task."""
    if not siblings.plain or len(siblings.tests) < 2:
        return None
    named = {name for name in siblings.tests if all("@" in s for s in siblings.shapes(name))}
    samples = {name for name in named if is_word(vocabulary.SAMPLES_FOLDER, name)}
    return named - samples if named & siblings.plain else None


def _named_prefixes(tests: Sequence[Test], names: NameEvidence) -> dict[Test, str]:
    """Find the tests of one folder that start with the name of a task, as max.1.in may."""
    if not names.stated and names.sources is NO_SOURCES:
        return {}
    stems = {test: name_key(test.stem) for test in tests}
    stated = name_key(names.stated)
    # The names that a separator and a number follow, as "add" in add_1.
    series = {re.sub(rf"{SEPARATOR}\d+$", "", stem) for stem in stems.values()}
    prefixes = {}
    for test, stem in stems.items():
        known = [p for p in name_prefixes(stem) if p == stated or _may_name_task(p, stem, names)]
        if stem and known:
            prefixes[test] = _choose_prefix(known, series)
    found = set(prefixes.values())
    plain = {name for name in found if not (name.isdigit() or is_word(ROLE_FOLDER, name))}
    tasks = names.sources.tasks_among(found, plain) | {stated}
    if all(name.isdigit() for name in found - {stated}):  # attempts 1.py and 2.py beside 1-1.in
        tasks = {stated}
    return {test: prefix for test, prefix in prefixes.items() if prefix in tasks}


def _may_name_task(prefix: str, stem: str, names: NameEvidence) -> bool:
    has_case = re.search(r"\d", stem[len(prefix) :])
    return bool(has_case) and prefix in names.sources and not is_word(NUMBERED_SUBTASK, prefix)


def _choose_prefix(known: Sequence[str], series: set[str]) -> str:
    """Take the longest name. But add2_1 is subtask 2 of add, unless add has its own add_1."""
    longest = known[-1]
    shorter = longest.rstrip("0123456789")
    return shorter if shorter in known and shorter not in series else longest
