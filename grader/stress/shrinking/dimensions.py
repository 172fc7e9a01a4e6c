"""Finding what a count announces: the lines, words or characters that must go with it."""

from collections.abc import Iterator, Sequence
from enum import Enum
from itertools import combinations

from grader.common.frozen import frozen
from grader.stress.shrinking.layout import (
    OFFSET_COSTS,
    InputLayout,
    Place,
    Section,
    integer,
    possible_counts,
)

# With more series of one length than this, they are cut only all at once or one at a time.
MAX_COMBINED = 3
FEW_WORDS, LONG_NUMBER = 3, 10


class Unit(Enum):
    TESTS = "tests"
    LINES = "lines"
    WORDS = "words"
    PAIRS = "pairs of words"
    CHARACTERS = "characters"


@frozen
class Series:
    """A run of units in an input, one for each item of a dimension."""

    unit: Unit
    length: int  # how many units
    lines: range  # the units themselves, or the lines that hold them
    column: int = 0  # where in a line the units start or stand


@frozen
class Dimension:
    """A set of items that an input lists, such as a graph's vertices."""

    key: tuple[object, ...]  # tells the dimension from others, and stays as the input shrinks
    size: int  # how many items
    counts: tuple[Place, ...]  # the places of the words that state the size
    members: tuple[Series, ...]  # each has one unit for each item


def counts_in(layout: InputLayout, section: Section) -> dict[Place, int]:
    """Find the words that may be counts. Those of an array are not."""
    counts: dict[Place, int] = {}
    for line in section.singles:
        row = layout.rows[line]
        if len(row) <= FEW_WORDS or len(row) not in counts.values():
            counts |= {(line, column): value for column, value in possible_counts(row)}
    return counts


def dimensions_of(layout: InputLayout, section: Section) -> Iterator[Dimension]:
    """Yield each plausible pairing of counts and series, the likeliest of each count first."""
    series, counts = list(series_in(layout, section)), counts_in(layout, section)

    def dimension(size: int, places: Sequence[Place], members: Sequence[Series]) -> Dimension:
        names = [(section.singles.index(line), column) for line, column in places]
        shapes = [(each.unit, _part_number(section, each), each.column) for each in members]
        return Dimension((*names, *shapes), size, tuple(places), tuple(members))

    for place, size in counts.items():
        if size < 1:
            continue
        fitting = [each for each in series if announces(place, size, each)]
        twins = [other for other, value in counts.items() if value == size]
        for members in _choices(fitting, size):
            yield dimension(size, [place], members)
        if len(twins) > 1 and place == twins[0] and not _overlap(fitting):
            yield dimension(size, twins, fitting)
    for each in series:
        if each.length > 1 and not any(announces(*count, each) for count in counts.items()):
            yield dimension(each.length, [], [each])
            alike = [
                other for other in series if (other.unit, other.length) == (each.unit, each.length)
            ]
            if len(alike) > 1 and each is alike[0] and not _overlap(alike):
                yield dimension(each.length, [], alike)


def announces(place: Place, count: int, series: Series) -> bool:
    """Tell whether a count comes before a series and fits its length."""
    is_before = place < (series.lines.start, series.column)
    is_array = series.unit in (Unit.WORDS, Unit.CHARACTERS) and len(series.lines) == 1
    offsets = OFFSET_COSTS if is_array or series.unit is Unit.LINES else (0,)
    return is_before and series.length - count in offsets


def _part_number(section: Section, series: Series) -> int:
    starts = [*section.singles, *(block.start for block in section.blocks)]
    return sum(start < series.lines.start for start in starts)


def _choices(fitting: Sequence[Series], size: int) -> Iterator[tuple[Series, ...]]:
    """Yield the sets of series that a count may announce. The last is empty."""
    sizes = range(len(fitting) - 1, 0, -1) if len(fitting) <= MAX_COMBINED else (1,)
    subsets = (subset for count in sizes for subset in combinations(fitting, count))
    exact = tuple(each for each in fitting if each.length == size)
    for members in dict.fromkeys([exact or tuple(fitting), tuple(fitting), *subsets, ()]):
        if not _overlap(members):
            yield members


def _overlap(members: Sequence[Series]) -> bool:
    """Tell whether cutting the words of a line would move those of another series."""
    within = [each for each in members if each.unit not in (Unit.TESTS, Unit.LINES)]
    return any(
        one.lines == other.lines and not one.unit is other.unit is Unit.CHARACTERS
        for one, other in combinations(within, 2)
    )


def series_in(layout: InputLayout, section: Section) -> Iterator[Series]:
    """Yield all that could be cut shorter in a section."""
    if tests := section.tests:
        yield Series(Unit.TESTS, len(tests) - 1, range(tests[0], tests[-1]))
    counts = set(counts_in(layout, section).values())
    for lines in section.blocks:
        yield Series(Unit.LINES, len(lines), lines)
    for lines in (*(range(line, line + 1) for line in section.singles), *section.blocks):
        if not layout.is_uniform(lines):
            continue
        row = layout.rows[lines.start]
        if len(row) > 1 or (row and 2 in counts):
            yield Series(Unit.WORDS, len(row), lines)
        if len(row) > 2 and len(row) % 2 == 0 and len(row) // 2 in counts:
            yield Series(Unit.PAIRS, len(row) // 2, lines)
        own = possible_counts(row) if len(lines) == 1 else ()
        for skipped in {skip for at, value in own if at < (skip := len(row) - value) <= 2}:
            if len(row) > skipped:
                yield Series(Unit.WORDS, len(row) - skipped, lines, skipped)
        for column, word in enumerate(row if len(row) <= FEW_WORDS else ()):
            is_text = integer(word) is None or len(word) in counts or len(word) > LONG_NUMBER
            is_text |= not word.strip(b"01")
            words = (layout.rows[line][column] for line in lines)
            if len(word) > 1 and is_text and all(len(each) == len(word) for each in words):
                yield Series(Unit.CHARACTERS, len(word), lines, column)
