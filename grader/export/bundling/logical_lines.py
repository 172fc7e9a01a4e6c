"""Splits C or C++ source into the lines that the preprocessor sees.

Source is held as Latin-1 text, so that the bytes of any encoding pass through unchanged.
"""

import re
from collections.abc import Iterator

from grader.common.frozen import frozen

ENCODING = "latin-1"
SPLICE = r"\\[ \t]*\n"
HEADER_NAME = r'<[^>\n]+>|"[^"\n]+"'
TOKEN = re.compile(
    rf"""(?sx)
    (?P<comment> /\*.*?\*/ | //(?:{SPLICE}|[^\n])* )
    | (?P<splice> {SPLICE} )
    | \#[ \t]*include[ \t]*(?:{HEADER_NAME})
    | (?:u8|[uUL])?R"(?P<delimiter>[^\s()\\]{{0,16}})\(.*?\)(?P=delimiter)"
    | "(?:{SPLICE}|\\.|[^"\\\n])*"?
    | '(?:{SPLICE}|\\.|[^'\\\n])*'?
    | \d(?:'?\w|\.)*  # the apostrophe in 1'000 starts no character literal
    | \w+
    | .
    """
)
DIRECTIVE = re.compile(r"(?s)(?:#|%:)\s*(\w+)\s*(.*)")


@frozen
class LogicalLine:
    """One line as the C preprocessor sees it.

    It can span several lines of the file, because of backslashes, comments or raw strings.
    """

    text: str  # as written, without the final newline
    code: str  # without comments, line continuations and surrounding spaces
    numbers: range  # the physical line numbers
    directive: str = ""  # such as "include"
    argument: str = ""  # the code after the directive's name

    @property
    def is_pragma_once(self) -> bool:
        return (self.directive, self.argument) == ("pragma", "once")

    @property
    def changed_macro(self) -> str:
        """The name that a #define or #undef changes, or "" for any other line."""
        name = re.match(r"\w+", self.argument) if self.directive in ("define", "undef") else None
        return name[0] if name else ""


def split_logical_lines(source: bytes) -> list[LogicalLine]:
    """Split C or C++ source into lines as the preprocessor does. LF, CRLF and CR all end a line."""
    text = re.sub(r"\r\n?", "\n", source.decode(ENCODING)).removesuffix("\n") + "\n"
    # A backslash on the last line must not join that line to the text that follows the file.
    return list(_scan_logical_lines(text + "\n" if re.search(rf"{SPLICE}\Z", text) else text))


def _scan_logical_lines(text: str) -> Iterator[LogicalLine]:
    start, number = 0, 1
    pieces: list[str] = []
    for token in TOKEN.finditer(text):
        if token[0] != "\n":
            pieces.append(" " if token["comment"] else "" if token["splice"] else token[0])
            continue
        written, code = text[start : token.start()], "".join(pieces).strip(" \t\f\v")
        numbers = range(number, number + written.count("\n") + 1)
        directive = DIRECTIVE.match(code)
        yield LogicalLine(written, code, numbers, *(directive.groups() if directive else ()))
        start, number, pieces = token.end(), numbers.stop, []
