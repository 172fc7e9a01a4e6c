"""Chooses the answer file's name for `stress -o`, and records which files `stress` has saved."""

import os
import re
from pathlib import Path

from grader.common.cache import Cache, cache_key
from grader.files.entries import entry_for_file, scan_folder
from grader.resolve.bare_tests.file_names import answer_name_for, mask_numbers, predict_partner_path
from grader.resolve.bare_tests.pairing import pair_test_files


def answer_path(target: Path) -> Path:
    """Return where to save the answer for the input file `target`.

    An existing answer file is reused. Otherwise the name follows the other tests in the folder: for
    example, "in2" gets "out2" if "in1" has "out1".
    """
    entries = scan_folder(str(target.parent), "", follow_links=True)
    files = {file.path: file for file in entries if not file.is_folder and file.path != "a.out"}
    tests = pair_test_files(files | {target.name: entry_for_file(target)}).tests
    answers = {
        test.input: max(test.answers, key=lambda answer: answer.trust)
        for test in tests
        if test.answers
    }
    existing = answers.get(target.name)
    # An unnumbered file, such as output.txt, may be the solution's own output.
    if existing and re.search(r"\d", target.name):
        return target.with_name(existing.path)
    for name, answer in answers.items():
        if "#" in mask_numbers(name) and mask_numbers(name) == mask_numbers(target.name):
            return target.with_name(predict_partner_path(answer.path, name, target.name))
    return target.with_name(answer_name_for(target.name))


class SavedInputs:
    """Records the input files that `stress -o` saved, so that a later run may overwrite them.

    Official test files are never overwritten.
    """

    def __init__(self, cache: Cache) -> None:
        self._cache = cache

    def add(self, path: Path) -> None:
        if key := _file_cache_key(path):
            self._cache.store(key, b"")

    def has(self, path: Path) -> bool:
        key = _file_cache_key(path)
        return bool(key) and self._cache.load(key) is not None


def _file_cache_key(path: Path) -> str:
    """Return a cache key from a file's path, size and mtime, or "" if it is not a regular file."""
    if not os.path.isfile(path):
        return ""
    status = path.stat()
    return cache_key("saved", os.path.realpath(path), f"{status.st_size} {status.st_mtime_ns}")
