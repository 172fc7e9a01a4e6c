"""Lowering an input's numbers: many together, and then one at a time."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from grader.stress.shrinking.columns import Columns
from grader.stress.shrinking.layout import InputLayout, Place, Section, integer, join_rows

DECIMAL = re.compile(rb"-?\d{1,19}\.\d+")
SMALL = 10


def groups_of_numbers(layout: InputLayout, sections: Sequence[Section]) -> Iterator[list[Place]]:
    """Yield the places of numbers that may keep their meaning if they are lowered together."""
    for section in sections:
        columns = Columns(layout, section)
        data = [column for column in columns.data if column.values]
        # Labels and kinds are no larger than the input is long.
        most = max(len(layout.rows), *map(len, layout.rows), SMALL)
        large = [at for column in data if column.bounds[1] > most for at in column.places()]
        bounds = [at for at in columns.parameters if int(layout.rows[at[0]][at[1]]) > most]
        everything = [at for column in data for at in column.places()]
        groups = [[*bounds, *large], large, everything, *(column.places() for column in data)]
        yield from map(list, dict.fromkeys(tuple(each) for each in groups if len(each) > 1))


def single_numbers(layout: InputLayout) -> Iterator[list[Place]]:
    """Yield the places of each number that occurs several times, and then each place alone."""
    places = defaultdict(list)
    for line, row in enumerate(layout.rows):
        for column, word in enumerate(row):
            if integer(word) or DECIMAL.fullmatch(word):
                places[word].append((line, column))
    yield from (its for word, its in places.items() if len(its) > 1 and len(word) > 1)
    yield from ([place] for place in sorted(at for its in places.values() for at in its))


def lowered(layout: InputLayout, places: Sequence[Place]) -> Iterator[bytes]:
    """Yield the input with lower numbers at these places, the lowest first."""
    words = {layout.rows[line][column] for line, column in places}
    for new_words in _replacements(sorted(words)):
        rows = layout.rows.copy()
        for line in {line for line, _ in places}:
            rows[line] = rows[line].copy()
        for line, column in places:
            rows[line][column] = new_words.get(rows[line][column], rows[line][column])
        yield join_rows(rows)


def _replacements(words: Sequence[bytes]) -> Iterator[dict[bytes, bytes]]:
    values = {word: value for word in words if (value := integer(word)) is not None}
    if values:
        for lower in _lowerings(sorted({abs(value) for value in values.values()})):
            signed = (
                (word, lower(value) if value >= 0 else -lower(-value))
                for word, value in values.items()
            )
            yield {word: b"%d" % value for word, value in signed}
    elif DECIMAL.fullmatch(word := words[0]):
        number, digits = float(word), len(word.partition(b".")[2])
        for simpler in (0, 1, round(number / 2), round(number), round(number, 1)):
            yield from ({word: b"%.*f" % (each, simpler)} for each in (min(digits, 1), digits))


def _lowerings(sizes: Sequence[int]) -> Iterator[Callable[[int], int]]:
    """Yield ways to lower these distinct absolute values, which are in order."""
    least, most = next(filter(None, sizes), 0), sizes[-1]
    ranks = {size: rank for rank, size in enumerate(sizes, 1 if sizes[0] else 0)}
    if len(sizes) == 1:
        yield lambda _: 0
    yield lambda size: min(size, 1)
    yield ranks.__getitem__
    if len(sizes) == 1 and most > 2:
        yield lambda _: 2
    if len(sizes) > 1 and least > 1:
        yield lambda size: max(0, size - least + 1)
    digits = len(str(most))
    for power in sorted({digits - 1, digits - 2, digits // 2, 1}, reverse=True):
        if 0 < power < digits:
            yield _divided_by(10**power)
    yield _divided_by(2)
    if most > SMALL:
        yield lambda size: int(str(size)[0].ljust(len(str(size)), "0"))
    if len(sizes) == 1 and 0 < most <= SMALL:
        yield lambda size: size - 1


def _divided_by(divisor: int) -> Callable[[int], int]:
    return lambda size: max(size // divisor, min(size, 1))
