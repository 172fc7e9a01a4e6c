"""Describes which names a source file defines and needs, judging only by its text."""

import re
from collections.abc import Set
from pathlib import Path

from grader.common.frozen import frozen

# Matches a comment, a string or a character literal in C, C++, Java or Rust.
COMMENT_OR_LITERAL = re.compile(
    r'//[^\r\n]*|/\*.*?(?:\*/|\Z)|""".*?(?:"""|\Z)|"(?:\\.|[^"\\\n])*"?|' r"'(?:\\.\w*|[^'\\\n])'",
    re.DOTALL,
)


@frozen
class SourceOutline:
    """The names that a source file defines and needs. Used to group files into programs."""

    has_main: bool = True  # if true, the source is a complete solution
    functions: Set[str] = frozenset()  # defining the task's function also makes a solution
    provides: Set[str] = frozenset()  # the names that other sources may need
    needs: Set[str] = frozenset()  # the names that other sources must provide
    included: Set[Path] = frozenset()  # the files that the source includes as text


def without_comments(text: bytes) -> str:
    """Replace each comment and string literal in C, C++, Java or Rust code with a space."""
    return COMMENT_OR_LITERAL.sub(" ", text.decode(errors="replace"))


def find_called_names(code: str) -> set[str]:
    """Return every name that is followed by "(" in the code."""
    return set(re.findall(r"\b(\w+)\s*\(", code))


def strip_brace_contents(code: str) -> str:
    """Return the code without the contents of braces: "f() { g(); }" becomes "f() {}"."""
    kept, depth = [], 0
    for piece in re.split(r"([{}])", code):
        depth = max(0, depth - (piece == "}"))
        if not depth:
            kept.append(piece)
        depth += piece == "{"
    return "".join(kept)
