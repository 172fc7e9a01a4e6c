"""Reads which names a C or C++ source defines, and which names it needs from other files."""

import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from grader.languages.c.headers import HEADER_SUFFIXES, read_sources_and_headers
from grader.languages.outline import (
    SourceOutline,
    find_called_names,
    strip_brace_contents,
    without_comments,
)
from grader.task.programs import ProgramFiles

DIRECTIVE = r"(?m)^[ \t]*#(?:.*\\\r?\n)*.*"
# Matches the start of a namespace or an extern "C" block, whose contents other files can see.
# String literals such as "C" have already been removed.
OPEN_BLOCK = r"\b(?:namespace\s+[\w:]+|extern)\s*\{"
NOT_FOR_THE_LINKER = (
    r"\b(?:static|inline|constexpr|template|typedef|using|namespace|extern(?![^(]*\())\b"
)
DEFINED_NAME = r"(?:\b(\w+)\s*::\s*)?(?:\boperator\b\W*|~?\b(\w+)\s*)$"
MAX_DECLARATION_LENGTH = 1000


def outline(code: ProgramFiles, supplied: Collection[str]) -> SourceOutline:
    """Return the names that a C or C++ source defines and needs, without compiling it."""
    texts = {
        path: without_comments(text)
        for path, text in read_sources_and_headers(code, supplied).items()
    }
    all_code = "\n".join(texts.values())
    non_header_code = "\n".join(
        text for path, text in texts.items() if path.suffix.lower() not in HEADER_SUFFIXES
    )
    defined = dict(_find_defined_names(non_header_code))
    declared = " ".join(re.findall(r"\b(?:extern\b[^;{]*|(?:class|struct)\s+\w+)", all_code))
    included = (
        path
        for name, path in code.companions.items()
        if Path(os.path.abspath(code.main.parent / name)) in texts
    )
    return SourceOutline(
        has_main=bool(re.search(r"\bmain\s*\(|(?m:^[ \t]*#\s*define\b.*\bmain\b)", all_code)),
        functions=defined.keys(),
        provides={name for name, is_shared in defined.items() if is_shared},
        needs=(find_called_names(all_code) | set(re.findall(r"\w+", declared))) - defined.keys(),
        included=set(included),
    )


def _find_defined_names(code: str) -> Iterator[tuple[str, bool]]:
    """Yield each name that the code defines, and whether other source files can link to it.

    For a method such as Tree::add, both "Tree" and "add" are yielded. The class name is needed
    because code that uses a constructor or an operator mentions only the class.
    """
    top_level = strip_brace_contents(re.sub(OPEN_BLOCK, ";", re.sub(DIRECTIVE, "", code)))
    for statement in re.split(r"(?<=[;{}])", top_level):
        heading, _, value = statement[-MAX_DECLARATION_LENGTH:].partition("=")
        is_shared = not re.search(NOT_FOR_THE_LINKER, heading)
        before_parameters, is_function, _ = heading.partition("(")
        if statement.endswith("{") and (is_function or "operator" in heading):
            names = re.search(DEFINED_NAME, before_parameters)
            yield from ((name, is_shared) for name in (names.groups() if names else ()) if name)
        elif not is_function and (value or statement.endswith(";")) and is_shared:
            yield from ((name, True) for name in re.findall(r"\b(\w+)\s*(?:[\[,;]|$)", heading))
