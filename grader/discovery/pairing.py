"""The one pairing of inputs with answers.

An input and its answer have names that differ in one place: a word, an ending or a folder. A word
that we know tells which of the two is the input. Other words count if a whole set of files has one.
"""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from grader.files.archives import has_archive_name, without_compression
from grader.files.entries import Entry
from grader.languages import SUFFIXES
from grader.text import natural_key
from grader.values import frozen

SAMPLE_WORD = r"samp(?:les?)?|examples?|dummy|exempl[ue]|esempi\w?|ocen|样例"
# What authors call a kind of test, and never a task or a role.
KIND_WORD = (
    r"small|tiny|medium|middle|large|big|huge|easy|hard|simple|basic|rand(?:om)?|rnd|max|min|edge"
    r"|corner|hand(?:made)?|manual|special|killer|anti|hack|extra|stress|full|all|main|gen|other"
    r"|test|case|tc|data|input|line|star|chain|zero"
)
# These words give a file its role even if it has no partner.
INPUT_WORDS = ("in", "inp", "input")
ANSWER_WORDS = ("out", "output", "ans", "answer", "sol", "ok", "expect", "expected")
# Of two sets of files with no such word, one with a word from here holds the inputs.
LIKELY_INPUT_WORDS = ("", "i", "dat", "txt", "tst", "test", "data", "q")
ROLE = r"(?:input|inp|in|output|answer|out|ans|sol|ok)"
# The names that the manual lists for Dreaming's folders.
USUAL_NAME = re.compile(
    rf"(?is)(?:.*/)?(?:.+\.{ROLE}(?:\.txt|\.\d[\w-]*)?|{ROLE}(?:[._-]?\d[\w-]*)?(?:\.txt)?"
    rf"|\d+(?:\.a)?|{ROLE}s?/[^/]*\.txt)"
)
INPUT_FOLDER = re.compile(r"(?i)in|inputs?")
ANSWER_FOLDER = re.compile(r"(?i)out|outputs?|ans|answers?")
WORD = re.compile(r"(?i:input|output)|[A-Z]?(?:(?!input|output)[a-z])+|[A-Z]+(?![a-z])|[^\W\d_]+")
TEXT_ENDING = re.compile(r"(?i)(?<=.)\.(txt|dat)$")
ENDINGS = re.compile(r"(?<=.)(\.[^\W\d_]+)*$")
# Programs, builds, documents and notes, which may be numbered like tests.
NO_DATA = re.compile(
    r"(?is).*\.(h|hpp|sh|bat|js|go|rb|pl|cs|kt|exe|obj|d|class|jar|ppu|pyc|bin|cbp|depend|layout"
    r"|pdf|docx?|md|tex|html?|png|jpe?g|svg|gif|json|ya?ml|toml|xml|cmake|log|desc|hint|interaction)"
)


class Trust(IntEnum):
    """How surely a word marks the right answers."""

    UNKNOWN = 0
    OUTPUT = 1  # a solution's own outputs are often saved under such a word
    RIGHT = 2


TRUST = dict.fromkeys(("out", "output", "ou", "o", "res", "result", "diff"), Trust.OUTPUT)
TRUST |= dict.fromkeys(
    (*ANSWER_WORDS[2:], "a", "exp", "cor", "correct", "ref", "std", "solution"), Trust.RIGHT
)


class Answer(NamedTuple):
    """A file that may be a test's answer."""

    path: str
    glob: str  # names the set that the file is of, as in "*.ans" or "expected/*.txt"
    trust: Trust
    distance: int  # 0 if one word tells it from the input, 1 if more do, and 2 if a folder does


@frozen
class Test:
    """An input and the files that may be its answer, by their paths."""

    folder: str  # the input's, without a folder such as "input"
    name: str  # the case's, such as "task.1a" or "input0"
    stem: str  # the file's name without the word for input, such as "task.1a" or "0"
    input: str  # if the file is absent, the path that it would have
    answers: tuple[Answer, ...]
    has_input: bool = True

    @property
    def paths(self) -> list[str]:
        return [self.input, *(answer.path for answer in self.answers)]

    @property
    def has_sample_name(self) -> bool:
        return bool(re.search(rf"(?i)(?<![a-z])(?:{SAMPLE_WORD})(?![a-z])|^ex_", self.stem))


@frozen
class Pairing:
    """The tests among some files."""

    tests: list[Test]  # in natural order, with those that lack a file
    lone_answers: list[str]  # files that are named as answers, but like those of no test
    others: list[str]  # data files that have no role


class _Reading(NamedTuple):
    """A file's name with one place left open."""

    key: tuple[str, ...]  # all but that place, and so the same for an input and its answer
    word: str  # what stands in that place
    name: "_Name"
    distance: int


class _Name:
    """A data file's path, with the ways to read it."""

    def __init__(self, path: str) -> None:
        self.path = path
        *folders, self.file = without_compression(path).split("/")
        places = [at for at, each in enumerate(folders) if INPUT_FOLDER.fullmatch(each)]
        places += [len(folders) - 1] if folders and ANSWER_FOLDER.fullmatch(folders[-1]) else []
        self.role_folder = folders.pop(places[-1]).lower().removesuffix("s") if places else ""
        self.folders = folders
        self.text = TEXT_ENDING.sub("", self.file)
        self.words = list(WORD.finditer(self.text))
        marks = [each for each in self.words if each[0].lower() in INPUT_WORDS + ANSWER_WORDS]
        self.ending = next(ENDINGS.finditer(self.text))[0]
        # In input1.exp the ending decides, but in task.in.a the "a" is the case.
        is_outranked = self.ending and marks and marks[-1].end() < len(self.text)
        is_outranked = is_outranked and not re.fullmatch(
            r"\.[a-z]{1,2}", self.text[marks[-1].end() :]
        )
        self.mark = marks[-1] if marks and not is_outranked else None
        self.role = self.mark[0].lower() if self.mark else "" if self.ending else self.role_folder
        if not self.role and self.file.isdigit():  # Polygon's 01
            self.role = "in"

    @cached_property
    def loose_stem(self) -> str:
        """Return the name without its endings, its words for roles and its letter case."""
        stem = self.text.removesuffix(self.ending)
        stem = WORD.sub(lambda m: "" if m[0].lower() in INPUT_WORDS + ANSWER_WORDS else m[0], stem)
        return re.sub(r"[._ -]+", ".", stem).strip(".").casefold()

    def around(self, word: re.Match[str] | None) -> tuple[str, str]:
        if not word:
            return self.text, ""
        return re.sub(r"[._-]$", "", self.text[: word.start()]), self.text[word.end() :]

    def readings(self, distance: int) -> Iterator[_Reading]:
        own = self.role or self.ending.rpartition(".")[2].lower()
        if distance == 0:
            for word in [self.mark] if self.role else self.words:
                key = ("/".join(self.folders), *self.around(word))
                yield _Reading(key, word[0].lower() if word else own, self, 0)
        elif distance == 1:
            yield _Reading(("/".join(self.folders).casefold(), self.loose_stem), own, self, 1)
        else:
            for at, folder in enumerate(self.folders):
                rest = "/".join(self.folders[:at] + self.folders[at + 1 :]).casefold()
                yield _Reading((rest, self.loose_stem), folder.lower().removesuffix("s"), self, 2)

    def as_answer(self, reading: _Reading) -> Answer:
        kept = {reading.word, *INPUT_WORDS, *ANSWER_WORDS}
        name = self.file.lower()
        ending = next(ENDINGS.finditer(name))[0]
        words = (each[0].lower() for each in WORD.finditer(self.file[: len(name) - len(ending)]))
        glob = "*".join(["", *(each for each in words if each in kept), ending])
        trust = max(TRUST.get(each, Trust.UNKNOWN) for each in (reading.word, self.role_folder))
        for folder in self.path.lower().split("/")[:-1]:
            if folder.removesuffix("s") in (
                self.role_folder,
                reading.distance == 2 and reading.word,
            ):
                glob = f"{folder}/{glob}"
        return Answer(self.path, glob, trust, reading.distance)

    def as_test(self, word: re.Match[str] | None, answers: Iterable[Answer]) -> Test:
        before, after = self.around(word)
        name = before + after if before else f"input{after}"
        return Test(
            "/".join(self.folders), name, (before + after).strip("._-"), self.path, tuple(answers)
        )


def pair_up(files: Mapping[str, Entry]) -> Pairing:
    """Find the tests among files, by their names. A test that lacks a file is kept."""
    names = [_Name(path) for path in _data_files(files)]
    inputs: dict[_Name, list[Answer]] = {each: [] for each in names if each.role in INPUT_WORDS}
    keys = {(*each.folders, each.file) for each in inputs if each.role_folder in INPUT_WORDS}
    for name in [each for each in inputs if each.role_folder in ANSWER_WORDS]:
        if (*name.folders, name.file) in keys:  # out/1.in beside in/1.in
            del inputs[name]
    free = dict.fromkeys(each for each in names if each not in inputs)
    _attach(inputs, free, (0, 1))
    if found := _inputs_among(free, files, is_last_resort=not inputs):
        inputs |= {reading.name: [] for reading in found}
        for reading in found:
            name = reading.name
            name.mark = next((m for m in name.words if m[0].lower() == reading.word), None)
            name.mark, name.role = name.mark if reading.distance == 0 else None, "in"
            del free[name]
        _attach(inputs, free, (0, 1))
    _attach(inputs, free, (2,))
    tests = _without_chance_answers([name.as_test(name.mark, its) for name, its in inputs.items()])
    used = {answer.path for test in tests for answer in test.answers}
    rest = [each for each in names if each not in inputs and each.path not in used]
    lacking = dict(_lacking_a_file(tests, rest))
    rest = [each for each in rest if each not in lacking]
    return Pairing(
        sorted(
            [*tests, *lacking.values()], key=lambda each: natural_key(f"{each.folder}/{each.name}")
        ),
        [each.path for each in rest if each.role and each.file != "a.out"],
        [each.path for each in rest if not each.role],
    )


def _data_files(files: Iterable[str]) -> Iterator[str]:
    """Leave out sources, what is built from those, documents and archives."""
    split = {path: posixpath.splitext(without_compression(path)) for path in files}
    programs = {stem for stem, ending in split.values() if ending.lower() in SUFFIXES}
    for path, (stem, ending) in split.items():
        is_code = ending.lower() in SUFFIXES or (stem in programs and ending in ("", ".o"))
        if not (is_code or NO_DATA.fullmatch(stem + ending) or has_archive_name(path)):
            yield path


def _attach(
    inputs: dict[_Name, list[Answer]], free: dict[_Name, None], distances: Sequence[int]
) -> None:
    """Give each free file to the input that has the same name but for one place."""
    for distance in distances if free else ():
        owners: dict[tuple[str, ...], list[_Reading]] = defaultdict(list)
        for name in inputs:
            for reading in (*name.readings(distance), *(name.readings(1) if distance == 2 else ())):
                owners[reading.key].append(reading)
        for name in list(free):
            readings = [*name.readings(distance)]
            if distance == 2 and name.role_folder:  # answers/1.txt beside tests/1.in
                readings += name.readings(1)
            for reading in readings:
                found = owners.get(reading.key, ())
                if not found or (distance and len(found) > 1):
                    continue
                answer = name.as_answer(reading)._replace(distance=distance)
                if answer.trust or found[0].distance < 2:
                    for owner in found:
                        inputs[owner.name].append(answer)
                    del free[name]
                    break
        if not free:
            return


def _inputs_among(
    free: Collection[_Name], files: Mapping[str, Entry], *, is_last_resort: bool
) -> list[_Reading]:
    """Find the inputs that no word marks, as in 1.dat with 1.ans.

    If no word marks the answers either, two sets must make up half of the numbered files, and the
    larger set holds the inputs.
    """
    by_key: dict[tuple[str, ...], list[_Reading]] = defaultdict(list)
    for distance in (1, 0, 2):
        for reading in (each for name in free for each in name.readings(distance)):
            by_key[reading.key].append(reading)
    sets: dict[tuple[str, str], list[tuple[_Reading, _Reading]]] = defaultdict(list)
    for readings in by_key.values():
        answers = [each for each in readings if each.word in TRUST]
        others = [each for each in readings if not (each.word in TRUST or each.name.role)]
        if answers and others:
            given = min(others, key=lambda each: each.word not in LIKELY_INPUT_WORDS)
            sets[given.word, answers[0].word].append((given, answers[0]))
        elif is_last_resort and len(readings) == len(others) == 2:
            first, second = sorted(others, key=lambda each: each.word)
            if re.search(r"\d", first.name.file) and not re.fullmatch(KIND_WORD, second.word):
                sets[first.word, second.word].append((first, second))
    numbered = sum("#" in shape_of(name.file) for name in free)
    found: dict[_Name, _Reading] = {}
    taken: set[_Name] = set()
    # The surest words go first, since the "a" of 1a.txt marks no answer beside 1a.ans.
    for words in sorted(sets, key=lambda each: (each[1] not in ANSWER_WORDS, each[1] not in TRUST)):
        pairs = [pair for pair in sets[words] if taken.isdisjoint(each.name for each in pair)]
        if words[1] not in TRUST:
            if found or len(pairs) < max(2, numbered / 4) or words[0] == words[1]:
                continue
            sizes = [sum(files[pair[side].name.path].size for pair in pairs) for side in (0, 1)]
            one, other = ((words[at] in LIKELY_INPUT_WORDS, sizes[at]) for at in (0, 1))
            pairs = pairs if one >= other else [pair[::-1] for pair in pairs]
        for given, answer in pairs:
            if len(pairs) > 1 or re.search(r"\d", given.name.file):
                found[given.name] = given
                taken |= {given.name, answer.name}
    return list(found.values())


def _without_chance_answers(tests: Sequence[Test]) -> list[Test]:
    """Drop an answer under an unknown word, unless most inputs in its folder have such a one."""
    sizes = Counter(test.folder for test in tests)
    counts = Counter((test.folder, each.glob) for test in tests for each in test.answers)

    def is_kept(test: Test, answer: Answer) -> bool:
        return bool(answer.trust) or counts[test.folder, answer.glob] > max(
            1, sizes[test.folder] / 2
        )

    return [
        test
        if all(each.trust for each in test.answers)
        else replace(test, answers=tuple(each for each in test.answers if is_kept(test, each)))
        for test in tests
    ]


def shape_of(path: str) -> str:
    """Blank out what tells the tests of one series apart: numbers, and letters that follow them."""
    return re.sub(r"\d+[a-z]*", "#", path)


def _lacking_a_file(tests: Sequence[Test], rest: Sequence[_Name]) -> Iterator[tuple[_Name, Test]]:
    """Make a test of each file that has no partner, but is named like a file that has one."""
    if not rest:
        return
    inputs = {shape_of(test.input): test for test in tests if test.answers}
    answers = {shape_of(each.path): (test, each) for test in tests for each in test.answers}
    for name in rest:
        shape = shape_of(name.path)
        if "#" not in shape_of(name.file) and not name.role:
            continue
        if like := inputs.get(shape):
            yield name, _renumbered(like, like.input, name.path, ())
        elif shape in answers and "#" in shape and answers[shape][1].trust:
            like, answer = answers[shape]
            test = _renumbered(like, answer.path, name.path, (answer._replace(path=name.path),))
            yield name, replace(test, has_input=False)


def _renumbered(like: Test, old: str, new: str, answers: tuple[Answer, ...]) -> Test:
    folder = predict_partner_path(like.folder, posixpath.dirname(old), posixpath.dirname(new))
    name, stem = (predict_partner_path(each, old, new) for each in (like.name, like.stem))
    return Test(folder, name, stem, predict_partner_path(like.input, old, new), answers)


def predict_partner_path(partner: str, old: str, new: str) -> str:
    """Predict a partner's path: given 1.out as the partner of 1.in, return 2.out for 2.in."""
    before, after = (re.findall(r"\d+[a-z]*", each) for each in (old, new))
    parts = re.split(r"(\d+[a-z]*)", partner)
    for at, was, now in zip(range(len(parts) - 2, 0, -2), before[::-1], after[::-1], strict=False):
        parts[at] = now if parts[at] == was else parts[at]
    return "".join(parts)
