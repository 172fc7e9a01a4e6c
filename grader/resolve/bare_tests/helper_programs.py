"""Finds a task's checker, grader, manager or interactor when no config file names them."""

import posixpath
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from grader.common import vocabulary
from grader.common.text import join_few
from grader.common.vocabulary import matches_fully
from grader.formats.package import Package
from grader.formats.program_sources import load_program_with_code_only
from grader.formats.registry import TASK_FILE
from grader.formats.roles import (
    file_name_words,
    folders_outside_task_path,
    is_in_kit,
    opens_pipes_by_name,
    read_file_head,
)
from grader.languages import languages_fastest_first, languages_for
from grader.languages.build_folder import EXECUTABLE_MAGIC
from grader.languages.outline import COMMENT_OR_LITERAL, without_comments
from grader.resolve.bare_tests.splitting import TaskTests
from grader.resolve.matching import name_key
from grader.resolve.task_file.settings import SettingNeededError, TaskFile
from grader.task.cases import Case
from grader.task.programs import ValidatorCall
from grader.task.task import Assumption

READS_THREE_FILES = (
    r"argv\s*\[\s*3|\w+,\s*\w+,\s*\w+\)?\s*=.*argv|argv\[[12]:4]|args\s*\[\s*2|(?i:paramstr\(3)"
)
CHECKS_WITH_A_LIBRARY = r"register(TestlibCmd|Checker)|init_io\s*\("
PYTHON_COMMENT_OR_LITERAL = re.compile(
    r"#[^\n]*|(\"{3}|'{3}).*?(?:\1|\Z)|([\"'])(?:\\.|(?!\2)[^\\\n])*\2?", re.DOTALL
)
# A string literal after this pattern is a compared value or a header's name, and not a message.
BEFORE_COMPARED_TEXT = r"(?:[=!]=|\binclude|\bin\s*[(\[{][^)\]}]*|(?:cmp|equals)\w*\([^()]*)\s*$"


def infer_programs(
    package: Package,
    files: Sequence[str],
    tests: TaskTests,
    task_file: TaskFile,
    *,
    has_answers: bool,
) -> Iterator[Assumption]:
    """Yield a guess for each checker, grader, manager or interactor that is among `files`.

    A program that dreaming.yaml already names is not searched for.
    """
    task_name = name_key(tests.name or package.root.name)
    helpers = [
        path for path in files if not _is_solution_named_after_task(task_name, package, path)
    ]
    finder = _ProgramFinder(package, helpers, tests.home)
    is_interaction_stated = task_file.has_any_key("manager", "interactor")
    peer = (
        None
        if is_interaction_stated
        else _infer_manager_or_interactor(finder, has_answers=has_answers)
    )
    peer_path = str(peer.value) if peer else ""
    if peer:
        yield peer
    has_manager = "manager" in Path(peer_path).stem.lower()
    graders = (
        [] if task_file.has_any_key("grader") else finder.find_graders(prefers_stub=has_manager)
    )
    if graders:
        yield Assumption("grader", f"Solutions are built with {join_few(graders)}.", graders)
    if has_manager:
        yield from _infer_manager_settings(finder, peer_path, graders, task_file)
    if not (peer or is_interaction_stated or task_file.has_any_key("checker", "tolerance")):
        yield from _describe_chosen_checker(finder.find_checker_and_copies(excluded=graders))


def _infer_manager_or_interactor(
    finder: "_ProgramFinder", *, has_answers: bool
) -> Assumption | None:
    """Return a guess at the program that solutions talk with, or None if there seems to be none."""
    if manager := finder.choose_fastest_version(
        "manager", finder.find_programs_named(vocabulary.MANAGER)
    ):
        return Assumption("manager", f"Solutions talk with the manager {manager}.", manager)
    if path := finder.choose_fastest_version(
        "interactor", finder.find_interactors(has_answers=has_answers)
    ):
        return Assumption("interactor", f"Solutions talk with the interactor {path}.", path)
    return None


def _describe_chosen_checker(checkers: Sequence[str]) -> Iterator[Assumption]:
    if checkers:
        checker, *copies = checkers
        text = f"Outputs are checked by {checker}."
        text += f" We treat {join_few(copies)} as the same checker." if copies else ""
        yield Assumption("checker", text, checker)


def _is_solution_named_after_task(task_name: str, package: Package, path: str) -> bool:
    """Return whether a source is a solution that is named after its task.

    For example, in a task called "manager", manager.cpp may be a solution and not a manager.
    """
    if name_key(Path(path).stem) != task_name or not languages_for(Path(path)):
        return False
    return not re.search(
        r'argv|args\s*\[|(?i:paramstr)|#\s*include\s*"', read_file_head(package, path)
    )


def find_input_validators(package: Package, files: Sequence[str]) -> list[str]:
    """Return the sources that are in input_validators/ or call testlib's registerValidation()."""
    return [
        name
        for name in files
        if languages_for(Path(name))
        and (
            re.search(r"(^|/)input(_format)?_validators?/", name)
            or re.search(r"registerValidation\s*\(", read_file_head(package, name))
        )
    ]


def input_validators(
    package: Package, files: Sequence[str], _case: Case, _subtask: int
) -> list[ValidatorCall]:
    """Return a list with the command that validates an input, or [] if the task has no validator.

    Raise `GraderError` if several files look like the validator.
    """
    validators = find_input_validators(package, files)
    if len(validators) > 1:
        remedy = f"choose one in {TASK_FILE}, such as validator: {validators[0]}"
        cause = f"several files look like the input validator: {', '.join(validators[:4])}"
        package.refuse(cause, remedy)
    return [
        ValidatorCall(load_program_with_code_only(package, name), valid_exit_code=None)
        for name in validators
    ]


def _infer_manager_settings(
    finder: "_ProgramFinder", manager: str, graders: Sequence[str], task_file: TaskFile
) -> Iterator[Assumption]:
    """Guess how many solution processes the manager talks with, and whether by named pipes."""
    text = finder.read_source_head(manager)
    stated = re.search(
        r'registerManager\s*\(\s*"[^"]*"\s*,\s*(\d+)|(?i:num_?processes)\s*=\s*(\d+)', text
    )
    argv_indices = [
        int(index)
        for index in re.findall(
            r"argv\s*\[\s*(\d{1,2})\s*]", finder.read_code_without_comments(manager)
        )
    ]
    count = int(stated[1] or stated[2]) if stated else max(1, max(argv_indices, default=0) // 2)
    if not task_file.has_any_key("processes"):
        processes = "1 process" if count == 1 else f"{count} processes"
        yield Assumption("processes", f"The manager talks with {processes} of the solution.", count)
    uses_named_pipes = any(
        opens_pipes_by_name(finder.read_code_without_comments(grader)) for grader in graders
    )
    if not task_file.has_any_key("user_io"):
        channel = "named pipes" if uses_named_pipes else "standard input and output"
        text = f"A solution talks with the manager through {channel}."
        yield Assumption("user_io", text, "fifo_io" if uses_named_pipes else "std_io")


def _language_speed_rank(name: str) -> list[int]:
    """Return a sort key that puts sources in faster languages first, and executables last."""
    return [*map(languages_fastest_first().index, languages_for(Path(name))), 99]


class _ProgramFinder:
    """Finds a task's checker, grader, manager or interactor, by file names and source code."""

    def __init__(self, package: Package, files: Sequence[str], home: str) -> None:
        self._package = package
        self._home = home
        self._sources = [name for name in files if languages_for(Path(name))]
        self._extensionless = [
            name for name in files if not Path(name).suffix and not is_in_kit(name, self._home)
        ]
        self._exe_files = [
            name
            for name in files
            if name.lower().endswith(".exe") and not is_in_kit(name, self._home)
        ]

    def _raise_setting_needed(self, cause: str, remedy: str, key: str, *values: object) -> NoReturn:
        raise SettingNeededError(f"{self._package.location}: {cause}", remedy, key, values)

    def read_source_head(self, name: str) -> str:
        return read_file_head(self._package, name)

    def read_code_without_comments(self, name: str) -> str:
        """Return the first part of a source file, with its comments and string literals removed.

        Python code is returned with its comments and literals.
        """
        text = self.read_source_head(name)
        return text if name.endswith(".py") else without_comments(text.encode())

    def find_programs_named(self, pattern: str) -> list[str]:
        """Return the sources whose file name has a word that matches the regex `pattern`.

        If there is no such source, return the executables with such a name.
        """

        def has_matching_word(name: str) -> bool:
            return any(re.fullmatch(rf"(?:{pattern})\d*", word) for word in file_name_words(name))

        sources = [
            name
            for name in self._sources
            if has_matching_word(name) and not is_in_kit(name, self._home)
        ]
        return sources or [
            name
            for name in self._extensionless
            if has_matching_word(name) and self._is_executable(name)
        ]

    def _is_executable(self, name: str) -> bool:
        holder, inner_name = self._package.split_at_archive(name)
        if not holder.has_file(inner_name):
            return False
        with holder.real_path(inner_name).open("rb") as file:
            return file.read(4).startswith(EXECUTABLE_MAGIC)

    def choose_fastest_version(self, role: str, names: Sequence[str]) -> str | None:
        """Return the file in the fastest language among `names`, or None if `names` is empty.

        The files must be versions of one program, such as checker.cpp and checker.py. Otherwise
        raise `SettingNeededError`, which asks the user to choose the file for `role`.
        """
        ranked = sorted(names, key=_language_speed_rank)
        distinct = {self.read_source_head(name): name for name in reversed(ranked)}
        if len({posixpath.splitext(name)[0] for name in distinct.values()}) > 1:
            self._raise_setting_needed(
                f"several files look like the task's {role}: {', '.join(ranked[:4])}",
                f"choose one in {TASK_FILE}, such as {role}: {ranked[0]}",
                role,
                *ranked[:4],
            )
        return ranked[0] if ranked else None

    def find_interactors(self, *, has_answers: bool) -> list[str]:
        paths = self.find_programs_named(vocabulary.INTERACTOR)
        paths = paths or [
            name
            for name in self._sources
            if not is_in_kit(name, self._home)
            and "registerInteraction(argc" in self.read_source_head(name)
        ]
        return paths or ([] if has_answers else self._find_output_validators())

    def _find_output_validators(self) -> list[str]:
        sources = (name for name in self._sources if re.search(r"(^|/)output_validators?/", name))
        return [
            name for name in sources if re.search(r"\bmain\b|argv", self.read_source_head(name))
        ]

    def find_graders(self, *, prefers_stub: bool) -> list[str]:
        """Return the judges' grader for each language, and skip contestants' sample graders."""
        graders = self._find_private_graders()
        preferred = [name for name in graders if ("stub" in file_name_words(name)) == prefers_stub]
        by_language = {
            language.key: [n for n in preferred or graders if language in languages_for(Path(n))]
            for language in languages_fastest_first()
        }
        chosen = (self.choose_fastest_version("grader", names) for names in by_language.values())
        return list(dict.fromkeys(filter(None, chosen)))

    def _find_private_graders(self) -> list[str]:
        """Return the graders that only the judges had. Raise if all graders are sample graders."""
        graders = [
            name
            for name in self._sources
            if not set(vocabulary.GRADER).isdisjoint(file_name_words(name))
            and self._is_built_with_solution(name)
        ]
        private = [name for name in graders if not self._is_sample_grader(name)]
        if graders and not private:
            self._raise_setting_needed(
                f"we found only the sample grader {graders[0]}, which may be unable to read"
                " the real tests",
                f"to use it anyway, write grader: {graders[0]} in {TASK_FILE}",
                "grader",
                graders[:1],
            )
        return private

    def _is_built_with_solution(self, name: str) -> bool:
        """Return whether a file such as grader.cpp is meant to be compiled with the solution.

        Judging scripts and checkers are sometimes called "grader" too.
        """
        text = self.read_source_head(name)
        is_a_script = re.search(r"subprocess|os\.system|\bsystem\s*\(", text)
        is_checker = re.search(CHECKS_WITH_A_LIBRARY, text) or (
            re.search(READS_THREE_FILES, text)
            and "stub" not in file_name_words(name)
            and '#include "' not in text
        )
        return not (is_a_script or is_checker)

    def _is_sample_grader(self, name: str) -> bool:
        words = [*file_name_words(name), *folders_outside_task_path(name, self._home)]
        mentions_sample = re.search(
            r"(?i)(sample|example|public) grader", self.read_source_head(name)[:400]
        )
        return (
            is_in_kit(name, self._home)
            or bool(mentions_sample)
            or any(matches_fully(vocabulary.SAMPLE_GRADER, word) for word in words)
        )

    def _rank_checker_copies(self, names: Sequence[str]) -> list[str]:
        """Return the checker to use, followed by its copies. Raise if the checkers really differ.

        Copies differ only in the language of their messages (checker_en.cpp and checker_hr.cpp), or
        in their programming language (cpp/checker.cpp and python/checker.py).
        """
        ranked = sorted(
            names, key=lambda name: (_language_speed_rank(name), "en" not in file_name_words(name))
        )
        originals = list(
            {self._tokens_without_messages(name): name for name in reversed(ranked)}.values()
        )[::-1]
        stems = {Path(name).stem.lower() for name in originals}
        languages = {tuple(_language_speed_rank(name)) for name in originals}
        if len(stems) > 1 or len(languages) < len(originals):
            self.choose_fastest_version(
                "checker", originals
            )  # raises, unless only the extensions differ
        return ranked

    def _tokens_without_messages(self, name: str) -> tuple[str, ...]:
        """Return a source's tokens without comments or message strings, to compare two checkers."""
        text = self.read_source_head(name)
        if not languages_for(Path(name)):
            return (text,)
        pattern = PYTHON_COMMENT_OR_LITERAL if name.endswith(".py") else COMMENT_OR_LITERAL

        def without_message(match: re.Match[str]) -> str:
            if match[0].startswith(("#", "/")):
                return " "
            before = text[max(0, match.start() - 40) : match.start()]
            is_logic = (
                not re.search(r"[^\W\d]{2}", match[0])
                or re.search(BEFORE_COMPARED_TEXT, before)
                or re.match(r"\s*[=!]=", text[match.end() : match.end() + 10])
            )
            return match[0] if is_logic else '""'

        return tuple(re.findall(r"\w+|\S", pattern.sub(without_message, text)))

    def find_checker_and_copies(self, excluded: Sequence[str]) -> list[str]:
        """Return the task's checker followed by any duplicates of it, or [] if there is none."""
        likely = [
            name
            for name in self.find_programs_named(vocabulary.CHECKER)
            if "registerValidation" not in self.read_source_head(name)
        ]
        likely += (name for name in self._find_output_validators() if name not in likely)
        for candidates in (likely, self._find_less_likely_checkers(excluded)):
            if usable := list(filter(self._uses_known_protocol, candidates)):
                return self._rank_checker_copies(usable)
        likely += (
            name for name in self._exe_files if matches_fully(vocabulary.CHECKER, Path(name).stem)
        )
        if likely:
            self._raise_setting_needed(
                f"{likely[0]} seems to be the task's checker, but we do not know how to run it",
                f"to compare outputs with the answers instead, write checker: none in {TASK_FILE}",
                "checker",
                "none",
            )
        return []

    def _find_less_likely_checkers(self, excluded: Sequence[str]) -> list[str]:
        """Return the sources that may be checkers: those named like compare.cpp or in checker/."""
        names = [
            name
            for name in self.find_programs_named(vocabulary.POSSIBLE_CHECKER)
            if name not in excluded and languages_for(Path(name))
        ]
        names += (
            name
            for name in self._sources
            if matches_fully(vocabulary.CHECKER_FOLDER, Path(name).parent.name)
        )
        return list(dict.fromkeys(names))

    def _uses_known_protocol(self, name: str) -> bool:
        """Return whether we expect to know how to call this checker.

        That is so for an executable, for a source that uses a library such as testlib, and for a
        source that takes three file names as arguments.
        """
        code = self.read_code_without_comments(name)
        if re.search(CHECKS_WITH_A_LIBRARY, code) or not languages_for(Path(name)):
            return True
        is_other_program = re.search(r"argv\s*\[\s*[4-9]|subprocess", code)
        return bool(re.search(READS_THREE_FILES, code)) and not is_other_program
