"""Finding one order of lines that all of a task's inputs follow."""

from collections.abc import Iterator, Sequence
from enum import Enum

from grader.common.frozen import frozen
from grader.stress.shrinking.layout import MAX_HEADER_WORDS, OFFSET_COSTS, Rows, integer

MAX_PARTS, BEAM_WIDTH = 12, 24
TIE, MAX_TIED = 0.01, 4
# A number of an earlier single line, by its place among those, with what is added to that.
Count = tuple[int, int]


class Width(Enum):
    """What tells how many words a line has. The value is how unlikely that is."""

    COUNTED = 0.0  # an earlier number
    FIXED = 0.3
    PAIRS = 0.5  # twice an earlier number
    OWN = 0.6  # the line's first word, which counts the others
    FREE = 2.5


@frozen
class Part:
    """A single line, or a block of lines."""

    lines: Count | None  # None for a single line
    width: Width
    words: Count = (0, 0)  # for a FIXED width, only the second number counts

    @property
    def is_header(self) -> bool:
        """Tell whether the part's numbers may count later parts."""
        return not self.lines and self.width is Width.FIXED

    def read(self, rows: Rows, start: int, numbers: list[int | None]) -> Rows | None:
        """Return the part's rows if they fit, and add any that may count to `numbers`."""
        length = _value(self.lines, numbers) if self.lines else 1
        # An empty line at the very end may have been lost.
        if length is None or not 0 <= length <= len(rows) - start + (not self.lines):
            return None
        own = rows[start : start + length] or [[]] * length
        if self.width is Width.OWN:
            return own if all(row[:1] == [b"%d" % (len(row) - 1)] for row in own) else None
        if self.width is not Width.FREE:
            width = self.words[1] if self.width is Width.FIXED else _value(self.words, numbers)
            width = width and width * (2 if self.width is Width.PAIRS else 1)
            if set(map(len, own)) - {width}:
                return None
        if self.is_header:
            numbers += map(integer, own[0])
        return own


def _value(count: Count, numbers: Sequence[int | None]) -> int | None:
    number = numbers[count[0]]
    return None if number is None else number + count[1]


@frozen
class Grammar:
    """The parts of one test, and whether the first line counts several tests."""

    parts: tuple[Part, ...]
    has_tests: bool

    def parse(self, rows: Rows) -> list[list[Rows]] | None:
        """Return the rows of each part of each test, or None if the input does not fit."""
        count = _count_of_tests(rows) if self.has_tests else 1
        at, tests = int(self.has_tests), []
        for _ in range(count):
            numbers: list[int | None] = []
            test = []
            for part in self.parts:
                own = part.read(rows, at, numbers)
                if own is None:
                    return None
                test.append(own)
                at += len(own)
            tests.append(test)
        return tests if tests and at >= len(rows) else None


def _count_of_tests(rows: Rows) -> int:
    count = integer(rows[0][0]) if rows and len(rows[0]) == 1 else None
    return count if count and 0 < count < len(rows) else 0


@frozen
class _Guess:
    """The first parts of a grammar, and how far they get in each input."""

    cost: float
    parts: tuple[Part, ...]
    states: tuple[tuple[int, tuple[int | None, ...]], ...]  # the next line, and the numbers so far


def learn_grammars(inputs: Sequence[Rows]) -> list[Grammar]:
    """Find the likeliest grammars that fit every input, by a beam search. The smallest go first."""
    found = [*_grammars(inputs, has_tests=False)]
    if all(map(_count_of_tests, inputs)):
        found += _grammars(inputs, has_tests=True)
    least = min((cost for cost, _ in found), default=0)
    return [grammar for cost, grammar in found if cost < least + TIE][:MAX_TIED]


def _grammars(inputs: Sequence[Rows], *, has_tests: bool) -> Iterator[tuple[float, Grammar]]:
    beam, most = [_Guess(float(has_tests), (), ((int(has_tests), ()),) * len(inputs))], float("inf")
    for _ in range(MAX_PARTS):
        longer = (each for guess in beam for each in _with_a_part(guess, inputs))
        beam = sorted((each for each in longer if each.cost < most), key=lambda each: each.cost)
        for guess in beam:
            grammar = Grammar(guess.parts, has_tests)
            ends = (at >= len(rows) for (at, _), rows in zip(guess.states, inputs, strict=True))
            # Tests of one line each would fit any block, and hide the rules between its rows.
            is_whole = len(guess.parts) > 1 if has_tests else all(ends)
            if guess.cost < most and is_whole and all(map(grammar.parse, inputs)):
                most = guess.cost + TIE / 2
                yield guess.cost, grammar
        del beam[BEAM_WIDTH:]


def _with_a_part(guess: _Guess, inputs: Sequence[Rows]) -> Iterator[_Guess]:
    """Yield the guess with each next part that fits all the inputs."""
    places = range(len(guess.states[0][1]))
    counts = [(place, offset) for place in places for offset in OFFSET_COSTS]
    for lines in (None, *counts):
        starts = (
            rows[at]
            for (at, numbers), rows in zip(guess.states, inputs, strict=True)
            if at < len(rows) and (not lines or _value(lines, numbers))
        )
        if (first := next(starts, None)) is None:
            continue
        parts = [Part(lines, Width.COUNTED, count) for count in counts]
        parts += [Part(lines, Width.PAIRS, (place, 0)) for place in places]
        parts += [Part(lines, Width.OWN), Part(lines, Width.FREE)]
        if len(first) <= MAX_HEADER_WORDS or lines:
            parts.append(Part(lines, Width.FIXED, (0, len(first))))
        for part in parts:
            if states := _advanced(guess, part, inputs):
                yield _Guess(guess.cost + _cost(part, guess), (*guess.parts, part), states)


def _advanced(
    guess: _Guess, part: Part, inputs: Sequence[Rows]
) -> tuple[tuple[int, tuple[int | None, ...]], ...]:
    states = []
    for (at, known), rows in zip(guess.states, inputs, strict=True):
        numbers = list(known)
        own = part.read(rows, at, numbers)
        if own is None:
            return ()
        states.append((at + len(own), tuple(numbers)))
    return tuple(states)


def _cost(part: Part, guess: _Guess) -> float:
    cost = 1 + part.width.value
    if part.width is Width.COUNTED:
        cost += OFFSET_COSTS[part.words[1]]
    if part.lines:
        is_used = any(each.lines and each.lines[0] == part.lines[0] for each in guess.parts)
        cost += OFFSET_COSTS[part.lines[1]] + 0.3 * is_used
    return cost
