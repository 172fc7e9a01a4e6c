"""Guessing how an input is laid out: its single lines, its blocks of rows and its tests."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from grader.common.frozen import frozen

Rows = list[list[bytes]]
# A word of the input, by its line and its column.
Place = tuple[int, int]

INTEGER = re.compile(rb"0|-?[1-9]\d{0,18}")
# A longer line is an array, of which only the first words may be counts.
MAX_HEADER_WORDS = 6
MAX_PARTS, BEAM_WIDTH, MAX_GUESSES = 12, 12, 3
MAX_LINES_BEFORE_TESTS, MAX_PARTS_OF_A_TEST, MAX_PASSES = 3, 6, 2
# How far a length may be from its count, and how unlikely that is. A tree has N - 1 edges.
OFFSET_COSTS = {0: 0.0, -1: 0.2, 1: 0.6}
# A guess that costs this much more than the best is dropped.
SLACK = 1.0
EXPLAINED_COST, RAGGED_COST, UNCOUNTED_COST = 0.45, 1.2, 4.0


def split_rows(text: bytes) -> Rows:
    return [line.split() for line in text.splitlines()]


def join_rows(rows: Rows) -> bytes:
    return b"\n".join([*map(b" ".join, rows), b""])


def integer(word: bytes) -> int | None:
    return int(word) if INTEGER.fullmatch(word) else None


def possible_counts(row: Sequence[bytes]) -> Iterator[tuple[int, int]]:
    """Yield the column and the value of each word that may be a count."""
    for column, word in enumerate(row if len(row) <= MAX_HEADER_WORDS else row[:2]):
        if (value := integer(word)) is not None and value >= 0:
            yield column, value


@frozen
class Section:
    """The whole input, or one test in it."""

    singles: tuple[int, ...]  # the lines that stand alone
    blocks: tuple[range, ...] = ()  # of similar rows
    tests: tuple[int, ...] = ()  # the first line of each test that follows, and then the end


@frozen
class _Part:
    """A single line, or a block of lines."""

    count: Place | None = None  # where an earlier part states the block's length
    offset: int = 0  # how much longer than that count the block is


@frozen
class _Guess:
    """One way to split the first lines of an input into parts."""

    cost: float  # the likeliest guess has the lowest
    parts: tuple[_Part, ...]
    bounds: tuple[int, ...]  # the lines at which the parts start and end

    def section(self, tests: Sequence[int] = ()) -> Section:
        spans = list(zip(self.parts, self.bounds, self.bounds[1:], strict=False))
        singles = tuple(start for part, start, _ in spans if not part.count)
        blocks = tuple(range(start, end) for part, start, end in spans if part.count)
        return Section(singles, blocks, tuple(tests))


class InputLayout:
    """An input's `rows` of words, and the likeliest ways to divide them."""

    def __init__(self, text: bytes) -> None:
        self.rows = rows = split_rows(text)
        self._run_ends = [len(rows)] * len(rows)
        for line in range(len(rows) - 2, -1, -1):
            is_alike = len(rows[line]) == len(rows[line + 1])
            self._run_ends[line] = self._run_ends[line + 1] if is_alike else line + 1

    def is_uniform(self, lines: range) -> bool:
        """Tell whether the lines all have the same number of words."""
        return self._run_ends[lines.start] >= lines.stop

    def sections(self, most_tests: int) -> Iterator[Section]:
        """Yield each guess at the whole input, and at its tests if it has few."""
        for whole in self._guesses_at_the_whole:
            yield whole
            if len(whole.tests) <= most_tests + 1:
                for start, end in zip(whole.tests, whole.tests[1:], strict=False):
                    yield from _best(self._covering(start, end))[:1]

    @cached_property
    def _guesses_at_the_whole(self) -> list[Section]:
        return _best([*self._covering(0, len(self.rows)), *self._with_tests()])

    def _covering(self, start: int, end: int) -> Iterator[tuple[float, Section]]:
        for guess in self._guesses(start, end, MAX_PARTS):
            section, rest = guess.section(), range(guess.bounds[-1], end)
            if not rest:
                yield guess.cost, section
            elif len(rest) > 1 and not section.blocks:
                cost = guess.cost + UNCOUNTED_COST + 2 * RAGGED_COST * (not self.is_uniform(rest))
                yield cost, Section(section.singles, (rest,))

    def _with_tests(self) -> Iterator[tuple[float, Section]]:
        """Yield the guesses in which the same parts repeat, after a count or up to a last line."""
        end = len(self.rows)
        work = MAX_PASSES * end + 10_000  # in tests read, so that the time is linear
        guesses = (
            (first + guess.cost, first, guess)
            for first in range(min(MAX_LINES_BEFORE_TESTS + 1, end))
            for guess in self._guesses(first, end, MAX_PARTS_OF_A_TEST)
            if len(guess.parts) > 1
        )
        for cost, first, guess in sorted(guesses, key=lambda each: each[0]):
            counts = {value for row in self.rows[:first] for _, value in possible_counts(row)}
            singles = sum(not part.count for part in guess.parts)
            most = (
                max((n for n in counts if n * singles <= end - first), default=0) if first else end
            )
            tests = self._repeated(guess.parts, first, min(most, work))
            work -= len(tests)
            is_counted = len(tests) - 1 in counts and tests[-1] == end
            if len(tests) > 2 and (is_counted or (tests[-1] >= end - 1 and not first)):
                cost += 0 if is_counted else UNCOUNTED_COST
                yield cost, Section(tuple(range(first)), (), tuple(tests))

    def _repeated(self, parts: Sequence[_Part], start: int, most: int) -> list[int]:
        """Return where each test starts, and the end of the last, for as long as `parts` fit."""
        rows, tests, model = self.rows, [start], len(self.rows[start])
        while tests[-1] < len(rows) and len(tests) <= most:
            if model <= 2 and len(rows[tests[-1]]) != model:
                break
            bounds = [tests[-1]]
            for part in parts:
                length: int | None = 1
                if part.count:
                    word = rows[bounds[part.count[0]]][part.count[1] :][:1]
                    length = integer(word[0]) if word else None
                if length is None or not 0 <= length + part.offset <= len(rows) - bounds[-1]:
                    return tests
                bounds.append(bounds[-1] + length + part.offset)
            tests.append(bounds[-1])
        return tests

    def _guesses(self, start: int, end: int, most_parts: int) -> Iterator[_Guess]:
        """Yield likely ways to read the first lines from `start` on, by a beam search."""
        beam, most = [_Guess(0, (), (start,))], math.inf
        yield from beam
        for _ in range(most_parts):
            longer: dict[tuple[object, ...], _Guess] = {}
            for guess in beam:
                for cost, part, length in self._next_parts(guess, end):
                    bounds = (*guess.bounds, guess.bounds[-1] + length)
                    new = _Guess(guess.cost + cost, (*guess.parts, part), bounds)
                    longer[new.parts] = new
            ranked = sorted(longer.values(), key=lambda guess: guess.cost)
            whole = [guess for guess in ranked if guess.bounds[-1] == end]
            yield from whole
            most = min([most, *(guess.cost + SLACK for guess in whole)])
            beam = [each for each in ranked if each.bounds[-1] < end and each.cost < most][
                :BEAM_WIDTH
            ]
            yield from beam

    def _next_parts(self, guess: _Guess, end: int) -> Iterator[tuple[float, _Part, int]]:
        start = guess.bounds[-1]
        if start >= end:
            return
        row = self.rows[start]
        counts = {
            (index, column): value
            for index, part in enumerate(guess.parts)
            if not part.count
            for column, value in possible_counts(self.rows[guess.bounds[index]])
        }
        width = len(row[0]) if len(row) == 1 else len(row)
        cost = EXPLAINED_COST if width > 1 and width in counts.values() else 1.0
        yield cost, _Part(), 1
        used = {part.count for part in guess.parts}
        for place, value in counts.items():
            for offset, offset_cost in OFFSET_COSTS.items():
                lines = range(start, start + value + offset)
                if lines and lines.stop <= end:
                    extra = offset_cost + 0.3 * (place in used) + 0.05 * place[0]
                    extra += 0.1 * (len(lines) == 1)
                    if not self.is_uniform(lines):  # least of all if it starts with an array
                        extra += RAGGED_COST * (2 if cost == EXPLAINED_COST else 1)
                    yield cost + extra, _Part(place, offset), len(lines)


def _best(guesses: Iterable[tuple[float, Section]]) -> list[Section]:
    ranked = sorted(guesses, key=lambda guess: guess[0])
    likely = (section for cost, section in ranked if cost <= ranked[0][0] + SLACK)
    return list(dict.fromkeys(likely))[:MAX_GUESSES]
