"""Comparing an output with the answer, in blocks, so that their size does not matter."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from itertools import chain, zip_longest
from typing import BinaryIO

from grader.common.frozen import frozen
from grader.common.text import printable

SHOWN_BYTES = 40
BLOCK_BYTES = 1 << 16
# An overlong word comes in pieces. One that goes on is a byte longer, and so equals no whole word.
WORDS = rb"(?=(\S{1,4097}))\S{1,4096}"
WORDS_AND_LINE_ENDS = rb"(?=(\S{1,4097}|\n))(?:\S{1,4096}|\n)"
WORDS_AND_SPACES = rb"(?=(\S{1,4097}|\s))(?:\S{1,4096}|\s)"
NUMBER = re.compile(rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# What statements allow, the usual one first.
TOLERANCES = ("1e-6", "1e-4", "1e-2")
TESTLIB_SLACK = 1e-15
TOLERANCE_FLAGS = {
    "float_tolerance": ("absolute", "relative"),
    "float_absolute_tolerance": ("absolute",),
    "float_relative_tolerance": ("relative",),
}


@frozen
class WordRules:
    """The flags of Kattis's default validator. Numbers are words unless a tolerance is set."""

    case_sensitive: bool = False
    space_change_sensitive: bool = False
    absolute: float | None = None
    relative: float | None = None
    as_testlib: bool = False  # whether numbers are compared with testlib's slack; our own flag
    integers_exact: bool = False  # whether the tolerance is only for numbers with a point

    @staticmethod
    def from_flags(flags: Sequence[str]) -> "WordRules":
        """Read the flags, or raise a `ValueError` that names one which is not understood."""
        switches, tolerances = set(), dict[str, float]()
        words = iter(flags)
        for flag in words:
            if flag in ("case_sensitive", "space_change_sensitive", "as_testlib"):
                switches.add(flag)
            elif flag in TOLERANCE_FLAGS and NUMBER.fullmatch((value := next(words, "")).encode()):
                tolerances |= dict.fromkeys(TOLERANCE_FLAGS[flag], float(value))
            else:
                raise ValueError(f"the default validator has no use for {flag!r} as given")
        return WordRules(
            "case_sensitive" in switches,
            "space_change_sensitive" in switches,
            tolerances.get("absolute"),
            tolerances.get("relative"),
            "as_testlib" in switches,
        )

    def match(self, expected: bytes, got: bytes) -> bool:
        if (self.absolute, self.relative) != (None, None) and NUMBER.fullmatch(expected):
            if not NUMBER.fullmatch(got):
                return False
            if self.integers_exact and b"." not in expected + got:
                return False
            if self.as_testlib:
                return self._is_near_for_testlib(float(expected), float(got))
            error = abs(float(got) - float(expected))
            allowed = max(self.absolute or 0, (self.relative or 0) * abs(float(expected)))
            return error <= allowed and math.isfinite(error)
        return not self.case_sensitive and expected.lower() == got.lower()

    def _is_near_for_testlib(self, expected: float, got: float) -> bool:
        if abs(got - expected) <= (self.absolute or 0) + TESTLIB_SLACK:
            return True
        low, high = sorted(expected * (1 + sign * (self.relative or 0)) for sign in (-1, 1))
        return low <= got + TESTLIB_SLACK and got <= high + TESTLIB_SLACK


EXACT = WordRules(case_sensitive=True)


def difference(answer: BinaryIO, output: BinaryIO, rules: WordRules, *, by_lines: bool) -> str:
    return (line_difference if by_lines else word_difference)(answer, output, rules)


def near_miss(
    answer: BinaryIO, output: BinaryIO, rules: WordRules, *, by_lines: bool
) -> tuple[str, str] | None:
    """Return the one way in which a wrong output differs, and the setting that accepts it."""
    if by_lines and not word_difference(answer, output, rules):
        return "line breaks", "ignore_line_breaks: true"
    if not difference(answer, output, replace(rules, case_sensitive=False), by_lines=by_lines):
        return "letter case", "ignore_case: true"
    for text in TOLERANCES:
        lax = replace(rules, absolute=float(text), relative=float(text), integers_exact=True)
        if not word_difference(answer, output, lax):
            return "the last digits", f"tolerance: {text}"
    return None


def first_difference(answer: bytes, output: bytes) -> str:
    return line_difference(BytesIO(answer), BytesIO(output))


def line_difference(answer: BinaryIO, output: BinaryIO, rules: WordRules = EXACT) -> str:
    """Compare by CMS's "white diff". Return what differs first, or "" if nothing does.

    Lines are compared one by one, trimmed and with runs of whitespace collapsed. Trailing blank
    lines are ignored; leading ones are not. If `rules` mind spaces, a line's own must be the same.
    """
    if _identical(answer, output):
        return ""
    pairs = zip_longest(_words(answer, WORDS_AND_LINE_ENDS), _words(output, WORDS_AND_LINE_ENDS))
    line, place = 1, 0
    for expected, got in pairs:
        if expected in (b"\n", None) and got in (b"\n", None):
            line, place = line + 1, 0
            continue
        place += 1
        if expected != got and not (expected and got and rules.match(expected, got)):
            shown = [_shown_line(stream, line) for stream in (answer, output)]
            where = f"line {line}: " if line > 1 else ""
            if shown[0] == shown[1]:  # they differ beyond what is shown
                where, shown = f"line {line}, word {place}: ", [_shown(expected), _shown(got)]
            return f"{where}expected {shown[0]}, got {shown[1]}"
    return _spaces_difference(answer, output) if rules.space_change_sensitive else ""


def _spaces_difference(answer: BinaryIO, output: BinaryIO) -> str:
    """Compare the spaces of lines with the same words, as far as the answer goes."""
    expected, got = (
        (word for word in _words(stream, WORDS_AND_SPACES) if word != b"\r")
        for stream in (answer, output)
    )
    line, last = 1, b"\n"
    for word in expected:
        other = next(got, b"\n")
        if other != word and (other.isspace() or word.isspace()):
            is_blank_last_line = last == word == b"\n" and next(expected, None) is None
            return "" if is_blank_last_line else f"line {line}: the spaces differ"
        line, last = line + (word == b"\n"), word
    return "" if b"\n" in (last, next(got, b"\n")) else f"line {line}: the spaces differ"


def word_difference(answer: BinaryIO, output: BinaryIO, rules: WordRules) -> str:
    """Compare as Kattis's default validator does, to which a line's end is one more space."""
    if _identical(answer, output):
        return ""
    pattern = WORDS_AND_SPACES if rules.space_change_sensitive else WORDS
    place = 0
    for expected, got in zip_longest(_words(answer, pattern), _words(output, pattern)):
        place += not (expected and expected.isspace())
        if expected != got and not (expected and got and rules.match(expected, got)):
            where = f"word {place}: " if place > 1 else ""
            if (expected or b"").isspace() or (got or b"").isspace():
                return f"{where}the spaces differ"
            return f"{where}expected {_shown(expected)}, got {_shown(got)}"
    return ""


def _identical(answer: BinaryIO, output: BinaryIO) -> bool:
    answer.seek(0)
    output.seek(0)
    while (block := answer.read(BLOCK_BYTES)) == output.read(BLOCK_BYTES):
        if not block:
            return True
    return False


def _words(stream: BinaryIO, pattern: bytes) -> Iterator[bytes]:
    def by_block() -> Iterator[list[bytes]]:
        stream.seek(0)
        unfinished = b""
        while block := stream.read(BLOCK_BYTES):
            words = re.findall(pattern, unfinished + block)
            unfinished = b"" if block[-1:].isspace() else words.pop()
            yield words
        yield [unfinished] if unfinished else []

    return chain.from_iterable(by_block())


def _shown_line(stream: BinaryIO, number: int) -> str:
    stream.seek(0)
    while number > 1 and (part := stream.readline(BLOCK_BYTES)):
        number -= part.endswith(b"\n")
    if line := stream.readline(BLOCK_BYTES).strip():
        return _shown(line)
    is_last = all(block.isspace() for block in iter(lambda: stream.read(BLOCK_BYTES), b""))
    return "nothing" if is_last else "a blank line"


def _shown(text: bytes | None) -> str:
    if text is None or text == b"\n":
        return "nothing"
    return printable(text[:SHOWN_BYTES]) + ("..." if len(text) > SHOWN_BYTES else "")
