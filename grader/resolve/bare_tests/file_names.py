"""Parse the name of a test file: input or answer, and how the matching file may be named."""

import posixpath
import re
from collections.abc import Collection, Iterable, Iterator
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from grader.common import vocabulary
from grader.common.vocabulary import INPUT_WORDS, ROLE_WORDS, is_word
from grader.files.archives import (
    has_archive_name,
    without_archive_ending,
    without_compression_suffix,
)
from grader.languages import SUFFIXES

WORD = re.compile(r"(?i:input|output)|[A-Z]?(?:(?!input|output)[a-z])+|[A-Z]+(?![a-z])|[^\W\d_]+")
TEXT_ENDING = re.compile(r"(?i)(?<=.)\.(txt|dat)$")
ENDINGS = re.compile(r"(?<=.)(\.[^\W\d_]+)*$")
LAST_INPUT_WORD = re.compile(
    r"(?i)(?<![a-z])(?:input|inp|in)(?![a-z])(?!.*(?<![a-z])in(?:p|put)?(?![a-z]))"
)


class Trust(IntEnum):
    """How surely a word marks the right answers."""

    UNKNOWN = 0
    OUTPUT = 1  # a solution's own outputs are often saved under such a word
    RIGHT = 2


TRUST = dict.fromkeys(vocabulary.OUTPUT_WORDS, Trust.OUTPUT)
TRUST |= dict.fromkeys(vocabulary.RIGHT_ANSWER_WORDS, Trust.RIGHT)


class Distance(IntEnum):
    """How much tells the name of an answer from that of its input."""

    WORD = 0  # as 1.out from 1.in
    WORDS = 1  # as output1.ans from Input1.txt
    FOLDER = 2  # as expected/1.txt from tests/1.txt


class Answer(NamedTuple):
    """A file that may be a test's answer."""

    path: str
    glob: str  # names the set that the file is of, as in "*.ans" or "expected/*.txt"
    trust: Trust
    distance: Distance


class Reading(NamedTuple):
    """A file's name with one place left open."""

    key: tuple[str, ...]  # all but that place, and so the same for an input and its answer
    word: str  # what stands in that place, in lower case
    name: "FileName"
    distance: Distance


class FileName:
    """A data file's path, with the ways to read it."""

    def __init__(self, path: str, task_folders: Collection[str] = ()) -> None:
        """`task_folders` are called in, out or the like, but are known to give no file a role."""
        self.path = path
        *self.folders, self.file = without_compression_suffix(path).split("/")
        places = [
            at for at, each in enumerate(self.folders) if is_word(vocabulary.INPUT_FOLDER, each)
        ]
        if self.folders and is_word(vocabulary.ANSWER_FOLDER, self.folders[-1]):
            places.append(-1)
        if task_folders:
            above = folders_down_to("/".join(self.folders))
            places = [at for at in places if above[at + (at >= 0)] not in task_folders]
        # A folder such as "inputs", as "input". It is taken out of `folders`.
        self.role_folder = _singular(self.folders.pop(places[-1])) if places else ""
        self._text = TEXT_ENDING.sub("", self.file)
        self._ending = _endings(self._text)
        self._words = list(WORD.finditer(self._text))
        self._mark = next((m for m in self._words[::-1] if m[0].lower() in ROLE_WORDS), None)
        # In input1.exp the ending decides, but in task.in.a the "a" is the case.
        if self._ending and not re.fullmatch(r"(\.[a-z]{1,2})?", self._around(self._mark)[1]):
            self._mark = None
        # The word that makes the file an input or an answer, or "".
        self.role = self._mark[0].lower() if self._mark else self.role_folder
        if not self._mark and self._ending and self.role_folder in INPUT_WORDS:
            self.role = ""  # in/1.cor
        if not self.role and self.file.isdigit():  # Polygon's 01
            self.role = "in"

    def _around(self, word: re.Match[str] | None) -> tuple[str, str]:
        if not word:
            return self._text, ""
        return re.sub(r"[._-]$", "", self._text[: word.start()]), self._text[word.end() :]

    @cached_property
    def _loose_stem(self) -> str:
        """Return the name without its endings, its words for roles and its letter case."""
        stem = self._text.removesuffix(self._ending)
        stem = WORD.sub(lambda word: "" if word[0].lower() in ROLE_WORDS else word[0], stem)
        return re.sub(r"[._ -]+", ".", stem).strip(".").casefold()

    def readings(self, distance: Distance) -> Iterator[Reading]:
        folder, own = "/".join(self.folders), self.role or self._ending.rpartition(".")[2].lower()
        if distance is Distance.WORD:
            for word in [self._mark] if self.role else self._words:
                key = (folder, *self._around(word))
                yield Reading(key, word[0].lower() if word else own, self, distance)
        elif distance is Distance.WORDS:
            yield Reading((folder.casefold(), self._loose_stem), own, self, distance)
        else:
            for at, name in enumerate(self.folders):
                rest = "/".join(self.folders[:at] + self.folders[at + 1 :]).casefold()
                yield Reading((rest, self._loose_stem), _singular(name), self, distance)

    def take_for_input(self, reading: Reading) -> None:
        words = (each for each in self._words if reading.distance is Distance.WORD)
        self._mark = next((each for each in words if each[0].lower() == reading.word), None)
        self.role = "in"

    def around_role(self) -> tuple[str, str]:
        """Return what stands before and after the word for the file's role."""
        return self._around(self._mark)

    def case_name_and_stem(self) -> tuple[str, str]:
        before, after = self._around(self._mark)
        return before + after if before else f"input{after}", (before + after).strip("._-")

    def as_answer(self, reading: Reading, distance: Distance) -> Answer:
        ending = _endings(self.file)
        words = (each[0].lower() for each in WORD.finditer(self.file.removesuffix(ending)))
        marks = [each for each in words if each in ROLE_WORDS or each == reading.word]
        own = {self.role_folder, reading.word if reading.distance is Distance.FOLDER else ""}
        folders = [each for each in self.path.split("/")[:-1] if _singular(each) in own]
        glob = "/".join([*folders, "*".join(["", *marks, ending])]).lower()
        trust = max(TRUST.get(each, Trust.UNKNOWN) for each in (reading.word, self.role_folder))
        return Answer(self.path, glob, trust, distance)


def _singular(folder: str) -> str:
    return folder.lower() if folder.lower() in ("ans", "res") else folder.lower().removesuffix("s")


def _endings(name: str) -> str:
    match = ENDINGS.search(name)
    return match[0] if match else ""


def data_files(files: Iterable[str]) -> Iterator[str]:
    """Leave out sources, what is built from those, documents and archives."""
    split = {path: posixpath.splitext(without_compression_suffix(path)) for path in files}
    programs = {stem for stem, ending in split.values() if ending.lower() in SUFFIXES}
    for path, (stem, ending) in split.items():
        is_input = is_word(rf"(?:{'|'.join(INPUT_WORDS)})\d+", posixpath.basename(stem))
        is_built = stem in programs and ending in ("", ".o") and not is_input
        is_code = ending.lower() in SUFFIXES or is_built
        if not (
            is_code or is_word(vocabulary.NOT_DATA_FILE, stem + ending) or has_archive_name(path)
        ):
            yield path


def has_usual_name(path: str) -> bool:
    """Tell whether a test file follows one of the documented naming conventions."""
    return is_word(vocabulary.USUAL_TEST_PATH, path)


def is_tests_folder(name: str) -> bool:
    return is_word(vocabulary.TESTS_FOLDER, without_archive_ending(name))


def is_samples_folder(name: str) -> bool:
    return is_word(vocabulary.SAMPLES_FOLDER, without_archive_ending(name))


def folders_down_to(folder: str) -> list[str]:
    """List the folders from the top to this one, as in "", "a", "a/b"."""
    parts = folder.split("/") if folder else []
    return ["/".join(parts[:end]) for end in range(len(parts) + 1)]


def is_under(path: str, folder: str) -> bool:
    return not folder or path == folder or path.startswith(f"{folder}/")


def answer_name_for(input_name: str) -> str:
    """Name the file that is surely an input's answer, as ans.txt is for input.txt."""
    name = LAST_INPUT_WORD.sub("ans", input_name)
    return name if name != input_name else f"{posixpath.splitext(name)[0]}.ans"


def shape_of(path: str) -> str:
    """Blank out what tells the tests of one series apart: numbers, and letters that follow them."""
    return re.sub(r"\d+[a-z]*", "#", path)


def predict_partner_path(partner: str, old: str, new: str) -> str:
    """Predict a partner's path: given 1.out as the partner of 1.in, return 2.out for 2.in."""
    before, after = (re.findall(r"\d+[a-z]*", each) for each in (old, new))
    parts = re.split(r"(\d+[a-z]*)", partner)
    for at, was, now in zip(range(len(parts) - 2, 0, -2), before[::-1], after[::-1], strict=False):
        parts[at] = now if parts[at] == was else parts[at]
    return "".join(parts)
