"""Find the tests and settings in a solution's folder.

Settings come from dreaming.yaml, or from the .prob files of the VS Code extension cph.
"""

import contextlib
import filecmp
import logging
import os
import posixpath
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

from grader.common import vocabulary
from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import format_shell_command
from grader.common.vocabulary import contains, matches_fully
from grader.files.archives import has_archive_name
from grader.files.entries import Entry, entry_for_file
from grader.files.listing import Listing
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.registry import MANIFESTS, TASK_FILE, detect_package_format
from grader.languages import has_source_suffix
from grader.resolve.bare_tests.file_names import (
    AnswerCandidate,
    AnswerConfidence,
    answer_name_for,
    is_samples_folder,
    is_tests_folder,
)
from grader.resolve.bare_tests.pairing import Pairing, pair_test_files
from grader.resolve.matching import SEPARATOR, name_key, name_prefixes
from grader.resolve.own_tests import cph
from grader.resolve.own_tests.other_sources import is_bundle, is_checker_or_interactor
from grader.resolve.own_tests.ownership import (
    ChosenTests,
    FolderIndex,
    NamedTest,
    SourceFacts,
    make_named_test,
    select_tests_for_source,
)
from grader.resolve.plain_tests import FilePair
from grader.resolve.task_file.lookup import check_misnamed_task_files, lists_tasks
from grader.resolve.task_file.reading import NONE
from grader.resolve.task_file.settings import NO_TASK_FILE, TaskFile, read_task_file
from grader.sandbox.untrusted_files import read_plain_file
from grader.task.task import Assumption, UnusedFile

MAX_SOURCE_BYTES_READ = 1 << 20
# A task file with one of these keys describes a full test set, and not only samples.
DOWNLOAD_KEYS = ("tests", "inputs", "answers", "subtasks", "points", "output_only")
PROGRAM_KEYS = ("checker", "grader", "manager", "interactor", "validator", "model")

log = logging.getLogger(__name__)


@frozen
class OwnTests:
    """The tests and settings for one solution, found in the same folder as its source file."""

    source: Path
    folder: Package
    pairs: tuple[FilePair, ...]  # includes inputs that have no answer
    task_file: TaskFile
    problem: Field  # the contents of the cph file, if there is one
    other_problems: Sequence[str]  # the names of the other problems that have tests here
    others: Sequence[Entry]  # the files that may hold the tests of other problems
    files: tuple[Path, ...]  # the user's files that hold the tests and the settings
    inputs: tuple[Path, ...]  # the subset of `files` that contains inputs
    unused: tuple[UnusedFile, ...]
    assumptions: tuple[Assumption, ...]
    is_interactive: bool  # whether an option, the task file or cph says so
    programs: Mapping[Path, str]  # the key that names each of the task's programs, by real path
    likely_interactor: Path | None  # a source that is named like an interactor

    @property
    def has_settings_file(self) -> bool:
        """Whether the solution has a dreaming.yaml, or a .prob file from the cph extension."""
        return self.task_file is not NO_TASK_FILE or self.problem.is_set

    def files_to_watch(self) -> list[Path]:
        """Return the tests, settings and task programs that --watch monitors for changes.

        The folder is listed again to find new tests. Both possible names of dreaming.yaml are
        included, even if those files do not exist yet.
        """
        with contextlib.suppress(GraderError, OSError):
            folder = SourceFolder(Package(Listing(self.source.parent, self.folder.scratch)))
            names = [path for test in folder.pairing.tests for path in test.paths]
            names += [TASK_FILE, f"{self.source.stem}.{TASK_FILE}"]
            cph_file = filter(None, [cph.newest_file(folder.cph_files.get(self.source.name, []))])
            paths = [self.source.parent / name for name in names]
            return [*paths, *cph_file, *self.files, *self.programs]
        return []


class SourceFolder:
    """A folder with a contestant's source files. It is listed only once, for all of them."""

    def __init__(self, package: Package, options: TaskFile = NO_TASK_FILE) -> None:
        self.package = package
        self._options = options  # the settings from the command line
        self.tests_of = cache(self._find_tests_for)
        self.may_be_solution = cache(self._may_be_solution)
        self.top = package.listing.entries_in("")
        self.sources = {key: self.top[names[-1]] for key, names in self._file_names_by_key.items()}

    def _may_be_solution(self, name: str) -> bool:
        """Return False for a bundle, a checker or an interactor.

        This reads the file, so ask only about a source whose name suggests another problem.
        """
        path = Path(self.package.location, name)
        return not (is_bundle(path) or is_checker_or_interactor(path))

    @cached_property
    def _file_names_by_key(self) -> dict[str, list[str]]:
        """The source files of each key in `sources`, such as a.cpp and a.py for "a"."""
        names: dict[str, list[str]] = {}
        for name, entry in self.top.items():
            if not entry.is_folder and has_source_suffix(Path(name)):
                names.setdefault(name_key(Path(name).stem), []).append(name)
        return names

    @cached_property
    def cph_files(self) -> dict[str, list[Path]]:
        return cph.find_prob_files_by_source(Path(self.package.location))

    @cached_property
    def _fallback_folders(self) -> list[str]:
        """Subfolders such as data/, which are searched only if no other tests are found.

        They may contain a full test set, and not only samples.
        """
        return [
            name
            for name, entry in self.top.items()
            if entry.is_folder
            and is_tests_folder(name)
            and not self._is_contestant_tests_folder(name)
        ]

    def _is_contestant_tests_folder(self, folder: str) -> bool:
        roles = (vocabulary.OWN_TESTS_FOLDER, vocabulary.INPUT_FOLDER, vocabulary.ANSWER_FOLDER)
        is_named = matches_fully("|".join(roles), folder) or is_samples_folder(folder)
        return is_named or name_key(folder) in self.sources

    @cached_property
    def _files_and_pairing(self) -> tuple[dict[str, Entry], Pairing]:
        """The folder's files, and its inputs matched with their answers.

        Subfolders such as data/ are included only if there is no test elsewhere.
        """
        files = {name: entry for name, entry in self.top.items() if not entry.is_folder}
        for name, entry in self.top.items():
            if entry.is_folder and self._is_contestant_tests_folder(name):
                files |= self._list_files_in(name)
        pairing = pair_test_files(files)
        if pairing.tests or not self._fallback_folders:
            return files, pairing
        for name in self._fallback_folders:
            files |= self._list_files_in(name)
        return files, pair_test_files(files)

    def _list_files_in(self, folder: str, depth: int = 2) -> dict[str, Entry]:
        files = {}
        for entry in self.package.listing.entries_in(folder).values():
            if not entry.is_folder:
                files[entry.path] = entry
            elif depth > 1:
                files |= self._list_files_in(entry.path, depth - 1)
        return files

    @property
    def entries(self) -> dict[str, Entry]:
        return self._files_and_pairing[0]

    @property
    def pairing(self) -> Pairing:
        return self._files_and_pairing[1]

    @cached_property
    def _runnable_tests_and_unused_files(self) -> tuple[list[NamedTest], list[UnusedFile]]:
        """The runnable tests, and the test-like files that cannot be run."""
        tests, unused = [], []
        for test in self.pairing.tests:
            named = make_named_test(test, self.sources)
            if not test.has_input:
                unused.append(
                    self._make_unused_file_record(
                        test.answers[0].path, "this answer has no input file"
                    )
                )
            elif self._is_build_template(named):
                continue
            elif not (named.is_numbered or self.entries[test.input].size):
                unused.append(self._make_unused_file_record(test.input, "the file is empty"))
            else:
                tests.append(named)
        for path in self.pairing.other_data_files:
            log.debug("passed over %s: it is not named like a test, and pairs with no file", path)
        answers = (path for path in self.pairing.lone_answers if contains(r"\d|\.ans$", path))
        unused += (
            self._make_unused_file_record(path, "this answer has no input file") for path in answers
        )
        return tests, unused

    def _is_build_template(self, named: NamedTest) -> bool:
        """Return whether a .in file is a build system's template, like Makefile.in."""
        is_for_a_source = named.is_numbered or named.test.answers or named.name in self.sources
        return not is_for_a_source and contains(vocabulary.BUILD_TEMPLATE, named.test.input)

    def _may_be_solution_output(
        self, answer: AnswerCandidate, named: NamedTest, source: SourceFacts
    ) -> bool:
        """Return whether a file such as output.txt may be the solution's output, not an answer."""
        if answer.trust is AnswerConfidence.RIGHT:
            return False
        if source.mentions(posixpath.basename(answer.path)):
            return True
        if "/" in answer.path or self._test_name_index.has_test_number(named):
            return False
        has_source_name = named.name in self.sources
        return has_source_name or not (named.test.has_sample_name or re.search(r"\d", named.name))

    def _make_unused_file_record(self, name: str, reason: str) -> UnusedFile:
        return UnusedFile(os.path.normpath(self.package.display_path(name)), reason)

    @cached_property
    def _test_name_index(self) -> FolderIndex:
        return FolderIndex(self.sources, self._runnable_tests_and_unused_files[0])

    def read_task_file_for(self, source: Path) -> TaskFile:
        for name in (f"{source.stem}.{TASK_FILE}", TASK_FILE):
            if name in self.top:
                is_contest_file = name == TASK_FILE and lists_tasks(self.package)
                return NO_TASK_FILE if is_contest_file else read_task_file(self.package, name)
        check_misnamed_task_files(self.package, "", TASK_FILE, is_own=False)
        return NO_TASK_FILE

    def find_configured_programs(self, task_file: TaskFile) -> dict[Path, str]:
        """Return the checker, interactor and so on that the options or dreaming.yaml name.

        The result maps each program's real path to its setting, such as "checker".
        """
        layers = (task_file, self.package.location), (self._options, ".")
        return {
            Path(os.path.realpath(os.path.join(folder, field.as_text()))): key
            for settings, folder in layers
            for key in PROGRAM_KEYS
            for field in settings[key].as_list()
        }

    def is_interactive(self, task_file: TaskFile, *, by_default: bool = False) -> bool:
        """Return whether the options or `task_file` say that the task is interactive."""
        return (
            self._options.has_any_key("interactor", "interactive")
            or task_file["interactor"].value not in (None, NONE)
            or task_file["interactive"].as_bool(by_default)
        )

    def _find_likely_interactor(self, source: Path, *, is_interactive: bool) -> Path | None:
        """Return a file such as interactor.py that seems to be the interactor for `source`.

        A name that starts with another solution's name, like b_interactor.py, does not count.
        """
        own_key = name_key(source.stem)
        for key, name in self._interactor_names[is_interactive].items():
            owners = self.sources.keys() & name_prefixes(key)[:-1]
            if key != own_key and owners <= {own_key}:
                return source.with_name(name)
        return None

    @cached_property
    def _interactor_names(self) -> dict[bool, dict[str, str]]:
        """The source files that are named like interactors, in two versions.

        The key True is for a task known to be interactive, where names such as judge.py count too.
        """
        return {
            is_interactive: {
                key: entry.path
                for key, entry in self.sources.items()
                if has_interactor_name(entry.path, is_interactive=is_interactive)
            }
            for is_interactive in (False, True)
        }

    def find_enclosing_task(self, source: Path) -> Path | None:
        """Return the task's path if `source` is in the folder of a complete task, or else None.

        Such a folder has a manifest, or a dreaming.yaml that describes a full test set.
        """
        if self.read_task_file_for(source).has_any_key(*DOWNLOAD_KEYS):
            return source.parent if TASK_FILE in self.top else source.with_name(source.stem)
        has_manifest = any(name in self.top for names in MANIFESTS.values() for name in names)
        return (
            source.parent
            if has_manifest and detect_package_format(self.package, self.top)
            else None
        )

    def _find_tests_for(self, source: Path) -> OwnTests:
        cph_file = cph.newest_file(self.cph_files.get(source.name, []))
        problem = cph.read_prob_file(cph_file) if cph_file else Field(None, "")
        task_file = self.read_task_file_for(source)
        is_interactive = self.is_interactive(
            task_file, by_default=problem["interactive"].as_bool(False)
        )
        programs = self.find_configured_programs(task_file)
        likely_interactor = self._find_likely_interactor(source, is_interactive=is_interactive)
        helpers = {name_key(path.stem) for path in (*programs, likely_interactor) if path}
        facts = self._describe_source(source, helpers, has_stated_tests=bool(cph_file))
        ownership = select_tests_for_source(facts, self._test_name_index)
        pairs, assumptions = self._pair_with_answers(ownership, facts)
        files = [
            Path(entry.location).absolute()
            for pair in pairs
            for entry in (pair.input, *pair.answers)
        ]
        unused = [
            self._make_unused_file_record(test.test.input, reason)
            for test, reason in ownership.unused.items()
        ]
        cph_pairs, dialogues = _load_cph_tests(
            problem, self.package.scratch, is_interactive=is_interactive
        )
        if not is_interactive:
            unused += _report_unused_interactor(likely_interactor, [*cph_pairs, *pairs])
        return OwnTests(
            source,
            self.package,
            (*cph_pairs, *pairs),
            task_file,
            problem,
            list(ownership.problems),
            self._files_of_other_problems(source, ownership),
            (*filter(None, [cph_file]), *files, *map(Path, self.package.listing.used_locations)),
            (*filter(None, [cph_file]), *(Path(pair.input.location) for pair in pairs)),
            (
                *unused,
                *dialogues,
                *self._runnable_tests_and_unused_files[1],
                *self._find_unsearched_folders(facts.key),
            ),
            tuple(assumptions),
            is_interactive,
            programs,
            likely_interactor,
        )

    def _files_of_other_problems(self, source: Path, ownership: ChosenTests) -> list[Entry]:
        inputs = (test.test.input for test in ownership.unused if _is_a_test(test, ownership))
        cph_files = (paths[0] for name, paths in self.cph_files.items() if name != source.name)
        return [*(self.entries[path] for path in inputs), *map(entry_for_file, cph_files)]

    def _find_unsearched_folders(self, key: str) -> Iterator[UnusedFile]:
        """Yield the folders and archives that are named like tests but were not searched."""
        opened = {path.partition("/")[0] for path in self.entries if "/" in path}
        for name, entry in self.top.items():
            if name in opened or not (entry.is_folder or has_archive_name(name)):
                continue
            words = re.split(SEPARATOR, name_key(name))
            is_named = key in name_prefixes(name_key(name))[:-1] or any(map(is_tests_folder, words))
            if is_named and not (entry.is_folder and self._is_contestant_tests_folder(name)):
                yield self._make_unused_file_record(
                    name, "to use any tests there, add that path to the command"
                )

    def _describe_source(
        self, source: Path, helpers: set[str], *, has_stated_tests: bool
    ) -> SourceFacts:
        text = read_plain_file(source.resolve(), MAX_SOURCE_BYTES_READ).decode(errors="replace")
        quoted = {name.casefold() for name in re.findall(r"""([^"'/\\\s]{1,200})["']""", text)}

        def is_copy_of(key: str) -> bool:
            with contextlib.suppress(OSError):
                return filecmp.cmp(source, self.sources[key].location, shallow=False)
            return False

        return SourceFacts(
            source.name,
            name_key(source.stem),
            lambda name: name.casefold() in quoted,
            is_copy_of,
            lambda key: any(map(self.may_be_solution, self._file_names_by_key[key])),
            has_stated_tests,
            helpers,
        )

    def _pair_with_answers(
        self, ownership: ChosenTests, source: SourceFacts
    ) -> tuple[list[FilePair], list[Assumption]]:
        """Pair each input with its most likely answer file. Return the pairs and assumptions.

        Unnumbered inputs with no answer, such as input.txt, come last.
        """
        pairs: list[FilePair] = []
        unanswered: list[FilePair] = []
        assumptions = [Assumption("tests", ownership.warning)] if ownership.warning else []
        for named in ownership.tests:
            test = named.test
            answer = max(test.answers, key=lambda answer: answer.trust, default=None)
            if answer and self._may_be_solution_output(answer, named, source):
                assumptions.append(
                    Assumption("answers", _describe_unchecked_input(test.input, answer.path))
                )
                answer = None
            answers = (self.entries[answer.path],) if answer else ()
            location = self.package.listing.display_path(test.input)
            pair = FilePair(
                test.name, replace(self.entries[test.input], location=location), answers
            )
            (pairs if answer or named.is_numbered else unanswered).append(pair)
        return [*pairs, *unanswered], assumptions


def has_interactor_name(path: str, *, is_interactive: bool) -> bool:
    """Return whether a source file is named like an interactor, as interactor.py is.

    If the task is known to be interactive, a name such as judge.py counts too.
    """
    last_word = re.split(SEPARATOR, name_key(Path(path).stem))[-1]
    return matches_fully(vocabulary.INTERACTOR, last_word) or (
        is_interactive and last_word in vocabulary.POSSIBLE_INTERACTOR
    )


def _report_unused_interactor(path: Path | None, pairs: Sequence[FilePair]) -> list[UnusedFile]:
    """List a file that looks like an interactor as unused, with advice on how to use it.

    Return [] if any test has an answer file, because the task is then probably not interactive.
    """
    if not path or any(pair.answers for pair in pairs):
        return []
    return [
        UnusedFile(str(path), f"to use it, add {format_shell_command('--interactor', str(path))}")
    ]


def _is_a_test(test: NamedTest, ownership: ChosenTests) -> bool:
    """Return whether an unused file is really a test, and not a note such as sign-in.txt."""
    return bool(ownership.problems or test.is_numbered or test.test.answers)


def _describe_unchecked_input(input_path: str, output_path: str) -> str:
    return (
        f"{input_path} is run but not checked, because {output_path} may be the program's own"
        f" output. If it is the right answer, rename it to {answer_name_for(input_path)}."
    )


def _load_cph_tests(
    problem: Field, scratch: Path, *, is_interactive: bool
) -> tuple[list[FilePair], list[UnusedFile]]:
    """Return the tests stored by the cph extension, as a usable list and an unusable list.

    A sample of an interactive problem is unusable, because it is a transcript and not an input.
    """
    pairs = list(_write_cph_test_files(problem, scratch))
    if not (is_interactive and problem["interactive"].as_bool(False)):
        return pairs, []
    reason = "it has an answer, so it is a dialogue and not an input for an interactor"
    dialogues = [UnusedFile(pair.name, reason) for pair in pairs if pair.answers]
    return [pair for pair in pairs if not pair.answers], dialogues


def _write_cph_test_files(problem: Field, scratch: Path) -> Iterator[FilePair]:
    for number, (text, answer) in enumerate(cph.extract_tests(problem), 1):
        folder = Path(tempfile.mkdtemp(dir=scratch))
        paths = folder / f"{number}.in", folder / f"{number}.ans"
        paths[0].write_bytes(text)
        paths[1].write_bytes(answer)
        yield FilePair(
            f"cph-{number}", entry_for_file(paths[0]), (entry_for_file(paths[1]),) if answer else ()
        )
