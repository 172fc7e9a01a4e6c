"""Select the tests that belong to a source, in a folder that several problems share."""

import posixpath
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import field
from functools import cached_property

from grader.common import vocabulary
from grader.common.frozen import frozen
from grader.common.text import listed
from grader.common.vocabulary import contains, is_word
from grader.resolve.bare_tests.file_names import FileName, shape_of
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.decision import decide
from grader.resolve.matching import SEPARATOR, name_key, name_prefixes, without_version

# What the problems of a round are called, such as A, B2 or 1850C.
PROBLEM_ID = r"\d*[a-z]\d?"
FOR_ANOTHER_PROBLEM = "named for another problem"


@frozen
class NamedTest:
    """A test beside some sources."""

    test: Test
    name: str  # in lower case and without the word for input, such as "a_1", or "" for input.txt

    @cached_property
    def label(self) -> str:
        """The name without the test's number, which may be the name of a problem."""
        numbered = re.fullmatch(rf"(.+?)(?:{SEPARATOR}\d+[a-z]?)+", self.name)
        if numbered and not numbered[1].isdigit():
            return numbered[1]
        return "" if numbered else re.sub(r"(?<!\d)\d{1,2}$|^\d{1,2}[a-z]$|^0\d+$", "", self.name)

    @property
    def is_numbered(self) -> bool:
        return self.label != self.name

    @cached_property
    def has_neutral_name(self) -> bool:
        """Whether the name describes the test, as sample-1 and in2 do, and names no problem."""
        return not self.label or is_word(
            rf"(?:{vocabulary.OWN_TEST_NAME})(?![a-z]).*|\d+", self.label
        )

    def shape_after(self, start: str) -> str:
        """Return the folder and the rest of the name with its numbers blanked out, as in "/_#"."""
        return f"{self.test.folder.removesuffix(start)}/{shape_of(self.name[len(start) :])}"


def named_test(test: Test, sources: Collection[str]) -> NamedTest:
    """Name a test by its file, and by its folder if that may be a problem's, as in walk/1.in."""
    folder = posixpath.basename(test.folder)
    is_role = is_word(rf"{vocabulary.TESTS_FOLDER}|{vocabulary.SAMPLES_FOLDER}", folder)
    is_role &= not ("/" in test.folder and name_key(folder) in sources)
    words = ["" if is_role else folder, *FileName(test.input).around_role()]
    return NamedTest(test, name_key("_".join(filter(None, (w.strip("._- ") for w in words)))))


@frozen
class Ownership:
    """The tests of one source."""

    tests: list[NamedTest]
    unused: dict[NamedTest, str] = field(default_factory=dict)  # each other test, with the reason
    problems: Collection[str] = ()  # the names of the folder's other problems
    doubt: str = ""  # a sentence on why the tests may be another problem's


@frozen
class Source:
    """What is known of the source whose tests are wanted."""

    file: str
    key: str  # its stem in lower case
    mentions: Callable[[str], bool]  # whether its text holds a file's name
    is_copy_of: Callable[[str], bool]  # whether the source with another key has the same text
    has_stated_tests: bool = False  # whether cph has tests for it


class FolderIndex:
    """The sources and the tests of one folder. One source's tests are found in linear time."""

    def __init__(self, sources: Collection[str], tests: Sequence[NamedTest]) -> None:
        self.sources = set(sources)
        self.tests = tests
        self._labels = Counter(test.label for test in tests)
        self.names = {test.name for test in tests}
        self.starting_with: dict[str, list[NamedTest]] = defaultdict(list)
        self.owner: dict[NamedTest, str] = {}  # the source with the longest name that starts it
        for test in tests:
            for prefix in filter(None, name_prefixes(test.name)):
                self.starting_with[prefix].append(test)
                if prefix in self.sources:
                    self.owner[test] = prefix

    def is_in_a_series(self, test: NamedTest) -> bool:
        """Tell whether a test's number counts tests, and is no part of a problem's name."""
        is_first = bool(re.search(r"(?<!\d)0*[01][a-z]?$", test.name))
        return test.is_numbered and (is_first or self._labels[test.label] > 1)

    def tests_named_for(self, key: str, source: Source) -> list[NamedTest]:
        """List the tests whose names start with a problem's name, and with no longer problem's."""
        tests = self.starting_with.get(key, [])
        endings = [test.name[len(key) :] for test in tests]
        has_series = any(re.match(rf"{SEPARATOR}\d", ending) for ending in endings)
        # Codeforces calls the two halves of a problem A1 and A2.
        skips_halves = has_series or is_word(PROBLEM_ID, key)
        sequels = key in self.names and all(
            test.name in self.sources for test in tests if test.is_numbered
        )

        def is_own(test: NamedTest, ending: str) -> bool:
            owner = self.owner.get(test, "")
            if len(owner) > len(key) and not source.is_copy_of(owner):
                return owner == test.name and not sequels  # a2.py does not take a2.in from a1.in
            return not (
                skips_halves and re.match(rf"\d+{SEPARATOR}\d|[a-z]\d?{SEPARATOR}\d", ending)
            )

        return [test for test, ending in zip(tests, endings, strict=True) if is_own(test, ending)]


@frozen
class _Question:
    index: FolderIndex
    source: Source

    def claim(self, problem: str, doubt: str = "") -> "_Claim | None":
        tests = self.index.tests_named_for(problem, self.source)
        return _Claim(problem, tests, doubt) if tests else None

    @cached_property
    def unrelated_sources(self) -> set[str]:
        """The other sources, but for versions of this one and for the helpers of a stress test."""
        key = self.source.key
        base = without_version(key).rstrip("0123456789") if not is_word(PROBLEM_ID, key) else key
        return {
            other
            for other in self.index.sources - set(name_prefixes(key))
            if not ({key, base} & set(name_prefixes(other)) or _is_helper(other))
        }


@frozen
class _Claim:
    """The tests that are named for the source's problem."""

    problem: str
    tests: list[NamedTest]
    doubt: str = ""


def ownership_of(source: Source, index: FolderIndex) -> Ownership:
    question = _Question(index, source)
    rules = (
        _one_of_a_numbered_series,
        _named_for_the_source,
        _opened_by_the_source,
        _another_attempt_at_a_problem,
        _the_only_problem_here,
    )
    claim = decide(f"the tests of {source.file}", rules, question) or _Claim(source.key, [])
    own = set(claim.tests)
    rest = [test for test in index.tests if test not in own]
    foreign = _of_other_problems(rest, claim, index)
    neutral = [test for test in rest if test not in foreign]
    unused = {test: _why_foreign(test, claim, index) for test in foreign}
    unused |= _unusable_neutral_tests(neutral, claim, len(set(foreign.values())), question)
    tests = [test for test in index.tests if test not in unused]
    doubt = claim.doubt or _doubt_on_shared_tests(tests, claim, question)
    return Ownership(tests, unused, list(dict.fromkeys(foreign.values())), doubt)


def _one_of_a_numbered_series(question: _Question) -> _Claim | None:
    """With a1.in and a2.in but no a1.py, a2.py is a second attempt and has both tests."""
    index, key = question.index, question.source.key
    own = next((test for test in index.starting_with.get(key, ()) if test.name == key), None)
    if not (own and own.is_numbered):
        return None
    series = [test for test in index.tests if test.label == own.label and test.is_numbered]
    if _are_numbered_problems(series, key, index.sources):
        return None
    return question.claim(own.label) or _Claim(own.label, series)


def _are_numbered_problems(series: Sequence[NamedTest], key: str, sources: set[str]) -> bool:
    """Tell p1.in and p2.in, which are of the problems p1 and p2, from two tests of a problem p."""
    with_sources = sum(test.name in sources for test in series)
    if series[0].label in sources:
        return with_sources == len(series)
    return with_sources > 1 or len(series) == 1 or is_word(PROBLEM_ID, key)


def _named_for_the_source(question: _Question) -> _Claim | None:
    """a.py has a.in, a_1.in, a2.in and a_small.in."""
    return question.claim(question.source.key)


def _opened_by_the_source(question: _Question) -> _Claim | None:
    """A source that opens "gates.in" has that input."""
    mentions = question.source.mentions
    tests = [test for test in question.index.tests if not test.has_neutral_name]
    opened = [test for test in tests if mentions(posixpath.basename(test.test.input))]
    return question.claim(opened[0].label) if opened else None


def _another_attempt_at_a_problem(question: _Question) -> _Claim | None:
    """a_slow.py and a2.py have the tests of a, if they have none of their own."""
    file, key = question.source.file, question.source.key
    for problem in reversed(name_prefixes(key)[:-1]):
        ending = key[len(problem) :]
        if ending[0].isalpha() or (ending.isdigit() and problem not in question.index.sources):
            continue  # 1850B is no attempt at 1850, nor p2 at p
        is_version = without_version(key) == problem or _is_helper(ending.strip("._- "))
        if claim := question.claim(problem, "" if is_version else _borrowed(file, problem)):
            return claim
    return None


def _the_only_problem_here(question: _Question) -> _Claim | None:
    """brute.py has the tests of a.py, if no other problem lies here. But b.py does not."""
    index, source = question.index, question.source
    problems = set(_of_other_problems(index.tests, _Claim(source.key, []), index).values())
    if len(problems) != 1 or source.has_stated_tests:
        return None
    [problem] = problems
    is_next_problem = is_word(PROBLEM_ID, source.key) and is_word(PROBLEM_ID, problem)
    has_others = any(problem not in name_prefixes(key) for key in question.unrelated_sources)
    if _is_helper(source.key):
        return question.claim(problem, _borrowed(source.file, problem) if has_others else "")
    has_neutral_tests = any(test.has_neutral_name and test.is_numbered for test in index.tests)
    if is_next_problem or has_others or has_neutral_tests:
        return None
    return question.claim(problem, _borrowed(source.file, problem))


def _borrowed(file: str, problem: str) -> str:
    return f"No test is named for {file}, so it is judged on the tests of {problem}."


def _is_helper(key: str) -> bool:
    return is_word(rf"{vocabulary.STRESS_HELPER}|{vocabulary.GENERIC_NAME}", key)


def _of_other_problems(
    tests: Sequence[NamedTest], claim: _Claim, index: FolderIndex
) -> dict[NamedTest, str]:
    """Find the tests of other problems, each with the name of its problem.

    Such a test is named for another source, or like a problem of a round, or in the same way as
    the claimed tests: beside walk_1.in, vision_1.in is another problem's even with no vision.py.
    """
    shapes = {test.shape_after(claim.problem) for test in claim.tests}
    problems = {}
    for test in tests:
        owner = index.owner.get(test, "")
        is_alike = is_word(PROBLEM_ID, test.label) or test.shape_after(test.label) in shapes
        if owner and (not test.has_neutral_name or test.shape_after(owner) in shapes):
            problems[test] = owner if claim.problem != owner else test.label
        elif not test.has_neutral_name and _is_surely_a_test(test) and is_alike:
            problems[test] = test.label
    return problems


def _why_foreign(test: NamedTest, claim: _Claim, index: FolderIndex) -> str:
    """Give a reason of its own to a test that might be the source's, so that it is always named."""
    if claim.tests and claim.problem in name_prefixes(test.name):
        return f"taken for a test of another problem than {claim.problem}"
    if claim.tests and test not in index.owner and not is_word(PROBLEM_ID, test.label):
        return f"taken for another problem's; to use a test, start its name with {claim.problem}_"
    return FOR_ANOTHER_PROBLEM


def _unusable_neutral_tests(
    tests: Sequence[NamedTest], claim: _Claim, other_problems: int, question: _Question
) -> dict[NamedTest, str]:
    """Find the tests that name no problem and cannot be trusted to be this source's."""
    source = question.source
    has_tests = bool(claim.tests or source.has_stated_tests)
    # With one other problem and no tests of its own, in1 is most likely this source's.
    is_a_round = other_problems > (0 if has_tests else 1)
    is_shared = is_a_round or (source.has_stated_tests and bool(question.unrelated_sources))
    rename = f"to use a test, start its name with {claim.problem}_"
    has_likely_tests = has_tests or any(map(_is_surely_a_test, tests))
    unusable = {}
    for test in tests:
        if is_shared and (has_tests or test.is_numbered):
            unusable[test] = f"several problems lie here; {rename}"
        elif not _is_surely_a_test(test) and (has_likely_tests or not _may_be_an_input(test)):
            unusable[test] = f"no answer and no number; {rename}"
    return unusable


def _is_surely_a_test(test: NamedTest) -> bool:
    return test.has_neutral_name or test.is_numbered or bool(test.test.answers)


def _may_be_an_input(test: NamedTest) -> bool:
    """Tell teleport.in from a note such as hand-in.txt."""
    return contains(r"\.inp?$|(^|/)in(put)?[^a-z]", test.test.input)


def _doubt_on_shared_tests(tests: Sequence[NamedTest], claim: _Claim, question: _Question) -> str:
    """Name the tests that another source in the folder has as good a claim to."""
    named = set(claim.tests) if claim.problem else set()
    other_sources = question.index.sources - {question.source.key, claim.problem}
    rivals = [key for key in question.unrelated_sources if claim.problem not in name_prefixes(key)]
    shared = [
        test.test.input
        for test in tests
        if (test.name in other_sources if test in named else rivals)
    ]
    if not shared:
        return ""
    return (
        f"We use {listed(shared)} for {question.source.file}. Check that this is right, because"
        " other sources in the folder may be for other problems."
    )
