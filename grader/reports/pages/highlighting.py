"""Highlights the syntax of a source file, and finds the line of a crash or a compile error."""

import re

from pygments.lexers import get_lexer_by_name
from pygments.token import Comment, Keyword, Number, String, is_token_subtype

from grader.common.frozen import frozen
from grader.common.legacy_encodings import decode_source
from grader.common.text import printable
from grader.languages.language import Language
from grader.scoring.results import Diagnosis, SolutionResult

CSS_CLASSES = (
    (Comment.Preproc, "k"),
    (Comment.PreprocFile, "s"),
    (Comment, "c"),
    (Keyword, "k"),
    (String, "s"),
    (Number, "n"),
)
# Long sources and long lines are not highlighted, because crafted text can make a lexer very slow.
MAX_HIGHLIGHTED_LENGTH, MAX_HIGHLIGHTED_LINE_LENGTH = 50_000, 1000
MAX_SHOWN_LENGTH = 300_000

Line = list[tuple[str, str]]  # the tokens of a line, each as a CSS class and a text


@frozen
class SourceListing:
    """A source file split into lines of syntax-highlighted tokens, for a web page."""

    lines: list[Line]
    is_truncated: bool


def highlight_source(source: bytes, language: Language) -> SourceListing:
    full_text = decode_source(re.sub(rb"\r\n?", b"\n", source))
    text = printable(full_text[:MAX_SHOWN_LENGTH].replace("\t", "    "), multiline=True)
    rows = text.removesuffix("\n").split("\n")
    if len(text) > MAX_HIGHLIGHTED_LENGTH or max(map(len, rows)) > MAX_HIGHLIGHTED_LINE_LENGTH:
        return SourceListing([[("", row)] for row in rows], len(full_text) > MAX_SHOWN_LENGTH)
    lines: list[Line] = [[]]
    for token_type, token in get_lexer_by_name(language.lexer, stripnl=False).get_tokens(text):
        css_class = next(
            (name for family, name in CSS_CLASSES if is_token_subtype(token_type, family)), ""
        )
        first_line, *other_lines = token.split("\n")
        lines[-1].append((css_class, first_line))
        lines += ([(css_class, line)] for line in other_lines)
    return SourceListing(lines[: len(rows)], False)


def find_faulty_line(
    file_name: str, result: SolutionResult, diagnosis: Diagnosis
) -> tuple[int, str]:
    """Return the line number and message of the error in `file_name`, or (0, "") if unknown."""
    name_pattern = re.escape(printable(file_name))
    messages = [f"{diagnosis.fault.place}: {diagnosis.fault.what}"] if diagnosis.fault else []
    messages += [printable(str(result.compile_error or "").partition("\n")[0])]
    for message in messages:
        if match := re.match(rf"{name_pattern}[:(](\d{{1,9}})[\d:,)]* *(.*)", message):
            return int(match[1]), match[2]
    for failure in result.failures:
        if match := re.fullmatch(
            rf"(?:exit code \d+: )?(.*) at {name_pattern}:(\d{{1,9}})", failure.cause
        ):
            return int(match[2]), match[1]
    return 0, ""
