"""What a source offers to other files and wants from them, as far as its text shows."""

import re
from collections.abc import Set
from pathlib import Path

from grader.values import frozen

# Of C, C++, Java and Rust.
COMMENT_OR_LITERAL = re.compile(
    r'//[^\r\n]*|/\*.*?(?:\*/|\Z)|""".*?(?:"""|\Z)|"(?:\\.|[^"\\\n])*"?|' r"'(?:\\.\w*|[^'\\\n])'",
    re.DOTALL,
)


@frozen
class Outline:
    """A source goes with another that `needs` a name that it `provides`.

    It is a solution in itself if it `has_main`, or if the task calls one of its `functions`.
    The `included` files are a part of its own text.
    """

    has_main: bool = True
    functions: Set[str] = frozenset()
    provides: Set[str] = frozenset()
    needs: Set[str] = frozenset()
    included: Set[Path] = frozenset()


def without_comments(text: bytes) -> str:
    """Blank the comments and the literals in a source of C, C++, Java or Rust."""
    return COMMENT_OR_LITERAL.sub(" ", text.decode(errors="replace"))


def called_in(code: str) -> set[str]:
    return set(re.findall(r"\b(\w+)\s*\(", code))


def outside_braces(code: str) -> str:
    """Leave out all that stands between braces, but for the outermost braces themselves."""
    kept, depth = [], 0
    for piece in re.split(r"([{}])", code):
        depth = max(0, depth - (piece == "}"))
        if not depth:
            kept.append(piece)
        depth += piece == "{"
    return "".join(kept)
