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
from grader.export.bundling.branches import Branch, BranchStack, find_guard, unconditional_lines
from grader.export.bundling.header_search import HeaderSearch
from grader.export.bundling.include_trace import Inclusion, Visit
from grader.export.bundling.judge_flags import is_debug_macro
from grader.export.bundling.logical_lines import ENCODING, HEADER_NAME, Line, split_lines
from grader.languages.build_folder import read_source

HAS_INCLUDE = re.compile(rf"\b__has_include\s*\(\s*({HEADER_NAME})\s*\)")
# Only the compiler defines reserved names such as _WIN32, and only a judge defines the other two.
JUDGE_MACRO = re.compile(r"_[A-Z_].*|EVAL|ONLINE_JUDGE")
MAX_COPIES = 5000


class Inliner:
    """Makes one bundle, and records what it did with each header.

    A header is inlined wherever the compiler reached it, and wherever another judge might. A
    guarded header is copied again unless every way to that line passes an earlier copy.
    """

    def __init__(
        self,
        search: HeaderSearch,
        visits: Sequence[Visit],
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
        self._first_visits = {search.original(visit.path): visit for visit in reversed(visits)}
        self._assumes_online_judge = assumes_online_judge
        self._is_compact = is_compact  # whether headers lose their comments and indentation
        self._read_lines = cache(lambda path: split_lines(read_source(path)))
        self._branches = BranchStack(self._is_defined)
        self._open_files: list[Path] = []
        # For each file, the uncertain branches around each of its copies so far.
        self._copies: dict[Path, list[frozenset[Branch]]] = defaultdict(list)
        # For each macro, the directives that changed it so far, each with its file.
        self._changes: dict[str, set[tuple[str, Path]]] = defaultdict(set)

    def inline(self, prelude: bytes) -> bytes:
        """Return the bundle: the directives in `prelude`, and then the main file."""
        flags = Visit(self._main.path.with_name("command line"))
        lines = []
        for line in split_lines(prelude) if prelude else ():
            lines += self._rewrite(line, flags, "")
        lines += self._copy_file(self._main)
        return "".join(f"{line}\n" for line in lines).encode(ENCODING)

    def _is_defined(self, macro: str) -> bool | None:
        if macro in self._changes or macro == "true":
            return None
        if macro == "ONLINE_JUDGE" and self._assumes_online_judge:
            return True
        return None if JUDGE_MACRO.fullmatch(macro) and not is_debug_macro(macro) else False

    def _copy_file(self, visit: Visit) -> list[str]:
        """Return a file's lines with its headers inlined, or [] if a guard makes that needless."""
        file, lines = self._search.original(visit.path), self._read_lines(visit.path)
        guard = self._guard_line(file, lines)
        is_once = _has_pragma_once(
            unconditional_lines([line for line in lines if line is not guard])
        )
        copies, branches = self._copies[file], self._branches.uncertain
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
        self, lines: Sequence[Line], visit: Visit, guard: Line | None, once_macro: str
    ) -> Iterator[str]:
        for written in lines:
            line = self._with_known_values(written, visit.path)
            self._branches.follow(line, is_guard=written is guard)
            yield from self._rewrite(line, visit, once_macro)

    def _guard_line(self, file: Path, lines: Sequence[Line]) -> Line | None:
        """Return the start of the file's include guard, unless other code changes its macro."""
        line, macro = find_guard(lines) or (None, "")
        return line if self._changes.get(macro, set()) <= {("define", file)} else None

    def _with_known_values(self, line: Line, includer: Path) -> Line:
        """Replace the tests in a directive that would give another answer in a single file."""

        def has_include(test: re.Match[str]) -> str:
            path = self._search.find(test[1], includer)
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

    def _rewrite(self, line: Line, visit: Visit, once_macro: str) -> list[str]:
        """Return the lines that stand for `line` in the bundle."""
        if line.directive in ("include", "include_next"):
            return self._rewrite_include(line, visit)
        if line.is_pragma_once:
            return [f"#define {once_macro}"] if once_macro else []
        if not self._branches.skipped:
            self.uses_line_numbers |= "__LINE__" in line.code
            if line.macro:
                self._changes[line.macro].add((line.directive, self._search.original(visit.path)))
        if self._is_compact and self._open_files[1:]:
            return [line.code] if line.code else []
        return [line.text]

    def _rewrite_include(self, line: Line, includer: Visit) -> list[str]:
        inclusion = _inclusion_at(line, includer)
        name = line.argument
        if inclusion:
            self._branches.mark_as_taken()
            name = inclusion.name
        path = self._find_header(name, line, includer, inclusion)
        if path and self._search.is_on_judge(path):
            if inclusion:
                self.left_to_judge[name] = path
            return [line.text if line.directive == "include" else f"#include {name}"]
        if not path or self._branches.skipped:
            if path or name.startswith('"'):
                self.left_out.setdefault(name, self._branches.skipped)
            return [line.text]
        visit = self._visit_to_copy(path, inclusion)
        if not visit:
            return [] if inclusion else [line.text]
        return list(self._copy_header(name, visit))

    def _find_header(
        self, name: str, line: Line, includer: Visit, inclusion: Inclusion | None
    ) -> Path | None:
        if inclusion and inclusion.visit:
            return inclusion.visit.path
        if not re.fullmatch(HEADER_NAME, name):  # a macro that the compiler did not expand
            return None
        return self._search.find(name, includer.path, is_next=line.directive == "include_next")

    def _visit_to_copy(self, path: Path, inclusion: Inclusion | None) -> Visit | None:
        """Return the visit that tells a header's own includes, or None if it must not be copied."""
        if inclusion and inclusion.visit:
            return inclusion.visit
        file = self._search.original(path)
        if file in self._open_files and not (
            find_guard(lines := self._read_lines(path)) or _has_pragma_once(lines)
        ):
            return None  # a cycle that only the compiler could end
        # If the compiler skipped a file that it never read, #pragma once matched an identical one.
        return self._first_visits.get(file, None if inclusion else Visit(path))

    def _copy_header(self, name: str, visit: Visit) -> Iterator[str]:
        if len(self.inlined) > MAX_COPIES:
            raise GraderError(
                f"it needs over {MAX_COPIES:,} copies of headers", "give each header #pragma once"
            )
        if lines := self._copy_file(visit):
            self.inlined.append(self._search.original(visit.path))
            if os.path.isabs(name[1:-1]):  # the user's home folder stays private
                name = f'"{PureWindowsPath(name[1:-1]).name}"'
            yield from (f"// begin {name}", *lines, f"// end {name}")


def _has_pragma_once(lines: Iterable[Line]) -> bool:
    return any(line.is_pragma_once for line in lines)


def _inclusion_at(line: Line, includer: Visit) -> Inclusion | None:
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
