"""Telling a solution of several files from several attempts."""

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
from grader.languages.outline import Outline, called_in
from grader.submissions.solutions import StudentsSolution
from grader.task.programs import Code
from grader.task.task import Stub, Task


@dataclass(frozen=True, eq=False)
class HandedIn:
    """A source or a header that a student handed in."""

    name: str  # as it was handed in
    path: Path  # of our copy
    aliases: tuple[str, ...]  # the paths by which the student's other files may know the file
    modified: float
    is_guessed: bool = False  # whether the language was told from the text

    @cached_property
    def language(self) -> Language | None:
        return next(iter(languages_for(self.path)), None)

    def names_from(self, main: "HandedIn") -> list[str]:
        """Return its aliases as paths from the folder of `main`."""
        start = main.aliases[0].rpartition("/")[0]
        return [_relative(alias, start) for alias in self.aliases]


@lru_cache(maxsize=4096)  # since each file is seen from each other
def _relative(path: str, start: str) -> str:
    return posixpath.relpath(f"/{path}", f"/{start}")


def group_sources(files: Sequence[HandedIn], task: Task, root: Path) -> list[StudentsSolution]:
    """Make attempts of one student's `files`, which lie under `root`. Both are oldest first.

    Each source is in at least one. A source that may be no solution, or only a part of one, goes
    before the others, so that it never counts as the last attempt.
    """
    grouping = _Grouping(files, task, root)
    companions = {source: grouping.companions_of(source) for source in grouping.outlines}
    solutions = [source for source in companions if grouping.is_solution(source)]
    used = {companion for source in solutions for companion in companions[source]}
    mains = [source for source in companions if source in solutions or source not in used]
    mains.sort(key=lambda each: each in solutions and each not in used and not each.is_guessed)
    # Two files that each hold some of the task's functions make the same program.
    distinct = {frozenset((main, *companions[main])): main for main in mains}
    return [
        grouping.solution(main, companions[main]) for main in mains if main in distinct.values()
    ]


class _Grouping:
    def __init__(self, files: Sequence[HandedIn], task: Task, root: Path) -> None:
        self._files = files
        self._task = task
        self._root = root
        self._last = {each.aliases[0]: each for each in files}
        self._called = {each.language: called_by_task(each.language, task) for each in files}
        self._around = {each: self._preferred_by(each) for each in files if each.language}
        self.outlines = {source: self._outline(source) for source in self._around}

    def is_solution(self, source: HandedIn) -> bool:
        outline = self.outlines[source]
        functions = {name.lower() for name in outline.functions}
        return outline.has_main or not functions.isdisjoint(self._called[source.language])

    def companions_of(self, main: HandedIn) -> list[HandedIn]:
        """Find the sources that `main` needs, however indirectly."""
        assert main.language
        whole = self.outlines[main]
        companions: list[HandedIn] = []
        if self._task.rules.needs_stub and main.language.has_parts and self.is_solution(main):
            stub = self._task.rules.stubs.get(main.language.suffix)
            whole = replace(whole, needs={*whole.needs, *(_called_by_driver(stub) if stub else ())})
        others = [each for each in self._around[main] if each.language is main.language]
        while companion := next(self._fitting(main, whole, companions, others), None):
            others.remove(companion)
            companions.append(companion)
            its = self.outlines[companion]
            whole = Outline(
                provides={*whole.provides, *its.provides},
                needs={*whole.needs, *its.needs},
                included={*whole.included, *its.included},
            )
        return companions

    def solution(self, main: HandedIn, companions: Sequence[HandedIn]) -> StudentsSolution:
        assert main.language
        code = self._code(main, [each for each in self._around[main] if _may_include(main, each)])
        if main.language.has_parts:
            included = {
                path for each in (main, *companions) for path in self.outlines[each].included
            }
            parts = {
                each.names_from(main)[-1]: each.path
                for each in companions
                if each.path not in included
            }
            code = replace(code, companions={**code.companions, **parts}, parts=tuple(parts))
        else:
            code = self._code(main, companions)
        names = tuple(each.name for each in companions)
        return StudentsSolution(main.name, main.path, code, names, main.aliases)

    def _preferred_by(self, main: HandedIn) -> list[HandedIn]:
        """Order the other files: by the nearest folder, and then by the nearest upload.

        The last upload of a source gets the last of each companion, however much later that came.
        """
        is_last = self._last[main.aliases[0]] is main

        def distance(other: HandedIn) -> tuple[int, float]:
            age = -other.modified if is_last else abs(other.modified - main.modified)
            return other.names_from(main)[0].count("/"), age

        return sorted((each for each in reversed(self._files) if each is not main), key=distance)

    def _code(self, main: HandedIn, others: Sequence[HandedIn]) -> Code:
        companions = {
            name: each.path for each in reversed(others) for name in each.names_from(main)
        }
        companions.pop(main.path.name, None)
        return Code(main.path, companions, root=self._root, is_users=True)

    def _outline(self, source: HandedIn) -> Outline:
        assert source.language
        if len(self._around) == 1:
            return Outline()  # the usual case, with nothing to tell apart
        stub = self._task.rules.stubs.get(source.language.suffix)
        others = [each for each in self._around[source] if _may_include(source, each)]
        with contextlib.suppress(GraderError):  # its build will say what is wrong
            return source.language.outline(self._code(source, others), stub.files if stub else ())
        return Outline()

    def _fitting(
        self,
        main: HandedIn,
        whole: Outline,
        companions: Sequence[HandedIn],
        others: Sequence[HandedIn],
    ) -> Iterator[HandedIn]:
        """Yield the `others` that have something that the `whole` program so far needs."""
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
                *folders, _ = other.names_from(main)[0].split("/")
                is_taken = any(each.aliases[0] == other.aliases[0] for each in (main, *companions))
                if whole.needs >= set(folders) and not is_taken:
                    yield other


def _may_include(main: HandedIn, other: HandedIn) -> bool:
    """Tell whether both are of the languages that have headers, or `other` is a header."""
    return all(isinstance(each.language, CFamily | None) for each in (main, other))


def _called_by_driver(stub: Stub) -> set[str]:
    return called_in(stub.files.get(stub.driver, b"").decode(errors="replace"))


def called_by_task(language: Language | None, task: Task) -> set[str]:
    """Name, in lower case, the functions that the task's own main program may call."""
    if task.rules.signature:
        return {task.rules.signature.function.lower()}
    stub = task.rules.stubs.get(language.suffix) if language else None
    return {name.lower() for name in _called_by_driver(stub)} if stub else set()
