"""Matches each count in an input, such as N, with the lines, words or characters that it counts."""

from collections.abc import Iterator, Mapping, Sequence, Set
from enum import Enum
from itertools import combinations

from grader.common.frozen import frozen
from grader.stress.shrinking.layout import (
    OFFSET_COSTS,
    InputLayout,
    Place,
    Section,
    parse_integer,
    possible_counts,
)

# If a count matches more series than this, they are cut only all together or one at a time.
MAX_COMBINED_SERIES = 3
MAX_SHORT_ROW_WORDS = 3
# A number with more digits may also be treated as a string.
MAX_NUMBER_DIGITS = 10


class SeriesUnit(Enum):
    """What the elements of a sequence in an input are, such as lines, words or characters."""

    TESTS = "tests"
    LINES = "lines"
    WORDS = "words"
    PAIRS = "pairs of words"
    CHARACTERS = "characters"


@frozen
class Series:
    """A sequence in an input that could be made shorter, such as an array or a list of edges."""

    unit: SeriesUnit
    length: int  # the number of units
    lines: range  # the lines that are the units, or that contain them
    column: int = 0  # the index of the first word, or of the word that holds the characters


@frozen
class Dimension:
    """One size in an input, such as N, with all the arrays and blocks of lines of that length."""

    key: tuple[object, ...]  # identifies the dimension, and does not change as the input shrinks
    size: int  # the number of items
    counts: tuple[Place, ...]  # the places of the words that state the size
    series: tuple[Series, ...]  # each has one unit per item, give or take one


def find_counts(layout: InputLayout, section: Section) -> dict[Place, int]:
    """Return the numbers that could be sizes, such as N and M, keyed by (line, column).

    Numbers inside an array or a block of lines are skipped.
    """
    counts: dict[Place, int] = {}
    for line in section.single_lines:
        row = layout.rows[line]
        if len(row) <= MAX_SHORT_ROW_WORDS or len(row) not in counts.values():
            counts |= {(line, column): value for column, value in possible_counts(row)}
    return counts


def find_dimensions(layout: InputLayout, section: Section) -> Iterator[Dimension]:
    """Yield guesses at which number, such as N, is the length of which arrays or blocks of lines.

    For each number, the likeliest guess comes first.
    """
    all_series, counts = list(find_series(layout, section)), find_counts(layout, section)
    groups = (
        *_group_series_by_count(counts, all_series),
        *_group_series_without_count(counts, all_series),
    )
    for size, places, group in groups:
        count_keys = [(section.single_lines.index(line), column) for line, column in places]
        series_keys = [
            (series.unit, _count_parts_before(section, series), series.column) for series in group
        ]
        yield Dimension((*count_keys, *series_keys), size, tuple(places), tuple(group))


# A size, the places of the counts that state the size, and the series of that size.
_Group = tuple[int, Sequence[Place], Sequence[Series]]


def _group_series_by_count(
    counts: Mapping[Place, int], all_series: Sequence[Series]
) -> Iterator[_Group]:
    """Yield each size, such as N, with each subset of the sequences that have that length.

    Equal sizes, as in an N by N grid, are also yielded together as one group.
    """
    for place, size in counts.items():
        if size < 1:
            continue
        matching = [series for series in all_series if could_be_length_of(place, size, series)]
        equal_counts = [other for other, value in counts.items() if value == size]
        for subset in _series_subsets(matching, size):
            yield size, [place], subset
        if (
            len(equal_counts) > 1
            and place == equal_counts[0]
            and not _any_series_share_a_line(matching)
        ):
            yield size, equal_counts, matching


def _group_series_without_count(
    counts: Mapping[Place, int], all_series: Sequence[Series]
) -> Iterator[_Group]:
    """Yield the sequences whose length is not stated in the input.

    Each is yielded alone, and then together with the others of the same length.
    """
    for series in all_series:
        if series.length > 1 and not is_counted(series, counts):
            yield series.length, [], [series]
            shape = series.unit, series.length
            similar = [other for other in all_series if (other.unit, other.length) == shape]
            if len(similar) > 1 and series is similar[0] and not _any_series_share_a_line(similar):
                yield series.length, [], similar


def could_be_length_of(place: Place, count: int, series: Series) -> bool:
    """Return whether the number `count` at `place` could be the length of a later sequence.

    The two may differ by one for an array, a string or a block of lines: a tree has N - 1 edges.
    """
    is_before = place < (series.lines.start, series.column)
    is_array = series.unit in (SeriesUnit.WORDS, SeriesUnit.CHARACTERS) and len(series.lines) == 1
    offsets = OFFSET_COSTS if is_array or series.unit is SeriesUnit.LINES else (0,)
    return is_before and series.length - count in offsets


def is_counted(series: Series, counts: Mapping[Place, int]) -> bool:
    """Return whether one of the numbers in `counts` could state the length of this sequence."""
    return any(could_be_length_of(place, count, series) for place, count in counts.items())


def _count_parts_before(section: Section, series: Series) -> int:
    """Return how many standalone lines and blocks of lines come before `series` in the input."""
    starts = [*section.single_lines, *(block.start for block in section.blocks)]
    return sum(start < series.lines.start for start in starts)


def _series_subsets(matching: Sequence[Series], size: int) -> Iterator[tuple[Series, ...]]:
    """Yield the subsets of equally long sequences to shorten together, likeliest first.

    The empty subset comes last.
    """
    sizes = range(len(matching) - 1, 0, -1) if len(matching) <= MAX_COMBINED_SERIES else (1,)
    subsets = (subset for count in sizes for subset in combinations(matching, count))
    exact = tuple(series for series in matching if series.length == size)
    for subset in dict.fromkeys([exact or tuple(matching), tuple(matching), *subsets, ()]):
        if not _any_series_share_a_line(subset):
            yield subset


def _any_series_share_a_line(group: Sequence[Series]) -> bool:
    """Return whether two series share a line. If so, shortening one would move the other."""
    within_lines = [
        series for series in group if series.unit not in (SeriesUnit.TESTS, SeriesUnit.LINES)
    ]
    return any(
        first.lines == second.lines and not first.unit is second.unit is SeriesUnit.CHARACTERS
        for first, second in combinations(within_lines, 2)
    )


def find_series(layout: InputLayout, section: Section) -> Iterator[Series]:
    """Yield every sequence of tests, lines, words or characters in a section of the input."""
    if bounds := section.test_bounds:
        yield Series(SeriesUnit.TESTS, len(bounds) - 1, range(bounds[0], bounds[-1]))
    counts = set(find_counts(layout, section).values())
    for lines in section.blocks:
        yield Series(SeriesUnit.LINES, len(lines), lines)
    for lines in (*(range(line, line + 1) for line in section.single_lines), *section.blocks):
        if layout.have_equal_widths(lines):
            yield from _find_word_series(layout.rows[lines.start], lines, counts)
            yield from _find_character_series(layout, lines, counts)


def _find_word_series(row: Sequence[bytes], lines: range, counts: Set[int]) -> Iterator[Series]:
    """Yield the ways to read `lines` as arrays of values or of pairs. `row` is the first line."""
    if len(row) > 1 or (row and 2 in counts):
        yield Series(SeriesUnit.WORDS, len(row), lines)
    if len(row) > 2 and len(row) % 2 == 0 and len(row) // 2 in counts:
        yield Series(SeriesUnit.PAIRS, len(row) // 2, lines)
    if len(lines) == 1:
        yield from _find_length_prefixed_series(row, lines)


def _find_length_prefixed_series(row: Sequence[bytes], lines: range) -> Iterator[Series]:
    """Yield the arrays whose length is among the first two words of their line, as in "2 7 9"."""
    starts = {
        start for column, count in possible_counts(row) if column < (start := len(row) - count)
    }
    for start in sorted(starts):
        if start <= 2 and start < len(row):
            yield Series(SeriesUnit.WORDS, len(row) - start, lines, start)


def _find_character_series(layout: InputLayout, lines: range, counts: Set[int]) -> Iterator[Series]:
    """Yield each column that holds strings of equal length, such as the rows of a grid."""
    row = layout.rows[lines.start]
    for column, word in enumerate(row if len(row) <= MAX_SHORT_ROW_WORDS else ()):
        is_binary = not word.strip(b"01")
        is_number = parse_integer(word) is not None and len(word) <= MAX_NUMBER_DIGITS
        may_be_string = is_binary or not is_number or len(word) in counts
        lengths = (len(layout.rows[line][column]) for line in lines)
        if len(word) > 1 and may_be_string and all(length == len(word) for length in lengths):
            yield Series(SeriesUnit.CHARACTERS, len(word), lines, column)
