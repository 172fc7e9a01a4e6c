"""Telling inputs from answers by their names, and pairing them up."""

import contextlib
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from grader.errors import GraderError
from grader.files.archives import is_archive
from grader.files.entries import Entry, disk_file
from grader.files.listing import Listing, open_listing
from grader.text import natural_key

INPUT_WORDS = r"input|inp|in"
ANSWER_WORDS = r"output|answer|out|ans|sol|ok"
ROLE = rf"(?:(?P<input>{INPUT_WORDS})|{ANSWER_WORDS})"
# An input and its answer differ only in ROLE, so `before` and `after` identify the case.
FILE_PATTERNS = [
    re.compile(pattern, re.IGNORECASE | re.DOTALL)
    for pattern in (
        rf"(?P<before>.+)\.{ROLE}(?P<after>)(?:\.txt)?",  # NAME.in
        rf"(?P<before>.+)\.{ROLE}(?P<after>\.\d[\w-]*)",  # task.in.1
        rf"(?P<before>){ROLE}(?P<after>[._-]?\d[\w-]*)(?:\.txt)?",  # input0.txt
        r"(?P<before>)(?:(?P<input>input|in)|output|out|answer)(?P<after>)(?:\.txt)?",  # 1/in
        r"(?P<before>\d+)(?P<after>)(?:\.a|(?P<input>))",  # Polygon's 01 and 01.a
    )
]
ROLE_FOLDER = re.compile(r"(?:(?P<input>inputs?|in)|outputs?|out|answers?|ans)", re.IGNORECASE)
# In a package, only these folders hold cases; others may hold examples or invalid inputs.
PACKAGE_FOLDERS = {
    "problem.yaml": ("data/sample/", "data/secret/"),
    "task.yaml": ("input/", "output/"),
    "problem.xml": ("tests/",),
}


@dataclass(frozen=True)
class Pair:
    """An input with its answer files: usually one, but there may be none or several."""

    name: str
    input: Entry
    answers: tuple[Entry, ...]


@dataclass(frozen=True)
class Pairing:
    pairs: list[Pair]
    stray_answers: list[Entry]


@contextlib.contextmanager
def open_pairs(path: Path) -> Iterator[Pairing]:
    """Pair up a folder, a zip archive or one input file, in natural order. No case is an error."""
    if not path.exists():
        raise GraderError(f"{path}: no such file or folder")
    if not (path.is_dir() or is_archive(path)):
        yield Pairing([_pair_single_file(path)], [])
        return
    with open_listing(path) as listing:
        pairing = pair_up(_within_packages(listing))
        if not pairing.pairs:
            raise GraderError(f"{path}: no test cases found", "expected NAME.in with NAME.out")
        yield pairing


def pair_up(listing: Listing) -> Pairing:
    inputs: dict[str, list[tuple[str, Entry]]] = defaultdict(list)
    answers: dict[str, list[tuple[str, Entry]]] = defaultdict(list)
    for path in sorted(listing, key=natural_key):
        if role := role_of(path):
            is_input, key, name = role
            (inputs if is_input else answers)[key.casefold()].append((name, listing[path]))
    pairs: dict[tuple[str, ...], Pair] = {}
    for key, same_key in inputs.items():
        candidates = answers.pop(key, [])
        for name, file in same_key:
            # Letter case counts only where it is all that tells two cases apart.
            own = [answer for its, answer in candidates if len(same_key) == 1 or its == name]
            identities = (file.identity, *(answer.identity for answer in own))
            pairs.setdefault(identities, Pair(name, file, tuple(own)))  # links count once
    shared = posixpath.commonpath([posixpath.dirname(p.name) for p in pairs.values()] or [""])
    named = [
        Pair(pair.name.removeprefix(f"{shared}/"), pair.input, pair.answers)
        for pair in pairs.values()
    ]
    strays = [file for files in answers.values() for name, file in files if name != "a"]  # a.out
    return Pairing(sorted(named, key=lambda pair: natural_key(pair.name)), strays)


def role_of(
    path: str, patterns: Sequence[re.Pattern[str]] = FILE_PATTERNS
) -> tuple[bool, str, str] | None:
    """Return whether `path` is an input, a key shared with its answer, and the case's name."""
    folder, file_name = posixpath.split(path)
    above, folder_name = posixpath.split(folder)
    role_folder = ROLE_FOLDER.fullmatch(folder_name)
    if role_folder:
        folder = above
    for pattern in patterns:
        if match := pattern.fullmatch(file_name):
            is_input, stem = match["input"] is not None, match["before"] + match["after"]
            if role_folder and file_name.isdigit():
                is_input = role_folder["input"] is not None
            name = stem if match["before"] else f"input{stem}"
            return is_input, posixpath.join(folder, stem), posixpath.join(folder, name)
    if role_folder and file_name.lower().endswith(".txt"):  # in/1.txt with out/1.txt
        name = posixpath.join(folder, file_name[:-4])
        return role_folder["input"] is not None, name, name
    return None


def _within_packages(listing: Listing) -> Listing:
    for path in list(listing):
        package, marker = posixpath.split(path.lower())
        top = posixpath.join(package, "")
        folders = tuple(top + folder for folder in PACKAGE_FOLDERS.get(marker, ()))
        if folders and any(name.lower().startswith(folders) for name in listing):
            listing = {
                name: file
                for name, file in listing.items()
                if name.lower().startswith(folders) or not name.lower().startswith(top)
            }
    return listing


def _pair_single_file(path: Path) -> Pair:
    """Find the case that `path` is the input or the answer of. Any other file is a lone input."""
    role = role_of(path.name)
    if role:
        siblings = {
            sibling.name: disk_file(sibling)
            for sibling in path.parent.iterdir()
            if (its := role_of(sibling.name)) and its[1].casefold() == role[1].casefold()
        }
        for pair in pair_up(siblings).pairs:
            if str(path) in (file.location for file in (pair.input, *pair.answers)):
                return pair
    return Pair(path.name, disk_file(path), ())
