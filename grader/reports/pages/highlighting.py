"""A source as lines of coloured pieces, and the line that a failure points to."""

import re

from pygments.lexers import get_lexer_by_name
from pygments.token import Comment, Keyword, Number, String, is_token_subtype

from grader.common.frozen import frozen
from grader.common.legacy_encodings import decode_source
from grader.common.text import printable
from grader.languages.language import Language
from grader.scoring.results import Diagnosis, SolutionResult

COLOURS = (
    (Comment.Preproc, "k"),
    (Comment.PreprocFile, "s"),
    (Comment, "c"),
    (Keyword, "k"),
    (String, "s"),
    (Number, "n"),
)
# A lexer can be slow on text that is made to trip it.
MAX_COLOURED, MAX_COLOURED_LINE, MAX_SHOWN = 50_000, 1000, 300_000

Line = list[tuple[str, str]]  # pieces, each a CSS class and its text


@frozen
class SourceListing:
    lines: list[Line]
    is_cut: bool


def make_listing(source: bytes, language: Language) -> SourceListing:
    whole = decode_source(re.sub(rb"\r\n?", b"\n", source))
    text = printable(whole[:MAX_SHOWN].replace("\t", "    "), multiline=True)
    rows = text.removesuffix("\n").split("\n")
    if len(text) > MAX_COLOURED or max(map(len, rows)) > MAX_COLOURED_LINE:
        return SourceListing([[("", row)] for row in rows], len(whole) > MAX_SHOWN)
    lines: list[Line] = [[]]
    for kind, piece in get_lexer_by_name(language.lexer, stripnl=False).get_tokens(text):
        colour = next((name for family, name in COLOURS if is_token_subtype(kind, family)), "")
        first, *others = piece.split("\n")
        lines[-1].append((colour, first))
        lines += ([(colour, other)] for other in others)
    return SourceListing(lines[: len(rows)], False)


def faulty_line(name: str, result: SolutionResult, diagnosis: Diagnosis) -> tuple[int, str]:
    """Find the number of the line in the file `name`, or 0, and what is wrong there."""
    own = re.escape(printable(name))
    messages = [f"{diagnosis.fault.place}: {diagnosis.fault.what}"] if diagnosis.fault else []
    messages += [printable(str(result.compile_error or "").partition("\n")[0])]
    for message in messages:
        if match := re.match(rf"{own}[:(](\d{{1,9}})[\d:,)]* *(.*)", message):
            return int(match[1]), match[2]
    for failure in result.failures:
        if match := re.fullmatch(rf"(?:exit code \d+: )?(.*) at {own}:(\d{{1,9}})", failure.cause):
            return int(match[2]), match[1]
    return 0, ""
