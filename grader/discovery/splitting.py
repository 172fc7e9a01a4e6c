"""Telling from its folders and names which tasks a download holds, and whose each file is."""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from grader.discovery.pairing import SAMPLE_WORD, Test
from grader.files.archives import without_archive_ending
from grader.formats.roles import KIT_FOLDER, is_in_kit, words_of

TESTS_WORD = (
    r"(?:(?:all|full|official|judge|system|final|secret|hidden|private)[-_ ]?)?"
    r"(?:(?:pre)?test(?:s|e|y|er|ovi|[-_ ]?(?:data|cases?|sets?|files))?|data|cases|tcs?)"
    r"|secret|hidden|private|官方数据|测试数据|数据"
)
SUBTASK_WORD = r"(?:sub(?:task)?|group|grupa?|batch|(?:test[-_ ]?)?set|st|ts|[gs])"
# What authors call a kind of test, and never a task.
KIND_WORD = (
    r"small|tiny|medium|middle|large|big|huge|easy|hard|simple|basic|rand(?:om)?|rnd|max|min|edge"
    r"|corner|hand(?:made)?|manual|special|killer|anti|hack|extra|stress|full|all|main|gen|other"
    r"|test|case|tc|data|input|line|star|chain|zero"
)
ROLE_FOLDERS = (
    r"(?i)check\w*|chk|spj|graders?|stubs?|managers?|interactors?|\w*validat\w*|cms|judge\w*|eval\w*"
    r"|.*sol(?:ution|uzion)?\w?|surse|src|sources?|codes?|std|submissions?|prog\w*|files|lib|include"
    r"|statements?|docs?|enunt|cpp|c|py|python|java|pas|correct|model|partial|accepted"
    rf"|{TESTS_WORD}|{KIT_FOLDER[4:]}"
)
MAX_FAMILIES = 12


@dataclass(frozen=True)
class Layout:
    """One task among a download's files.

    `root` is the highest folder that holds no other task, and `files` are all that are its own.
    `left_out` are folders of tests that seem to be no part of it. If it `has_rival`, another
    folder could as well be the one with its tests.
    """

    name: str
    home: str
    tests: tuple[Test, ...]
    samples: tuple[Test, ...] = ()
    root: str = ""
    files: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    rivals: tuple[str, ...] = ()
    is_in_one_folder: bool = field(default=True, compare=False)


@dataclass(frozen=True)
class Place:
    """Where a test lies: under a task's `home`, in a `folder` of tests, and in any `group`."""

    home: str
    folder: str
    group: str
    is_sample: bool


def find_layouts(files: Sequence[str], tests: Sequence[Test]) -> list[Layout]:
    """Split a download's tests into tasks."""
    tests = [test for test in tests if not is_in_kit(test.input)] or tests
    places = places_of(tests)
    scored = [test for test in tests if not places[test].is_sample] or list(tests)
    by_home: dict[str, list[Test]] = defaultdict(list)
    for test in scored:
        by_home[places[test].home].append(test)
    homes, dropped = _real_homes(by_home)
    samples = [
        test
        for test in tests
        if places[test].is_sample and test.answers and test not in set(scored)
    ]
    layouts = []
    for home in homes:
        own, left_out, rivals = _main_folder(by_home[home], places)
        left_out += (each for each in dropped if _is_under(each, home) or len(homes) == 1)
        families = _families(own, files)
        for family, members in families.items():
            name = family or _name_of(home)
            near = (
                each
                for each in samples
                if places[each].home == home or (name and _name_of(places[each].home) == name)
            )
            its = [
                each
                for each in near
                if len(families) == 1
                or family
                in words_of(f"{each.folder} {re.sub(r'[0-9]', ' ', each.stem)}.x".replace("/", " "))
            ]
            layouts.append(
                Layout(
                    name,
                    home,
                    tuple(members),
                    tuple(its),
                    left_out=tuple(left_out),
                    rivals=rivals,
                    is_in_one_folder=not family,
                )
            )
    return [_with_files(layout, layouts, files) for layout in layouts]


def as_one_task(files: Sequence[str], tests: Sequence[Test]) -> Layout:
    """Take all the tests for one task's, since the user says so."""
    places = places_of(tests)
    scored = tuple(test for test in tests if not places[test].is_sample) or tuple(tests)
    return Layout(
        "", "", scored, tuple(each for each in tests if each not in set(scored)), files=tuple(files)
    )


def places_of(tests: Sequence[Test]) -> dict[Test, Place]:
    counts = Counter(test.folder for test in tests)
    siblings = Counter(posixpath.dirname(folder) for folder, count in counts.items() if count == 1)
    stems: dict[str, set[str]] = defaultdict(set)
    for test in tests:
        stems[posixpath.dirname(test.folder)].add(_family(test))
    places = {}
    for test in tests:
        parts = test.folder.split("/") if test.folder else []
        above = posixpath.dirname(test.folder)
        is_sample = test.has_sample_name or any(map(_is_samples_folder, parts[-2:]))
        if (
            parts
            and counts[test.folder] == 1
            and siblings[above] > 1
            and (re.search(r"\d", parts[-1]) or not test.stem)
        ):
            parts.pop()  # a folder for each case
        group = ""
        if parts and _is_group(parts, is_one_family=len(stems[above] - {""}) <= 1):
            group = parts.pop()
        folder = "/".join(parts)
        while parts and (_is_tests_folder(parts[-1]) or _is_samples_folder(parts[-1])):
            parts.pop()
        places[test] = Place("/".join(parts), folder, group, is_sample)
    return places


def _is_tests_folder(name: str) -> bool:
    return bool(re.fullmatch(TESTS_WORD, without_archive_ending(name), re.IGNORECASE))


def _is_samples_folder(name: str) -> bool:
    pattern = rf"(?i)(?:{SAMPLE_WORD})(?:[-_ ]?(?:{TESTS_WORD}))?"
    return bool(re.fullmatch(pattern, without_archive_ending(name)))


def _is_group(parts: Sequence[str], *, is_one_family: bool) -> bool:
    name = parts[-1]
    if _is_tests_folder(name) or _is_samples_folder(name):
        return False
    if parts[-2:-1] == ["secret"] or re.fullmatch(
        rf"(?i){SUBTASK_WORD}[-_ #]*\d+(?:[-_ ].*)?|(?:\d+[-_ ]?)?(?:{KIND_WORD})s?\d*", name
    ):
        return True
    return is_one_family and bool(re.fullmatch(r"\d{1,2}", name))


def _is_under(path: str, folder: str) -> bool:
    return not folder or path == folder or path.startswith(f"{folder}/")


def _real_homes(by_home: dict[str, list[Test]]) -> tuple[list[str], list[str]]:
    """Tell the tasks' homes from those of a few stray tests, and from those inside a task."""
    weights = {
        home: (sum(bool(each.answers) for each in its), len(its)) for home, its in by_home.items()
    }
    best = max(weights.values())
    homes = [
        home
        for home, (answered, count) in weights.items()
        if answered > 1 or count > 2 or (answered, count) == best
    ]
    inner = [
        home
        for home in homes
        if any(
            other != home and _is_under(home, other) and weights[other] >= weights[home]
            for other in homes
        )
    ]
    homes = [home for home in homes if home not in inner]
    return homes, [home for home in by_home if home not in homes and weights[home][0]]


def _main_folder(
    tests: Sequence[Test], places: dict[Test, Place]
) -> tuple[list[Test], list[str], tuple[str, ...]]:
    """Choose a home's folder of tests. Return those tests, the other folders, and any rivals."""
    by_folder: dict[str, list[Test]] = defaultdict(list)
    for test in tests:
        by_folder[places[test].folder].append(test)

    def answered(folder: str) -> set[str]:
        return {each.name for each in by_folder[folder] if each.answers}

    main, *others = sorted(
        by_folder, key=lambda each: (-len(answered(each)), -len(by_folder[each]), len(each))
    )
    rivals = [
        each
        for each in others
        if 2 * len(answered(each)) > len(answered(main))
        and not (
            answered(each) == answered(main)
            and without_archive_ending(each.partition("/")[0]) != each.partition("/")[0]
        )
    ]
    return (
        by_folder[main],
        [each for each in others if answered(each)],
        (main, *rivals) if rivals else (),
    )


def _family(test: Test) -> str:
    """Return the word that a test's name starts or ends with, which may be its task's name."""
    stem = re.sub(rf"(?i)(?<![a-z])(?:{SAMPLE_WORD}|{SUBTASK_WORD}(?=[-_]?\d))", "", test.stem)
    match = re.match(r"([^\W\d]\D*?)[._ -]*\d", stem)
    family = match[1].lower() if match else ""
    return (
        "" if any(re.fullmatch(KIND_WORD, word) for word in words_of(f"{family}.x")[:1]) else family
    )


def _families(tests: Sequence[Test], files: Sequence[str]) -> dict[str, list[Test]]:
    """Split a folder's tests by their first words, if those may be the names of tasks."""
    found: dict[str, list[Test]] = defaultdict(list)
    for test in tests:
        found[_family(test)].append(test)
    sizes = {len(each) for each in found.values()}
    if "" in found or not 1 < len(found) <= MAX_FAMILIES or min(sizes) < 2:
        return {"": list(tests)}
    inputs = {path for test in tests for path in (test.input, *test.answers)}
    named = {
        posixpath.basename(each).partition(".")[0].lower()
        for each in files
        if each not in inputs and "gen" not in each
    }
    is_series = not any(re.match(r"[^\W\d]+[_-]\d", test.stem) for test in tests)
    return found if is_series or len(sizes) == 1 or named.issuperset(found) else {"": list(tests)}


def _name_of(home: str) -> str:
    name = without_archive_ending(posixpath.basename(home))
    return re.sub(rf"(?i)[-_. ](?:{TESTS_WORD})$|^(?:{TESTS_WORD})[-_. ]", "", name)


def _with_files(layout: Layout, layouts: Sequence[Layout], files: Sequence[str]) -> Layout:
    others = [each for each in layouts if each is not layout]
    parts = layout.home.split("/")
    roots = ("/".join(parts[:end]) for end in range(len(parts) + 1))
    root = next(
        (each for each in roots if not any(_is_under(other.home, each) for other in others)),
        layout.home,
    )
    is_unique = all(other.name != layout.name for other in others)
    own = tuple(
        _own_files(
            layout,
            root,
            files,
            by_name=is_unique,
            others=[each.root or each.home for each in others],
        )
    )
    is_inside = layout.is_in_one_folder and all(_is_under(each, root) for each in own)
    return replace(
        layout,
        root=root,
        files=own,
        is_in_one_folder=is_inside and not any(_is_under(other.home, root) for other in others),
    )


def _own_files(
    layout: Layout, root: str, files: Sequence[str], *, by_name: bool, others: Sequence[str]
) -> Iterator[str]:
    """Yield the files in its home, in folders for programs around that, and with its name."""
    home, name = layout.home.split("/"), " ".join(words_of(f"{layout.name}.x"))
    for path in files:
        if layout.is_in_one_folder and _is_under(path, layout.home):
            yield path
            continue
        folders = path.split("/")[:-1]
        shared = len(posixpath.commonprefix([folders, home]))
        if (
            layout.is_in_one_folder
            and _is_under(path, root)
            and all(re.fullmatch(ROLE_FOLDERS, each) for each in folders[shared:])
        ):
            yield path
        elif name and by_name and layout.name.lower()[:3] in path.lower():
            is_anothers = any(
                other != layout.home and other and _is_under(path, other) for other in others
            )
            if not is_anothers and f" {name} " in f" {' '.join(words_of(path.replace('/', ' ')))} ":
                yield path
