"""Finds the string literals of a source in any language, outside its comments."""

import re
from collections.abc import Iterator

from grader.common.frozen import frozen

# The closing quote is optional, so that an unclosed literal cannot take quadratic time.
QUOTED = r'"(?:\\.|[^"\\\n])*"?'
SINGLE_QUOTED = r"'(?:\\.|[^'\\\n])*'?"
# Each pattern matches a comment or a literal. A literal's text and quotes are the group `literal`.
C_TOKEN = rf"//[^\n]*|/\*.*?(?:\*/|\Z)|'(?:\\.\w*|[^'\\\n])'|(?P<literal>{QUOTED}(?:\s*{QUOTED})*)"
TOKENS = {
    "pascal": r"\{.*?(?:\}|\Z)|\(\*.*?(?:\*\)|\Z)|//[^\n]*|(?P<literal>'[^'\n]*')",
    "python": rf"#[^\n]*|(?P<literal>\"\"\".*?\"\"\"|'''.*?'''|{QUOTED}|{SINGLE_QUOTED})",
}
# A longer source is probably generated, and is not searched for hints.
MAX_CODE_LENGTH = 200_000


@frozen
class StringLiteral:
    """The value of a string in a source, and where the string starts."""

    value: str
    line: int
    offset: int


def find_literals(code: str, language_key: str) -> Iterator[StringLiteral]:
    """Yield the strings in `code`. Adjacent ones, such as "sum" ".in" in C, count as one."""
    line, offset = 1, 0
    for token in re.finditer(TOKENS.get(language_key, C_TOKEN), code, re.DOTALL):
        if token["literal"]:
            line, offset = line + code.count("\n", offset, token.start()), token.start()
            value = re.sub(r'(?<!\\)"\s*"', "", token["literal"].strip("\"'"))
            yield StringLiteral(value.strip().replace("\\\\", "\\"), line, offset)


def blank_literals(code: str) -> str:
    """Replace the comments and literals of C or C++ with spaces, so that no offset changes."""
    return re.sub(C_TOKEN, lambda token: blank(token[0]), code, flags=re.DOTALL)


def blank(text: str) -> str:
    """Replace everything but line breaks with spaces."""
    return re.sub(r"[^\n]", " ", text)
