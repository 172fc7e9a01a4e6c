"""The one pairing of inputs with answers.

An input and its answer have names that differ in one place: a word, an ending or a folder. A word
that we know tells which of the two is the input. Other words count if a whole set of files has one.
"""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.text import natural_key
from grader.common.vocabulary import (
    ANSWER_WORDS,
    INPUT_WORDS,
    LIKELY_INPUT_WORDS,
    has_word,
    is_word,
)
from grader.files.entries import Entry
from grader.resolve.bare_tests.file_names import (
    TRUST,
    Answer,
    Distance,
    FileName,
    Reading,
    data_files,
    folders_down_to,
    predict_partner_path,
    shape_of,
)

ROLE_FOLDER = f"{vocabulary.INPUT_FOLDER}|{vocabulary.ANSWER_FOLDER}"

# Each input with the files that may be its answer.
Inputs = dict[FileName, list[Answer]]
# An input and its answer.
ReadingPair = tuple[Reading, Reading]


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
        return is_sample_name(self.stem)


def is_sample_name(stem: str) -> bool:
    return has_word(vocabulary.SAMPLE, stem) or stem.lower().startswith("ex_")


@frozen
class Pairing:
    """The tests among some files."""

    tests: list[Test]  # in natural order, with those that lack a file
    lone_answers: list[str]  # files that are named as answers, but like those of no test
    others: list[str]  # data files that have no role


def pair_up(files: Mapping[str, Entry]) -> Pairing:
    """Find the tests among files, by their names. A test that lacks a file is kept."""
    names = [FileName(path) for path in data_files(files)]
    if task_folders := _self_contained_role_folders(names):
        names = [FileName(name.path, task_folders) for name in names]
    tests = [
        Test("/".join(name.folders), *name.case_name_and_stem(), name.path, answers)
        for name, answers in _without_chance_answers(_inputs_with_answers(names, files))
    ]
    used = {path for test in tests for path in test.paths}
    unpaired = [name for name in names if name.path not in used]
    incomplete = dict(_lacking_a_file(tests, unpaired))
    rest = [name for name in unpaired if name not in incomplete]
    return Pairing(
        sorted([*tests, *incomplete.values()], key=_natural_order),
        [name.path for name in rest if name.role and name.file != "a.out"],
        [name.path for name in rest if not name.role],
    )


def _self_contained_role_folders(names: Sequence[FileName]) -> set[str]:
    """Find folders such as in/ or out/ that hold both 1.in and 1.out, and so are a task's own."""
    roles: dict[str, set[bool]] = defaultdict(set)  # whether each file there is an input
    for name in (name for name in names if name.role_folder):
        marked = FileName(name.file).role
        for folder in folders_down_to(posixpath.dirname(name.path)):
            if is_word(ROLE_FOLDER, posixpath.basename(folder)):
                roles[folder].update([marked in INPUT_WORDS] if marked else [])
    with_partners = {posixpath.dirname(folder) for folder in roles if len(roles[folder]) < 2}
    return {folder for folder in roles if posixpath.dirname(folder) not in with_partners}


def _natural_order(test: Test) -> tuple[object, ...]:
    return natural_key(f"{test.folder}/{test.name}")


def _inputs_with_answers(names: Sequence[FileName], files: Mapping[str, Entry]) -> Inputs:
    """Attach the answers to the inputs, the most alike names first."""
    inputs: Inputs = {name: [] for name in _marked_inputs(names)}
    free = dict.fromkeys(name for name in names if name not in inputs)
    _attach(inputs, free, Distance.WORD, Distance.WORDS)
    if unmarked := _unmarked_inputs(free, files, is_last_resort=not inputs):
        for reading in unmarked:
            reading.name.take_for_input(reading)
            inputs[reading.name] = []
            del free[reading.name]
        _attach(inputs, free, Distance.WORD, Distance.WORDS)
    _attach(inputs, free, Distance.FOLDER)
    return inputs


def _marked_inputs(names: Sequence[FileName]) -> list[FileName]:
    """List the files that a word marks as inputs. Beside in/1.in, out/1.in is an answer."""
    marked = [name for name in names if name.role in INPUT_WORDS]
    in_folders = {(*name.folders, name.file) for name in marked if name.role_folder in INPUT_WORDS}
    return [
        name
        for name in marked
        if name.role_folder not in ANSWER_WORDS or (*name.folders, name.file) not in in_folders
    ]


def _attach(inputs: Inputs, free: dict[FileName, None], *distances: Distance) -> None:
    """Give each free file to the input that has the same name but for one place."""
    for distance in (each for each in distances if free):
        # One of two files in different folders may lie in no folder, or in a role's folder.
        kinds = [distance, Distance.WORDS] if distance is Distance.FOLDER else [distance]
        owners: dict[tuple[str, ...], list[Reading]] = defaultdict(list)
        for reading in (each for name in inputs for kind in kinds for each in name.readings(kind)):
            owners[reading.key].append(reading)
        for name in list(free):
            for reading in (
                r for kind in kinds[: 1 + bool(name.role_folder)] for r in name.readings(kind)
            ):
                found = owners.get(reading.key, ())
                if not found or (distance is not Distance.WORD and len(found) > 1):
                    continue
                answer = name.as_answer(reading, distance)
                if answer.trust or found[0].distance is not Distance.FOLDER:
                    for owner in found:
                        inputs[owner.name].append(answer)
                    del free[name]
                    break


def _unmarked_inputs(
    free: Collection[FileName], files: Mapping[str, Entry], *, is_last_resort: bool
) -> list[Reading]:
    """Find the inputs that no word marks, as in 1.dat with 1.ans.

    If no word marks the answers either, two sets must make up half of the numbered files, and the
    larger set holds the inputs.
    """
    sets = _pairs_by_words(free, is_last_resort=is_last_resort)
    least = max(2, sum("#" in shape_of(name.file) for name in free) / 4)
    inputs: dict[FileName, Reading] = {}
    taken: set[FileName] = set()
    # The surest words go first, since the "a" of 1a.txt marks no answer beside 1a.ans.
    for words in sorted(sets, key=lambda pair: (pair[1] not in ANSWER_WORDS, pair[1] not in TRUST)):
        pairs = [pair for pair in sets[words] if taken.isdisjoint(side.name for side in pair)]
        if words[1] not in TRUST:
            if inputs or len(pairs) < least or words[0] == words[1]:
                continue
            pairs = _with_inputs_first(pairs, files)
        for given, answer in pairs if len(pairs) > 1 else filter(_is_convincing_alone, pairs):
            inputs[given.name] = given
            taken |= {given.name, answer.name}
    return list(inputs.values())


def _pairs_by_words(
    free: Collection[FileName], *, is_last_resort: bool
) -> dict[tuple[str, str], list[ReadingPair]]:
    """Group the files whose names differ in one place, by the two words in that place."""
    by_key: dict[tuple[str, ...], list[Reading]] = defaultdict(list)
    for distance in (Distance.WORDS, Distance.WORD, Distance.FOLDER):
        for name in free:
            for reading in name.readings(distance):
                by_key[reading.key].append(reading)
    sets: dict[tuple[str, str], list[ReadingPair]] = defaultdict(list)
    for readings in by_key.values():
        if pair := _pair_among(readings, is_last_resort=is_last_resort):
            sets[pair[0].word, pair[1].word].append(pair)
    return sets


def _pair_among(readings: Sequence[Reading], *, is_last_resort: bool) -> ReadingPair | None:
    answers = [reading for reading in readings if reading.word in TRUST]
    others = [reading for reading in readings if not (reading.word in TRUST or reading.name.role)]
    if answers and others:
        return min(others, key=lambda other: other.word not in LIKELY_INPUT_WORDS), answers[0]
    if is_last_resort and len(readings) == len(others) == 2:
        first, second = sorted(others, key=lambda other: other.word)
        if re.search(r"\d", first.name.file) and not is_word(vocabulary.TEST_KIND, second.word):
            return first, second
    return None


def _with_inputs_first(pairs: list[ReadingPair], files: Mapping[str, Entry]) -> list[ReadingPair]:
    """Take for the inputs the set with a likely word, or else the set with the larger files."""
    first, second = (
        (side[0].word in LIKELY_INPUT_WORDS, sum(files[reading.name.path].size for reading in side))
        for side in zip(*pairs, strict=True)
    )
    return pairs if first >= second else [pair[::-1] for pair in pairs]


def _is_convincing_alone(pair: ReadingPair) -> bool:
    return bool(re.search(r"\d", pair[0].name.file)) or pair[1].word == "ans"


def _without_chance_answers(inputs: Inputs) -> Iterator[tuple[FileName, tuple[Answer, ...]]]:
    """Drop an answer under an unknown word, unless most inputs in its folder have such a one."""
    sizes = Counter(tuple(name.folders) for name in inputs)
    counts = Counter((*name.folders, each.glob) for name, its in inputs.items() for each in its)
    for name, its in inputs.items():
        least = max(2, sizes[tuple(name.folders)] // 2 + 1)
        yield name, tuple(a for a in its if a.trust or counts[(*name.folders, a.glob)] >= least)


def _lacking_a_file(
    tests: Sequence[Test], rest: Sequence[FileName]
) -> Iterator[tuple[FileName, Test]]:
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
