"""Tells the user what a bundle holds, and what could still differ on the judge."""

import os
import re
from collections.abc import Iterable, Iterator

from grader.common.frozen import frozen
from grader.common.text import join_few, pluralize
from grader.export.bundling.inlining import Inliner
from grader.export.bundling.judge_flags import JudgeFlags
from grader.export.bundling.logical_lines import ENCODING, split_lines
from grader.languages.outside_files import LOCAL_HEADERS

CODEFORCES_BYTES = 65_535
# The folders of the compiler's and the system's own headers. Any other is a separate library.
STANDARD_FOLDER = r".(bits|ext|tr\d|experimental|sys)/"


def size_limit(task_limit: int | None) -> int:
    return task_limit or CODEFORCES_BYTES


@frozen
class BundleRemarks:
    """The facts about a finished bundle, from which its notes and warnings are written."""

    text: bytes
    inliner: Inliner
    flags: JudgeFlags
    task_limit: int | None  # the largest source that the task takes, if it states one
    is_compact: bool
    is_linked: bool

    def notes(self, language: str) -> list[str]:
        inliner = self.inliner
        headers = pluralize(len(set(inliner.inlined)), "header")
        notes = [f"Inlined {headers}: {len(self.text):,} bytes. It compiles alone as {language}."]
        if self.is_compact and inliner.inlined:
            notes.append(f"The headers lost their comments, because {self._limit}.")
        notes += self.flags.left_out_notes
        if inliner.left_out:
            notes.append(
                f"Not inlined, because the judge skips that #if: {_list(inliner.left_out)}"
            )
        branches = (branch for hiding in inliner.left_out.values() for branch in hiding)
        if any("ONLINE_JUDGE" in branch.conditions for branch in branches):
            notes.append("This assumes that the judge defines ONLINE_JUDGE, which not all do.")
        if found := [name for name in inliner.tested if name not in inliner.left_out]:
            notes.append(f"__has_include is true on the judge too, as it is here: {_list(found)}")
        if inliner.uses_line_numbers:
            notes.append("__LINE__ now counts the lines of the bundle.")
        return notes

    def warnings(self) -> list[str]:
        return list(self._warnings())

    def _warnings(self) -> Iterator[str]:
        if len(self.text) > size_limit(self.task_limit):
            yield f"the bundle is too large: {self._limit}; include only the headers that you use"
        if self.flags.written:
            yield (
                f"the bundle has #define or #undef lines for {' '.join(self.flags.written)};"
                " a macro that is only for your computer needs LOCAL or DEBUG in its name"
            )
        if self.flags.lost:
            yield f"the judge will not have {' '.join(self.flags.lost)}; grade without such flags"
        if installed := self._installed_libraries():
            yield (
                f"{_list(installed)} is installed with your compiler, so it is not inlined; if the"
                " judge does not have it, give a copy of its folder with --flags '-I FOLDER'"
            )
        if not self.is_linked:
            yield "the source has no main(), so the bundle was compiled but not linked"
        if _has_legacy_code(self.text):
            yield "a string is not in UTF-8; upload the file, because pasting would change it"

    @property
    def _limit(self) -> str:
        if self.task_limit:
            return f"the task takes at most {self.task_limit:,} bytes"
        return "Codeforces takes at most 64 KB"

    def _installed_libraries(self) -> list[str]:
        return [
            name
            for name, path in self.inliner.left_to_judge.items()
            if ("/" in name or path.is_relative_to(LOCAL_HEADERS))
            and not re.match(STANDARD_FOLDER, name)
        ]


def _list(names: Iterable[str]) -> str:
    return join_few([os.fsdecode(name[1:-1].encode(ENCODING)) for name in names])


def _has_legacy_code(text: bytes) -> bool:
    """Return whether the text, apart from its comments, is not valid UTF-8."""
    code = (
        b"" if text.isascii() else "".join(line.code for line in split_lines(text)).encode(ENCODING)
    )
    return code.decode(errors="ignore").encode() != code
