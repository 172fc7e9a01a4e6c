"""Replaces the #include lines that name the user's headers with the text of those headers.

Every #if stays, so the judge chooses the same branches as it would in the separate files.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path, PureWindowsPath

from grader.common.errors import GraderError
from grader.export.bundling.branches import (
    Branch,
    BranchStack,
    find_include_guard,
    unconditional_lines,
)
from grader.export.bundling.header_search import HeaderSearch
from grader.export.bundling.include_trace import FileVisit, ReachedInclude
from grader.export.bundling.judge_flags import is_debug_macro
from grader.export.bundling.logical_lines import (
    ENCODING,
    HEADER_NAME,
    LogicalLine,
    split_logical_lines,
)
from grader.languages.build_folder import read_source

HAS_INCLUDE = re.compile(rf"\b__has_include\s*\(\s*({HEADER_NAME})\s*\)")
# Only the compiler defines reserved names such as _WIN32, and only a judge defines the other two.
JUDGE_MACRO = re.compile(r"_[A-Z_].*|EVAL|ONLINE_JUDGE")
MAX_COPIES = 5000


class Inliner:
    """Inlines the user's headers into one source file, and records what it did with each header.

    An #include is replaced if the local compiler reached it, or if an online judge's compiler
    might. A header with an include guard is copied again only if an #if might skip the earlier
    copies.
    """

    def __init__(
        self,
        search: HeaderSearch,
        visits: Sequence[FileVisit],
        *,
        assumes_online_judge: bool,
        is_compact: bool = False,
    ) -> None:
        self.inlined: list[Path] = []  # the user's files, once for each copy
        self.left_out: dict[str, list[Branch]] = {}  # by name, with the branches that hide it
        self.left_to_judge: dict[str, Path] = {}  # the system's and the task's headers, by name
        self.tested: dict[str, None] = {}  # the user's headers that __has_include looked for
        self.uses_line_numbers = False
        self._search = search
        self._main = visits[0]
        self._first_visits = {search.original_path(visit.path): visit for visit in reversed(visits)}
        self._assumes_online_judge = assumes_online_judge
        self._is_compact = is_compact  # whether headers lose their comments and indentation
        self._read_lines = cache(lambda path: split_logical_lines(read_source(path)))
        self._branches = BranchStack(self._is_macro_defined_on_judge)
        self._open_files: list[Path] = []
        # For each file, the uncertain branches around each of its copies so far.
        self._copies: dict[Path, list[frozenset[Branch]]] = defaultdict(list)
        # For each macro, the directives that changed it so far, each with its file.
        self._changes: dict[str, set[tuple[str, Path]]] = defaultdict(set)

    def inline_headers(self, prelude: bytes) -> bytes:
        """Return the main source with its headers inlined, after the directives in `prelude`."""
        flags = FileVisit(self._main.path.with_name("command line"))
        lines = []
        for line in split_logical_lines(prelude) if prelude else ():
            lines += self._rewrite_line(line, flags, "")
        lines += self._expand_file(self._main)
        return "".join(f"{line}\n" for line in lines).encode(ENCODING)

    def _is_macro_defined_on_judge(self, macro: str) -> bool | None:
        if macro in self._changes or macro == "true":
            return None
        if macro == "ONLINE_JUDGE" and self._assumes_online_judge:
            return True
        return None if JUDGE_MACRO.fullmatch(macro) and not is_debug_macro(macro) else False

    def _expand_file(self, visit: FileVisit) -> list[str]:
        """Return a file's lines with its headers inlined.

        Return [] if the file has an include guard or #pragma once, and was certainly included
        already.
        """
        file, lines = self._search.original_path(visit.path), self._read_lines(visit.path)
        guard = self._find_reliable_guard_line(file, lines)
        is_once = _has_pragma_once(
            unconditional_lines([line for line in lines if line is not guard])
        )
        copies, branches = self._copies[file], self._branches.uncertain_branches
        if (guard or is_once) and any(earlier <= branches for earlier in copies):
            return []
        # In one file, a guard of our own must do the work of #pragma once.
        once_macro = ""
        if _has_pragma_once(lines) and (copies or branches or not is_once):
            once_macro = f"BUNDLED_ONCE_{list(self._copies).index(file)}"
        copies.append(branches)
        self._open_files.append(file)
        output = list(self._rewrite_lines(lines, visit, guard, once_macro))
        self._open_files.pop()
        return [f"#ifndef {once_macro}", *output, "#endif"] if once_macro else output

    def _rewrite_lines(
        self,
        lines: Sequence[LogicalLine],
        visit: FileVisit,
        guard: LogicalLine | None,
        once_macro: str,
    ) -> Iterator[str]:
        for written in lines:
            line = self._substitute_file_dependent_values(written, visit.path)
            self._branches.track_directive(line, is_guard=written is guard)
            yield from self._rewrite_line(line, visit, once_macro)

    def _find_reliable_guard_line(
        self, file: Path, lines: Sequence[LogicalLine]
    ) -> LogicalLine | None:
        """Return the #ifndef line of the file's include guard, or None if there is no guard.

        Also return None if other code defines or undefines the guard's macro.
        """
        line, macro = find_include_guard(lines) or (None, "")
        return line if self._changes.get(macro, set()) <= {("define", file)} else None

    def _substitute_file_dependent_values(self, line: LogicalLine, includer: Path) -> LogicalLine:
        """Replace __has_include of a user's header, and __INCLUDE_LEVEL__, by their values.

        Both would evaluate differently once all the headers are in one file.
        """

        def has_include(test: re.Match[str]) -> str:
            path = self._search.find_header(test[1], includer)
            if not path or self._search.is_on_judge(path):
                return test[0]
            self.tested[test[1]] = None
            return "1"

        if line.directive not in ("if", "elif", "define"):
            return line
        argument = HAS_INCLUDE.sub(has_include, line.argument)
        level = str(len(self._open_files) - 1)
        argument = re.sub(r"(?<!defined[ (])\b__INCLUDE_LEVEL__\b", level, argument)
        text = f"#{line.directive} {argument}"
        return (
            line
            if argument == line.argument
            else replace(line, text=text, code=text, argument=argument)
        )

    def _rewrite_line(self, line: LogicalLine, visit: FileVisit, once_macro: str) -> list[str]:
        """Return the output lines that replace one source line, such as a header's text."""
        if line.directive in ("include", "include_next"):
            return self._rewrite_include(line, visit)
        if line.is_pragma_once:
            return [f"#define {once_macro}"] if once_macro else []
        if not self._branches.skipped_branches:
            self.uses_line_numbers |= "__LINE__" in line.code
            if line.changed_macro:
                self._changes[line.changed_macro].add(
                    (line.directive, self._search.original_path(visit.path))
                )
        if self._is_compact and self._open_files[1:]:
            return [line.code] if line.code else []
        return [line.text]

    def _rewrite_include(self, line: LogicalLine, includer: FileVisit) -> list[str]:
        inclusion = _find_reached_include(line, includer)
        name = line.argument
        if inclusion:
            self._branches.mark_as_taken()
            name = inclusion.name
        path = self._find_header(name, line, includer, inclusion)
        if path and self._search.is_on_judge(path):
            if inclusion:
                self.left_to_judge[name] = path
            return [line.text if line.directive == "include" else f"#include {name}"]
        if not path or self._branches.skipped_branches:
            if path or name.startswith('"'):
                self.left_out.setdefault(name, self._branches.skipped_branches)
            return [line.text]
        visit = self._choose_visit_to_inline(path, inclusion)
        if not visit:
            return [] if inclusion else [line.text]
        return list(self._copy_header(name, visit))

    def _find_header(
        self, name: str, line: LogicalLine, includer: FileVisit, inclusion: ReachedInclude | None
    ) -> Path | None:
        if inclusion and inclusion.visit:
            return inclusion.visit.path
        if not re.fullmatch(HEADER_NAME, name):  # a macro that the compiler did not expand
            return None
        return self._search.find_header(
            name, includer.path, is_next=line.directive == "include_next"
        )

    def _choose_visit_to_inline(
        self, path: Path, inclusion: ReachedInclude | None
    ) -> FileVisit | None:
        """Return the record of which #include lines the compiler reached in the header `path`.

        Return None if the header must not be inlined here, as in an unguarded include cycle.
        """
        if inclusion and inclusion.visit:
            return inclusion.visit
        file = self._search.original_path(path)
        if file in self._open_files and not (
            find_include_guard(lines := self._read_lines(path)) or _has_pragma_once(lines)
        ):
            return None  # a cycle that only the compiler could end
        # If the compiler skipped a file that it never read, #pragma once matched an identical one.
        return self._first_visits.get(file, None if inclusion else FileVisit(path))

    def _copy_header(self, name: str, visit: FileVisit) -> Iterator[str]:
        if len(self.inlined) > MAX_COPIES:
            raise GraderError(
                f"the headers include each other over {MAX_COPIES:,} times, too many to inline",
                "add #pragma once at the top of each header",
            )
        if lines := self._expand_file(visit):
            self.inlined.append(self._search.original_path(visit.path))
            if os.path.isabs(name[1:-1]):  # the user's home folder stays private
                name = f'"{PureWindowsPath(name[1:-1]).name}"'
            yield from (f"// begin {name}", *lines, f"// end {name}")


def _has_pragma_once(lines: Iterable[LogicalLine]) -> bool:
    return any(line.is_pragma_once for line in lines)


def _find_reached_include(line: LogicalLine, includer: FileVisit) -> ReachedInclude | None:
    """Return what the compiler did at an #include line, or None if it did not reach the line."""
    is_computed = not re.match(HEADER_NAME, line.argument)
    inclusions = filter(None, map(includer.inclusions.get, line.numbers))
    # After a #line directive, the compiler's line numbers may point to another #include.
    matching = (
        inclusion
        for inclusion in inclusions
        if is_computed or line.argument.startswith(inclusion.name)
    )
    return next(matching, None)
