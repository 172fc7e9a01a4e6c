"""Telling from its folders and names which tasks a download holds, and whose each file is."""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from grader import vocabulary
from grader.files.archives import without_archive_ending
from grader.formats.roles import words_of
from grader.resolve.bare_tests.file_names import is_samples_folder, is_tests_folder, shape_of
from grader.resolve.bare_tests.pairing import Test
from grader.values import frozen
from grader.vocabulary import contains, is_word

MAX_FAMILIES = 12
# The kits of the IOI and of NOI Singapore have up to so many samples.
MAX_KIT_TESTS = 8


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

    @property
    def has_only_samples(self) -> bool:
        return all(place.is_sample for place in locations_of(self.tests).values())


@frozen
class TestLocation:
    """Where a test lies."""

    home: str  # as in `TaskTests`
    folder: str  # the folder of tests, without any folder for the group or the case
    group: str  # the name of a folder that seems to be a subtask, or ""
    is_sample: bool


def split_into_tasks(every: Sequence[Test], files: Sequence[str]) -> list[TaskTests]:
    """Split a download's tests into tasks. Each test ends in a task, or in its `left_out`."""
    left_out = lone_inputs(every)
    tests = [test for test in every if test not in left_out]
    if not tests:
        return []
    places = locations_of(tests)
    samples = {test for test in tests if places[test].is_sample}
    by_home: dict[str, list[Test]] = defaultdict(list)
    for test in [each for each in tests if not places[each].is_sample] or tests:
        by_home[places[test].home].append(test)
    tasks = []
    for home in _real_homes(by_home):
        own, rivals = _main_folder(by_home[home], places)
        for family, members in _families(own, files).items():
            name = family or _name_of(home)
            tasks.append(TaskTests(name, home, members, shares_home=bool(family), rivals=rivals))
    homes_under = Counter(folder for task in tasks for folder in folders_down_to(task.home))
    by_root: dict[str, list[TaskTests]] = defaultdict(list)
    by_name: dict[str, list[TaskTests]] = defaultdict(list)
    for task in tasks:
        task.root = next(
            (each for each in folders_down_to(task.home) if homes_under[each] == 1), task.home
        )
        by_root[task.root].append(task)
        by_name[task.name].append(task)
    taken = {test for task in tasks for test in task.tests}
    for test in (each for each in every if each not in taken):
        near = next((by_root[at] for at in folders_down_to(test.folder)[::-1] if at in by_root), [])
        owners = (
            _owners_of_sample(test, places[test].home, near, by_name) if test in samples else []
        )
        for task in owners:
            task.samples.append(test)
        for task in () if owners else near:
            if not task.shares_home or _family(test) not in by_name.keys() - {task.name}:
                task.left_out[test] = left_out.get(test) or _why_apart(test, task)
    return tasks


def as_one_task(tests: Sequence[Test], left_out: dict[Test, str]) -> TaskTests:
    """Take all the other tests for one task's, since the user says so."""
    places = locations_of([test for test in tests if test not in left_out])
    scored = {test: None for test, place in places.items() if not place.is_sample} or places
    samples = [test for test in places if test not in scored]
    return TaskTests("", "", list(scored), samples, left_out=left_out)


def lone_inputs(tests: Sequence[Test]) -> dict[Test, str]:
    """Find the files with no partner that are no cases either, each with the reason."""
    answered = {test.folder for test in tests if test.answers}
    shapes = {shape_of(test.input) for test in tests if test.answers}
    found = {}
    for test in (each for each in tests if not (each.answers and each.has_input)):
        if test.has_sample_name or re.search(rf"(?i)(^|/)({vocabulary.SAMPLE})$", test.folder):
            found[test] = f"a sample with no {'answer' if test.has_input else 'input'}"
        elif is_word(vocabulary.GENERATOR_FOLDER, test.folder):
            found[test] = "a generator's file"
        elif re.search(r"\d", test.stem) or shape_of(test.input) in shapes:
            continue
        elif test.folder in answered or contains(vocabulary.BUILD_TEMPLATE, test.input):
            found[test] = "no answer, and named unlike the cases"
        elif not re.search(r"(?i)\.inp?$", test.input):
            found[test] = "no answer, and no number in the name"
    starts = {(each.folder, _start_of(each.input)) for each in tests if each not in found}
    return {  # test-b.inp follows test-1.inp
        test: why
        for test, why in found.items()
        if not why.startswith("no answer") or not _continues_a_series(test, starts)
    }


def _start_of(path: str) -> str:
    return re.split(r"\d", posixpath.basename(path))[0]


def _continues_a_series(test: Test, starts: set[tuple[str, str]]) -> bool:
    start = re.match(r".*[-_]", posixpath.basename(test.input))
    return bool(start and (test.folder, start[0]) in starts)


def _why_apart(test: Test, task: TaskTests) -> str:
    if test.folder == task.tests[0].folder:
        return "named for no task here"
    return f"not beside the other tests, in {task.tests[0].folder or 'the top folder'}"


def _owners_of_sample(
    test: Test, home: str, near: Sequence[TaskTests], by_name: Mapping[str, list[TaskTests]]
) -> list[TaskTests]:
    if is_word(vocabulary.SIDE_FOLDER, posixpath.basename(home)) and all(
        home != t.home for t in near
    ):
        return []
    named = by_name.get(_name_of(home) or "?", [])
    words = words_of(f"{test.folder} {re.sub(r'[0-9]', ' ', test.stem)}.x".replace("/", " "))
    tasks = [task for task in near if task.home == home] or named
    return [task for task in tasks if not task.shares_home or task.name in words]


def folders_down_to(folder: str) -> list[str]:
    """List the folders from the top to this one, as in "", "a", "a/b"."""
    parts = folder.split("/") if folder else []
    return ["/".join(parts[:end]) for end in range(len(parts) + 1)]


def locations_of(tests: Sequence[Test]) -> dict[Test, TestLocation]:
    by_folder: dict[str, list[Test]] = defaultdict(list)
    for test in tests:
        by_folder[test.folder].append(test)
    siblings: dict[str, dict[str, list[Test]]] = defaultdict(dict)
    for folder, its in by_folder.items():
        above, name = posixpath.split(folder)
        siblings[above][name] = its
    places = {}
    for above, named in siblings.items():
        of_one_case = _case_folders(named)
        groups = _group_folders(named, above)
        for name, its in named.items():
            parts = posixpath.join(above, name).split("/") if name else []
            in_samples = any(map(is_samples_folder, parts[-2:]))
            if name in of_one_case:
                parts.pop()
                outer = {parts[-1]: its} if parts else {}
                is_group = bool(_group_folders(outer, "/".join(parts[:-1])))
            else:
                is_group = name in groups
            group = parts.pop() if is_group else ""
            folder = "/".join(parts)
            while parts and (is_tests_folder(parts[-1]) or is_samples_folder(parts[-1])):
                parts.pop()
            for test in its:
                is_sample = in_samples or test.has_sample_name
                places[test] = TestLocation("/".join(parts), folder, group, is_sample)
    return {test: places[test] for test in tests}


def _case_folders(siblings: Mapping[str, list[Test]]) -> set[str]:
    """Find the folders that each stand for one case, as Test01/T.INP does."""
    lone = {name: its[0].stem for name, its in siblings.items() if name and len(its) == 1}
    return {
        name
        for name, stem in lone.items()
        if len(lone) > 1
        and (re.search(r"\d", name) or not stem)
        and not (re.search(r"\d", stem) and is_word(vocabulary.SUBTASK_FOLDER, name))
    }


def _group_folders(siblings: Mapping[str, list[Test]], above: str) -> set[str]:
    """Find the folders that seem to be subtasks, and not tasks."""
    names = [n for n in siblings if n and not (is_tests_folder(n) or is_samples_folder(n))]
    if posixpath.basename(above) == vocabulary.GROUPS_PARENT:
        return set(names)
    numbered = {name for name in names if is_word(vocabulary.NUMBERED_FOLDER, name)}
    groups = {name for name in names if is_word(vocabulary.SUBTASK_FOLDER, name)} - numbered
    # Numbered folders are tasks if their tests are named apart, as s1/s1.1.in and s2/s2.1.in are.
    if len({_family(test) for name in numbered for test in siblings[name]} - {""}) <= 1:
        groups |= numbered
    kinds = {n for n in names if is_word(vocabulary.TEST_KIND_FOLDER, n)}
    # Among tasks, "chain" is one more task.
    return groups | kinds if 2 * len(groups | kinds) > len(names) else groups


def is_under(path: str, folder: str) -> bool:
    return not folder or path == folder or path.startswith(f"{folder}/")


def _real_homes(by_home: Mapping[str, list[Test]]) -> list[str]:
    """Tell the tasks' homes from those of a few stray tests, and from those inside a task."""
    weights = {
        home: (sum(bool(each.answers) for each in its), len(its)) for home, its in by_home.items()
    }
    best = max(weights.values())

    def is_aside(home: str) -> bool:
        """Tell a kit or a build from a task that happens to be called "dist" or "target"."""
        if not any(is_word(vocabulary.SIDE_FOLDER, part) for part in home.split("/")):
            return False
        is_inside = any(each in weights for each in folders_down_to(home)[:-1])
        return is_inside or weights[home][1] <= min(MAX_KIT_TESTS, (best[1] - 1) // 2)

    homes = {home: weight for home, weight in weights.items() if not is_aside(home)}
    best = max(homes.values())
    homes = {home: w for home, w in homes.items() if w[0] > 1 or w[1] > 2 or w == best}
    return [
        home
        for home, weight in homes.items()
        if not any(homes.get(each, (-1, 0)) >= weight for each in folders_down_to(home)[:-1])
    ]


def _main_folder(
    tests: Sequence[Test], places: Mapping[Test, TestLocation]
) -> tuple[list[Test], tuple[str, ...]]:
    """Choose a home's folder of tests. Return those tests, and any rivals among the folders."""
    by_folder: dict[str, list[Test]] = defaultdict(list)
    for test in tests:
        by_folder[places[test].folder].append(test)
    answered = {at: {each.name for each in its if each.answers} for at, its in by_folder.items()}
    main, *others = sorted(
        by_folder, key=lambda each: (-len(answered[each]), -len(by_folder[each]), len(each))
    )
    rivals = [
        each
        for each in others
        if 2 * len(answered[each]) > len(answered[main])
        and not (answered[each] == answered[main] and _is_in_archive(each))
    ]
    return by_folder[main], (main, *rivals) if rivals else ()


def _is_in_archive(folder: str) -> bool:
    return any(without_archive_ending(each) != each for each in folder.split("/"))


def _family(test: Test) -> str:
    """Return the word that a test's name starts with, which may be its task's name."""
    own = test.stem.partition(".")[0].lower()
    if own == posixpath.basename(test.folder).lower() and own != test.stem and not own.isdigit():
        return own
    return _first_word(test.stem)


@cache
def _first_word(stem: str) -> str:
    stem = re.sub(
        rf"(?i)(?<![a-z])(?:{vocabulary.SAMPLE}|{vocabulary.SUBTASK_WORD}(?=[-_]?\d))", "", stem
    )
    match = re.match(r"([^\W\d]\D*?)[._ -]*\d", stem)
    family = match[1].lower() if match else ""
    first = words_of(f"{family}.x")[:1]
    return "" if any(is_word(vocabulary.TEST_KIND, word) for word in first) else family


def _families(tests: Sequence[Test], files: Sequence[str]) -> dict[str, list[Test]]:
    """Split a folder's tests by their first words, if those may be the names of tasks."""
    found: dict[str, list[Test]] = defaultdict(list)
    for test in tests:
        found[_first_word(test.stem)].append(test)
    found = {name: its for name, its in found.items() if len(its) > 1}
    sizes = [len(each) for each in found.values()]
    if "" in found or not 1 < len(found) <= MAX_FAMILIES or len(tests) - sum(sizes) > 1:
        return {"": list(tests)}
    if len(set(sizes)) == 1 or not any(re.match(r"[^\W\d]+[_-]\d", each.stem) for each in tests):
        return found
    own = {path for test in tests for path in test.paths}
    others = (each for each in files if each not in own and "gen" not in each)
    named = {posixpath.basename(each).partition(".")[0].lower() for each in others}
    return found if named.issuperset(found) else {"": list(tests)}


def _name_of(home: str) -> str:
    name = without_archive_ending(posixpath.basename(home))
    return re.sub(
        rf"(?i)[-_. ](?:{vocabulary.TESTS_FOLDER})$|^(?:{vocabulary.TESTS_FOLDER})[-_. ]", "", name
    )


def files_of(task: TaskTests, tasks: Sequence[TaskTests], files: Sequence[str]) -> Iterator[str]:
    """Yield the files in a task's home, in folders for programs around that, and with its name."""
    others = {each.home for each in tasks} - {task.home, ""}
    is_unique = sum(each.name == task.name for each in tasks) == 1
    home, name = task.home.split("/"), " ".join(words_of(f"{task.name}.x"))
    start = task.name.lower()[:3] if name and is_unique else "\0"
    for path in (each for each in files if each.startswith(task.root) or start in each.lower()):
        folders = path.split("/")[:-1]
        beyond = folders[len(posixpath.commonprefix([folders, home])) :]
        is_near = is_under(path, task.root) and all(
            is_word(vocabulary.TASK_PART_FOLDER, f) for f in beyond
        )
        if not task.shares_home and (is_near or is_under(path, task.home)):
            yield path
        elif start in path.lower():
            is_anothers = not others.isdisjoint(folders_down_to("/".join(folders)))
            if not is_anothers and f" {name} " in f" {' '.join(words_of(path.replace('/', ' ')))} ":
                yield path
