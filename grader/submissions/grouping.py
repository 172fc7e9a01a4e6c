"""Decide whether a student's files form one multi-file program or several separate solutions."""

import contextlib
import posixpath
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from grader.common.errors import GraderError
from grader.languages import languages_for
from grader.languages.c.c_family import CFamily
from grader.languages.language import Language
from grader.languages.outline import SourceOutline, find_called_names
from grader.submissions.solutions import StudentSolution
from grader.task.programs import ProgramFiles
from grader.task.task import GraderFiles, Task


@dataclass(frozen=True, eq=False)
class SubmittedFile:
    """A source or a header that a student handed in."""

    name: str  # the path as it was submitted
    path: Path  # the path of our copy
    aliases: tuple[str, ...]  # the paths by which other files may include or import it
    modified: float
    is_guessed: bool = False  # whether the language was guessed from the contents

    @cached_property
    def language(self) -> Language | None:
        return next(iter(languages_for(self.path)), None)

    def paths_relative_to(self, main: "SubmittedFile") -> list[str]:
        """Return the paths by which the source `main` could include or import this file."""
        start = main.aliases[0].rpartition("/")[0]
        return [_relative_path(alias, start) for alias in self.aliases]


@lru_cache(maxsize=4096)  # this is called for every pair of files
def _relative_path(path: str, start: str) -> str:
    return posixpath.relpath(f"/{path}", f"/{start}")


def group_sources(files: Sequence[SubmittedFile], task: Task, root: Path) -> list[StudentSolution]:
    """Group one student's `files` into solutions, each a main source plus the files that it needs.

    `files` and the result are both oldest first, and every source is in at least one solution. A
    source that may be only a library, or not a solution at all, is moved to the front. It then does
    not count as the student's last submission.
    """
    grouping = _DependencyFinder(files, task, root)
    companions = {source: grouping.find_dependencies(source) for source in grouping.outlines}
    solutions = [source for source in companions if grouping.is_solution(source)]
    used = {companion for source in solutions for companion in companions[source]}
    mains = [source for source in companions if source in solutions or source not in used]
    mains.sort(key=lambda main: main in solutions and main not in used and not main.is_guessed)
    # Two files that each define some of the task's functions are one attempt, not two.
    distinct = {frozenset((main, *companions[main])): main for main in mains}
    return [
        grouping.make_solution(main, companions[main])
        for main in mains
        if main in distinct.values()
    ]


class _DependencyFinder:
    """Finds which of a student's files each source includes, imports or must be linked with."""

    def __init__(self, files: Sequence[SubmittedFile], task: Task, root: Path) -> None:
        self._files = files
        self._task = task
        self._root = root
        self._newest_by_path = {file.aliases[0]: file for file in files}
        self._task_functions = {
            file.language: functions_called_by_task(file.language, task) for file in files
        }
        self._candidates = {
            file: self._rank_possible_dependencies(file) for file in files if file.language
        }
        self.outlines = {source: self._outline_source(source) for source in self._candidates}

    def is_solution(self, source: SubmittedFile) -> bool:
        outline = self.outlines[source]
        functions = {name.lower() for name in outline.functions}
        return outline.has_main or not functions.isdisjoint(self._task_functions[source.language])

    def find_dependencies(self, main: SubmittedFile) -> list[SubmittedFile]:
        """Return the sources that `main` depends on, directly or transitively."""
        assert main.language
        whole = self.outlines[main]
        companions: list[SubmittedFile] = []
        if self._task.rules.needs_stub and main.language.has_parts and self.is_solution(main):
            stub = self._task.rules.stubs.get(main.language.suffix)
            whole = replace(
                whole, needs={*whole.needs, *(_functions_called_by_grader(stub) if stub else ())}
            )
        others = [file for file in self._candidates[main] if file.language is main.language]
        while companion := next(self._find_needed_files(main, whole, companions, others), None):
            others.remove(companion)
            companions.append(companion)
            outline = self.outlines[companion]
            whole = SourceOutline(
                provides={*whole.provides, *outline.provides},
                needs={*whole.needs, *outline.needs},
                included={*whole.included, *outline.included},
            )
        return companions

    def make_solution(
        self, main: SubmittedFile, companions: Sequence[SubmittedFile]
    ) -> StudentSolution:
        assert main.language
        code = self._make_code(
            main, [file for file in self._candidates[main] if _may_include(main, file)]
        )
        if main.language.has_parts:
            included = {
                path for file in (main, *companions) for path in self.outlines[file].included
            }
            parts = {
                file.paths_relative_to(main)[-1]: file.path
                for file in companions
                if file.path not in included
            }
            code = replace(code, companions={**code.companions, **parts}, parts=tuple(parts))
        else:
            code = self._make_code(main, companions)
        names = tuple(file.name for file in companions)
        return StudentSolution(main.name, main.path, code, names, main.aliases)

    def _rank_possible_dependencies(self, main: SubmittedFile) -> list[SubmittedFile]:
        """Return the student's other files, with those that `main` most likely uses first.

        Files in a nearer folder come first, and then files uploaded at about the same time as
        `main`. If `main` is the latest upload of its name, the newest files are preferred instead.
        """
        is_last = self._newest_by_path[main.aliases[0]] is main

        def distance(other: SubmittedFile) -> tuple[int, float]:
            age = -other.modified if is_last else abs(other.modified - main.modified)
            return other.paths_relative_to(main)[0].count("/"), age

        return sorted((file for file in reversed(self._files) if file is not main), key=distance)

    def _make_code(self, main: SubmittedFile, others: Sequence[SubmittedFile]) -> ProgramFiles:
        companions = {
            name: file.path for file in reversed(others) for name in file.paths_relative_to(main)
        }
        companions.pop(main.path.name, None)
        return ProgramFiles(main.path, companions, root=self._root, is_contestant_code=True)

    def _outline_source(self, source: SubmittedFile) -> SourceOutline:
        assert source.language
        if len(self._candidates) == 1:
            return SourceOutline()  # a single source needs no analysis
        stub = self._task.rules.stubs.get(source.language.suffix)
        others = [file for file in self._candidates[source] if _may_include(source, file)]
        with contextlib.suppress(GraderError):  # the build will report the error later
            return source.language.outline_source(
                self._make_code(source, others), stub.files if stub else ()
            )
        return SourceOutline()

    def _find_needed_files(
        self,
        main: SubmittedFile,
        whole: SourceOutline,
        companions: Sequence[SubmittedFile],
        others: Sequence[SubmittedFile],
    ) -> Iterator[SubmittedFile]:
        """Yield the files in `others` that the program includes, or that define a name it lacks.

        `whole` summarises the program so far, which is `main` and its `companions`.
        """
        assert main.language
        for other in others:
            provides = self.outlines[other].provides
            if other.path in whole.included:
                yield other
            elif whole.needs.isdisjoint(provides):
                continue
            elif main.language.has_parts:
                if whole.provides.isdisjoint(provides):
                    yield other
            else:  # a module is found by its path, so each of its folders must be named
                *folders, _ = other.paths_relative_to(main)[0].split("/")
                is_taken = any(file.aliases[0] == other.aliases[0] for file in (main, *companions))
                if whole.needs >= set(folders) and not is_taken:
                    yield other


def _may_include(main: SubmittedFile, other: SubmittedFile) -> bool:
    """Return whether both files are C or C++ sources or headers, so one can include the other."""
    return all(isinstance(file.language, CFamily | None) for file in (main, other))


def _functions_called_by_grader(stub: GraderFiles) -> set[str]:
    return find_called_names(stub.files.get(stub.driver, b"").decode(errors="replace"))


def functions_called_by_task(language: Language | None, task: Task) -> set[str]:
    """Return the lower-case names of the functions that the task's grader may call."""
    if task.rules.signature:
        return {task.rules.signature.function.lower()}
    stub = task.rules.stubs.get(language.suffix) if language else None
    return {name.lower() for name in _functions_called_by_grader(stub)} if stub else set()
