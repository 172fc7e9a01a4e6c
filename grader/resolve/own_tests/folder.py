"""Listing what lies beside a source: tests, the task file and cph's file."""

import contextlib
import filecmp
import logging
import os
import posixpath
import re
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

from grader.common import vocabulary
from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.vocabulary import contains, is_word
from grader.files.archives import has_archive_name
from grader.files.entries import Entry, disk_file
from grader.files.listing import Listing
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.registry import MANIFESTS, TASK_FILE, format_of
from grader.languages import has_source_suffix
from grader.resolve.bare_tests.file_names import (
    Answer,
    Trust,
    answer_name_for,
    is_samples_folder,
    is_tests_folder,
)
from grader.resolve.bare_tests.pairing import Pairing, pair_up
from grader.resolve.matching import SEPARATOR, name_key, name_prefixes
from grader.resolve.own_tests import cph
from grader.resolve.own_tests.ownership import (
    FolderIndex,
    NamedTest,
    Ownership,
    Source,
    named_test,
    ownership_of,
)
from grader.resolve.plain_tests import Pair
from grader.resolve.task_file.applying import NO_TASK_FILE, TaskFile, read_task_file
from grader.resolve.task_file.lookup import name_unread_task_files
from grader.sandbox.untrusted_files import read_plain_file
from grader.task.task import Assumption, UnusedFile

SOURCE_BYTES_READ = 1 << 20
# Keys with which a task file describes a download, and no samples.
DOWNLOAD_KEYS = ("tests", "inputs", "answers", "subtasks", "points", "output_only")

log = logging.getLogger(__name__)


@frozen
class OwnTests:
    """What lies beside one source."""

    source: Path
    folder: Package
    pairs: tuple[Pair, ...]  # an input that has no answer is among them
    task_file: TaskFile
    problem: Field  # cph's, if it has one
    other_problems: Sequence[str]  # the names of the other problems that have tests here
    others: Sequence[Entry]  # the files that may hold the tests of other problems
    files: tuple[Path, ...]  # the user's files that hold the tests and the settings
    inputs: tuple[Path, ...]  # those of the files that hold inputs
    unused: tuple[UnusedFile, ...]
    assumptions: tuple[Assumption, ...]

    @property
    def is_stated(self) -> bool:
        """Whether a task file or cph's file says that the source has a task of its own."""
        return self.task_file is not NO_TASK_FILE or self.problem.is_set

    def files_now(self) -> list[Path]:
        """List the files that hold, or may come to hold, the tests and the settings."""
        with contextlib.suppress(GraderError, OSError):
            folder = SourceFolder(Package(Listing(self.source.parent, self.folder.scratch)))
            names = [path for test in folder.pairing.tests for path in test.paths]
            names += [TASK_FILE, f"{self.source.stem}.{TASK_FILE}"]
            saved = filter(None, [cph.newest(folder.cph_files.get(self.source.name, []))])
            return [*(self.source.parent / name for name in names), *saved, *self.files]
        return []


class SourceFolder:
    """A folder with sources. It is listed once, however many of its sources are asked about."""

    def __init__(self, package: Package) -> None:
        self.package = package
        self.tests_of = cache(self._tests_of)
        self.top = package.listing.entries_in("")
        self.sources = {
            name_key(Path(name).stem): entry
            for name, entry in self.top.items()
            if not entry.is_folder and has_source_suffix(Path(name))
        }

    @cached_property
    def cph_files(self) -> dict[str, list[Path]]:
        return cph.files_by_source(Path(self.package.location))

    @cached_property
    def _spare_folders(self) -> list[str]:
        """The folders such as data/, which may as well hold a whole download's tests."""
        return [
            name
            for name, entry in self.top.items()
            if entry.is_folder and is_tests_folder(name) and not self._holds_own_tests(name)
        ]

    def _holds_own_tests(self, folder: str) -> bool:
        roles = (vocabulary.OWN_TESTS_FOLDER, vocabulary.INPUT_FOLDER, vocabulary.ANSWER_FOLDER)
        is_named = is_word("|".join(roles), folder) or is_samples_folder(folder)
        return is_named or name_key(folder) in self.sources

    @cached_property
    def _listed(self) -> tuple[dict[str, Entry], Pairing]:
        """The files and their pairing. Spare folders count only if there is no other test."""
        files = {name: entry for name, entry in self.top.items() if not entry.is_folder}
        for name, entry in self.top.items():
            if entry.is_folder and self._holds_own_tests(name):
                files |= self._files_in(name)
        pairing = pair_up(files)
        if pairing.tests or not self._spare_folders:
            return files, pairing
        for name in self._spare_folders:
            files |= self._files_in(name)
        return files, pair_up(files)

    def _files_in(self, folder: str, depth: int = 2) -> dict[str, Entry]:
        files = {}
        for entry in self.package.listing.entries_in(folder).values():
            if not entry.is_folder:
                files[entry.path] = entry
            elif depth > 1:
                files |= self._files_in(entry.path, depth - 1)
        return files

    @property
    def entries(self) -> dict[str, Entry]:
        return self._listed[0]

    @property
    def pairing(self) -> Pairing:
        return self._listed[1]

    @cached_property
    def _sorted_tests(self) -> tuple[list[NamedTest], list[UnusedFile]]:
        """The tests that could be run, and the files that could not."""
        tests, unused = [], []
        for test in self.pairing.tests:
            named = named_test(test, self.sources)
            if not test.has_input:
                unused.append(self._unused(test.answers[0].path, "an answer with no input"))
            elif self._is_build_template(named):
                continue
            elif not (named.is_numbered or self.entries[test.input].size):
                unused.append(self._unused(test.input, "it is empty"))
            else:
                tests.append(named)
        for path in self.pairing.others:
            log.debug("passed over %s: neither its name nor a partner makes it a test", path)
        answers = (path for path in self.pairing.lone_answers if contains(r"\d|\.ans$", path))
        unused += (self._unused(path, "an answer with no input") for path in answers)
        return tests, unused

    def _is_build_template(self, named: NamedTest) -> bool:
        is_for_a_source = named.is_numbered or named.test.answers or named.name in self.sources
        return not is_for_a_source and contains(vocabulary.BUILD_TEMPLATE, named.test.input)

    def _may_be_output(self, answer: Answer, named: NamedTest, source: Source) -> bool:
        """Tell whether a file such as output.txt may have been written by the solution itself."""
        if answer.trust is Trust.RIGHT:
            return False
        if source.mentions(posixpath.basename(answer.path)):
            return True
        if "/" in answer.path or self._index.is_in_a_series(named):
            return False
        is_a_sources = named.name in self.sources
        return is_a_sources or not (named.test.has_sample_name or re.search(r"\d", named.name))

    def _unused(self, name: str, reason: str) -> UnusedFile:
        return UnusedFile(os.path.normpath(self.package.where(name)), reason)

    @cached_property
    def _index(self) -> FolderIndex:
        return FolderIndex(self.sources, self._sorted_tests[0])

    def task_file_of(self, source: Path) -> TaskFile:
        for name in (f"{source.stem}.{TASK_FILE}", TASK_FILE):
            if name in self.top:
                return read_task_file(self.package, name)
        name_unread_task_files(self.package, "", TASK_FILE, is_own=False)
        return NO_TASK_FILE

    def download_around(self, source: Path) -> Path | None:
        """Return the path of the download that a source lies in, by its manifest or task file."""
        if self.task_file_of(source).has(*DOWNLOAD_KEYS):
            return source.parent if TASK_FILE in self.top else source.with_name(source.stem)
        has_manifest = any(name in self.top for names in MANIFESTS.values() for name in names)
        return source.parent if has_manifest and format_of(self.package, self.top) else None

    def _tests_of(self, source: Path) -> OwnTests:
        saved = cph.newest(self.cph_files.get(source.name, []))
        problem = cph.read_cph(saved) if saved else Field(None, "")
        facts = self._facts_of(source, has_stated_tests=bool(saved))
        ownership = ownership_of(facts, self._index)
        pairs, assumptions = self._pairs(ownership, facts)
        files = [
            Path(entry.location).absolute()
            for pair in pairs
            for entry in (pair.input, *pair.answers)
        ]
        unused = [self._unused(test.test.input, why) for test, why in ownership.unused.items()]
        others = [
            self.entries[test.test.input]
            for test in ownership.unused
            if _is_a_test(test, ownership)
        ]
        others += (
            disk_file(found[0]) for name, found in self.cph_files.items() if name != source.name
        )
        task_file = self.task_file_of(source)
        return OwnTests(
            source,
            self.package,
            (*_cph_pairs(problem, self.package.scratch), *pairs),
            task_file,
            problem,
            list(ownership.problems),
            others,
            (*filter(None, [saved]), *files, *map(Path, self.package.listing.used)),
            (*filter(None, [saved]), *(Path(pair.input.location) for pair in pairs)),
            (*unused, *self._sorted_tests[1], *self._unopened(facts.key)),
            tuple(assumptions),
        )

    def _unopened(self, key: str) -> Iterator[UnusedFile]:
        """Yield the folders and archives that are named like tests, and that we do not look in."""
        opened = {path.partition("/")[0] for path in self.entries if "/" in path}
        for name, entry in self.top.items():
            if name in opened or not (entry.is_folder or has_archive_name(name)):
                continue
            words = re.split(SEPARATOR, name_key(name))
            is_named = key in name_prefixes(name_key(name))[:-1] or any(map(is_tests_folder, words))
            if is_named and not (entry.is_folder and self._holds_own_tests(name)):
                yield self._unused(name, "to use any tests there, give grade that path too")

    def _facts_of(self, source: Path, *, has_stated_tests: bool) -> Source:
        text = read_plain_file(source.resolve(), SOURCE_BYTES_READ).decode(errors="replace")
        quoted = {name.casefold() for name in re.findall(r"""([^"'/\\\s]{1,200})["']""", text)}

        def is_copy_of(key: str) -> bool:
            with contextlib.suppress(OSError):
                return filecmp.cmp(source, self.sources[key].location, shallow=False)
            return False

        return Source(
            source.name,
            name_key(source.stem),
            lambda name: name.casefold() in quoted,
            is_copy_of,
            has_stated_tests,
        )

    def _pairs(self, ownership: Ownership, source: Source) -> tuple[list[Pair], list[Assumption]]:
        """Give each test its surest answer. Inputs such as input.txt, with none, go last."""
        pairs: list[Pair] = []
        last: list[Pair] = []
        assumptions = [Assumption("tests", ownership.doubt)] if ownership.doubt else []
        for named in ownership.tests:
            test = named.test
            answer = max(test.answers, key=lambda answer: answer.trust, default=None)
            if answer and self._may_be_output(answer, named, source):
                assumptions.append(Assumption("answers", _why_unchecked(test.input, answer.path)))
                answer = None
            answers = (self.entries[answer.path],) if answer else ()
            location = self.package.listing.location(test.input)
            pair = Pair(test.name, replace(self.entries[test.input], location=location), answers)
            (pairs if answer or named.is_numbered else last).append(pair)
        return [*pairs, *last], assumptions


def _is_a_test(test: NamedTest, ownership: Ownership) -> bool:
    """Tell an unused test from a note such as hand-in.txt."""
    return bool(ownership.problems or test.is_numbered or test.test.answers)


def _why_unchecked(input_path: str, output_path: str) -> str:
    return (
        f"{input_path} is run but not checked, because {output_path} may be the program's own"
        f" output. If it is the right answer, rename it to {answer_name_for(input_path)}."
    )


def _cph_pairs(problem: Field, scratch: Path) -> Iterator[Pair]:
    for number, (text, answer) in enumerate(cph.tests_of(problem), 1):
        folder = Path(tempfile.mkdtemp(dir=scratch))
        paths = folder / f"{number}.in", folder / f"{number}.ans"
        paths[0].write_bytes(text)
        paths[1].write_bytes(answer)
        yield Pair(f"cph-{number}", disk_file(paths[0]), (disk_file(paths[1]),) if answer else ())
