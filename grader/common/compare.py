"""Comparing a solution's output with the expected answer, block by block to bound memory use."""

import codecs
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from itertools import chain, islice, zip_longest
from operator import length_hint
from typing import BinaryIO

from grader.common.frozen import frozen
from grader.common.text import common_prefix, printable

MAX_QUOTED_BYTES = 40
# In a longer word, such as a row of a grid, a difference is located to one character.
MAX_MARKED_BYTES = 20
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
# The flags with which the Lemon judge compares the whitespace at the end of an output. With the
# second one, the output may add a newline if the answer ends with none.
ENDING_FLAGS = ("exact_ending", "exact_ending_or_newline")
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
    ending: str = ""  # one of `ENDING_FLAGS`, or "" to ignore whitespace at the end

    @staticmethod
    def from_flags(flags: Sequence[str]) -> "WordRules":
        """Parse the flags of Kattis's default validator. Raise `ValueError` for an invalid one."""
        switches, tolerances = set(), dict[str, float]()
        words = iter(flags)
        for flag in words:
            if flag in ("case_sensitive", "space_change_sensitive", "as_testlib", *ENDING_FLAGS):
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
            ending=next(filter(switches.__contains__, ENDING_FLAGS), ""),
        )

    @property
    def has_tolerance(self) -> bool:
        return (self.absolute, self.relative) != (None, None)

    def match(self, expected: bytes, got: bytes) -> bool:
        """Return whether two words that are not identical still count as equal."""
        if self.has_tolerance and NUMBER.fullmatch(expected):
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


@frozen
class Difference:
    """The first place where a comparison rejected an output.

    Each range holds the byte offsets of the rejected word. It is empty where the word is missing,
    at the end of a line or of the text.
    """

    description: str
    in_answer: range
    in_output: range


class _Tokens:
    """Splits a stream into the matches of a pattern, and can locate the last one that was read."""

    def __init__(self, stream: BinaryIO, pattern: bytes) -> None:
        self._stream, self._pattern = stream, pattern
        self._block, self._block_offset, self._token_count = b"", 0, 0
        self._unread: Iterator[bytes] = iter(())

    def __iter__(self) -> Iterator[bytes]:
        return chain.from_iterable(self._tokens_by_block())

    def _tokens_by_block(self) -> Iterator[Iterator[bytes]]:
        self._stream.seek(0)
        unfinished, offset = b"", 0
        while (data := self._stream.read(BLOCK_BYTES)) or unfinished:
            self._block, self._block_offset = unfinished + data, offset - len(unfinished)
            offset += len(data)
            tokens = re.findall(self._pattern, self._block)
            unfinished = tokens.pop() if data[-1:].strip() else b""
            self._token_count, self._unread = len(tokens), iter(tokens)
            yield self._unread

    def locate(self, last_token: bytes | None) -> range:
        """Return the byte offsets of the token that was read last, which is None at the end."""
        if last_token is None:
            size = self._stream.seek(0, os.SEEK_END)
            return range(size, size)
        index = self._token_count - length_hint(self._unread) - 1
        match = next(islice(re.finditer(self._pattern, self._block), index, None))
        start = self._block_offset + match.start()
        return range(start, start + len(last_token.rstrip(b"\n")))


def find_difference(
    answer: BinaryIO, output: BinaryIO, rules: WordRules, *, by_lines: bool
) -> Difference | None:
    """Return the first difference between answer and output, or None if they match."""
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
    if not find_difference(answer, output, replace(rules, case_sensitive=False), by_lines=by_lines):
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
    difference = line_difference(BytesIO(answer), BytesIO(output))
    return difference.description if difference else ""


def line_difference(
    answer: BinaryIO, output: BinaryIO, rules: WordRules = EXACT
) -> Difference | None:
    """Return the first difference, comparing line by line (CMS's "white diff"), or None.

    Each line is trimmed, and its runs of whitespace are collapsed. Trailing blank lines are
    ignored, but leading ones are not. With `rules.space_change_sensitive`, the spaces within each
    line must match too.
    """
    if _are_identical(answer, output):
        return None
    tokens = [_Tokens(stream, WORDS_AND_LINE_ENDS) for stream in (answer, output)]
    line, word_number = 1, 0
    for expected, got in zip_longest(*tokens):
        if expected in (b"\n", None) and got in (b"\n", None):
            line, word_number = line + 1, 0
            continue
        word_number += 1
        if expected != got and not (expected and got and rules.match(expected, got)):
            words = f"expected {_quote_text(expected)}, got {_quote_text(got)}"
            difference = _locate(
                f"line {line}, word {word_number}: {words}", tokens, expected, got, rules
            )
            return _with_quoted_lines(difference, answer, output, line)
    if rules.space_change_sensitive and (spaces := _spaces_difference(answer, output)):
        return spaces
    return _ending_difference(answer, output, rules) if rules.ending else None


def _ending_difference(answer: BinaryIO, output: BinaryIO, rules: WordRules) -> Difference | None:
    """Return a difference if two texts with the same words end with different whitespace."""
    endings, ends = [], []
    for stream in (answer, output):
        size = stream.seek(0, os.SEEK_END)
        stream.seek(max(size - BLOCK_BYTES, 0))
        tail = stream.read()
        endings.append(tail[len(tail.rstrip()) :].replace(b"\r", b""))
        ends.append(range(size, size))
    expected, got = endings
    may_add_newline = rules.ending == "exact_ending_or_newline" and not expected.endswith(b"\n")
    if got == expected or (may_add_newline and got == expected + b"\n"):
        return None
    return Difference("the spaces or newlines at the end differ", *ends)


def _with_quoted_lines(
    difference: Difference, answer: BinaryIO, output: BinaryIO, line: int
) -> Difference:
    """Describe a difference by quoting the start of both lines, unless it lies beyond that."""
    expected, got = _quote_line(answer, line), _quote_line(output, line)
    if expected == got or _is_beyond_quote(answer, difference.in_answer.start):
        return difference
    location = f"line {line}: " if line > 1 else ""
    return replace(difference, description=f"{location}expected {expected}, got {got}")


def _is_beyond_quote(stream: BinaryIO, offset: int) -> bool:
    if offset <= MAX_QUOTED_BYTES:
        return False
    stream.seek(offset - MAX_QUOTED_BYTES - 1)
    return b"\n" not in stream.read(MAX_QUOTED_BYTES + 1)


def _locate(
    description: str,
    tokens: Sequence[_Tokens],
    expected: bytes | None,
    got: bytes | None,
    rules: WordRules = EXACT,
) -> Difference:
    """Return the difference between the last tokens that were read from the answer and output."""
    spans = [tokens[0].locate(expected), tokens[1].locate(got)]
    is_number = rules.has_tolerance and NUMBER.fullmatch(expected or b"")
    if expected and got and min(map(len, spans)) > MAX_MARKED_BYTES and not is_number:
        words = [expected, got] if rules.case_sensitive else [expected.lower(), got.lower()]
        index = len(common_prefix([word.decode("latin-1") for word in words]))
        spans = [span[index : index + 1] for span in spans]
    return Difference(description, *spans)


def _spaces_difference(answer: BinaryIO, output: BinaryIO) -> Difference | None:
    """Return the first difference in whitespace between two texts that have the same words.

    Whitespace after the answer's last line is ignored.
    """
    tokens = [_Tokens(stream, WORDS_AND_SPACES) for stream in (answer, output)]
    expected_tokens, output_tokens = (filter(b"\r".__ne__, side) for side in tokens)
    line, previous = 1, b"\n"
    for expected in expected_tokens:
        got = next(output_tokens, None)
        compared = got or b"\n"
        if compared != expected and (compared.isspace() or expected.isspace()):
            difference = _locate(f"line {line}: the spaces differ", tokens, expected, got)
            is_blank_last_line = previous == expected == b"\n" and not next(expected_tokens, None)
            return None if is_blank_last_line else difference
        line, previous = line + (expected == b"\n"), expected
    if b"\n" in (previous, got := next(output_tokens, b"\n")):
        return None
    return _locate(f"line {line}: the spaces differ", tokens, None, got)


def word_difference(answer: BinaryIO, output: BinaryIO, rules: WordRules) -> Difference | None:
    """Return the first difference, comparing word by word, or None.

    Like Kattis's default validator, this treats a line break as ordinary whitespace.
    """
    if _are_identical(answer, output):
        return None
    pattern = WORDS_AND_SPACES if rules.space_change_sensitive else WORDS
    tokens = [_Tokens(stream, pattern) for stream in (answer, output)]
    word_number = 0
    for expected, got in zip_longest(*tokens):
        word_number += not (expected and expected.isspace())
        if expected != got and not (expected and got and rules.match(expected, got)):
            return _locate(
                _describe_words(word_number, expected, got), tokens, expected, got, rules
            )
    return None


def _describe_words(word_number: int, expected: bytes | None, got: bytes | None) -> str:
    location = f"word {word_number}: " if word_number > 1 else ""
    if (expected or b"").isspace() or (got or b"").isspace():
        return f"{location}the spaces differ"
    return f"{location}expected {_quote_text(expected)}, got {_quote_text(got)}"


def _are_identical(answer: BinaryIO, output: BinaryIO) -> bool:
    answer.seek(0)
    output.seek(0)
    while (block := answer.read(BLOCK_BYTES)) == output.read(BLOCK_BYTES):
        if not block:
            return True
    return False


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
    if len(text) <= MAX_QUOTED_BYTES:
        return printable(text)
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")  # drops a split character
    return f"{printable(decoder.decode(text[:MAX_QUOTED_BYTES]))}..."
