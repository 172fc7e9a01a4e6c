"""Making cases of bare tests, and choosing among files that could each be the answers."""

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
from grader.common.text import listed
from grader.files.archives import without_compression_suffix
from grader.files.entries import disk_file
from grader.formats.line_ends import with_unix_line_ends
from grader.formats.package import NO_WAY_TO_MAKE, Package
from grader.formats.registry import TASK_FILE
from grader.resolve.answer_files import as_plain_text
from grader.resolve.bare_tests.file_names import (
    Answer,
    Distance,
    Trust,
    has_usual_name,
    predict_partner_path,
    shape_of,
)
from grader.resolve.bare_tests.locations import locations_of
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.splitting import TaskTests
from grader.resolve.bare_tests.subtasks import CaseName
from grader.resolve.task_file.applying import Question, TaskFile
from grader.task.cases import Case
from grader.task.task import Assumption

# The better answer, by the glob of each set of files that it contradicts and its inputs' shape.
BeatenSets = dict[tuple[str, str], Answer]

log = logging.getLogger(__name__)


@frozen
class BareCases:
    """The cases of a task, the samples first."""

    cases: list[Case]
    names: list[CaseName]  # one for each case
    assumptions: list[Assumption]  # on which files are the answers

    @cached_property
    def _by_size(self) -> dict[int, list[Case]]:
        found = defaultdict(list)
        for case, name in zip(self.cases, self.names, strict=True):
            found[name.size].append(case)
        return found

    def is_copy(self, name: CaseName) -> bool:
        """Tell whether another case has the same input and answer."""
        alike = self._by_size[name.size]
        [case] = (each for each in alike if each.name == name.name)
        return any(each is not case and _is_same(each, case) for each in alike)


def read_cases(package: Package, found: TaskTests, given: TaskFile) -> BareCases:
    """Make the cases. One that is repeated in several groups counts once."""
    tests = [*found.samples, *found.tests]
    places, samples = locations_of(tests, found.structure), set(found.samples)
    shared = posixpath.commonpath([test.folder for test in tests])
    answers, assumptions = _choose_answers(package, tests, given)
    answers |= _absent_answers(tests, answers)
    copies = Path(tempfile.mkdtemp(dir=package.scratch))
    cases: dict[str, Case] = {}
    names: dict[str, CaseName] = {}
    twins: dict[str, list[str]] = {}
    for test in tests:
        folder, group = test.folder[len(shared) :].lstrip("/"), places[test].group
        above = (group, posixpath.basename(places[test].folder))
        is_folders = folder and posixpath.basename(folder) not in above
        is_folders = is_folders and not re.search(r"\d", test.stem)  # as in Test01/T.INP
        name = folder if is_folders else posixpath.join(folder, test.name)
        if name in cases:
            problem = f"{cases[name].location} and {test.input} are both case {name}"
            package.refuse(problem, "delete one")
        input_file = _test_file(package, test.input, copies / f"{len(cases)}.in")
        answer = _test_file(package, answers[test], copies / f"{len(cases)}.out")
        case = Case(name, package.where(test.input), input_file, answer, (1,))
        alike = (each for each in twins.get(test.name, ()) if group and names[each].groups)
        if twin := next((each for each in alike if _is_same(case, cases[each])), None):
            log.debug("%s is a copy of case %s, which is now in %s too", case.location, twin, group)
            names[twin] = replace(names[twin], groups=(*names[twin].groups, group))
            continue
        twins.setdefault(test.name, []).append(name)
        cases[name] = case
        stem = posixpath.basename(name) if is_folders else test.stem
        size = 0 if input_file in package.absent else case.size
        file, groups = posixpath.basename(test.input), (group,) if group else ()
        names[name] = CaseName(name, stem, file, size, groups, test in samples)
    return BareCases(
        with_unix_line_ends(list(cases.values()), copies), list(names.values()), assumptions
    )


def _is_same(one: Case, other: Case) -> bool:
    pairs = ((one.input, other.input), (one.answer, other.answer))
    return all(
        a == b or (a.is_file() and b.is_file() and filecmp.cmp(a, b, False)) for a, b in pairs
    )


def _test_file(package: Package, name: str, copy: Path) -> Path:
    path = _found_file(package, name)
    return path if path in package.absent else as_plain_text(disk_file(path), copy, is_trusted=True)


def _found_file(package: Package, name: str) -> Path:
    holder, inner = package.holder(name)
    path = holder.test_file(inner, NO_WAY_TO_MAKE)
    if path in package.absent or without_compression_suffix(name) == name:
        return path
    return Path(package.listing.file(package.name_in_listing(name)).identity)


def _choose_answers(
    package: Package, tests: Sequence[Test], given: TaskFile
) -> tuple[dict[Test, str], list[Assumption]]:
    """Choose each test's answer. A set of files that contradicts a better one gives no answer."""
    candidates = _candidate_answers(tests, given)
    counts = Counter(answer.glob for answers in candidates.values() for answer in answers)
    for answers in candidates.values():
        answers.sort(key=partial(_rank, counts), reverse=True)
    beaten = _beaten_sets(package, candidates, counts)
    chosen = {}
    for test, answers in candidates.items():
        if kept := [one for one in answers if (one.glob, shape_of(test.input)) not in beaten]:
            chosen[test] = kept[0]
    guesses = [] if given.has("answers") else list(_answer_assumptions(chosen.values(), beaten))
    return {test: answer.path for test, answer in chosen.items()}, guesses


def _candidate_answers(tests: Sequence[Test], given: TaskFile) -> dict[Test, list[Answer]]:
    candidates = {test: list(test.answers) for test in tests}
    if given.has("answers") and not given.has("inputs"):
        return _matching(candidates, given)
    if given.has("model"):  # which is surer than a word that we do not know
        return {test: [answer for answer in test.answers if answer.trust] for test in tests}
    return candidates


def _rank(counts: Counter[str], answer: Answer) -> tuple[int, int, int]:
    return answer.trust, -answer.distance, counts[answer.glob]


def _beaten_sets(
    package: Package, candidates: dict[Test, list[Answer]], counts: Counter[str]
) -> BeatenSets:
    """Find the sets of files that differ from a better set. Ask if neither is clearly better."""
    beaten: BeatenSets = {}
    for test, answers in candidates.items():
        for other in answers[1:]:
            best, key = answers[0], (other.glob, shape_of(test.input))
            if key in beaten or not _differ(package, best, other):
                continue
            is_rare = other.trust and 2 * counts[best.glob] < counts[other.glob]
            if is_rare or _rank(counts, best) == _rank(counts, other):
                cause = f"the answer may be {best.path} or {other.path}, which differ"
                remedy = f'say which in {TASK_FILE}, as in answers: "{best.glob}"'
                raise Question(
                    f"{package.location}: {cause}", remedy, "answers", [best.glob, other.glob]
                )
            beaten[key] = best
    return beaten


def _answer_assumptions(chosen: Collection[Answer], beaten: BeatenSets) -> Iterator[Assumption]:
    """Say which files are the answers, if other files differ or the names are unusual."""
    globs = sorted({answer.glob for answer in chosen})
    if beaten:
        is_marked = next(iter(beaten.values())).trust is Trust.RIGHT
        reason = "whose name marks them as right" if is_marked else "which fit the inputs best"
        winners = listed(sorted({answer.glob for answer in beaten.values()}))
        losers = listed(sorted({glob for glob, _ in beaten}))
        text = f"The answers are the files {winners}, {reason}, and not {losers}, which differ."
        yield Assumption("answers", text, globs)
    elif not all(map(_is_usual, chosen)):
        yield Assumption("answers", f"The answers are the files {listed(globs)}.", globs)


def _is_usual(answer: Answer) -> bool:
    return answer.distance < Distance.FOLDER and has_usual_name(
        without_compression_suffix(answer.path)
    )


def _matching(options: dict[Test, list[Answer]], given: TaskFile) -> dict[Test, list[Answer]]:
    """Keep the answers that the task file's globs name."""
    globs = [each.text().lower() for each in given["answers"].each()]
    known = sorted({answer.glob for its in options.values() for answer in its})
    others = [pattern for each in globs if each not in known for pattern in (each, f"*/{each}")]

    def is_named(answer: Answer) -> bool:
        return answer.glob in globs or any(fnmatchcase(answer.path.lower(), p) for p in others)

    kept = {test: list(filter(is_named, its)) for test, its in options.items()}
    if not any(kept.values()):
        remedy = f"choose from {listed(known)}" if known else "give inputs too"
        given["answers"].refuse("matches no file that is named like an input", remedy)
    return kept


def _differ(package: Package, one: Answer, other: Answer) -> bool:
    first, second = (_found_file(package, each.path) for each in (one, other))
    if not (first.is_file() and second.is_file()):
        return False
    with first.open("rb") as left, second.open("rb") as right:
        return bool(line_difference(left, right))


def _absent_answers(tests: Sequence[Test], answers: dict[Test, str]) -> dict[Test, str]:
    """Give each test that has no answer the path that one would have."""
    like = {shape_of(test.input): test for test in answers}
    taken = {path for test in tests for path in test.paths}
    paths = {}
    for test in (each for each in tests if each not in answers):
        other = like.get(shape_of(test.input))
        likely = [predict_partner_path(answers[other], other.input, test.input)] if other else []
        likely += (f"{test.input.removesuffix('.in')}.{end}" for end in ("out", "ans", "answer"))
        paths[test] = next((each for each in likely if each not in taken), f"{test.input}.absent")
    return paths
