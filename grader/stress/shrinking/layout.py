"""Guesses how the lines of one input are grouped, such as "N M" followed by a block of M edges.

An input may also hold several tests. The guesses come from a beam search. Each has a cost, and a
lower cost means a likelier guess.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from grader.common.frozen import frozen

# The words of each line of an input.
Rows = list[list[bytes]]
# The line and the column of a word, both counted from 0.
Place = tuple[int, int]

INTEGER = re.compile(rb"0|-?[1-9]\d{0,18}")
# A line with more words is treated as an array, in which only the first two words may be counts.
MAX_HEADER_WORDS = 6
MAX_PARTS, BEAM_WIDTH, MAX_GUESSES = 12, 12, 3
MAX_LINES_BEFORE_TESTS, MAX_PARTS_OF_A_TEST, MAX_PASSES = 3, 6, 2
# The cost of each allowed difference between a length and its count. A tree has N - 1 edges.
OFFSET_COSTS = {0: 0.0, -1: 0.2, 1: 0.6}
# A guess is dropped if its cost exceeds the lowest cost by more than this margin.
COST_MARGIN = 1.0
COUNTED_WIDTH_COST, UNEVEN_ROWS_COST, NO_COUNT_COST = 0.45, 1.2, 4.0


def split_rows(text: bytes) -> Rows:
    return [line.split() for line in text.splitlines()]


def join_rows(rows: Rows) -> bytes:
    return b"\n".join([*map(b" ".join, rows), b""])


def parse_integer(word: bytes) -> int | None:
    """Return the value of a decimal integer with no leading zeros, or None for any other word."""
    return int(word) if INTEGER.fullmatch(word) else None


def possible_counts(row: Sequence[bytes]) -> Iterator[tuple[int, int]]:
    """Yield the column and the value of each word in a line that could be a count, such as N."""
    for column, word in enumerate(row if len(row) <= MAX_HEADER_WORDS else row[:2]):
        if (value := parse_integer(word)) is not None and value >= 0:
            yield column, value


@frozen
class Section:
    """The guessed layout of a whole input, or of one test in an input that holds several."""

    single_lines: tuple[int, ...]  # the lines that belong to no block
    blocks: tuple[range, ...] = ()  # runs of similar lines, such as a list of edges
    test_bounds: tuple[int, ...] = ()  # the first line of each test, then the end of the last test


@frozen
class _LineOrBlock:
    """A single line, or a block of lines whose length is given by an earlier number such as M."""

    count: Place | None = None  # the index of that earlier part, and the column of the count
    offset: int = 0  # the length of the block minus the count


@frozen
class _LayoutGuess:
    """One way to split the first lines of an input into single lines and blocks."""

    cost: float  # lower is likelier
    parts: tuple[_LineOrBlock, ...]
    bounds: tuple[int, ...]  # the first line of each part, then the end of the last part

    def to_section(self) -> Section:
        spans = list(zip(self.parts, self.bounds, self.bounds[1:], strict=False))
        single_lines = tuple(start for part, start, _ in spans if not part.count)
        blocks = tuple(range(start, end) for part, start, end in spans if part.count)
        return Section(single_lines, blocks)


class InputLayout:
    """An input split into `rows` of words, with the likeliest guesses at its layout."""

    def __init__(self, text: bytes) -> None:
        self.rows = rows = split_rows(text)
        # For each line, the end of the run of lines that have the same number of words.
        self._run_ends = [len(rows)] * len(rows)
        for line in range(len(rows) - 2, -1, -1):
            is_same_width = len(rows[line]) == len(rows[line + 1])
            self._run_ends[line] = self._run_ends[line + 1] if is_same_width else line + 1

    def have_equal_widths(self, lines: range) -> bool:
        """Return whether the lines all have the same number of words."""
        return self._run_ends[lines.start] >= lines.stop

    def guess_sections(self, max_tests: int) -> Iterator[Section]:
        """Yield the likely ways to group the lines of the whole input into blocks and tests.

        After a guess with at most `max_tests` tests, also yield the best guess for each of those
        tests.
        """
        for whole_input in self._whole_input_sections:
            yield whole_input
            bounds = whole_input.test_bounds
            if len(bounds) <= max_tests + 1:
                for start, end in pairwise(bounds):
                    yield from _likeliest_sections(self._guess_single_test_sections(start, end))[:1]

    @cached_property
    def _whole_input_sections(self) -> list[Section]:
        single_test = self._guess_single_test_sections(0, len(self.rows))
        return _likeliest_sections([*single_test, *self._guess_multi_test_sections()])

    def _guess_single_test_sections(self, start: int, end: int) -> Iterator[tuple[float, Section]]:
        """Yield (cost, layout) for each way to read the lines `start` to `end` as one test."""
        for guess in self._beam_search_layouts(start, end, MAX_PARTS):
            section, rest = guess.to_section(), range(guess.bounds[-1], end)
            if not rest:
                yield guess.cost, section
            elif len(rest) > 1 and not section.blocks:
                uneven_cost = 2 * UNEVEN_ROWS_COST * (not self.have_equal_widths(rest))
                cost = guess.cost + NO_COUNT_COST + uneven_cost
                yield cost, Section(section.single_lines, (rest,))

    def _guess_multi_test_sections(self) -> Iterator[tuple[float, Section]]:
        """Yield (cost, layout) for each way to read the input as several tests of one format.

        Either an earlier line states the number of tests, or the tests fill the whole input, apart
        from an optional terminator line.
        """
        end = len(self.rows)
        tests_budget = MAX_PASSES * end + 10_000  # limits the tests read, to keep the time linear
        for cost, start, guess in self._first_test_guesses():
            counts = {value for row in self.rows[:start] for _, value in possible_counts(row)}
            max_tests = _largest_possible_test_count(counts, guess, end - start) if start else end
            bounds = self._find_test_boundaries(guess.parts, start, min(max_tests, tests_budget))
            tests_budget -= len(bounds)
            is_counted = len(bounds) - 1 in counts and bounds[-1] == end
            if len(bounds) > 2 and (is_counted or (bounds[-1] >= end - 1 and not start)):
                cost += 0 if is_counted else NO_COUNT_COST
                yield cost, Section(tuple(range(start)), (), tuple(bounds))

    def _first_test_guesses(self) -> list[tuple[float, int, _LayoutGuess]]:
        """Guess where the first of several tests starts, and how its lines are grouped.

        Return (cost, first line, layout) for each guess, likeliest first.
        """
        end = len(self.rows)
        guesses = (
            (start + guess.cost, start, guess)
            for start in range(min(MAX_LINES_BEFORE_TESTS + 1, end))
            for guess in self._beam_search_layouts(start, end, MAX_PARTS_OF_A_TEST)
            if len(guess.parts) > 1
        )
        return sorted(guesses, key=lambda entry: entry[0])

    def _find_test_boundaries(
        self, parts: Sequence[_LineOrBlock], start: int, max_tests: int
    ) -> list[int]:
        """Split the lines from `start` into consecutive tests that each have the format `parts`.

        Return the first line of each test, followed by the end of the last test.
        """
        rows, test_bounds, first_width = self.rows, [start], len(self.rows[start])
        while test_bounds[-1] < len(rows) and len(test_bounds) <= max_tests:
            if first_width <= 2 and len(rows[test_bounds[-1]]) != first_width:
                break
            bounds = [test_bounds[-1]]
            for part in parts:
                length: int | None = 1
                if part.count:
                    word = rows[bounds[part.count[0]]][part.count[1] :][:1]
                    length = parse_integer(word[0]) if word else None
                if length is None or not 0 <= length + part.offset <= len(rows) - bounds[-1]:
                    return test_bounds
                bounds.append(bounds[-1] + length + part.offset)
            test_bounds.append(bounds[-1])
        return test_bounds

    def _beam_search_layouts(self, start: int, end: int, max_parts: int) -> Iterator[_LayoutGuess]:
        """Yield likely groupings of the lines from `start`. Some cover only the first few lines."""
        beam, cost_limit = [_LayoutGuess(0, (), (start,))], math.inf
        yield from beam
        for _ in range(max_parts):
            extended: dict[tuple[object, ...], _LayoutGuess] = {}
            for guess in beam:
                for cost, part, length in self._possible_next_parts(guess, end):
                    parts, bounds = (*guess.parts, part), (*guess.bounds, guess.bounds[-1] + length)
                    extended[parts] = _LayoutGuess(guess.cost + cost, parts, bounds)
            ranked = sorted(extended.values(), key=lambda guess: guess.cost)
            complete = [guess for guess in ranked if guess.bounds[-1] == end]
            yield from complete
            cost_limit = min([cost_limit, *(guess.cost + COST_MARGIN for guess in complete)])
            beam = [guess for guess in ranked if guess.bounds[-1] < end and guess.cost < cost_limit]
            del beam[BEAM_WIDTH:]
            yield from beam

    def _possible_next_parts(
        self, guess: _LayoutGuess, end: int
    ) -> Iterator[tuple[float, _LineOrBlock, int]]:
        """Yield (cost, part, line count) for each line or block that could come after `guess`."""
        start = guess.bounds[-1]
        if start >= end:
            return
        row, counts = self.rows[start], self._counts_in_guess(guess)
        width = len(row[0]) if len(row) == 1 else len(row)
        is_width_counted = width > 1 and width in counts.values()
        cost = COUNTED_WIDTH_COST if is_width_counted else 1.0
        yield cost, _LineOrBlock(), 1
        used_counts = {part.count for part in guess.parts}
        # A block of uneven lines is even less likely if its first line looks like an array.
        uneven_cost = UNEVEN_ROWS_COST * (2 if is_width_counted else 1)
        for place, value in counts.items():
            for offset, offset_cost in OFFSET_COSTS.items():
                lines = range(start, start + value + offset)
                if lines and lines.stop <= end:
                    block_cost = offset_cost + 0.3 * (place in used_counts) + 0.05 * place[0]
                    block_cost += 0.1 * (len(lines) == 1)
                    block_cost += uneven_cost * (not self.have_equal_widths(lines))
                    yield cost + block_cost, _LineOrBlock(place, offset), len(lines)

    def _counts_in_guess(self, guess: _LayoutGuess) -> dict[Place, int]:
        """Return the numbers read so far that could be sizes, keyed by (part index, column)."""
        return {
            (index, column): value
            for index, part in enumerate(guess.parts)
            if not part.count
            for column, value in possible_counts(self.rows[guess.bounds[index]])
        }


def _largest_possible_test_count(counts: Iterable[int], test: _LayoutGuess, lines_left: int) -> int:
    """Return the largest of `counts` that could be the number of tests, given the lines left."""
    single_lines = sum(not part.count for part in test.parts)
    return max((count for count in counts if count * single_lines <= lines_left), default=0)


def _likeliest_sections(sections_with_costs: Iterable[tuple[float, Section]]) -> list[Section]:
    ranked = sorted(sections_with_costs, key=lambda pair: pair[0])
    likely = (section for cost, section in ranked if cost <= ranked[0][0] + COST_MARGIN)
    return list(dict.fromkeys(likely))[:MAX_GUESSES]
