"""What a C or C++ source defines for the linker, and what it leaves for other files to define."""

import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from grader.languages.c.headers import HEADER_SUFFIXES, sources_and_headers
from grader.languages.outline import Outline, called_in, top_level_code, without_comments
from grader.task.programs import Code

DIRECTIVE = re.compile(r"(?m)^[ \t]*#(?:.*\\\r?\n)*.*")
# The blocks whose contents other files can see. The literal of extern "C" is blanked by now.
OPEN_BLOCK = re.compile(r"\b(?:namespace\s+[\w:]+|extern)\s*\{")
NOT_FOR_THE_LINKER = re.compile(
    r"\b(?:static|inline|constexpr|template|typedef|using|namespace|extern(?![^(]*\())\b"
)
DEFINED_NAME = re.compile(r"(?:\b(\w+)\s*::\s*)?(?:\boperator\b\W*|~?\b(\w+)\s*)$")
MAX_HEADING = 1000


def outline(code: Code, supplied: Collection[str]) -> Outline:
    texts = {at: without_comments(text) for at, text in sources_and_headers(code, supplied).items()}
    whole = "\n".join(texts.values())
    own = "\n".join(text for at, text in texts.items() if at.suffix.lower() not in HEADER_SUFFIXES)
    defined = dict(_definitions(own))
    declared = " ".join(re.findall(r"\b(?:extern\b[^;{]*|(?:class|struct)\s+\w+)", whole))
    included = (
        path
        for name, path in code.companions.items()
        if Path(os.path.abspath(code.main.parent / name)) in texts
    )
    return Outline(
        has_main=bool(re.search(r"\bmain\s*\(|(?m:^[ \t]*#\s*define\b.*\bmain\b)", whole)),
        functions=defined.keys(),
        provides={name for name, is_shared in defined.items() if is_shared},
        needs=(called_in(whole) | set(re.findall(r"\w+", declared))) - defined.keys(),
        included=set(included),
    )


def _definitions(code: str) -> Iterator[tuple[str, bool]]:
    """Yield each name that is defined, and whether other files can use it.

    A method goes by the name of its class too, as constructors and operators are never named.
    """
    top = top_level_code(OPEN_BLOCK.sub(";", DIRECTIVE.sub("", code)))
    for statement in re.split(r"(?<=[;{}])", top):
        heading, _, value = statement[-MAX_HEADING:].partition("=")
        is_shared = not NOT_FOR_THE_LINKER.search(heading)
        before, is_function, _ = heading.partition("(")
        if statement.endswith("{") and (is_function or "operator" in heading):
            names = DEFINED_NAME.search(before)
            yield from ((name, is_shared) for name in (names.groups() if names else ()) if name)
        elif not is_function and (value or statement.endswith(";")) and is_shared:
            yield from ((name, True) for name in re.findall(r"\b(\w+)\s*(?:[\[,;]|$)", heading))
