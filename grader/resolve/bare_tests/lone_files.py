"""Distinguishes an incomplete test case from an unrelated file, such as Makefile.in."""

import posixpath
import re
from collections.abc import Sequence

from grader.common import vocabulary
from grader.common.vocabulary import contains, matches_fully
from grader.resolve.bare_tests.file_names import mask_numbers
from grader.resolve.bare_tests.pairing import Test


def find_unrelated_files(tests: Sequence[Test]) -> dict[Test, str]:
    """Return the unpaired files that should not become cases, each with the reason to show."""
    answered = [test for test in tests if test.answers]
    folders = {test.folder for test in answered}
    patterns = {mask_numbers(test.input) for test in answered}
    auxiliary: dict[Test, str] = {}
    unnumbered: dict[Test, str] = {}
    for test in tests:
        if test.is_complete:
            continue
        if reason := _sample_or_generator_reason(test):
            auxiliary[test] = reason
        elif reason := _unusual_name_reason(test, folders, patterns):
            unnumbered[test] = reason
    cases = [test for test in tests if test not in auxiliary and test not in unnumbered]
    return auxiliary | _without_series_members(unnumbered, cases)


def _sample_or_generator_reason(test: Test) -> str:
    """Return the reason to ignore an unpaired sample or a generator's file, or else ""."""
    if test.has_sample_name or matches_fully(vocabulary.SAMPLE, posixpath.basename(test.folder)):
        return f"a sample with no {'answer' if test.has_input else 'input'}"
    return (
        "a file for the test generator"
        if matches_fully(vocabulary.GENERATOR_FOLDER, test.folder)
        else ""
    )


def _unusual_name_reason(test: Test, answered_folders: set[str], case_patterns: set[str]) -> str:
    """Return the reason to ignore an input that is not named like a case, or "" to keep it."""
    if re.search(r"\d", test.stem) or mask_numbers(test.input) in case_patterns:
        return ""
    if test.folder in answered_folders or contains(vocabulary.BUILD_TEMPLATE, test.input):
        return "it has no answer, and its name is unlike the other tests"
    if re.search(r"(?i)\.inp?$", test.input):
        return ""
    return "it has no answer, and its name has no number"


def _without_series_members(reasons: dict[Test, str], cases: Sequence[Test]) -> dict[Test, str]:
    prefixes = {(case.folder, re.split(r"\d", posixpath.basename(case.input))[0]) for case in cases}
    return {
        test: reason for test, reason in reasons.items() if not _continues_a_series(test, prefixes)
    }


def _continues_a_series(test: Test, prefixes: set[tuple[str, str]]) -> bool:
    """Return whether a test shares its prefix with numbered tests: test-b.inp and test-1.inp."""
    prefix = re.match(r".*[-_]", posixpath.basename(test.input))
    return bool(prefix and (test.folder, prefix[0]) in prefixes)
