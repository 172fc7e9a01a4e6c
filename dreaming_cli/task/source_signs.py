"""Telling from a source's text whether it is written for Dreaming."""

import re
from pathlib import Path

from grader.common.text import without_bom
from grader.languages import languages_for
from grader.languages.outline import without_comments
from grader.resolve.home_task import SourceSign
from grader.sandbox.untrusted_files import read_plain_file

BYTES_READ = 1 << 20
PARAMETER_COUNT = 6
WORDS = re.compile(rb"(?i)\btravelTime\b|\bdreaming\.(h|inp?|out)\b|unit +dreaming")
HEADER = re.compile(r"(?m)^[ \t]*#[ \t]*include[ \t]*[\"<](?:[^\">\n]*/)?dreaming\.h[\">]")
BLOCK_COMMENT = re.compile(r"(?s)/\*.*?(?:\*/|\Z)")
PASCAL_COMMENT = re.compile(r"(?s)\{[^}]*\}|\(\*.*?\*\)|//[^\n]*")
PYTHON_COMMENT = re.compile(r"(?s)\"\"\".*?\"\"\"|'''.*?'''|#[^\n]*")
# In each, the group holds the parameters.
IN_BRACES = re.compile(r"\btravelTime\s*\(([^(){};]*)\)[^(){};]{0,200}\{")
IN_PASCAL = re.compile(r"(?i)\bfunction\s+travelTime\s*\(([^()]*)\)")
IN_PYTHON = re.compile(
    r"(?m)^[ \t]*(?:def\s+travelTime\s*\(([^()]*)\)|travelTime\s*=\s*lambda\b([^:]*):)"
)


def sign_in(source: Path) -> SourceSign:
    data = without_bom(read_plain_file(source.resolve(), BYTES_READ))
    if not WORDS.search(data):
        return SourceSign.WORD if source.stem.lower() == "dreaming" else SourceSign.NONE
    languages = languages_for(source)
    if not languages:  # an executable has no comments, and keeps the names of its functions
        return SourceSign.FUNCTION_NAME if b"\0" in data else SourceSign.WORD
    text = data.decode(errors="replace").replace("\r", "\n")
    if HEADER.search(BLOCK_COMMENT.sub(" ", text)):
        return SourceSign.FUNCTION
    counts = [_count_parameters(found) for found in _definitions(text, languages[0].suffix)]
    if PARAMETER_COUNT in counts:
        return SourceSign.FUNCTION
    return SourceSign.FUNCTION_NAME if counts else SourceSign.WORD


def _definitions(text: str, suffix: str) -> list[str]:
    """List the parameters of each function called travelTime that a source defines."""
    if suffix == ".py":
        matches = IN_PYTHON.finditer(PYTHON_COMMENT.sub("", text))
    elif suffix == ".pas":
        matches = IN_PASCAL.finditer(PASCAL_COMMENT.sub(" ", text))
    else:
        matches = IN_BRACES.finditer(without_comments(text.encode()))
    return ["".join(filter(None, match.groups())) for match in matches]


def _count_parameters(text: str) -> int:
    return sum(bool(parameter.strip()) for parameter in re.split(r"[,;]", text))
