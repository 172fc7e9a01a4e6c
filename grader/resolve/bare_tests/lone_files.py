"""Distinguish an incomplete test case from an unrelated file, such as Makefile.in."""

import posixpath
import re
from collections.abc import Sequence

from grader.common import vocabulary
from grader.common.vocabulary import contains, is_word
from grader.resolve.bare_tests.file_names import shape_of
from grader.resolve.bare_tests.pairing import Test


def lone_files(tests: Sequence[Test]) -> dict[Test, str]:
    """Find the files with no partner that are no cases either, each with the reason."""
    answered = [test for test in tests if test.answers]
    folders = {test.folder for test in answered}
    shapes = {shape_of(test.input) for test in answered}
    aside: dict[Test, str] = {}
    unnumbered: dict[Test, str] = {}
    for test in (test for test in tests if not (test.answers and test.has_input)):
        if reason := _why_aside(test):
            aside[test] = reason
        elif reason := _why_unlike_the_cases(test, folders, shapes):
            unnumbered[test] = reason
    cases = (test for test in tests if test not in aside and test not in unnumbered)
    starts = {(test.folder, re.split(r"\d", posixpath.basename(test.input))[0]) for test in cases}
    return aside | {
        test: reason for test, reason in unnumbered.items() if not _continues_a_series(test, starts)
    }


def _why_aside(test: Test) -> str:
    if test.has_sample_name or is_word(vocabulary.SAMPLE, posixpath.basename(test.folder)):
        return f"a sample with no {'answer' if test.has_input else 'input'}"
    return "a generator's file" if is_word(vocabulary.GENERATOR_FOLDER, test.folder) else ""


def _why_unlike_the_cases(test: Test, answered_folders: set[str], shapes: set[str]) -> str:
    if re.search(r"\d", test.stem) or shape_of(test.input) in shapes:
        return ""
    if test.folder in answered_folders or contains(vocabulary.BUILD_TEMPLATE, test.input):
        return "no answer, and named unlike the cases"
    return "" if re.search(r"(?i)\.inp?$", test.input) else "no answer, and no number in the name"


def _continues_a_series(test: Test, starts: set[tuple[str, str]]) -> bool:
    """Tell whether a test follows numbered ones, as test-b.inp follows test-1.inp."""
    start = re.match(r".*[-_]", posixpath.basename(test.input))
    return bool(start and (test.folder, start[0]) in starts)
