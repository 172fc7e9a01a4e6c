"""Infers one input format, as a sequence of lines and blocks, that matches all example inputs."""

import math
from collections.abc import Iterator, Sequence
from enum import Enum

from grader.common.frozen import frozen
from grader.stress.shrinking.layout import MAX_HEADER_WORDS, OFFSET_COSTS, Rows, parse_integer

MAX_PARTS, BEAM_WIDTH = 12, 24
# Grammars whose costs differ by less than the margin are equally likely.
TIE_MARGIN, MAX_TIED_GRAMMARS = 0.01, 4
EDGE_WIDTHS = (2, 3)  # without and with a weight
# A length such as "N - 1": the index of N among the header numbers read so far, and the offset.
Count = tuple[int, int]
# How far one input has been parsed: the next line, and the header numbers read so far.
_ParseState = tuple[int, tuple[int | None, ...]]
_RowAndNumbers = tuple[list[bytes], tuple[int | None, ...]]


class LineWidthRule(Enum):
    """How an input format fixes the number of words in a line, such as "N words" or "always 3".

    Each member's value is a penalty: the search for a format prefers rules with lower values.
    """

    COUNTED = 0.0  # an earlier number
    FIXED = 0.3
    PAIRS = 0.5  # twice an earlier number
    LENGTH_PREFIXED = 0.6  # the line's first word, which is the number of words after it
    ANY = 2.5


@frozen
class FormatPart:
    """One element of an input format: a single line, or a block of lines."""

    lines: Count | None  # the length of the block, or None for a single line
    width: LineWidthRule
    words: Count = (0, 0)  # the length of a line; a FIXED width is stored as the offset

    @property
    def is_header(self) -> bool:
        """Whether this is a line like "N M": a fixed number of values, which may be sizes."""
        return not self.lines and self.width is LineWidthRule.FIXED

    def read_rows(self, rows: Rows, start: int, numbers: list[int | None]) -> Rows | None:
        """Return this part's rows, beginning at line `start`, or None if they do not match.

        The values in a header line are appended to `numbers`.
        """
        length = _evaluate_count(self.lines, numbers) if self.lines else 1
        # A single line may be missing at the very end, because an empty last line is stripped.
        if length is None or not 0 <= length <= len(rows) - start + (not self.lines):
            return None
        part_rows = rows[start : start + length] or [[]] * length
        if not self._widths_match(part_rows, numbers):
            return None
        if self.is_header:
            numbers += map(parse_integer, part_rows[0])
        return part_rows

    def _widths_match(self, rows: Rows, numbers: Sequence[int | None]) -> bool:
        if self.width is LineWidthRule.ANY:
            return True
        if self.width is LineWidthRule.LENGTH_PREFIXED:
            return all(row[:1] == [b"%d" % (len(row) - 1)] for row in rows)
        width = (
            self.words[1]
            if self.width is LineWidthRule.FIXED
            else _evaluate_count(self.words, numbers)
        )
        width = width and width * (2 if self.width is LineWidthRule.PAIRS else 1)
        return set(map(len, rows)) <= {width}


def _evaluate_count(count: Count, numbers: Sequence[int | None]) -> int | None:
    number = numbers[count[0]]
    return None if number is None else number + count[1]


@frozen
class Grammar:
    """An input format: the lines and blocks of one test, and whether a test count comes first."""

    parts: tuple[FormatPart, ...]
    has_test_count: bool

    def parse(self, rows: Rows) -> list[list[Rows]] | None:
        """Split an input into tests, and each test into the lines and blocks of this format.

        Return None if the input does not have this format.
        """
        test_count = _stated_test_count(rows) if self.has_test_count else 1
        line, tests = int(self.has_test_count), []
        for _ in range(test_count):
            numbers: list[int | None] = []
            test = []
            for part in self.parts:
                part_rows = part.read_rows(rows, line, numbers)
                if part_rows is None:
                    return None
                test.append(part_rows)
                line += len(part_rows)
            tests.append(test)
        return tests if tests and line >= len(rows) else None


def _stated_test_count(rows: Rows) -> int:
    """Return the number on the first line if it could be a number of tests, and otherwise 0."""
    count = parse_integer(rows[0][0]) if rows and len(rows[0]) == 1 else None
    return count if count and 0 < count < len(rows) else 0


@frozen
class _PartialGrammar:
    """An unfinished guess at an input format, with how far it has parsed each example input."""

    cost: float
    parts: tuple[FormatPart, ...]
    states: tuple[_ParseState, ...]


def learn_grammars(inputs: Sequence[Rows]) -> list[Grammar]:
    """Return the likeliest input formats that match all the example inputs, using a beam search.

    The search is fastest if the smallest inputs come first.
    """
    return [grammar for _, grammar in find_likely_grammars(inputs, TIE_MARGIN)][:MAX_TIED_GRAMMARS]


def find_likely_grammars(
    inputs: Sequence[Rows],
    margin: float,
    max_numbers: float = math.inf,
    beam_width: int = BEAM_WIDTH,
) -> list[tuple[float, Grammar]]:
    """Return (cost, format) for the likeliest input formats that match all the example inputs.

    A lower cost means likelier, and formats within `margin` of the lowest cost are returned. To
    save time, a format stops growing once its lines like "N M" hold more than `max_numbers` values.
    """
    matches = [*_search_grammars(inputs, margin, max_numbers, beam_width, has_test_count=False)]
    if all(map(_stated_test_count, inputs)):
        matches += _search_grammars(inputs, margin, max_numbers, beam_width, has_test_count=True)
    lowest_cost = min((cost for cost, _ in matches), default=0)
    return [(cost, grammar) for cost, grammar in matches if cost < lowest_cost + margin]


def _search_grammars(
    inputs: Sequence[Rows],
    margin: float,
    max_numbers: float,
    beam_width: int,
    *,
    has_test_count: bool,
) -> Iterator[tuple[float, Grammar]]:
    beam = [_PartialGrammar(float(has_test_count), (), ((int(has_test_count), ()),) * len(inputs))]
    cost_limit = float("inf")
    for _ in range(MAX_PARTS):
        extended = (longer for guess in beam for longer in _extend_partial_grammar(guess, inputs))
        beam = [guess for guess in extended if guess.cost < cost_limit]
        beam.sort(key=lambda guess: guess.cost)
        for guess in beam:
            grammar = Grammar(guess.parts, has_test_count)
            states = zip(guess.states, inputs, strict=True)
            at_end = (line >= len(rows) for (line, _), rows in states)
            # Tests of one line each would match any block, and hide the rules between its rows.
            is_complete = len(guess.parts) > 1 if has_test_count else all(at_end)
            if guess.cost < cost_limit and is_complete and all(map(grammar.parse, inputs)):
                cost_limit = min(cost_limit, guess.cost + margin)
                yield guess.cost, grammar
        # Each further part costs at least 1, and many header numbers make the search slow.
        beam = [guess for guess in beam if guess.cost + 1 < cost_limit]
        beam = [guess for guess in beam if len(guess.states[0][1]) <= max_numbers][:beam_width]


def _extend_partial_grammar(
    guess: _PartialGrammar, inputs: Sequence[Rows]
) -> Iterator[_PartialGrammar]:
    """Yield each way to add one line or block to a guessed format that still fits all inputs."""
    indexes = range(len(guess.states[0][1]))
    counts = [(index, offset) for index in indexes for offset in OFFSET_COSTS]
    for lines in (None, *counts):
        for part in _possible_parts(lines, _first_unparsed_row(guess, inputs, lines), counts):
            if states := _parse_part_in_all_inputs(part, guess, inputs):
                cost = guess.cost + _part_cost(part, guess)
                yield _PartialGrammar(cost, (*guess.parts, part), states)


def _possible_parts(
    lines: Count | None, start: _RowAndNumbers | None, counts: Sequence[Count]
) -> list[FormatPart]:
    """Return the possible formats of the next line or block, given its first row in `start`.

    `lines` is the length of the block, such as N - 1, or None for a single line.
    """
    if start is None:  # A list of edges may be empty in the first test, but not in later ones.
        return [
            FormatPart(lines, LineWidthRule.FIXED, (0, width)) for width in EDGE_WIDTHS if lines
        ]
    first_row, numbers = start
    width = len(first_row)
    parts = [
        FormatPart(lines, LineWidthRule.COUNTED, count)
        for count in counts
        if _evaluate_count(count, numbers) == width
    ]
    halves = (index for index, number in enumerate(numbers) if number == width / 2)
    parts += [FormatPart(lines, LineWidthRule.PAIRS, (index, 0)) for index in halves]
    parts += [
        FormatPart(lines, LineWidthRule.LENGTH_PREFIXED),
        FormatPart(lines, LineWidthRule.ANY),
    ]
    if width <= MAX_HEADER_WORDS or lines:
        parts.append(FormatPart(lines, LineWidthRule.FIXED, (0, width)))
    return parts


def _first_unparsed_row(
    guess: _PartialGrammar, inputs: Sequence[Rows], lines: Count | None
) -> _RowAndNumbers | None:
    """Return a sample first row for the next line or block, with the sizes read before that row.

    It comes from the first example input in which a block of length `lines` would not be empty.
    """
    for (line, numbers), rows in zip(guess.states, inputs, strict=True):
        if line < len(rows) and (not lines or _evaluate_count(lines, numbers)):
            return rows[line], numbers
    return None


def _parse_part_in_all_inputs(
    part: FormatPart, guess: _PartialGrammar, inputs: Sequence[Rows]
) -> tuple[_ParseState, ...]:
    """Parse one more line or block in every example input, and return the new parser positions.

    Return () if any input does not match.
    """
    states = []
    for (line, earlier_numbers), rows in zip(guess.states, inputs, strict=True):
        numbers = list(earlier_numbers)
        part_rows = part.read_rows(rows, line, numbers)
        if part_rows is None:
            return ()
        states.append((line + len(part_rows), tuple(numbers)))
    return tuple(states)


def _part_cost(part: FormatPart, guess: _PartialGrammar) -> float:
    cost = 1 + part.width.value
    if part.width is LineWidthRule.COUNTED:
        cost += OFFSET_COSTS[part.words[1]]
    if part.lines:
        used_counts = {earlier.lines[0] for earlier in guess.parts if earlier.lines}
        cost += OFFSET_COSTS[part.lines[1]] + 0.3 * (part.lines[0] in used_counts)
    return cost
