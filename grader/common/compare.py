"""Comparing a solution's output with the expected answer, block by block to bound memory use."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from itertools import chain, zip_longest
from typing import BinaryIO

from grader.common.frozen import frozen
from grader.common.text import printable

MAX_QUOTED_BYTES = 40
BLOCK_BYTES = 1 << 16
# These patterns split a very long word into pieces. Each piece but the last includes one byte of
# the next piece, so it can never be equal to a complete word.
WORDS = rb"(?=(\S{1,4097}))\S{1,4096}"
WORDS_AND_LINE_ENDS = rb"(?=(\S{1,4097}|\n))(?:\S{1,4096}|\n)"
WORDS_AND_SPACES = rb"(?=(\S{1,4097}|\s))(?:\S{1,4096}|\s)"
NUMBER = re.compile(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# The floating-point tolerances that statements commonly allow, the most common one first.
COMMON_TOLERANCES = ("1e-6", "1e-4", "1e-2")
TESTLIB_SLACK = 1e-15
TOLERANCE_FLAGS = {
    "float_tolerance": ("absolute", "relative"),
    "float_absolute_tolerance": ("absolute",),
    "float_relative_tolerance": ("relative",),
}


@frozen
class WordRules:
    """The rules for comparing two words, which are the flags of Kattis's default validator.

    Numbers are compared as text, unless an `absolute` or `relative` tolerance is set.
    """

    case_sensitive: bool = False
    space_change_sensitive: bool = False
    absolute: float | None = None
    relative: float | None = None
    as_testlib: bool = False  # compare numbers as testlib does; Kattis has no such flag
    integers_exact: bool = False  # apply the tolerance only to numbers with a decimal point

    @staticmethod
    def from_flags(flags: Sequence[str]) -> "WordRules":
        """Parse the flags of Kattis's default validator. Raise `ValueError` for an invalid one."""
        switches, tolerances = set(), dict[str, float]()
        words = iter(flags)
        for flag in words:
            if flag in ("case_sensitive", "space_change_sensitive", "as_testlib"):
                switches.add(flag)
            elif flag in TOLERANCE_FLAGS and NUMBER.fullmatch((value := next(words, "")).encode()):
                tolerances |= dict.fromkeys(TOLERANCE_FLAGS[flag], float(value))
            else:
                raise ValueError(
                    f"the default validator's flag {flag!r} is unknown or needs a number"
                )
        return WordRules(
            "case_sensitive" in switches,
            "space_change_sensitive" in switches,
            tolerances.get("absolute"),
            tolerances.get("relative"),
            "as_testlib" in switches,
        )

    def match(self, expected: bytes, got: bytes) -> bool:
        """Return whether two words that are not identical still count as equal."""
        if (self.absolute, self.relative) != (None, None) and NUMBER.fullmatch(expected):
            if not NUMBER.fullmatch(got):
                return False
            if self.integers_exact and b"." not in expected + got:
                return False
            if self.as_testlib:
                return self._is_close_for_testlib(float(expected), float(got))
            error = abs(float(got) - float(expected))
            allowed = max(self.absolute or 0, (self.relative or 0) * abs(float(expected)))
            return error <= allowed and math.isfinite(error)
        return not self.case_sensitive and expected.lower() == got.lower()

    def _is_close_for_testlib(self, expected: float, got: float) -> bool:
        if abs(got - expected) <= (self.absolute or 0) + TESTLIB_SLACK:
            return True
        low, high = sorted(expected * (1 + sign * (self.relative or 0)) for sign in (-1, 1))
        return low <= got + TESTLIB_SLACK and got <= high + TESTLIB_SLACK


EXACT = WordRules(case_sensitive=True)


def describe_difference(
    answer: BinaryIO, output: BinaryIO, rules: WordRules, *, by_lines: bool
) -> str:
    """Describe the first difference between answer and output, or return "" if they match."""
    return (line_difference if by_lines else word_difference)(answer, output, rules)


def find_near_miss(
    answer: BinaryIO, output: BinaryIO, rules: WordRules, *, by_lines: bool
) -> tuple[str, str] | None:
    """Check whether a more lenient comparison would accept a wrong output.

    Return the kind of difference and the setting that ignores it, such as
    ("letter case", "ignore_case: true"), or None if no setting helps.
    """
    if by_lines and not word_difference(answer, output, rules):
        return "line breaks", "ignore_line_breaks: true"
    if not describe_difference(
        answer, output, replace(rules, case_sensitive=False), by_lines=by_lines
    ):
        return "letter case", "ignore_case: true"
    for tolerance in COMMON_TOLERANCES:
        lenient_rules = replace(
            rules, absolute=float(tolerance), relative=float(tolerance), integers_exact=True
        )
        if not word_difference(answer, output, lenient_rules):
            return "the last digits", f"tolerance: {tolerance}"
    return None


def first_difference(answer: bytes, output: bytes) -> str:
    """Describe the first line that differs between two texts, or return "" if they match."""
    return line_difference(BytesIO(answer), BytesIO(output))


def line_difference(answer: BinaryIO, output: BinaryIO, rules: WordRules = EXACT) -> str:
    """Describe the first line that differs, or return "" if none does (CMS's "white diff").

    Each line is trimmed, and its runs of whitespace are collapsed. Trailing blank lines are
    ignored, but leading ones are not. With `rules.space_change_sensitive`, the spaces within each
    line must match too.
    """
    if _are_identical(answer, output):
        return ""
    pairs = zip_longest(
        _read_tokens(answer, WORDS_AND_LINE_ENDS), _read_tokens(output, WORDS_AND_LINE_ENDS)
    )
    line, word_number = 1, 0
    for expected, got in pairs:
        if expected in (b"\n", None) and got in (b"\n", None):
            line, word_number = line + 1, 0
            continue
        word_number += 1
        if expected != got and not (expected and got and rules.match(expected, got)):
            quotes = [_quote_line(stream, line) for stream in (answer, output)]
            location = f"line {line}: " if line > 1 else ""
            if quotes[0] == quotes[1]:  # the difference is beyond the quoted part
                location, quotes = (
                    f"line {line}, word {word_number}: ",
                    [_quote_text(expected), _quote_text(got)],
                )
            return f"{location}expected {quotes[0]}, got {quotes[1]}"
    return _spaces_difference(answer, output) if rules.space_change_sensitive else ""


def _spaces_difference(answer: BinaryIO, output: BinaryIO) -> str:
    """Describe the first difference in whitespace between two texts that have the same words.

    Whitespace after the answer's last line is ignored.
    """
    expected_tokens, output_tokens = (
        (token for token in _read_tokens(stream, WORDS_AND_SPACES) if token != b"\r")
        for stream in (answer, output)
    )
    line, previous = 1, b"\n"
    for token in expected_tokens:
        output_token = next(output_tokens, b"\n")
        if output_token != token and (output_token.isspace() or token.isspace()):
            is_blank_last_line = previous == token == b"\n" and next(expected_tokens, None) is None
            return "" if is_blank_last_line else f"line {line}: the spaces differ"
        line, previous = line + (token == b"\n"), token
    return (
        "" if b"\n" in (previous, next(output_tokens, b"\n")) else f"line {line}: the spaces differ"
    )


def word_difference(answer: BinaryIO, output: BinaryIO, rules: WordRules) -> str:
    """Describe the first word that differs, or return "" if none does.

    Like Kattis's default validator, this treats a line break as ordinary whitespace.
    """
    if _are_identical(answer, output):
        return ""
    pattern = WORDS_AND_SPACES if rules.space_change_sensitive else WORDS
    word_number = 0
    for expected, got in zip_longest(_read_tokens(answer, pattern), _read_tokens(output, pattern)):
        word_number += not (expected and expected.isspace())
        if expected != got and not (expected and got and rules.match(expected, got)):
            location = f"word {word_number}: " if word_number > 1 else ""
            if (expected or b"").isspace() or (got or b"").isspace():
                return f"{location}the spaces differ"
            return f"{location}expected {_quote_text(expected)}, got {_quote_text(got)}"
    return ""


def _are_identical(answer: BinaryIO, output: BinaryIO) -> bool:
    answer.seek(0)
    output.seek(0)
    while (block := answer.read(BLOCK_BYTES)) == output.read(BLOCK_BYTES):
        if not block:
            return True
    return False


def _read_tokens(stream: BinaryIO, pattern: bytes) -> Iterator[bytes]:
    def tokens_by_block() -> Iterator[list[bytes]]:
        stream.seek(0)
        unfinished = b""
        while block := stream.read(BLOCK_BYTES):
            words = re.findall(pattern, unfinished + block)
            unfinished = b"" if block[-1:].isspace() else words.pop()
            yield words
        yield [unfinished] if unfinished else []

    return chain.from_iterable(tokens_by_block())


def _quote_line(stream: BinaryIO, line_number: int) -> str:
    stream.seek(0)
    while line_number > 1 and (part := stream.readline(BLOCK_BYTES)):
        line_number -= part.endswith(b"\n")
    if line := stream.readline(BLOCK_BYTES).strip():
        return _quote_text(line)
    is_past_end = all(block.isspace() for block in iter(lambda: stream.read(BLOCK_BYTES), b""))
    return "nothing" if is_past_end else "a blank line"


def _quote_text(text: bytes | None) -> str:
    if text is None or text == b"\n":
        return "nothing"
    return printable(text[:MAX_QUOTED_BYTES]) + ("..." if len(text) > MAX_QUOTED_BYTES else "")
