"""A contestant's own task: the tests that lie beside a source, with any task file there."""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from grader import vocabulary
from grader.errors import GraderError
from grader.files.entries import Entry, disk_file
from grader.files.listing import Listing
from grader.formats.line_ends import with_unix_line_ends
from grader.formats.manifests import Field
from grader.formats.package import WITHOUT_CASES, Package, assumed_limits, short_name
from grader.formats.programs import users_program
from grader.formats.registry import TASK_FILE
from grader.languages import SUFFIXES
from grader.resolve import cph
from grader.resolve.answers import as_plain_text
from grader.resolve.bare_tests.file_names import Trust
from grader.resolve.bare_tests.pairing import Test, pair_up
from grader.resolve.check import checked
from grader.resolve.locating import name_unread_task_files
from grader.resolve.pairs import Pair
from grader.resolve.task_file.applying import NO_TASK_FILE, TaskFile, read_task_file, with_task_file
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.scoring import Rule, Subtask
from grader.task.task import OWN_TESTS, Assumption, Provenance, Task
from grader.text import listed
from grader.values import frozen

TESTS_FOLDER = re.compile(r"(?i)tests?|samples?|testcases|examples")
# The start of a test's name that tells of no task.
PLAIN_START = re.compile(rf"(?i)\d|(?!\w\b)(?:{vocabulary.OWN_TEST_NAME})(?![a-z])")
# What the tasks of a round are called.
LETTER = re.compile(r"(?i)[a-z]\d?")


@frozen
class OwnTests:
    """What lies beside one source."""

    source: Path
    folder: Package
    pairs: tuple[Pair, ...]  # an input that has no answer is among them
    task_file: TaskFile
    problem: Field  # cph's, if it has one
    is_in_a_round: bool  # whether the folder has tests of other tasks too
    files: tuple[Path, ...]  # the user's files that hold the tests and the settings

    def files_now(self) -> list[Path]:
        """List the files that hold, or may come to hold, the tests and the settings."""
        with contextlib.suppress(GraderError, OSError):
            entries = dict(_entries(Listing(self.source.parent, self.folder.scratch)))
            names = [path for test in pair_up(entries).tests for path in test.paths]
            names += [TASK_FILE, f"{self.source.stem}.{TASK_FILE}"]
            saved = filter(None, [cph.cph_file(self.source)])
            return [*(self.source.parent / name for name in names), *saved]
        return []


def find_own_tests(source: Path, scratch: Path) -> OwnTests:
    """Look beside a source, in a folder such as test/ there, and in cph's folder."""
    folder = Package(Listing(source.parent, scratch))
    entries = dict(_entries(folder.listing))
    stems = {Path(name).stem for name in entries if Path(name).suffix.lower() in SUFFIXES}
    tests = [each for each in map(_without_own_output, pair_up(entries).tests) if each]
    owners = {test: _owner(test, {source.stem, *stems}) for test in tests}
    own = _own_name(source.stem.casefold(), set(owners.values()) - {""})
    is_in_a_round = bool(set(owners.values()) - {"", own})
    chosen = [test for test in tests if owners[test] == own] if is_in_a_round else tests
    if is_in_a_round and chosen and (plain := [test.input for test in tests if not owners[test]]):
        remedy = f"if it is this task's, start its name with {source.stem}_"
        folder.warnings.append(f"passed over {listed(plain)}, as several tasks lie here; {remedy}")
    pairs = [
        Pair(test.name, entries[test.input], tuple(entries[each.path] for each in test.answers))
        for test in chosen
    ]
    files = [Path(each.location) for pair in pairs for each in (pair.input, *pair.answers)]
    problem, task_file = Field(None, ""), _task_file(folder, source.stem)
    if saved := cph.cph_file(source):
        problem = cph.read_cph(saved)
        pairs, files = [*_cph_pairs(problem, scratch), *pairs], [saved, *files]
    files += map(Path, folder.listing.used)
    return OwnTests(source, folder, tuple(pairs), task_file, problem, is_in_a_round, tuple(files))


def _entries(listing: Listing) -> Iterator[tuple[str, Entry]]:
    for name, entry in listing.entries_in("").items():
        if not entry.is_folder:
            yield name, entry
        elif TESTS_FOLDER.fullmatch(name):
            inner = listing.entries_in(name).values()
            yield from ((each.path, each) for each in inner if not each.is_folder)


def _without_own_output(test: Test) -> Test | None:
    """Keep a test's surest answer. Beside a lone input.txt, output.txt is the solution's own."""
    is_numbered = bool(test.folder or re.search(r"\d", test.name) or test.has_sample_name)
    answers = [each for each in test.answers if is_numbered or each.trust is Trust.RIGHT]
    if not (test.has_input and (answers or is_numbered)):
        return None
    return replace(test, answers=tuple(sorted(answers, key=lambda each: -each.trust)[:1]))


def _owner(test: Test, stems: set[str]) -> str:
    """Return the name of the task that a test's name starts with, or ""."""
    name = os.path.basename(test.input).casefold()
    for stem in sorted(map(str.casefold, stems), key=len, reverse=True):
        border = r"(?![^\W_])" if stem[-1].isdigit() else r"(?![^\W\d_])"
        if re.match(re.escape(stem) + border, name) and not PLAIN_START.match(stem):
            return stem
    word = re.match(r"[a-z]\d(?=_)|[^\W\d_]+", name)
    # A word such as "overflow" describes a test, and only a letter is surely another task's name.
    return word[0] if word and LETTER.fullmatch(word[0]) and word[0] not in ("i", "t") else ""


def _own_name(stem: str, owners: set[str]) -> str:
    """Tell which of the folder's tasks a source is for, as a_slow.cpp and brute.cpp are for a."""
    for name in (stem, re.split(r"[\W_]", stem)[0]):
        if name in owners:
            return name
    return next(iter(owners)) if len(owners) == 1 and not LETTER.fullmatch(stem) else stem


def _task_file(folder: Package, stem: str) -> TaskFile:
    for name in (f"{stem}.{TASK_FILE}", TASK_FILE):
        if name in folder.listing.entries_in(""):
            return read_task_file(folder, name)
    name_unread_task_files(folder, "", TASK_FILE, is_own=False)
    return NO_TASK_FILE


def _cph_pairs(problem: Field, scratch: Path) -> Iterator[Pair]:
    folder = Path(tempfile.mkdtemp(dir=scratch))
    for number, (text, answer) in enumerate(cph.tests_of(problem), 1):
        paths = folder / f"{number}.in", folder / f"{number}.ans"
        paths[0].write_bytes(text)
        paths[1].write_bytes(answer)
        yield Pair(f"cph-{number}", disk_file(paths[0]), (disk_file(paths[1]),) if answer else ())


def own_task(own: OwnTests, options: TaskFile, *, needs_cases: bool = True) -> Task:
    """Make a task that is passed only with every case, under the task file and the `options`."""
    source, file = own.source, own.task_file
    if own.problem["interactive"].flag(False) and not file.has("interactor"):
        remedy = f"name an interactor in {TASK_FILE}"
        raise GraderError(f"{source}: cph says that its task is interactive", remedy)
    if needs_cases and not own.pairs:
        remedy = f"save a sample beside it as {source.stem}_1.in and {source.stem}_1.ans"
        raise GraderError(f"{source} has no tests", remedy)
    is_named = own.is_in_a_round or source.stem.lower() not in ("main", "sol", "solution")
    title = source.stem if is_named else own.folder.root.name
    guesses = (*assumed_limits(), Assumption("checker", "An output must match the answer."))
    task = replace(
        WITHOUT_CASES,
        name=short_name(Field(None, ""), source.stem),
        subtasks=(Subtask(1, 100, "all cases", Rule.ALL),),
        cases=tuple(with_unix_line_ends(list(_cases(own.pairs, own.folder)), own.folder.scratch)),
        provenance=Provenance(title, OWN_TESTS, guesses, warnings=tuple(own.folder.warnings)),
    )
    if own.problem.is_set:
        task = with_task_file(task, TaskFile(own.problem.with_value(cph.settings_of(own.problem))))
    if checker := cph.checker_of(own.problem, source):
        program = CheckerProgram(users_program(checker), CheckerProtocol.TESTLIB, 1)
        task = replace(task, checker=program).without_assumptions("checker")
    task = with_task_file(with_task_file(task, file), options)
    if task.type.is_interactive or file.has("model"):  # which know what is right
        cases = (
            replace(each, is_checked=True, needs_answer=file.has("model") and not each.is_checked)
            for each in task.cases
        )
        task = replace(task, cases=tuple(cases))
    return checked(task)


def _cases(pairs: Sequence[Pair], folder: Package) -> Iterator[Case]:
    copies, names = Path(tempfile.mkdtemp(dir=folder.scratch)), set()
    for index, pair in enumerate(pairs):
        name = pair.input.path if pair.name in names else pair.name
        names.add(name)
        text = as_plain_text(pair.input, copies / f"{index}.in")
        answer = as_plain_text(pair.answers[0], copies / f"{index}.ans") if pair.answers else None
        # An editor makes the answer's file before anything is typed into it.
        is_checked = bool(answer and answer.stat().st_size)
        yield Case(
            name,
            os.path.normpath(pair.input.location),
            text,
            answer or Path(os.devnull),
            (1,),
            is_checked=is_checked,
            keeps_output=True,
        )
