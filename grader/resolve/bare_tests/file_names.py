"""Parses test file names, to tell inputs from answers and to match 1.in with 1.out."""

import posixpath
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from grader.common import vocabulary
from grader.common.vocabulary import INPUT_WORDS, ROLE_WORDS, matches_fully
from grader.files.archives import (
    has_archive_name,
    without_archive_ending,
    without_compression_suffix,
)
from grader.languages import SUFFIXES

WORD = re.compile(r"(?i:input|output)|[A-Z]?(?:(?!input|output)[a-z])+|[A-Z]+(?![a-z])|[^\W\d_]+")
TEXT_EXTENSION = re.compile(r"(?i)(?<=.)\.(txt|dat)$")
EXTENSIONS = re.compile(r"(?<=.)(\.[^\W\d_]+)*$")
LAST_INPUT_WORD = re.compile(
    r"(?i)(?<![a-z])(?:input|inp|in)(?![a-z])(?!.*(?<![a-z])in(?:p|put)?(?![a-z]))"
)


class AnswerConfidence(IntEnum):
    """How strongly a word in a file's name suggests that the file is the correct answer."""

    UNKNOWN = 0
    OUTPUT = 1  # a word such as "out", which is also used for a solution's saved output
    RIGHT = 2


CONFIDENCE_BY_WORD = dict.fromkeys(vocabulary.OUTPUT_WORDS, AnswerConfidence.OUTPUT)
CONFIDENCE_BY_WORD |= dict.fromkeys(vocabulary.RIGHT_ANSWER_WORDS, AnswerConfidence.RIGHT)


class NameDistance(IntEnum):
    """How much an answer's path differs from the path of its input."""

    WORD = 0  # one word differs: 1.in and 1.out
    WORDS = 1  # several words or the letter case differ: Input1.txt and output1.ans
    FOLDER = 2  # a folder differs: tests/1.txt and expected/1.txt


class AnswerCandidate(NamedTuple):
    """A file that may be a test's answer."""

    path: str
    glob: str  # matches all answers named like this one: "*.ans" or "expected/*.txt"
    trust: AnswerConfidence
    distance: NameDistance


class NameSplit(NamedTuple):
    """A file's path, split into one `word` and the remaining text, which is called the `key`.

    Two files with the same key may be an input and its answer. For example, 1.in and 1.out have the
    same key, and the words "in" and "out".
    """

    key: tuple[str, ...]  # the path without the word, which an input shares with its answer
    word: str  # in lower case
    name: "FileName"
    distance: NameDistance


class FileName:
    """The parsed path of a data file, with its role (input or answer) if the name shows one."""

    def __init__(self, path: str, task_folders: Collection[str] = ()) -> None:
        """Parse the path of a file that may be a test's input or answer.

        A folder named "in" or "out" usually shows what its files are. The folders in `task_folders`
        do not, because they hold a task that happens to have such a name.
        """
        self.path = path
        *self.folders, self.file = without_compression_suffix(path).split("/")
        index = _role_folder_index(self.folders, task_folders)
        # A folder such as "inputs", in the singular. It is removed from `folders`.
        self.role_folder = "" if index is None else _singular_folder_name(self.folders.pop(index))
        self._text = TEXT_EXTENSION.sub("", self.file)
        self._extension = _extensions_of(self._text)
        self._words = list(WORD.finditer(self._text))
        self._role_word = self._find_role_word()
        # The word that makes the file an input or an answer, or "".
        self.role = self._role_word[0].lower() if self._role_word else self.role_folder
        if not self._role_word and self._extension and self.role_folder in INPUT_WORDS:
            self.role = ""  # in/1.cor may be an answer
        if not self.role and self.file.isdigit():  # Polygon names its inputs 01, 02 and so on
            self.role = "in"

    def _find_role_word(self) -> re.Match[str] | None:
        """Return the last word in the name that marks an input or an answer, such as "in" or "ans".

        Return None for a name like input1.exp, where the extension matters more than the word.
        """
        match = next((word for word in self._words[::-1] if word[0].lower() in ROLE_WORDS), None)
        # In input1.exp the extension decides the role, but in task.in.a the "a" names the case.
        if self._extension and not re.fullmatch(
            r"(\.[a-z]{1,2})?", self._text_around_word(match)[1]
        ):
            return None
        return match

    def _text_around_word(self, word: re.Match[str] | None) -> tuple[str, str]:
        if not word:
            return self._text, ""
        return re.sub(r"[._-]$", "", self._text[: word.start()]), self._text[word.end() :]

    @cached_property
    def _normalised_stem(self) -> str:
        """Return the name in lower case, without extensions or role words such as "input"."""
        stem = self._text.removesuffix(self._extension)
        stem = WORD.sub(lambda word: "" if word[0].lower() in ROLE_WORDS else word[0], stem)
        return re.sub(r"[._ -]+", ".", stem).strip(".").casefold()

    def possible_splits(self, distance: NameDistance) -> Iterator[NameSplit]:
        """Yield each way to remove one word from the path: 1.in gives the word "in" and the rest.

        `distance` says how much this path may differ from that of the file to be paired with it.
        """
        folder, role_word = (
            "/".join(self.folders),
            self.role or self._extension.rpartition(".")[2].lower(),
        )
        if distance is NameDistance.WORD:
            for word in [self._role_word] if self.role else self._words:
                key = (folder, *self._text_around_word(word))
                yield NameSplit(key, word[0].lower() if word else role_word, self, distance)
        elif distance is NameDistance.WORDS:
            yield NameSplit((folder.casefold(), self._normalised_stem), role_word, self, distance)
        else:
            for index, name in enumerate(self.folders):
                other_folders = "/".join(
                    self.folders[:index] + self.folders[index + 1 :]
                ).casefold()
                yield NameSplit(
                    (other_folders, self._normalised_stem),
                    _singular_folder_name(name),
                    self,
                    distance,
                )

    def mark_as_input(self, split: NameSplit) -> None:
        """Treat this file as an input, and `split.word` as the sign of that: "dat" in 1.dat."""
        words = (word for word in self._words if split.distance is NameDistance.WORD)
        self._role_word = next((word for word in words if word[0].lower() == split.word), None)
        self.role = "in"

    def text_around_role(self) -> tuple[str, str]:
        """Return the parts of the name before and after the word such as "in" or "ans"."""
        return self._text_around_word(self._role_word)

    def case_name_and_stem(self) -> tuple[str, str]:
        before, after = self._text_around_word(self._role_word)
        return before + after if before else f"input{after}", (before + after).strip("._-")

    def as_answer_candidate(self, split: NameSplit, distance: NameDistance) -> AnswerCandidate:
        """Describe this file as a possible answer, with a glob such as *.out for files like it."""
        extension = _extensions_of(self.file)
        words = (match[0].lower() for match in WORD.finditer(self.file.removesuffix(extension)))
        role_words = [word for word in words if word in ROLE_WORDS or word == split.word]
        role_folders = {
            self.role_folder,
            split.word if split.distance is NameDistance.FOLDER else "",
        }
        folders = [
            folder
            for folder in self.path.split("/")[:-1]
            if _singular_folder_name(folder) in role_folders
        ]
        glob = "/".join([*folders, "*".join(["", *role_words, extension])]).lower()
        trust = max(
            CONFIDENCE_BY_WORD.get(word, AnswerConfidence.UNKNOWN)
            for word in (split.word, self.role_folder)
        )
        return AnswerCandidate(self.path, glob, trust, distance)


def _role_folder_index(folders: Sequence[str], task_folders: Collection[str]) -> int | None:
    """Return the index of the innermost folder named like "inputs" or "answers", or None.

    A name like "answers" counts only for the folder that directly contains the file.
    """
    indices = [i for i, name in enumerate(folders) if matches_fully(vocabulary.INPUT_FOLDER, name)]
    if folders and matches_fully(vocabulary.ANSWER_FOLDER, folders[-1]):
        indices.append(len(folders) - 1)
    indices = [i for i in indices if "/".join(folders[: i + 1]) not in task_folders]
    return indices[-1] if indices else None


def _singular_folder_name(folder: str) -> str:
    return folder.lower() if folder.lower() in ("ans", "res") else folder.lower().removesuffix("s")


def _extensions_of(name: str) -> str:
    match = EXTENSIONS.search(name)
    return match[0] if match else ""


def filter_data_files(files: Iterable[str]) -> Iterator[str]:
    """Yield the files that could be test data. Skip sources, binaries, documents and archives."""
    stems_and_endings = {
        path: posixpath.splitext(without_compression_suffix(path)) for path in files
    }
    source_stems = {
        stem for stem, ending in stems_and_endings.values() if ending.lower() in SUFFIXES
    }
    for path, (stem, ending) in stems_and_endings.items():
        is_input = matches_fully(rf"(?:{'|'.join(INPUT_WORDS)})\d+", posixpath.basename(stem))
        is_built = stem in source_stems and ending in ("", ".o") and not is_input
        is_code = ending.lower() in SUFFIXES or is_built
        if not (
            is_code
            or matches_fully(vocabulary.NOT_DATA_FILE, stem + ending)
            or has_archive_name(path)
        ):
            yield path


def has_conventional_name(path: str) -> bool:
    """Return whether a test file has a standard name from the manual, such as 1.in or 1.out."""
    return matches_fully(vocabulary.USUAL_TEST_PATH, path)


def is_tests_folder(name: str) -> bool:
    return matches_fully(vocabulary.TESTS_FOLDER, without_archive_ending(name))


def is_samples_folder(name: str) -> bool:
    return matches_fully(vocabulary.SAMPLES_FOLDER, without_archive_ending(name))


def folder_with_ancestors(folder: str) -> list[str]:
    """Return a folder and its ancestors, outermost first: "a/b" gives ["", "a", "a/b"]."""
    parts = folder.split("/") if folder else []
    return ["/".join(parts[:end]) for end in range(len(parts) + 1)]


def is_under_folder(path: str, folder: str) -> bool:
    return not folder or path == folder or path.startswith(f"{folder}/")


def answer_name_for(input_name: str) -> str:
    """Return an unambiguous name for an input's answer file: input.txt gives ans.txt."""
    name = LAST_INPUT_WORD.sub("ans", input_name)
    return name if name != input_name else f"{posixpath.splitext(name)[0]}.ans"


def mask_numbers(path: str) -> str:
    """Replace each number, and any letters after it, with "#": "sub1/2a.in" gives "sub#/#.in"."""
    return re.sub(r"\d+[a-z]*", "#", path)


def predict_partner_path(partner: str, old: str, new: str) -> str:
    """Predict a path from an example pair: if 1.in goes with 1.out, then 2.in goes with 2.out.

    In this example `old` is 1.in, `partner` is 1.out and `new` is 2.in. The result is 2.out.
    """
    old_numbers, new_numbers = (re.findall(r"\d+[a-z]*", path) for path in (old, new))
    parts = re.split(r"(\d+[a-z]*)", partner)
    for index, old_number, new_number in zip(
        range(len(parts) - 2, 0, -2), old_numbers[::-1], new_numbers[::-1], strict=False
    ):
        parts[index] = new_number if parts[index] == old_number else parts[index]
    return "".join(parts)
