"""Replaces the numbers in an input by smaller ones, in groups or one at a time."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from grader.stress.shrinking.columns import Column, SectionColumns
from grader.stress.shrinking.layout import InputLayout, Place, Section, join_rows, parse_integer

DECIMAL = re.compile(rb"-?\d{1,19}\.\d+")
SMALL_NUMBER = 10


def find_number_groups(layout: InputLayout, sections: Sequence[Section]) -> Iterator[list[Place]]:
    """Yield groups of numbers to make smaller together, such as all the weights.

    Each group is a list of (line, column) positions.
    """
    for section in sections:
        columns = SectionColumns(layout, section)
        numeric = [column for column in columns.data if column.values]
        # A number that is larger than the input's height and width is not an index or a query type.
        max_index = max(len(layout.rows), *map(len, layout.rows), SMALL_NUMBER)
        large_values = _word_positions_in(
            column for column in numeric if column.value_range[1] > max_index
        )
        large_parameters = [
            (line, column)
            for line, column in columns.parameters
            if int(layout.rows[line][column]) > max_index
        ]
        groups = [[*large_parameters, *large_values], large_values, _word_positions_in(numeric)]
        groups += map(Column.word_positions, numeric)
        yield from map(list, dict.fromkeys(tuple(group) for group in groups if len(group) > 1))


def _word_positions_in(columns: Iterable[Column]) -> list[Place]:
    return [place for column in columns for place in column.word_positions()]


def find_single_number_positions(layout: InputLayout) -> Iterator[list[Place]]:
    """Yield lists of positions of one number to make smaller.

    First come all the copies of each repeated value together, and then each number by itself.
    """
    occurrences = defaultdict(list)
    for line, row in enumerate(layout.rows):
        for column, word in enumerate(row):
            if parse_integer(word) or DECIMAL.fullmatch(word):
                occurrences[word].append((line, column))
    yield from (places for word, places in occurrences.items() if len(places) > 1 and len(word) > 1)
    all_places = sorted(place for places in occurrences.values() for place in places)
    yield from ([place] for place in all_places)


def make_lowered_inputs(layout: InputLayout, places: Sequence[Place]) -> Iterator[bytes]:
    """Yield copies of the input with smaller numbers at `places`, the largest change first."""
    words = {layout.rows[line][column] for line, column in places}
    for new_words in _simpler_number_mappings(sorted(words)):
        rows = layout.rows.copy()
        for line in {line for line, _ in places}:
            rows[line] = rows[line].copy()
        for line, column in places:
            rows[line][column] = new_words.get(rows[line][column], rows[line][column])
        yield join_rows(rows)


def _simpler_number_mappings(words: Sequence[bytes]) -> Iterator[dict[bytes, bytes]]:
    """Yield dicts that replace the numbers in `words` by simpler ones. Integers keep their sign."""
    values = {word: value for word in words if (value := parse_integer(word)) is not None}
    if values:
        for lower in _lowering_functions(sorted({abs(value) for value in values.values()})):
            yield {
                word: b"%d" % (lower(value) if value >= 0 else -lower(-value))
                for word, value in values.items()
            }
    elif DECIMAL.fullmatch(word := words[0]):
        number, digits = float(word), len(word.partition(b".")[2])
        for simpler in (0, 1, round(number / 2), round(number), round(number, 1)):
            for precision in (min(digits, 1), digits):
                yield {word: b"%.*f" % (precision, simpler)}


def _lowering_functions(values: Sequence[int]) -> Iterator[Callable[[int], int]]:
    """Yield functions that make `values` smaller. The values are distinct, sorted and >= 0."""
    smallest_positive, largest = next(filter(None, values), 0), values[-1]
    ranks = {value: rank for rank, value in enumerate(values, 1 if values[0] else 0)}
    if len(values) == 1:
        yield lambda _: 0
    yield lambda value: min(value, 1)
    yield ranks.__getitem__
    if len(values) == 1 and largest > 2:
        yield lambda _: 2
    if len(values) > 1 and smallest_positive > 1:
        yield lambda value: max(0, value - smallest_positive + 1)
    digits = len(str(largest))
    for power in sorted({digits - 1, digits - 2, digits // 2, 1}, reverse=True):
        if 0 < power < digits:
            yield _make_divider(10**power)
    yield _make_divider(2)
    if largest > SMALL_NUMBER:
        yield lambda value: int(str(value)[0].ljust(len(str(value)), "0"))  # 4721 becomes 4000
    if len(values) == 1 and 0 < largest <= SMALL_NUMBER:
        yield lambda value: value - 1


def _make_divider(divisor: int) -> Callable[[int], int]:
    """Return a function that divides by `divisor`, but never turns a positive number into 0."""
    return lambda value: max(value // divisor, min(value, 1))
