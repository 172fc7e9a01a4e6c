"""Saving an input so that it counts among the tests: its answer's name, and whose it is."""

import os
import re
from pathlib import Path

from grader.common.cache import Cache, cache_key
from grader.files.entries import disk_file, scan_folder
from grader.resolve.bare_tests.file_names import answer_name_for, predict_partner_path, shape_of
from grader.resolve.bare_tests.pairing import pair_up


def answer_path(target: Path) -> Path:
    """Return the input's answer if it has one, or else a name like its neighbours' answers."""
    entries = scan_folder(str(target.parent), "", follow_links=True)
    files = {each.path: each for each in entries if not each.is_folder and each.path != "a.out"}
    tests = pair_up(files | {target.name: disk_file(target)}).tests
    answered = {
        test.input: max(test.answers, key=lambda each: each.trust) for test in tests if test.answers
    }
    own = answered.get(target.name)
    if own and re.search(r"\d", target.name):  # else output.txt may be the solution's own
        return target.with_name(own.path)
    for name, answer in answered.items():
        if "#" in shape_of(name) and shape_of(name) == shape_of(target.name):
            return target.with_name(predict_partner_path(answer.path, name, target.name))
    return target.with_name(answer_name_for(target.name))


class SavedInputs:
    """Remembers the files that `stress` has saved, to tell them from a download's own tests."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache

    def add(self, path: Path) -> None:
        if key := _key_of(path):
            self._cache.keep(key, b"")

    def has(self, path: Path) -> bool:
        key = _key_of(path)
        return bool(key) and self._cache.recall(key) is not None


def _key_of(path: Path) -> str:
    """Return a key that changes when a file does, or "" for what is no regular file."""
    if not os.path.isfile(path):
        return ""
    status = path.stat()
    return cache_key("saved", os.path.realpath(path), f"{status.st_size} {status.st_mtime_ns}")
