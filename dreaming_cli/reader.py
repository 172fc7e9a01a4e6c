"""Parses a Dreaming input: decimal integers that are separated by any whitespace.

`re` and `json` are imported lazily, because importing them takes longer than solving a small input.
"""

from __future__ import annotations

import codecs
from array import array
from collections.abc import Iterator, MutableSequence
from itertools import islice

from dreaming_cli.forest import Forest
from dreaming_cli.problem import InputError, NumberError, Problem, check_header

CHUNK_BYTES = 1 << 16
SCAN_BYTES = 4096
MIN_BYTES_FOR_JSON = 4 * CHUNK_BYTES
DIGITS_TO_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
BLANKS_TO_COMMAS = bytes.maketrans(b" \t\n", b",,,")
BLANKS_TO_SPACES = bytes.maketrans(b"\t\n\v\f", b"    ")
NO_BREAK_SPACES = ("\u00a0", "\u2007", "\u202f")


def read_forest(data: bytes) -> Forest:
    """Parse an input. Raise `InputError` with the cause and, if possible, the line number."""
    text = normalize_text(data)
    try:
        return Forest(_parse_problem(text))
    except NumberError as error:
        raise with_line_number(error, data) from None


def check_header_in_first_bytes(first_bytes: bytes) -> None:
    """Raise `InputError` if the first bytes of an input show that N, M or L is out of range."""
    # The dot stops a number that was cut off from being read as complete.
    words = normalize_text(first_bytes[:SCAN_BYTES] + b".").split(None, 3)
    if len(words) > 3 and all(word.isdigit() and len(word) <= 30 for word in words[:3]):
        try:
            check_header(*map(int, words[:3]))
        except NumberError as error:
            raise with_line_number(error, first_bytes) from None


def with_line_number(error: NumberError, data: bytes) -> InputError:
    """Return `error` with a prefix such as "line 3: ", which locates its number in `data`.

    Lines are counted only here, so that parsing a valid input stays fast.
    """
    import re

    text = normalize_text(data)
    token = next(islice(re.finditer(rb"\S+", text), error.position, None))
    return _error_at_offset(text, token.start(), str(error))


def normalize_text(data: bytes) -> bytes:
    """Convert an input file to UTF-8 with LF line ends, and undo what text editors add.

    A byte-order mark and a final Ctrl-Z are removed, and no-break spaces become ordinary spaces.
    """
    if not data.isascii():
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            data = data.decode("utf-32", "replace").encode()
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            data = data.decode("utf-16", "replace").encode()
        elif data.startswith(codecs.BOM_UTF8):
            data = data[len(codecs.BOM_UTF8) :]
        for space in NO_BREAK_SPACES:
            data = data.replace(space.encode(), b" ")
        if data.replace(b"\xa0", b"").isascii():  # the no-break space of the Windows code pages
            data = data.replace(b"\xa0", b" ")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a \t\n") if b"\x1a" in data else data


def _parse_problem(text: bytes) -> Problem:
    numbers: MutableSequence[int] = array("I")
    for batch in _parse_numbers_in_batches(text):
        try:
            numbers.extend(array("I", batch))
        except OverflowError:  # keep the negative or huge number, so that `Forest` can report it
            numbers = numbers if isinstance(numbers, list) else list(numbers)
            numbers.extend(batch)
        if len(numbers) >= 3:
            check_header(*numbers[:3])
            if len(numbers) > 3 + 3 * numbers[1]:
                break
    if not numbers:
        raise InputError("the input is empty")
    if len(numbers) < 3:
        raise NumberError(0, f"expected the three numbers N M L, found {len(numbers)}")
    if len(numbers) != 3 + 3 * numbers[1]:
        raise _trail_count_error(text, numbers[1], len(numbers))
    return Problem(numbers[0], numbers[2], numbers[3::3], numbers[4::3], numbers[5::3])


def _parse_numbers_in_batches(text: bytes) -> Iterator[list[int]]:
    """Yield the numbers of `text` in batches, so that few int objects are in memory at once."""
    start = 0
    while start < len(text):
        end = _find_next_whitespace(text, start + CHUNK_BYTES)
        chunk = text[start:end].strip()
        shape = chunk.translate(DIGITS_TO_ZEROS)
        if shape.translate(None, b"0 \t\n\v\f") or b"0" * 31 in shape:
            _check_words_are_integers(text, start, end)
        decoded = parse_numbers_fast(chunk) if len(text) > MIN_BYTES_FOR_JSON else None
        yield decoded or list(map(int, chunk.split()))
        start = end


def _find_next_whitespace(text: bytes, start: int) -> int:
    """Return the index of the first whitespace at or after `start`, or the length of the text."""
    for block_start in range(start, len(text), SCAN_BYTES):
        offset = text[block_start : block_start + SCAN_BYTES].translate(BLANKS_TO_SPACES).find(b" ")
        if offset >= 0:
            return block_start + offset
    return len(text)


def parse_numbers_fast(digits: bytes) -> list[int] | None:
    """Parse whitespace-separated integers with the JSON parser, which is faster than int().

    Return None if that parser rejects them, as it does for double spaces or leading zeros.
    """
    import json

    try:
        numbers: list[int] = json.loads(b"[" + digits.translate(BLANKS_TO_COMMAS) + b"]")
    except ValueError:
        return None
    return numbers


def _check_words_are_integers(text: bytes, start: int, end: int) -> None:
    """Raise `InputError` for the first word in text[start:end] that is not a plain integer."""
    import re

    invalid = re.compile(rb"(?<!\S)(?!-?\d{1,30}(?!\S))\S{1,31}").search(text, start, end)
    if not invalid:
        return
    token = invalid.group()
    shown = repr(token[:20].decode(errors="replace")) + ("..." if len(token) > 20 else "")
    if token.lstrip(b"-").isdigit() and len(token) > 30:
        cause = f"{shown} has too many digits"
    elif b"\0" in token:
        cause = "NUL bytes: this is a binary file, or UTF-16 without a byte-order mark"
    else:
        hint = " (separate numbers with spaces, not commas)" if b"," in token else ""
        cause = f"{shown} is not a plain decimal integer{hint}"
    raise _error_at_offset(text, invalid.start(), cause)


def _trail_count_error(text: bytes, m: int, numbers_read: int) -> InputError:
    """Return the error for an input that does not have exactly M trails of three numbers each.

    If the input mixes lines of three numbers with other lines, the error names the first of those
    other lines. Otherwise it names the line of the first extra number, or of the last number if
    there are too few.
    """
    import re

    too_many = numbers_read > 3 + 3 * m
    if too_many:
        cause = f"more trails than M = {m}"
    else:
        cause = f"fewer trails than M = {m}: found {numbers_read // 3 - 1}"
    three_numbers = rb"[^\S\n]*\S+[^\S\n]+\S+[^\S\n]+\S+[^\S\n]*$"
    odd_line = re.search(rb"(?m)^(?!%s)[^\S\n]*\S" % three_numbers, text)
    if odd_line and re.search(rb"(?m)^" + three_numbers, text):
        return _error_at_offset(
            text, odd_line.start(), f"expected three numbers on this line ({cause})"
        )
    return NumberError(3 + 3 * m if too_many else numbers_read - 1, cause)


def _error_at_offset(text: bytes, offset: int, cause: str) -> InputError:
    line = text.count(b"\n", 0, offset) + 1
    return InputError(f"line {line}: {cause}")
