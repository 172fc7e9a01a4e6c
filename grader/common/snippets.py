"""Copies a few lines from a text of any size, so that a report can show them later."""

import os
from functools import partial
from typing import BinaryIO

from grader.common.compare import BLOCK_BYTES, Difference
from grader.common.frozen import frozen

CONTEXT_LINES = 10  # on each side of the marked line
KEPT_CHARACTERS = 250  # of a line, and on each side of a mark
# This many bytes hold more than KEPT_CHARACTERS whole characters, wherever they are cut.
READ_BYTES = 4 * (KEPT_CHARACTERS + 2)


@frozen
class Mark:
    """A line that is split around its marked word. The word is "" if it is missing."""

    line_number: int  # one more than the text's line count, if the whole line is missing
    before: str
    word: str
    after: str


@frozen
class Snippet:
    """Consecutive lines of a text, which are not yet escaped for printing."""

    first_line_number: int
    lines: tuple[str, ...]  # the start of each line
    line_count: int  # of the whole text
    mark: Mark | None = None


def snippets_around(
    difference: Difference, answer: BinaryIO, output: BinaryIO
) -> tuple[Snippet, Snippet]:
    """Return the lines of the answer and of the output around a difference, which is marked."""
    expected, got = _mark_at(answer, difference.in_answer), _mark_at(output, difference.in_output)
    return (
        read_snippet(answer, _with_end_placed(expected, answer, difference.in_answer, got)),
        read_snippet(output, _with_end_placed(got, output, difference.in_output, expected)),
    )


def read_snippet(stream: BinaryIO, mark: Mark | None = None) -> Snippet:
    """Return the lines around `mark`, or the first lines if there is no mark."""
    first_line_number = max(1, mark.line_number - CONTEXT_LINES) if mark else 1
    last_line_number = (mark.line_number if mark else 1) + CONTEXT_LINES
    _seek_line(stream, first_line_number)
    lines = []
    for _ in range(first_line_number, last_line_number + 1):
        if not (line := stream.readline(READ_BYTES)):
            break
        lines.append(_start_of_line(line))
        while line and not line.endswith(b"\n"):
            line = stream.readline(BLOCK_BYTES)
    return Snippet(first_line_number, tuple(lines), count_lines(stream), mark)


def count_lines(stream: BinaryIO) -> int:
    size = stream.seek(0, os.SEEK_END)
    return size and _line_number_at(stream, size - 1)


def _mark_at(stream: BinaryIO, span: range) -> Mark:
    """Return the line that holds a range of byte offsets, split around that range."""
    offset = stream.seek(max(0, span.start - READ_BYTES))
    start, stop = span.start - offset, span.stop - offset
    data = stream.read(stop + READ_BYTES)
    # Widen the range to whole UTF-8 characters.
    while start and stop - start < 4 and b"\x80" <= data[start : start + 1] < b"\xc0":
        start -= 1
    while stop - start < 4 and b"\x80" <= data[stop : stop + 1] < b"\xc0":
        stop += 1
    before = _decode(data[:start].rpartition(b"\n")[2]).removesuffix("\r")
    if len(before) > KEPT_CHARACTERS:
        before = f"...{before[-KEPT_CHARACTERS:]}"
    word = _decode(data[start:stop])
    after = "..." if len(word) > KEPT_CHARACTERS else _start_of_line(data[stop:])
    return Mark(_line_number_at(stream, span.start), before, word[:KEPT_CHARACTERS], after)


def _with_end_placed(mark: Mark, stream: BinaryIO, span: range, other_mark: Mark) -> Mark:
    """Move a mark at the end of its text to where the other text's extra word would be.

    That is on a new line if the extra word starts a line, and else after the last line's words.
    """
    if span.start < stream.seek(0, os.SEEK_END):
        return mark
    if not other_mark.before.strip():
        return Mark(count_lines(stream) + 1, "", "", "")
    if mark.before or not span.start:
        return mark
    return _mark_at(stream, range(span.start - 1, span.start - 1))  # before the final newline


def _line_number_at(stream: BinaryIO, offset: int) -> int:
    stream.seek(0)
    sizes = (min(BLOCK_BYTES, offset - start) for start in range(0, offset, BLOCK_BYTES))
    return 1 + sum(stream.read(size).count(b"\n") for size in sizes)


def _seek_line(stream: BinaryIO, line_number: int) -> None:
    stream.seek(0)
    for block in iter(partial(stream.read, BLOCK_BYTES), b""):
        if (line_ends := block.count(b"\n")) >= line_number - 1:
            stream.seek(-len(block.split(b"\n", line_number - 1)[-1]), os.SEEK_CUR)
            return
        line_number -= line_ends


def _start_of_line(data: bytes) -> str:
    line = _decode(data.partition(b"\n")[0]).removesuffix("\r")
    return f"{line[:KEPT_CHARACTERS]}..." if len(line) > KEPT_CHARACTERS else line


def _decode(data: bytes) -> str:
    return data.decode(errors="surrogateescape")
