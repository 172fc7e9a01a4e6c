"""Decide which tests are for which solution, when one folder has several problems."""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import field
from functools import cached_property

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.text import join_few
from grader.common.vocabulary import contains, matches_fully
from grader.resolve.bare_tests.file_names import FileName, mask_numbers
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.decision import decide_by_rules
from grader.resolve.matching import SEPARATOR, name_key, name_prefixes, without_version

# The ID of a problem in a contest round, such as A, B2 or 1850C.
PROBLEM_ID = r"\d*[a-z]\d?"
FOR_ANOTHER_PROBLEM = "named for another problem"


@frozen
class NamedTest:
    """A test with a normalised name, such as "a_1", to match it to a solution such as a.cpp."""

    test: Test
    name: str  # in lower case and without the word for input, such as "a_1", or "" for input.txt

    @cached_property
    def name_without_number(self) -> str:
        """The name without the test number, such as "walk" for walk_1.in."""
        numbered = re.fullmatch(rf"(.+?)(?:{SEPARATOR}\d+[a-z]?)+", self.name)
        if numbered and not numbered[1].isdigit():
            return numbered[1]
        return "" if numbered else re.sub(r"(?<!\d)\d{1,2}$|^\d{1,2}[a-z]$|^0\d+$", "", self.name)

    @property
    def is_numbered(self) -> bool:
        return self.name_without_number != self.name

    @cached_property
    def has_neutral_name(self) -> bool:
        """Whether the name is generic, like sample-1 or in2, and so identifies no problem."""
        return not self.name_without_number or matches_fully(
            rf"(?:{vocabulary.OWN_TEST_NAME})(?![a-z]).*|\d+", self.name_without_number
        )

    def naming_pattern_after(self, start: str) -> str:
        """Return the test's folder and name without the prefix `start`, with numbers as #.

        For example, walk_1.in with `start` "walk" gives "/_#". Tests named in the same style match.
        """
        return f"{self.test.folder.removesuffix(start)}/{mask_numbers(self.name[len(start) :])}"


def make_named_test(test: Test, sources: Collection[str]) -> NamedTest:
    """Wrap `test` with a normalised name. Both walk_1.in and walk/1.in become "walk_1"."""
    folder = posixpath.basename(test.folder)
    is_role = matches_fully(rf"{vocabulary.TESTS_FOLDER}|{vocabulary.SAMPLES_FOLDER}", folder)
    is_role &= not ("/" in test.folder and name_key(folder) in sources)
    words = ["" if is_role else folder, *FileName(test.input).text_around_role()]
    return NamedTest(test, name_key("_".join(filter(None, (word.strip("._- ") for word in words)))))


@frozen
class ChosenTests:
    """The tests chosen for one solution, and the reason why each other test was left out."""

    tests: list[NamedTest]
    unused: dict[NamedTest, str] = field(default_factory=dict)  # each other test, with the reason
    problems: Collection[str] = ()  # the names of the folder's other problems
    warning: str = ""  # a warning that the tests may belong to another problem


@frozen
class SourceFacts:
    """What we know about a solution's source file that helps to choose its tests."""

    file: str
    key: str  # the file's stem in lower case
    mentions: Callable[[str], bool]  # whether the source code quotes a given file name
    is_copy_of: Callable[[str], bool]  # whether the source with another key has the same text
    may_be_solution: Callable[[str], bool]  # false for the key of a bundle or a checker
    has_stated_tests: bool = False  # whether cph has tests for it
    helpers: Collection[str] = ()  # the keys of the task's own programs, such as its interactor


class FolderIndex:
    """The solutions and tests of one folder, indexed by name so that matching them is fast."""

    def __init__(self, sources: Collection[str], tests: Sequence[NamedTest]) -> None:
        self.sources = set(sources)
        self.tests = tests
        self._labels = Counter(test.name_without_number for test in tests)
        self.names = {test.name for test in tests}
        self.starting_with: dict[str, list[NamedTest]] = defaultdict(list)
        self.owner: dict[NamedTest, str] = {}  # the source whose name is the longest prefix
        for test in tests:
            for prefix in filter(None, name_prefixes(test.name)):
                self.starting_with[prefix].append(test)
                if prefix in self.sources:
                    self.owner[test] = prefix

    def has_test_number(self, test: NamedTest) -> bool:
        """Return whether a name's final number counts tests, as in a1.in, a2.in and a3.in.

        Otherwise the number is part of the problem's name, as in a lone p7.in.
        """
        is_first = bool(re.search(r"(?<!\d)0*[01][a-z]?$", test.name))
        return test.is_numbered and (is_first or self._labels[test.name_without_number] > 1)

    def tests_named_for(self, key: str, source: SourceFacts) -> list[NamedTest]:
        """Return the tests of the problem called `key`, such as a_1.in and a_2.in for "a".

        Tests of a problem with a longer name are left out: a2_1.in is for problem "a2".
        """
        tests = self.starting_with.get(key, [])
        endings = [test.name[len(key) :] for test in tests]
        has_series = any(re.match(rf"{SEPARATOR}\d", ending) for ending in endings)
        # Codeforces calls the two halves of a problem A1 and A2.
        skips_halves = has_series or matches_fully(PROBLEM_ID, key)
        are_separate_problems = key in self.names and all(
            test.name in self.sources for test in tests if test.is_numbered
        )

        def belongs_to_problem(test: NamedTest, ending: str) -> bool:
            owner = self.owner.get(test, "")
            if len(owner) > len(key) and not source.is_copy_of(owner):
                return (
                    owner == test.name and not are_separate_problems
                )  # a1.in and a2.in stay a series
            return not (
                skips_halves and re.match(rf"\d+{SEPARATOR}\d|[a-z]\d?{SEPARATOR}\d", ending)
            )

        return [
            test
            for test, ending in zip(tests, endings, strict=True)
            if belongs_to_problem(test, ending)
        ]


@frozen
class _TestSearch:
    index: FolderIndex
    source: SourceFacts

    def claim_tests_for_problem(self, problem: str, warning: str = "") -> "_ProblemMatch | None":
        tests = self.index.tests_named_for(problem, self.source)
        return _ProblemMatch(problem, tests, warning) if tests else None

    def has_source_of_other_problem(self, except_for: str = "") -> bool:
        """Return whether a source probably solves another problem, apart from `except_for`.

        The files are read only until one such source is found.
        """
        return any(
            self.source.may_be_solution(key)
            for key in self._sources_named_for_other_problems
            if not (except_for and except_for in name_prefixes(key))
        )

    @cached_property
    def _sources_named_for_other_problems(self) -> set[str]:
        """The folder's source files whose names suggest other problems.

        For a.py, that includes b.py. It excludes a_slow.py, generators and configured checkers.
        """
        key = self.source.key
        base = (
            without_version(key).rstrip("0123456789") if not matches_fully(PROBLEM_ID, key) else key
        )
        return {
            other
            for other in self.index.sources - {*name_prefixes(key), *self.source.helpers}
            if not (
                {key, base} & set(name_prefixes(other)) or _is_generic_or_stress_program_name(other)
            )
        }


@frozen
class _ProblemMatch:
    """The problem that a source is assumed to solve, and the tests named after that problem."""

    problem: str
    tests: list[NamedTest]
    warning: str = ""


def select_tests_for_source(source: SourceFacts, index: FolderIndex) -> ChosenTests:
    """Decide which of a folder's tests belong to `source`."""
    search = _TestSearch(index, source)
    rules = (
        _claim_numbered_series,
        _claim_tests_named_for_source,
        _claim_tests_opened_by_source,
        _match_tests_of_original_source,
        _claim_tests_of_only_problem,
    )
    claim = decide_by_rules(f"the tests of {source.file}", rules, search) or _ProblemMatch(
        source.key, []
    )
    claimed = set(claim.tests)
    rest = [test for test in index.tests if test not in claimed]
    foreign = _find_tests_of_other_problems(rest, claim, index)
    neutral = [test for test in rest if test not in foreign]
    unused = {test: _explain_other_problem_test(test, claim, index) for test in foreign}
    unused |= _find_doubtful_generic_tests(neutral, claim, len(set(foreign.values())), search)
    tests = [test for test in index.tests if test not in unused]
    warning = claim.warning or _describe_shared_tests(tests, claim, search)
    return ChosenTests(tests, unused, list(dict.fromkeys(foreign.values())), warning)


def _claim_numbered_series(search: _TestSearch) -> _ProblemMatch | None:
    """Give a2.py both a1.in and a2.in if there is no a1.py.

    Then a2.py is probably a second version of a solution to problem "a".
    """
    index, key = search.index, search.source.key
    same_named = next((test for test in index.starting_with.get(key, ()) if test.name == key), None)
    if not (same_named and same_named.is_numbered):
        return None
    series = [
        test
        for test in index.tests
        if test.name_without_number == same_named.name_without_number and test.is_numbered
    ]
    if _are_numbered_problems(series, key, index.sources):
        return None
    return search.claim_tests_for_problem(same_named.name_without_number) or _ProblemMatch(
        same_named.name_without_number, series
    )


def _are_numbered_problems(series: Sequence[NamedTest], key: str, sources: set[str]) -> bool:
    """Return whether p1.in and p2.in belong to two problems p1 and p2, and not to one problem p."""
    with_sources = sum(test.name in sources for test in series)
    if series[0].name_without_number in sources:
        return with_sources == len(series)
    return with_sources > 1 or len(series) == 1 or matches_fully(PROBLEM_ID, key)


def _claim_tests_named_for_source(search: _TestSearch) -> _ProblemMatch | None:
    """Choose the tests that start with the solution's name: a.in and a_small.in for a.py."""
    return search.claim_tests_for_problem(search.source.key)


def _claim_tests_opened_by_source(search: _TestSearch) -> _ProblemMatch | None:
    """Choose the tests that the solution opens by name, as in open("gates.in")."""
    mentions = search.source.mentions
    tests = [test for test in search.index.tests if not test.has_neutral_name]
    opened = [test for test in tests if mentions(posixpath.basename(test.test.input))]
    return search.claim_tests_for_problem(opened[0].name_without_number) if opened else None


def _match_tests_of_original_source(search: _TestSearch) -> _ProblemMatch | None:
    """Give a variant of a.py, such as a_slow.py or a2.py, the same tests as a.py."""
    file, key = search.source.file, search.source.key
    for problem in reversed(name_prefixes(key)[:-1]):
        ending = key[len(problem) :]
        if ending[0].isalpha() or (ending.isdigit() and problem not in search.index.sources):
            continue  # 1850B is not a version of 1850, and p2 is not a version of p
        is_version = without_version(key) == problem or _is_generic_or_stress_program_name(
            ending.strip("._- ")
        )
        if claim := search.claim_tests_for_problem(
            problem, "" if is_version else _describe_borrowed_tests(file, problem)
        ):
            return claim
    return None


def _claim_tests_of_only_problem(search: _TestSearch) -> _ProblemMatch | None:
    """If all named tests are for one problem, use them: brute.py gets the tests of a.py.

    b.py does not get them, because its name suggests a different problem of the same contest.
    """
    index, source = search.index, search.source
    problems = set(
        _find_tests_of_other_problems(index.tests, _ProblemMatch(source.key, []), index).values()
    )
    if len(problems) != 1 or source.has_stated_tests:
        return None
    [problem] = problems
    is_next_problem = matches_fully(PROBLEM_ID, source.key) and matches_fully(PROBLEM_ID, problem)
    has_others = search.has_source_of_other_problem(except_for=problem)
    if _is_generic_or_stress_program_name(source.key):
        return search.claim_tests_for_problem(
            problem, _describe_borrowed_tests(source.file, problem) if has_others else ""
        )
    has_neutral_tests = any(test.has_neutral_name and test.is_numbered for test in index.tests)
    if is_next_problem or has_others or has_neutral_tests:
        return None
    return search.claim_tests_for_problem(problem, _describe_borrowed_tests(source.file, problem))


def _describe_borrowed_tests(file: str, problem: str) -> str:
    return f"No test is named for {file}, so it is judged on the tests of {problem}."


def _is_generic_or_stress_program_name(key: str) -> bool:
    return matches_fully(rf"{vocabulary.STRESS_HELPER}|{vocabulary.GENERIC_NAME}", key)


def _find_tests_of_other_problems(
    tests: Sequence[NamedTest], claim: _ProblemMatch, index: FolderIndex
) -> dict[NamedTest, str]:
    """Return the tests that belong to other problems, each mapped to its problem's name.

    Such a test is named after another solution, or has an ID such as 1850C, or is named in the same
    style as this solution's tests. For example, if walk.py has walk_1.in, then vision_1.in is for
    another problem, even if there is no vision.py.
    """
    shapes = {test.naming_pattern_after(claim.problem) for test in claim.tests}
    problems = {}
    for test in tests:
        owner = index.owner.get(test, "")
        is_alike = (
            matches_fully(PROBLEM_ID, test.name_without_number)
            or test.naming_pattern_after(test.name_without_number) in shapes
        )
        if owner and (not test.has_neutral_name or test.naming_pattern_after(owner) in shapes):
            problems[test] = owner if claim.problem != owner else test.name_without_number
        elif not test.has_neutral_name and _is_surely_a_test(test) and is_alike:
            problems[test] = test.name_without_number
    return problems


def _explain_other_problem_test(test: NamedTest, claim: _ProblemMatch, index: FolderIndex) -> str:
    """Return the report's explanation of why `test` seems to be for another problem.

    The report groups tests by explanation. Uncertain cases are worded differently, so they stand
    out.
    """
    if claim.tests and claim.problem in name_prefixes(test.name):
        return f"it seems to belong to a different problem from {claim.problem}"
    if (
        claim.tests
        and test not in index.owner
        and not matches_fully(PROBLEM_ID, test.name_without_number)
    ):
        return f"it seems to be for another problem; {_advise_renaming_test(claim)}"
    return FOR_ANOTHER_PROBLEM


def _find_doubtful_generic_tests(
    tests: Sequence[NamedTest], claim: _ProblemMatch, other_problems: int, search: _TestSearch
) -> dict[NamedTest, str]:
    """Return the tests with generic names, like 1.in, that may not be for this solution.

    Each maps to the reason why it is left out.
    """
    source = search.source
    has_tests = bool(claim.tests or source.has_stated_tests)
    # With one other problem and no tests of its own, in1 is most likely this source's.
    is_a_round = other_problems > (0 if has_tests else 1)
    is_shared = is_a_round or (source.has_stated_tests and search.has_source_of_other_problem())
    rename = _advise_renaming_test(claim)
    has_likely_tests = has_tests or any(map(_is_surely_a_test, tests))
    unusable = {}
    for test in tests:
        if is_shared and (has_tests or test.is_numbered):
            unusable[test] = f"this folder has several problems; {rename}"
        elif not _is_surely_a_test(test) and (has_likely_tests or not _may_be_an_input(test)):
            unusable[test] = f"it has no answer and no number in its name; {rename}"
    return unusable


def _advise_renaming_test(claim: _ProblemMatch) -> str:
    return f"to use a test, start its name with {claim.problem}_"


def _is_surely_a_test(test: NamedTest) -> bool:
    return test.has_neutral_name or test.is_numbered or bool(test.test.answers)


def _may_be_an_input(test: NamedTest) -> bool:
    """Return whether a file is named like an input: teleport.in is, but sign-in.txt is not."""
    return contains(r"\.inp?$|(^|/)in(put)?[^a-z]", test.test.input)


def _describe_shared_tests(
    tests: Sequence[NamedTest], claim: _ProblemMatch, search: _TestSearch
) -> str:
    """Return a warning if some of `tests` might be for another solution in the folder, or ""."""
    named = set(claim.tests) if claim.problem else set()
    other_sources = search.index.sources - {search.source.key, claim.problem}
    has_rival = not named.issuperset(tests) and search.has_source_of_other_problem(claim.problem)
    shared = [
        test.test.input
        for test in tests
        if (test.name in other_sources if test in named else has_rival)
    ]
    if not shared:
        return ""
    return (
        f"We use {join_few(shared)} for {search.source.file}. Check that this is right, because"
        " other sources in the folder may be for other problems."
    )
