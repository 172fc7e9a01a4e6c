"""Pairs input files with answer files by their names.

The paths of an input and its answer differ in one part: a word, an extension or a folder. A known
word, such as "in" or "ans", shows which file is the input. An unknown word is accepted only if a
whole set of files uses it.
"""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.text import natural_sort_key
from grader.common.vocabulary import (
    ANSWER_WORDS,
    INPUT_WORDS,
    LIKELY_INPUT_WORDS,
    contains_word,
    matches_fully,
)
from grader.files.entries import Entry
from grader.resolve.bare_tests.file_names import (
    CONFIDENCE_BY_WORD,
    AnswerCandidate,
    FileName,
    NameDistance,
    NameSplit,
    filter_data_files,
    folder_with_ancestors,
    mask_numbers,
    predict_partner_path,
)

ROLE_FOLDER = f"{vocabulary.INPUT_FOLDER}|{vocabulary.ANSWER_FOLDER}"

# The candidate answers for each input.
AnswersByInput = dict[FileName, list[AnswerCandidate]]
# The splits of an input's name and of its answer's name.
SplitPair = tuple[NameSplit, NameSplit]
SplitsByKey = dict[tuple[str, ...], list[NameSplit]]


@frozen
class Test:
    """The path of an input file, with the files that may be its answer."""

    folder: str  # the input's folder, without a component such as "input"
    name: str  # the case's name, such as "task.1a" or "input0"
    stem: str  # the file's name without the word for input, such as "task.1a" or "0"
    input: str  # if the file is absent, the path that it would have
    answers: tuple[AnswerCandidate, ...]
    has_input: bool = True

    @property
    def paths(self) -> list[str]:
        return [self.input, *(answer.path for answer in self.answers)]

    @property
    def is_complete(self) -> bool:
        """Whether the test has both an input and an answer."""
        return self.has_input and bool(self.answers)

    @property
    def has_sample_name(self) -> bool:
        return is_sample_name(self.stem)


def is_sample_name(stem: str) -> bool:
    return contains_word(vocabulary.SAMPLE, stem) or stem.lower().startswith("ex_")


@frozen
class Pairing:
    """The result of pairing files: the tests, and the data files that belong to no test."""

    tests: list[Test]  # in natural sort order, including tests with a missing file
    lone_answers: list[str]  # files that are named as answers, but match no test
    other_data_files: list[str]  # data files that are named as neither an input nor an answer


def pair_test_files(files: Mapping[str, Entry]) -> Pairing:
    """Pair inputs with answers by their names. A test with a missing file is kept."""
    names = _parse_names(files)
    tests = [
        Test("/".join(name.folders), *name.case_name_and_stem(), name.path, answers)
        for name, answers in _without_accidental_answers(_match_answers_to_inputs(names, files))
    ]
    used = {path for test in tests for path in test.paths}
    unpaired = [name for name in names if name.path not in used]
    incomplete = dict(_find_incomplete_tests(tests, unpaired))
    leftovers = [name for name in unpaired if name not in incomplete]
    return Pairing(
        sorted([*tests, *incomplete.values()], key=_test_sort_key),
        [name.path for name in leftovers if name.role and name.file != "a.out"],
        [name.path for name in leftovers if not name.role],
    )


def _parse_names(files: Mapping[str, Entry]) -> list[FileName]:
    names = [FileName(path) for path in filter_data_files(files)]
    if task_folders := _find_tasks_named_like_in_or_out(names):
        return [FileName(name.path, task_folders) for name in names]
    return names


def _find_tasks_named_like_in_or_out(names: Sequence[FileName]) -> set[str]:
    """Return the folders named like in/ or out/ that really hold a task with that name.

    Such a folder contains both inputs and answers, such as in/1.in and in/1.out.
    """
    roles: dict[str, set[bool]] = defaultdict(set)  # whether each file there is an input
    for name in (name for name in names if name.role_folder):
        role = FileName(name.file).role
        for folder in folder_with_ancestors(posixpath.dirname(name.path)):
            if matches_fully(ROLE_FOLDER, posixpath.basename(folder)):
                roles[folder].update([role in INPUT_WORDS] if role else [])
    with_partners = {posixpath.dirname(folder) for folder in roles if len(roles[folder]) < 2}
    return {folder for folder in roles if posixpath.dirname(folder) not in with_partners}


def _test_sort_key(test: Test) -> tuple[object, ...]:
    return natural_sort_key(f"{test.folder}/{test.name}")


def _match_answers_to_inputs(
    names: Sequence[FileName], files: Mapping[str, Entry]
) -> AnswersByInput:
    """Find the inputs and the possible answers of each. The most similar names are paired first."""
    inputs: AnswersByInput = {name: [] for name in _find_files_named_as_inputs(names)}
    unpaired = dict.fromkeys(name for name in names if name not in inputs)
    _attach_answers(inputs, unpaired, NameDistance.WORD, NameDistance.WORDS)
    if unmarked := _find_inputs_with_unknown_names(unpaired, files, is_last_resort=not inputs):
        for split in unmarked:
            split.name.mark_as_input(split)
            inputs[split.name] = []
            del unpaired[split.name]
        _attach_answers(inputs, unpaired, NameDistance.WORD, NameDistance.WORDS)
    _attach_answers(inputs, unpaired, NameDistance.FOLDER)
    return inputs


def _find_files_named_as_inputs(names: Sequence[FileName]) -> list[FileName]:
    """Return the files whose path marks them as inputs, such as 1.in or input/1.txt.

    The exception is out/1.in, which is an answer if in/1.in exists too.
    """
    marked = [name for name in names if name.role in INPUT_WORDS]
    in_folders = {(*name.folders, name.file) for name in marked if name.role_folder in INPUT_WORDS}
    return [
        name
        for name in marked
        if name.role_folder not in ANSWER_WORDS or (*name.folders, name.file) not in in_folders
    ]


def _attach_answers(
    inputs: AnswersByInput, unpaired: dict[FileName, None], *distances: NameDistance
) -> None:
    """Add each unpaired file to the possible answers of the input with a matching name.

    For example, 1.out is added to `inputs` under 1.in, and removed from `unpaired`.
    """
    for distance in distances:
        if not unpaired:
            return
        # With a different folder, one of the two files may be in no folder, or in one like "out".
        levels = [distance, NameDistance.WORDS] if distance is NameDistance.FOLDER else [distance]
        input_splits = _index_name_splits_by_key(inputs, levels)
        for name in list(unpaired):
            name_levels = levels if name.role_folder else [distance]
            splits = (split for level in name_levels for split in name.possible_splits(level))
            if match := _first_matching_answer(splits, input_splits, distance):
                answer, owners = match
                for owner in owners:
                    inputs[owner.name].append(answer)
                del unpaired[name]


def _index_name_splits_by_key(
    names: Collection[FileName], distances: Sequence[NameDistance]
) -> SplitsByKey:
    by_key: SplitsByKey = defaultdict(list)
    for name in names:
        for distance in distances:
            for split in name.possible_splits(distance):
                by_key[split.key].append(split)
    return by_key


def _first_matching_answer(
    splits: Iterable[NameSplit], input_splits: SplitsByKey, distance: NameDistance
) -> tuple[AnswerCandidate, list[NameSplit]] | None:
    """Try each way to split one file's name, until the rest of the name matches an input.

    Return the file as a possible answer, with the inputs that it matches, or None if there are
    none.
    """
    for split in splits:
        owners = input_splits.get(split.key)
        if not owners or (distance is not NameDistance.WORD and len(owners) > 1):
            continue
        answer = split.name.as_answer_candidate(split, distance)
        if answer.trust or owners[0].distance is not NameDistance.FOLDER:
            return answer, owners
    return None


def _find_inputs_with_unknown_names(
    unpaired: Collection[FileName], files: Mapping[str, Entry], *, is_last_resort: bool
) -> list[NameSplit]:
    """Return the inputs whose names have no word such as "in", for example 1.dat next to 1.ans.

    If neither name has a known word, as with 1.foo and 1.bar, the pairs must make up at least half
    of the numbered files. The larger files are then taken as the inputs.
    """
    pairs_by_words = _group_pairs_by_differing_words(unpaired, is_last_resort=is_last_resort)
    min_pairs = max(2, sum("#" in mask_numbers(name.file) for name in unpaired) / 4)
    inputs: dict[FileName, NameSplit] = {}
    taken: set[FileName] = set()
    # Try the most reliable words first: next to 1a.ans, the "a" in 1a.txt does not mean "answer".
    for words in sorted(
        pairs_by_words,
        key=lambda pair: (pair[1] not in ANSWER_WORDS, pair[1] not in CONFIDENCE_BY_WORD),
    ):
        pairs = [
            pair for pair in pairs_by_words[words] if taken.isdisjoint(side.name for side in pair)
        ]
        if words[1] not in CONFIDENCE_BY_WORD:
            if inputs or len(pairs) < min_pairs or words[0] == words[1]:
                continue
            pairs = _with_inputs_first(pairs, files)
        for input_split, answer in (
            pairs if len(pairs) > 1 else filter(_is_plausible_single_pair, pairs)
        ):
            inputs[input_split.name] = input_split
            taken |= {input_split.name, answer.name}
    return list(inputs.values())


def _group_pairs_by_differing_words(
    unpaired: Collection[FileName], *, is_last_resort: bool
) -> dict[tuple[str, str], list[SplitPair]]:
    """Pair the files whose paths differ in one word: 1.dat and 1.ans go under ("dat", "ans")."""
    by_key: dict[tuple[str, ...], list[NameSplit]] = defaultdict(list)
    for distance in (NameDistance.WORDS, NameDistance.WORD, NameDistance.FOLDER):
        for name in unpaired:
            for split in name.possible_splits(distance):
                by_key[split.key].append(split)
    pairs_by_words: dict[tuple[str, str], list[SplitPair]] = defaultdict(list)
    for splits in by_key.values():
        if pair := _choose_input_and_answer(splits, is_last_resort=is_last_resort):
            pairs_by_words[pair[0].word, pair[1].word].append(pair)
    return pairs_by_words


def _choose_input_and_answer(
    splits: Sequence[NameSplit], *, is_last_resort: bool
) -> SplitPair | None:
    """Return the input and the answer among files whose paths differ in one word, or None."""
    answers = [split for split in splits if split.word in CONFIDENCE_BY_WORD]
    others = [
        split for split in splits if not (split.word in CONFIDENCE_BY_WORD or split.name.role)
    ]
    if answers and others:
        return min(others, key=lambda other: other.word not in LIKELY_INPUT_WORDS), answers[0]
    if is_last_resort and len(splits) == len(others) == 2:
        first, second = sorted(others, key=lambda other: other.word)
        if re.search(r"\d", first.name.file) and not matches_fully(
            vocabulary.TEST_KIND, second.word
        ):
            return first, second
    return None


def _with_inputs_first(pairs: list[SplitPair], files: Mapping[str, Entry]) -> list[SplitPair]:
    """Order each pair as (input, answer).

    The inputs are the files with a word such as "dat" in their names, or else the larger files.
    """
    first, second = (
        (side[0].word in LIKELY_INPUT_WORDS, sum(files[split.name.path].size for split in side))
        for side in zip(*pairs, strict=True)
    )
    return pairs if first >= second else [pair[::-1] for pair in pairs]


def _is_plausible_single_pair(pair: SplitPair) -> bool:
    return bool(re.search(r"\d", pair[0].name.file)) or pair[1].word == "ans"


def _without_accidental_answers(
    inputs: AnswersByInput,
) -> Iterator[tuple[FileName, tuple[AnswerCandidate, ...]]]:
    """Drop a possible answer with an unknown ending, such as 1.foo, if it matches by accident.

    It is kept only if most inputs in the folder have a matching .foo file too.
    """
    input_counts = Counter(tuple(name.folders) for name in inputs)
    glob_counts = Counter(
        (*name.folders, answer.glob) for name, answers in inputs.items() for answer in answers
    )
    for name, answers in inputs.items():
        min_count = max(2, input_counts[tuple(name.folders)] // 2 + 1)
        yield (
            name,
            tuple(
                answer
                for answer in answers
                if answer.trust or glob_counts[(*name.folders, answer.glob)] >= min_count
            ),
        )


def _find_incomplete_tests(
    tests: Sequence[Test], unpaired: Sequence[FileName]
) -> Iterator[tuple[FileName, Test]]:
    """Yield the tests that lack a file: a lone 3.in or 3.out, if 1.in and 1.out are a pair."""
    if not unpaired:
        return
    inputs = {mask_numbers(test.input): test for test in tests if test.answers}
    answers = {
        mask_numbers(answer.path): (test, answer) for test in tests for answer in test.answers
    }
    for name in unpaired:
        pattern = mask_numbers(name.path)
        if "#" not in mask_numbers(name.file) and not name.role:
            continue
        if similar := inputs.get(pattern):
            yield name, _renumbered_test(similar, similar.input, name.path, ())
        elif pattern in answers and "#" in pattern and answers[pattern][1].trust:
            similar, answer = answers[pattern]
            test = _renumbered_test(
                similar, answer.path, name.path, (answer._replace(path=name.path),)
            )
            yield name, replace(test, has_input=False)


def _renumbered_test(
    similar: Test, old: str, new: str, answers: tuple[AnswerCandidate, ...]
) -> Test:
    """Return a copy of the test `similar` under another number, with the given answer files.

    If `old` is "1.in" and `new` is "3.in", test 1 becomes test 3.
    """
    folder = predict_partner_path(similar.folder, posixpath.dirname(old), posixpath.dirname(new))
    name, stem = (predict_partner_path(name, old, new) for name in (similar.name, similar.stem))
    return Test(folder, name, stem, predict_partner_path(similar.input, old, new), answers)
