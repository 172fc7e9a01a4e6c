"""Builds a `Case` from each input file and its answer, for tests that have no config file.

If several files could be an input's answer, such as 1.out and 1.ans, this module chooses one.
"""

import filecmp
import logging
import posixpath
import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property, partial
from pathlib import Path

from grader.common.compare import line_difference
from grader.common.frozen import frozen
from grader.common.text import join_few
from grader.files.archives import without_compression_suffix
from grader.files.entries import entry_for_file
from grader.formats.line_ends import with_unix_line_ends
from grader.formats.package import MISSING_TEST_REMEDY, Package
from grader.formats.registry import TASK_FILE
from grader.resolve.answer_files import normalise_text_file
from grader.resolve.bare_tests.file_names import (
    AnswerCandidate,
    AnswerConfidence,
    NameDistance,
    has_conventional_name,
    mask_numbers,
    predict_partner_path,
)
from grader.resolve.bare_tests.locations import TestLocation, classify_test_folders
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.splitting import TaskTests
from grader.resolve.bare_tests.subtasks import CaseName
from grader.resolve.task_file.settings import SettingNeededError, TaskFile
from grader.task.cases import Case
from grader.task.task import Assumption

# Maps a rejected set of answer files, as (glob, masked input path), to the answer that replaced it.
RejectedAnswerSets = dict[tuple[str, str], AnswerCandidate]

log = logging.getLogger(__name__)


@frozen
class BareCases:
    """The cases built from a task's input and answer files, with the samples first."""

    cases: list[Case]
    names: list[CaseName]  # one for each case
    assumptions: list[Assumption]  # the guesses about which files are the answers

    @cached_property
    def _cases_by_input_size(self) -> dict[int, list[Case]]:
        cases_by_size = defaultdict(list)
        for case, name in zip(self.cases, self.names, strict=True):
            cases_by_size[name.size].append(case)
        return cases_by_size

    def has_duplicate(self, name: CaseName) -> bool:
        """Return whether another case has the same input and answer as the case `name`."""
        same_size = self._cases_by_input_size[name.size]
        [case] = (case for case in same_size if case.name == name.name)
        return any(other is not case and _have_same_files(other, case) for other in same_size)


def read_cases(package: Package, task_tests: TaskTests, task_file: TaskFile) -> BareCases:
    """Build a case for each test. A test that is in several subtask folders becomes one case."""
    tests = [*task_tests.samples, *task_tests.tests]
    locations, samples = classify_test_folders(tests, task_tests.structure), set(task_tests.samples)
    common_folder = posixpath.commonpath([test.folder for test in tests])
    answers, assumptions = _choose_answers(package, tests, task_file)
    answers |= _missing_answer_paths(tests, answers)
    copies = Path(tempfile.mkdtemp(dir=package.scratch))
    cases: dict[str, Case] = {}
    names: dict[str, CaseName] = {}
    cases_by_test_name: dict[str, list[str]] = defaultdict(list)
    for test in tests:
        name, stem = _case_name_and_stem(test, locations[test], common_folder)
        if name in cases:
            problem = f"the tests {cases[name].location} and {test.input} are both named {name}"
            package.refuse(problem, "rename or delete one of these two files")
        input_file = _path_as_plain_text(package, test.input, copies / f"{len(cases)}.in")
        answer = _path_as_plain_text(package, answers[test], copies / f"{len(cases)}.out")
        case = Case(name, package.display_path(test.input), input_file, answer, (1,))
        group = locations[test].group
        grouped = (other for other in cases_by_test_name[test.name] if names[other].groups)
        if group and (twin := next((n for n in grouped if _have_same_files(case, cases[n])), None)):
            log.debug("%s is a copy of case %s, which is now in %s too", case.location, twin, group)
            names[twin] = replace(names[twin], groups=(*names[twin].groups, group))
            continue
        cases_by_test_name[test.name].append(name)
        cases[name] = case
        size = 0 if input_file in package.missing_files else case.size
        file, groups = posixpath.basename(test.input), (group,) if group else ()
        names[name] = CaseName(name, stem, file, size, groups, test in samples)
    return BareCases(
        with_unix_line_ends(list(cases.values()), copies), list(names.values()), assumptions
    )


def _case_name_and_stem(test: Test, location: TestLocation, common_folder: str) -> tuple[str, str]:
    """Return a case's name with its folders, and its stem: ("sub1/03", "03") for sub1/03.in.

    A test whose file name has no number takes the name of its folder: Test01/T.INP gives "Test01".
    """
    folder = test.folder[len(common_folder) :].lstrip("/")
    folder_name = posixpath.basename(folder)
    is_shared_folder = folder_name in (location.group, posixpath.basename(location.folder))
    if folder and not is_shared_folder and not re.search(r"\d", test.stem):
        return folder, folder_name
    return posixpath.join(folder, test.name), test.stem


def _have_same_files(first: Case, second: Case) -> bool:
    pairs = ((first.input, second.input), (first.answer, second.answer))
    return all(
        a == b or (a.is_file() and b.is_file() and filecmp.cmp(a, b, False)) for a, b in pairs
    )


def _path_as_plain_text(package: Package, name: str, copy: Path) -> Path:
    path = _path_on_disk(package, name)
    return (
        path
        if path in package.missing_files
        else normalise_text_file(entry_for_file(path), copy, is_trusted=True)
    )


def _path_on_disk(package: Package, name: str) -> Path:
    """Return the path of a test file, which is first unpacked or decompressed if necessary."""
    holder, inner_name = package.split_at_archive(name)
    path = holder.test_file_path(inner_name, MISSING_TEST_REMEDY)
    if path in package.missing_files or without_compression_suffix(name) == name:
        return path
    return Path(package.listing.readable_entry(package.name_in_listing(name)).identity)


def _choose_answers(
    package: Package, tests: Sequence[Test], task_file: TaskFile
) -> tuple[dict[Test, str], list[Assumption]]:
    """Choose each test's answer file. Return the paths, and the guesses to report to the user.

    If the *.out files disagree with the more trusted *.ans files, no *.out file is used.
    """
    candidates = _candidate_answers_by_test(tests, task_file)
    counts = Counter(answer.glob for answers in candidates.values() for answer in answers)
    for answers in candidates.values():
        answers.sort(key=partial(_answer_preference_key, counts), reverse=True)
    rejected = _find_rejected_answer_sets(package, candidates, counts)
    chosen = {}
    for test, answers in candidates.items():
        if usable := [
            answer for answer in answers if (answer.glob, mask_numbers(test.input)) not in rejected
        ]:
            chosen[test] = usable[0]
    guesses = (
        []
        if task_file.has_any_key("answers")
        else list(_describe_chosen_answers(chosen.values(), rejected))
    )
    return {test: answer.path for test, answer in chosen.items()}, guesses


def _candidate_answers_by_test(
    tests: Sequence[Test], task_file: TaskFile
) -> dict[Test, list[AnswerCandidate]]:
    candidates = {test: list(test.answers) for test in tests}
    if task_file.has_any_key("answers") and not task_file.has_any_key("inputs"):
        return _answers_matching_globs(candidates, task_file)
    # A model solution is more reliable than an unknown extension.
    if task_file.has_any_key("model"):
        return {test: [answer for answer in test.answers if answer.trust] for test in tests}
    return candidates


def _answer_preference_key(
    glob_counts: Counter[str], answer: AnswerCandidate
) -> tuple[int, int, int]:
    return answer.trust, -answer.distance, glob_counts[answer.glob]


def _find_rejected_answer_sets(
    package: Package, candidates: dict[Test, list[AnswerCandidate]], glob_counts: Counter[str]
) -> RejectedAnswerSets:
    """Find the sets of answer files, such as *.out, that disagree with a more trusted set.

    Raise `SettingNeededError` if two sets disagree and neither is clearly more trusted.
    """
    rejected: RejectedAnswerSets = {}
    for test, answers in candidates.items():
        for other in answers[1:]:
            best, key = answers[0], (other.glob, mask_numbers(test.input))
            if key in rejected or not _answers_differ(package, best, other):
                continue
            is_best_rare = other.trust and 2 * glob_counts[best.glob] < glob_counts[other.glob]
            if is_best_rare or _answer_preference_key(glob_counts, best) == _answer_preference_key(
                glob_counts, other
            ):
                cause = f"{best.path} and {other.path} differ, and either may be the test's answer"
                remedy = f'name the right files in {TASK_FILE}, such as answers: "{best.glob}"'
                raise SettingNeededError(
                    f"{package.location}: {cause}", remedy, "answers", [best.glob, other.glob]
                )
            rejected[key] = best
    return rejected


def _describe_chosen_answers(
    chosen: Collection[AnswerCandidate], rejected: RejectedAnswerSets
) -> Iterator[Assumption]:
    """Yield a note that tells the user which files we took as the answers.

    There is no note if the files have usual names, such as 1.out, and no other file disagreed.
    """
    globs = sorted({answer.glob for answer in chosen})
    if rejected:
        is_marked = next(iter(rejected.values())).trust is AnswerConfidence.RIGHT
        reason = "mark them as correct" if is_marked else "fit the inputs best"
        winners = join_few(sorted({answer.glob for answer in rejected.values()}))
        losers = join_few(sorted({glob for glob, _ in rejected}))
        text = (
            f"The answers are the files {winners}, because their names {reason}."
            f" The files {losers} are different, and are not used."
        )
        yield Assumption("answers", text, globs)
    elif not all(map(_is_conventional_answer, chosen)):
        yield Assumption("answers", f"The answers are the files {join_few(globs)}.", globs)


def _is_conventional_answer(answer: AnswerCandidate) -> bool:
    return answer.distance < NameDistance.FOLDER and has_conventional_name(
        without_compression_suffix(answer.path)
    )


def _answers_matching_globs(
    candidates: dict[Test, list[AnswerCandidate]], task_file: TaskFile
) -> dict[Test, list[AnswerCandidate]]:
    """Keep only the possible answer files that match the `answers` setting in dreaming.yaml."""
    globs = [field.as_text().lower() for field in task_file["answers"].as_list()]
    known_globs = sorted({answer.glob for answers in candidates.values() for answer in answers})
    path_patterns = [
        pattern for glob in globs if glob not in known_globs for pattern in (glob, f"*/{glob}")
    ]

    def is_named(answer: AnswerCandidate) -> bool:
        return answer.glob in globs or any(
            fnmatchcase(answer.path.lower(), pattern) for pattern in path_patterns
        )

    kept = {test: list(filter(is_named, answers)) for test, answers in candidates.items()}
    if not any(kept.values()):
        remedy = (
            f"use one of these patterns: {join_few(known_globs)}"
            if known_globs
            else f'name the input files in {TASK_FILE} too, such as inputs: "*.in"'
        )
        task_file["answers"].refuse("matches no file that we can pair with an input file", remedy)
    return kept


def _answers_differ(package: Package, answer: AnswerCandidate, other: AnswerCandidate) -> bool:
    first, second = (_path_on_disk(package, candidate.path) for candidate in (answer, other))
    if not (first.is_file() and second.is_file()):
        return False
    with first.open("rb") as left, second.open("rb") as right:
        return bool(line_difference(left, right))


def _missing_answer_paths(tests: Sequence[Test], answers: dict[Test, str]) -> dict[Test, str]:
    """Return the path that the answer file would have, for each test that has no answer."""
    answered_by_pattern = {mask_numbers(test.input): test for test in answers}
    used_paths = {path for test in tests for path in test.paths}
    paths = {}
    for test in (test for test in tests if test not in answers):
        similar = answered_by_pattern.get(mask_numbers(test.input))
        likely_paths = (
            [predict_partner_path(answers[similar], similar.input, test.input)] if similar else []
        )
        likely_paths += (
            f"{test.input.removesuffix('.in')}.{ending}" for ending in ("out", "ans", "answer")
        )
        paths[test] = next(
            (path for path in likely_paths if path not in used_paths), f"{test.input}.absent"
        )
    return paths
