"""Finding the tests among a download's files, by their names alone."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from grader.discovery.pairs import ANSWER_WORDS, FILE_PATTERNS, INPUT_WORDS, ROLE_FOLDER, role_of
from grader.formats.manifests import Field
from grader.text import natural_key

SAMPLE_WORD = r"samples?|examples?|dummy|exempl[ue]|esempi\w?|ocen|样例"
# Builds, and what version control and editors keep.
NO_TEST = r"(?i)(.*/)?(target|build|bin|obj|venv|node_modules|cmake[^/]*|[^/]*\.dSYM)/.*"


@dataclass(frozen=True)
class Test:
    """An input and its answers, by their paths. A file that is absent has the path it would have.

    `stem` is its name without the words for input and answer, and `folder` is without such a one.
    """

    folder: str
    name: str
    stem: str
    input: str
    answers: tuple[str, ...]
    has_input: bool = True

    @property
    def has_sample_name(self) -> bool:
        return bool(re.search(rf"(?i)(?<![a-z])(?:{SAMPLE_WORD})(?![a-z])|^ex_", self.stem))


@cache
def _patterns() -> list[re.Pattern[str]]:
    """Return the ways to name tests: those of `--task plain`, and then rarer ones."""
    role = rf"(?:(?P<input>{INPUT_WORDS})|{ANSWER_WORDS}|ou)"
    more = (
        rf"(?P<before>.+)[._-]{role}(?P<after>(?:[._-]?\d[\w-]*|\.(?!txt$|dat$|py$|cc$|md$|rs$|sh$|c$|h$)[a-z]{{1,2}})?)(?:\.txt|\.dat)?",
        r"(?P<before>.+)\.(?:(?P<input>i)|o)(?P<after>\d+[a-z]?)",  # task.i1
        r"(?P<before>.*\d.*)\.(?:(?P<input>i)|o|a|res|exp|expected|std|ref|diff)(?P<after>)",
        r"(?P<before>)(?:(?P<input>i)|o)(?P<after>\.\d+)",  # I.1
        rf"(?P<before>){role}(?P<after>[._-][\w-]+)\.txt",  # input_small.txt
        rf"(?P<before>.*\d){role}(?P<after>)\.txt",  # 1in.txt
    )
    return [*FILE_PATTERNS, *(re.compile(pattern, re.IGNORECASE) for pattern in more)]


def find_tests(files: Sequence[str]) -> list[Test]:
    """Pair the files up. One without its partner counts if it is named like the others there."""
    inputs: dict[str, list[tuple[str, str]]] = defaultdict(list)
    answers: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for path in files:
        if not re.fullmatch(NO_TEST, path) and (role := _role(path)):
            is_input, key, name = role
            (inputs if is_input else answers)[key].append((name, path))
    every, folded = set(files), {key.casefold(): key for key in answers if key not in inputs}
    tests: list[Test] = []
    for key, found in inputs.items():
        its = answers.pop(key if key in answers else folded.get(key.casefold(), ""), [])
        tests += (_test(key, name, path, its) for name, path in found)
    for key, found in list(answers.items()):  # 1.txt or 1 beside 1.ans
        plain = (posixpath.splitext(found[0][1])[0] + suffix for suffix in (".dat", ".txt", ""))
        path = next(filter(every.__contains__, plain), "")
        if path and not found[0][1].endswith((".o", ".txt")) and re.search(r"\d", key):
            tests.append(_test(key, found[0][0], path, answers.pop(key)))
    tests = _without_strays(tests) + list(_lacking_inputs(tests, answers))
    return sorted(tests, key=lambda test: natural_key(f"{test.folder}/{test.name}"))


def _role(path: str) -> tuple[bool, str, str] | None:
    folder, file = posixpath.split(path)
    above, last = posixpath.split(folder)
    role = role_of(path, _patterns())
    if (
        not role
        and (named := ROLE_FOLDER.fullmatch(last))
        and posixpath.splitext(file)[1] in ("", ".dat")
    ):
        name = posixpath.join(above, posixpath.splitext(file)[0])
        return named["input"] is not None, name, name
    return role


def _test(key: str, name: str, path: str, answers: Iterable[tuple[str, str]]) -> Test:
    folder, stem = posixpath.split(key)
    return Test(
        folder,
        posixpath.basename(name),
        stem.strip("._-"),
        path,
        tuple(each for _, each in answers),
    )


def _shape(path: str) -> str:
    """Blank out what tells the tests of one series apart: numbers, and letters that follow them."""
    return re.sub(r"\d+[a-z]*", "#", path)


def _without_strays(tests: Sequence[Test]) -> list[Test]:
    """Drop an input with no answer that is a sample, a generator's, or unlike the rest."""
    shapes = {_shape(test.input) for test in tests if test.answers}
    answered = {test.folder for test in tests if test.answers}

    def is_kept(test: Test) -> bool:
        if test.has_sample_name or re.fullmatch(r"(?i)(.*/)?gen(erators?)?(/manual)?", test.folder):
            return False
        if test.folder in answered:  # such as makefile.in, or the user's own my.in
            return _shape(test.input) in shapes or bool(re.search(r"\d", test.stem))
        return bool(re.search(r"\d", test.stem)) or (
            test.input.endswith(".in")
            and not re.search(r"(?i)makefile|manifest|\.\w+\.in$", test.input)
        )

    return [test for test in tests if test.answers or is_kept(test)]


def _lacking_inputs(
    tests: Sequence[Test], answers: dict[str, list[tuple[str, str]]]
) -> Iterable[Test]:
    like = {_shape(answer): test for test in tests for answer in test.answers}
    for key, found in answers.items():
        name, path = found[0]
        if (other := like.get(_shape(path))) and "#" in _shape(path):
            test = _test(key, name, "", found)
            missing = _in_the_manner_of(other, other.input, test)
            if not test.has_sample_name:
                yield Test(
                    test.folder, test.name, test.stem, missing, test.answers, has_input=False
                )


def _in_the_manner_of(other: Test, path: str, test: Test) -> str:
    """Name the file that is to `test` what `path` is to `other`."""
    above, file = posixpath.split(path)
    old, new = (each.stem.rpartition(".")[2] for each in (other, test))
    return posixpath.join(above.replace(other.folder, test.folder, 1), file.replace(old, new, 1))


def absent_answers(tests: Sequence[Test]) -> dict[Test, str]:
    """Give each test that has no answer the path that one would have."""
    like = {_shape(test.input): test for test in tests if test.answers}
    taken = {answer for test in tests for answer in test.answers}
    paths = {}
    for test in (each for each in tests if not each.answers):
        other = like.get(_shape(test.input))
        path = _in_the_manner_of(other, other.answers[0], test) if other else ""
        paths[test] = (
            path if path and path not in taken else f"{test.input.removesuffix('.in')}.out"
        )
    return paths


def tests_by_patterns(
    files: Sequence[str], inputs: Field, answers: Field, start: str
) -> list[Test]:
    """Pair the files by two patterns of a task file, from `start`. * is the case's name."""
    for pattern in (inputs, answers) if answers.is_set else (inputs,):
        if pattern.text().count("*") != 1:
            pattern.refuse("should hold one *, as in data/*.txt")
    before, _, after = posixpath.normpath(start + inputs.text()).partition("*")
    stems = {
        path: path[len(before) : len(path) - len(after)]
        for path in files
        if path.startswith(before) and path[len(before) :].endswith(after)
    }
    wanted = {
        path: posixpath.normpath(start + answers.text().replace("*", stem))
        for path, stem in stems.items()
        if answers.is_set
    }
    taken, every = set(wanted.values()), set(files)
    tests = [
        Test(
            posixpath.dirname(stem),
            posixpath.basename(stem),
            posixpath.basename(stem),
            path,
            tuple(every & {wanted.get(path, "")}),
        )
        for path, stem in stems.items()
        if stem and path not in taken
    ]
    if answers.is_set and tests and not any(test.answers for test in tests):
        answers.refuse("matches no file", f"we looked for {wanted[tests[0].input]}")
    return tests or inputs.refuse("matches no file")
