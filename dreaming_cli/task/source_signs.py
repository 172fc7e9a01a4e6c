"""Detects from the text of a source file whether it is a solution to Dreaming."""

import re
from pathlib import Path

from grader.common.text import without_bom
from grader.languages import languages_for
from grader.languages.outline import without_comments
from grader.resolve.home_task import HomeTaskEvidence
from grader.sandbox.untrusted_files import read_plain_file

MAX_BYTES_READ = 1 << 20
PARAMETER_COUNT = 6
DREAMING_WORDS = re.compile(rb"(?i)\btravelTime\b|\bdreaming\.(h|inp?|out)\b|unit +dreaming")
HEADER_INCLUDE = re.compile(r"(?m)^[ \t]*#[ \t]*include[ \t]*[\"<](?:[^\">\n]*/)?dreaming\.h[\">]")
BLOCK_COMMENT = re.compile(r"(?s)/\*.*?(?:\*/|\Z)")
PASCAL_COMMENT = re.compile(r"(?s)\{[^}]*\}|\(\*.*?\*\)|//[^\n]*")
PYTHON_COMMENT = re.compile(r"(?s)\"\"\".*?\"\"\"|'''.*?'''|#[^\n]*")
# These patterns match a definition of travelTime, and capture its parameter list.
C_LIKE_DEFINITION = re.compile(r"\btravelTime\s*\(([^(){};]*)\)[^(){};]{0,200}\{")
PASCAL_DEFINITION = re.compile(r"(?i)\bfunction\s+travelTime\s*\(([^()]*)\)")
PYTHON_DEFINITION = re.compile(
    r"(?m)^[ \t]*(?:def\s+travelTime\s*\(([^()]*)\)|travelTime\s*=\s*lambda\b([^:]*):)"
)


def detect_source_sign(source: Path) -> HomeTaskEvidence:
    """Return how strongly a source file or an executable appears to be a solution to Dreaming.

    Defining `travelTime` with six parameters is strong evidence. Only mentioning it is weak.
    """
    data = without_bom(read_plain_file(source.resolve(), MAX_BYTES_READ))
    if not DREAMING_WORDS.search(data):
        return HomeTaskEvidence.WORD if source.stem.lower() == "dreaming" else HomeTaskEvidence.NONE
    languages = languages_for(source)
    if not languages:  # an executable has no comments, and keeps the names of its functions
        return HomeTaskEvidence.FUNCTION_NAME if b"\0" in data else HomeTaskEvidence.WORD
    text = data.decode(errors="replace").replace("\r", "\n")
    if HEADER_INCLUDE.search(BLOCK_COMMENT.sub(" ", text)):
        return HomeTaskEvidence.FUNCTION
    counts = list(
        map(_count_parameters, _find_travel_time_parameter_lists(text, languages[0].suffix))
    )
    if PARAMETER_COUNT in counts:
        return HomeTaskEvidence.FUNCTION
    return HomeTaskEvidence.FUNCTION_NAME if counts else HomeTaskEvidence.WORD


def _find_travel_time_parameter_lists(text: str, suffix: str) -> list[str]:
    """Return the parameter list of each function called travelTime that a source defines."""
    if suffix == ".py":
        matches = PYTHON_DEFINITION.finditer(PYTHON_COMMENT.sub("", text))
    elif suffix == ".pas":
        matches = PASCAL_DEFINITION.finditer(PASCAL_COMMENT.sub(" ", text))
    else:
        matches = C_LIKE_DEFINITION.finditer(without_comments(text.encode()))
    return ["".join(filter(None, match.groups())) for match in matches]


def _count_parameters(text: str) -> int:
    return sum(bool(parameter.strip()) for parameter in re.split(r"[,;]", text))
