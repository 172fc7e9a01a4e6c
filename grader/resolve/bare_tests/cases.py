"""Making cases of bare tests, and choosing among files that could each be the answers."""

import filecmp
import logging
import posixpath
import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

from grader.compare import line_difference
from grader.files.archives import without_compression
from grader.files.entries import disk_file
from grader.formats.line_ends import with_unix_line_ends
from grader.formats.package import NO_WAY_TO_MAKE, Package
from grader.formats.registry import TASK_FILE
from grader.resolve.answers import as_plain_text
from grader.resolve.bare_tests.file_names import (
    Answer,
    Distance,
    Trust,
    has_usual_name,
    predict_partner_path,
    shape_of,
)
from grader.resolve.bare_tests.pairing import Test
from grader.resolve.bare_tests.splitting import TaskTests, locations_of
from grader.resolve.bare_tests.subtasks import CaseName
from grader.resolve.task_file.applying import Question, TaskFile
from grader.task.cases import Case
from grader.task.task import Assumption
from grader.text import listed
from grader.values import frozen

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
    places, samples = locations_of(tests), set(found.samples)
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
    if path in package.absent or without_compression(name) == name:
        return path
    return Path(package.listing.file(package.name_in_listing(name)).identity)


def _choose_answers(
    package: Package, tests: Sequence[Test], given: TaskFile
) -> tuple[dict[Test, str], list[Assumption]]:
    """Choose each test's answer. A set of files that contradicts a better one gives no answer."""
    options = {test: list(test.answers) for test in tests}
    if given.has("answers") and not given.has("inputs"):
        options = _matching(options, given)
    elif given.has("model"):  # which is surer than a word that we do not know
        options = {test: [each for each in its if each.trust] for test, its in options.items()}
    counts = Counter(answer.glob for its in options.values() for answer in its)

    def rank(answer: Answer) -> tuple[int, int, int]:
        return answer.trust, -answer.distance, counts[answer.glob]

    beaten: dict[tuple[str, str], Answer] = {}  # by a set's glob, and the shape of its inputs
    for test, its in options.items():
        its.sort(key=rank, reverse=True)
        for other in (each for each in its[1:] if (each.glob, shape_of(test.input)) not in beaten):
            best = its[0]
            if not _differ(package, best, other):
                continue
            is_rare = other.trust and 2 * counts[best.glob] < counts[other.glob]
            if is_rare or rank(best) == rank(other):
                cause = f"the answer may be {best.path} or {other.path}, which differ"
                remedy = f'say which in {TASK_FILE}, as in answers: "{best.glob}"'
                raise Question(f"{package.location}: {cause}", remedy, "answers", best.glob)
            beaten[other.glob, shape_of(test.input)] = best
    chosen = {
        test: kept[0]
        for test, its in options.items()
        if (kept := [each for each in its if (each.glob, shape_of(test.input)) not in beaten])
    }
    globs = sorted({each.glob for each in chosen.values()})
    is_usual = all(
        each.distance < Distance.FOLDER and has_usual_name(without_compression(each.path))
        for each in chosen.values()
    )
    winners = sorted({each.glob for each in beaten.values()})
    text = f"The answers are the files {listed(winners or globs)}"
    if beaten:
        best = next(iter(beaten.values()))
        reason = (
            "whose name marks them as right"
            if best.trust is Trust.RIGHT
            else "which fit the inputs best"
        )
        text += f", {reason}, and not {listed(sorted({glob for glob, _ in beaten}))}, which differ"
    is_guessed = not given.has("answers") and (beaten or not is_usual)
    paths = {test: each.path for test, each in chosen.items()}
    return paths, [Assumption("answers", f"{text}.", globs)] if is_guessed else []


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
