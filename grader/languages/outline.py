"""What a source offers to other files and wants from them, as far as its text shows."""

import re
from collections.abc import Set
from pathlib import Path

from grader.common.frozen import frozen

# Of C, C++, Java and Rust.
COMMENT_OR_LITERAL = re.compile(
    r'//[^\r\n]*|/\*.*?(?:\*/|\Z)|""".*?(?:"""|\Z)|"(?:\\.|[^"\\\n])*"?|' r"'(?:\\.\w*|[^'\\\n])'",
    re.DOTALL,
)


@frozen
class Outline:
    """How a source relates to the files around it."""

    has_main: bool = True  # which makes the source a solution in itself
    functions: Set[str] = frozenset()  # a solution too, if the task calls one of these
    provides: Set[str] = frozenset()  # the names that other sources may need
    needs: Set[str] = frozenset()  # the names that other sources must provide
    included: Set[Path] = frozenset()  # files that are a part of the source's text


def without_comments(text: bytes) -> str:
    """Blank the comments and the literals in a source of C, C++, Java or Rust."""
    return COMMENT_OR_LITERAL.sub(" ", text.decode(errors="replace"))


def called_in(code: str) -> set[str]:
    return set(re.findall(r"\b(\w+)\s*\(", code))


def top_level_code(code: str) -> str:
    """Leave out all that stands between braces, but for the outermost braces themselves."""
    kept, depth = [], 0
    for piece in re.split(r"([{}])", code):
        depth = max(0, depth - (piece == "}"))
        if not depth:
            kept.append(piece)
        depth += piece == "{"
    return "".join(kept)
