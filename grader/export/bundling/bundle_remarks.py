"""Writes the notes and warnings of `dreaming bundle`, which joins a source and its headers.

They say which headers were inlined, and what could work differently on the online judge.
"""

import os
import re
from collections.abc import Iterable, Iterator

from grader.common.frozen import frozen
from grader.common.text import join_few, pluralize
from grader.export.bundling.inlining import Inliner
from grader.export.bundling.judge_flags import ClassifiedFlags
from grader.export.bundling.logical_lines import ENCODING, split_logical_lines
from grader.languages.outside_files import LOCAL_HEADERS

CODEFORCES_BYTES = 65_535
# The folders of the compiler's and the system's own headers. Any other is a separate library.
STANDARD_FOLDER = r".(bits|ext|tr\d|experimental|sys)/"


def max_source_bytes(task_limit: int | None) -> int:
    return task_limit or CODEFORCES_BYTES


@frozen
class BundleRemarks:
    """Writes the notes and warnings about a bundle, which is a source with its headers inlined."""

    text: bytes
    inliner: Inliner
    flags: ClassifiedFlags
    task_limit: int | None  # the largest source that the task takes, if it states one
    is_compact: bool
    is_linked: bool

    def make_notes(self, language: str) -> list[str]:
        inliner = self.inliner
        headers = pluralize(len(set(inliner.inlined)), "header")
        notes = [f"Inlined {headers}: {len(self.text):,} bytes. It compiles alone as {language}."]
        if self.is_compact and inliner.inlined:
            notes.append(f"Removed the headers' comments, because {self._size_limit_description}.")
        notes += self.flags.left_out_notes
        if inliner.left_out:
            notes.append(
                f"Not inlined, because the judge skips the #if around them: "
                f"{_format_header_names(inliner.left_out)}"
            )
        branches = (branch for hiding in inliner.left_out.values() for branch in hiding)
        if any("ONLINE_JUDGE" in branch.conditions for branch in branches):
            notes.append("This assumes that the judge defines ONLINE_JUDGE. Some judges do not.")
        if found := [name for name in inliner.tested if name not in inliner.left_out]:
            notes.append(
                f"Replaced __has_include by 1 for these headers, which exist on this computer: "
                f"{_format_header_names(found)}"
            )
        if inliner.uses_line_numbers:
            notes.append("__LINE__ now counts the lines of the bundle.")
        return notes

    def make_warnings(self) -> list[str]:
        return list(self._generate_warnings())

    def _generate_warnings(self) -> Iterator[str]:
        if len(self.text) > max_source_bytes(self.task_limit):
            yield (
                f"the bundle is too large: {self._size_limit_description}; include only the"
                " headers that you use"
            )
        if self.flags.written:
            yield (
                f"the bundle has #define or #undef lines for {' '.join(self.flags.written)};"
                " a macro that is only for your computer needs LOCAL or DEBUG in its name"
            )
        if self.flags.irreplaceable_flags:
            yield (
                f"the judge will not have {' '.join(self.flags.irreplaceable_flags)}; check that"
                " the solution works without these flags"
            )
        if installed := self._find_third_party_headers():
            yield (
                f"{_format_header_names(installed)} is installed with your compiler, so it is not"
                " inlined; if the judge does not have it, give a copy of its folder with"
                " --flags '-I FOLDER'"
            )
        if not self.is_linked:
            yield "the source has no main(), so the bundle was compiled but not linked"
        if _has_non_utf8_code(self.text):
            yield (
                "a string in the code is not in UTF-8; submit by uploading the file, because"
                " pasting would corrupt that string"
            )

    @property
    def _size_limit_description(self) -> str:
        if self.task_limit:
            return f"the task takes at most {self.task_limit:,} bytes"
        return "Codeforces takes at most 64 KB"

    def _find_third_party_headers(self) -> list[str]:
        return [
            name
            for name, path in self.inliner.left_to_judge.items()
            if ("/" in name or path.is_relative_to(LOCAL_HEADERS))
            and not re.match(STANDARD_FOLDER, name)
        ]


def _format_header_names(names: Iterable[str]) -> str:
    return join_few([os.fsdecode(name[1:-1].encode(ENCODING)) for name in names])


def _has_non_utf8_code(text: bytes) -> bool:
    """Return whether the text, apart from its comments, is not valid UTF-8."""
    code = (
        b""
        if text.isascii()
        else "".join(line.code for line in split_logical_lines(text)).encode(ENCODING)
    )
    return code.decode(errors="ignore").encode() != code
