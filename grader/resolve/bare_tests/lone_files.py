"""Distinguishes an incomplete test case from an unrelated file, such as Makefile.in."""

import posixpath
import re
from collections.abc import Sequence

from grader.common import vocabulary
from grader.common.vocabulary import contains, matches_fully
from grader.resolve.bare_tests.file_names import mask_numbers
from grader.resolve.bare_tests.pairing import Test


def find_unrelated_files(tests: Sequence[Test]) -> dict[Test, str]:
    """Return the files that only look like tests, such as Makefile.in, with why each is ignored."""
    answered = [test for test in tests if test.answers]
    folders = {test.folder for test in answered}
    patterns = {mask_numbers(test.input) for test in answered}
    auxiliary: dict[Test, str] = {}
    unnumbered: dict[Test, str] = {}
    for test in tests:
        if test.is_complete:
            continue
        if reason := _reason_to_ignore_sample_or_generator_file(test):
            auxiliary[test] = reason
        elif reason := _reason_to_ignore_unusual_name(test, folders, patterns):
            unnumbered[test] = reason
    cases = [test for test in tests if test not in auxiliary and test not in unnumbered]
    return auxiliary | _without_files_named_like_cases(unnumbered, cases)


def _reason_to_ignore_sample_or_generator_file(test: Test) -> str:
    """Return why we ignore a sample that lacks a file, or a test generator's file, or else ""."""
    if test.has_sample_name or matches_fully(vocabulary.SAMPLE, posixpath.basename(test.folder)):
        return f"a sample with no {'answer' if test.has_input else 'input'}"
    return (
        "a file for the test generator"
        if matches_fully(vocabulary.GENERATOR_FOLDER, test.folder)
        else ""
    )


def _reason_to_ignore_unusual_name(
    test: Test, answered_folders: set[str], case_patterns: set[str]
) -> str:
    """Return why an input with no answer and an unusual name is ignored, or "" to keep it."""
    if re.search(r"\d", test.stem) or mask_numbers(test.input) in case_patterns:
        return ""
    if test.folder in answered_folders or contains(vocabulary.BUILD_TEMPLATE, test.input):
        return "it has no answer, and its name is unlike the other tests"
    if re.search(r"(?i)\.inp?$", test.input):
        return ""
    return "it has no answer, and its name has no number"


def _without_files_named_like_cases(
    reasons: dict[Test, str], cases: Sequence[Test]
) -> dict[Test, str]:
    prefixes = {(case.folder, re.split(r"\d", posixpath.basename(case.input))[0]) for case in cases}
    return {
        test: reason
        for test, reason in reasons.items()
        if not _shares_prefix_with_cases(test, prefixes)
    }


def _shares_prefix_with_cases(test: Test, prefixes: set[tuple[str, str]]) -> bool:
    """Return whether a name starts like those of numbered tests: test-b.inp and test-1.inp."""
    prefix = re.match(r".*[-_]", posixpath.basename(test.input))
    return bool(prefix and (test.folder, prefix[0]) in prefixes)
