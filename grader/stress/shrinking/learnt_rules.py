"""Infers which inputs are legal from example inputs, for a task that has no validator.

Each property of an input is expressed as a number, called a measure: the smallest value in a
column, or 1 if the column is sorted. An input is legal if none of its measures is below the
minimum of that measure over the examples.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial
from itertools import combinations, pairwise, permutations
from operator import sub

from grader.stress.shrinking.grammar import FormatPart, Grammar, LineWidthRule, learn_grammars
from grader.stress.shrinking.layout import MAX_HEADER_WORDS, Rows, split_rows

# The measure of a property that does not hold. If an example has it, the property is not required.
VIOLATED = -math.inf
MAX_ROW_KINDS, MAX_ALPHABET_SIZE = 5, 8
# If a size exceeds LARGE_COUNT in every example, we assume that it may be as low as SAFE_COUNT.
LARGE_COUNT, SAFE_COUNT = 8, 4
NUMBERS = re.compile(rb"(?:-?(?:0|[1-9]\d{0,18})(?:\.\d+)? )*")

# Identifies a column: the index of a part, the first word of the rows (b"" for all the rows), and
# the index of a word in a row (-1 for all the words).
ColumnId = tuple[int, bytes, int]
ColumnWords = dict[ColumnId, Sequence[bytes]]
# The numbers in the header lines of a test, such as N and M.
Scalars = dict[ColumnId, float]
MeasureKey = tuple[object, ...]
# Each measure comes as a function, so that one that is not required is never computed.
Measures = Iterator[tuple[MeasureKey, Callable[[], float]]]


class InferredConstraints:
    """The format, value ranges and simple properties that all the example inputs share."""

    def __init__(self, grammar: Grammar, inputs: Sequence[Rows]) -> None:
        self._grammar = grammar
        tests = [test for rows in inputs for test in grammar.parse(rows) or ()]
        self._find_row_kinds = {
            index: kinds
            for index, part in enumerate(grammar.parts)
            if (kinds := _find_row_kinds(part, [row for test in tests for row in test[index]]))
        }
        columns_by_test = [self._split_test_into_columns(test) for test in tests]
        self._alphabets = _text_column_alphabets(columns_by_test)
        self._minimums: dict[MeasureKey, float] = {}
        for test, columns in zip(tests, columns_by_test, strict=True):
            for key, measure in self._measure_test_properties(test, columns):
                if (minimum := self._minimums.get(key, math.inf)) != VIOLATED:
                    self._minimums[key] = min(minimum, measure())
        self._allow_small_sizes()

    @classmethod
    def learn(cls, texts: Sequence[bytes]) -> "InferredConstraints | None":
        """Infer the rules from legal inputs, or return None if they share no format."""
        inputs = [split_rows(text.rstrip()) for text in sorted(set(texts), key=len)]
        # Two blocks of equal width parse in either order, but the true order reveals more rules.
        candidates = (cls(grammar, inputs) for grammar in learn_grammars(inputs))
        return max(candidates, key=cls._rule_count, default=None)

    def _rule_count(self) -> int:
        return sum(minimum != VIOLATED for minimum in self._minimums.values())

    def is_legal(self, text: bytes) -> bool:
        tests = self._grammar.parse(split_rows(text.rstrip()))
        for test in tests or ():
            try:
                for key, measure in self._measure_test_properties(
                    test, self._split_test_into_columns(test)
                ):
                    # A kind or width of row that no example has is illegal.
                    minimum = self._minimums.get(key, math.inf if key[0] == "width" else VIOLATED)
                    if minimum != VIOLATED and measure() < minimum:
                        return False
            except ValueError:  # a numeric column holds text, or a number such as 007
                return False
        return bool(tests)

    def _allow_small_sizes(self) -> None:
        """Allow a size such as N to be smaller than in any example, so that inputs can shrink.

        Many generators never print a small N, although the task allows it.
        """
        minimums = self._minimums.items()
        sizes = {key[2] for key, minimum in minimums if key[0] == "within" and minimum >= 0}
        sizes |= {key[2] for key, minimum in minimums if key[0] == "size" and minimum > 0}
        for size in sizes:
            if self._minimums["min", size] > LARGE_COUNT:
                self._minimums["min", size] = SAFE_COUNT

    def _split_test_into_columns(self, test: Sequence[Rows]) -> ColumnWords:
        """Return the values in each column of one test, such as all the weights of its edges."""
        columns: ColumnWords = {}
        for index, (part, rows) in enumerate(zip(self._grammar.parts, test, strict=True)):
            columns |= _split_part_into_columns(
                index, part, rows, has_kinds=index in self._find_row_kinds
            )
        return {column: words for column, words in columns.items() if words}

    def _measure_test_properties(self, test: Sequence[Rows], columns: ColumnWords) -> Measures:
        parts, alphabets = self._grammar.parts, self._alphabets
        numbers = {key: _parse_numbers(columns[key]) for key in columns if key not in alphabets}
        scalars = {key: values[0] for key, values in numbers.items() if parts[key[0]].is_header}
        for index, rows in enumerate(test):
            kinds = self._find_row_kinds.get(index, ())
            yield from _measure_row_properties(index, parts[index], rows, kinds, scalars)
        for column, values in numbers.items():
            if column in scalars:
                yield from _measure_scalar_properties(column, scalars)
            else:
                yield from _measure_numeric_column(column, values, scalars)
        for column in columns.keys() - numbers.keys():
            yield from _measure_text_column(column, columns[column], alphabets[column], scalars)
        for first, second in combinations(numbers, 2):
            if self._are_paired_columns(first, second):
                yield from _measure_column_pair(
                    (first, second), numbers[first], numbers[second], scalars
                )

    def _are_paired_columns(self, first: ColumnId, second: ColumnId) -> bool:
        """Return whether two columns pair up, like x and y on each line or two arrays of size N."""
        part, second_part = self._grammar.parts[first[0]], self._grammar.parts[second[0]]
        in_same_rows = first[:2] == second[:2] and min(first[2], second[2]) >= 0
        are_parallel_arrays = (
            first[2] == second[2] == -1
            and part == second_part
            and part.width is LineWidthRule.COUNTED
        )
        return not part.is_header and (in_same_rows or are_parallel_arrays)


def _split_part_into_columns(
    index: int, part: FormatPart, rows: Rows, *, has_kinds: bool
) -> ColumnWords:
    """Split one line or block of lines into columns of words.

    With `has_kinds`, the first word of a line is a type, as in a query. Each type gets its own
    columns.
    """
    columns: ColumnWords = {}
    rows_by_kind: dict[bytes, Rows] = defaultdict(list)
    for row in rows if has_kinds else ():
        rows_by_kind[b"".join(row[:1])].append(row)
    if part.width is LineWidthRule.FIXED and part.words[1] <= MAX_HEADER_WORDS:
        rows_by_kind[b""] = rows
    elif part.width is LineWidthRule.PAIRS:
        rows_by_kind[b""] = _split_into_pairs(rows)
    elif not has_kinds:
        start = int(part.width is LineWidthRule.LENGTH_PREFIXED)
        columns[index, b"", -1] = [word for row in rows for word in row[start:]]
        rows_by_kind[b""] = [row[:start] for row in rows]
    for kind, kind_rows in rows_by_kind.items():
        for position, words in enumerate(zip(*kind_rows, strict=False)):
            columns[index, kind, position] = words
    return columns


def _split_into_pairs(rows: Rows) -> Rows:
    return [row[start : start + 2] for row in rows for start in range(0, len(row), 2)]


def _find_row_kinds(part: FormatPart, rows: Rows) -> set[bytes]:
    """Return the first words of a block's lines, if they are few enough to be query types."""
    kinds = {b"".join(row[:1]) for row in rows}
    may_have_kinds = part.lines and part.width in (LineWidthRule.FIXED, LineWidthRule.ANY)
    is_narrow = all(len(row) <= MAX_HEADER_WORDS for row in rows)
    return kinds if may_have_kinds and is_narrow and len(kinds) <= MAX_ROW_KINDS else set()


def _text_column_alphabets(columns_by_test: Sequence[ColumnWords]) -> dict[ColumnId, set[int]]:
    """Return the set of characters in each non-numeric column, such as "#" and "." in a grid.

    The set is empty if the column uses many different characters.
    """
    texts_by_column: dict[ColumnId, list[bytes]] = defaultdict(list)
    for columns in columns_by_test:
        for column, words in columns.items():
            texts_by_column[column].append(b" ".join([*words, b""]))
    alphabets = {}
    for column, texts in texts_by_column.items():
        if not all(map(NUMBERS.fullmatch, texts)):
            alphabet = set(b"".join(texts)) - {ord(" ")}
            alphabets[column] = alphabet if len(alphabet) <= MAX_ALPHABET_SIZE else set()
    return alphabets


def _parse_numbers(words: Sequence[bytes]) -> list[float]:
    """Parse plain integers or decimals. Raise `ValueError` for any other word."""
    if not NUMBERS.fullmatch(b" ".join([*words, b""])):
        raise ValueError
    try:
        return list(map(int, words))
    except ValueError:
        return list(map(float, words))


def _measure_boolean(holds: object) -> float:
    return 1 if holds else VIOLATED


def _measure_difference(difference: float, minimum: int = 0) -> float:
    """Return a difference a - b, capped at 1, or `VIOLATED` if it is below `minimum`.

    With the cap, the examples can teach "a >= b" or "a > b", but no accident such as "a >= b + 5".
    """
    return min(difference, 1) if difference >= minimum else VIOLATED


def _measure_distinctness(items: Sequence[object]) -> float:
    return _measure_boolean(len(set(items)) == len(items))


def _measure_no_fixed_point(values: Sequence[float], first_index: int) -> float:
    """Return 1 if the values are valid indexes and a[i] != i for every i, or else `VIOLATED`."""
    # A large value differs from its index by chance, so only arrays of indexes count.
    are_indexes = first_index <= min(values) and max(values) < len(values) + first_index
    indexed = enumerate(values, first_index)
    return _measure_boolean(are_indexes and all(value != index for index, value in indexed))


def _measure_row_properties(
    index: int, part: FormatPart, rows: Rows, kinds: Collection[bytes], scalars: Scalars
) -> Measures:
    shapes = {(b"".join(row[:1]), len(row)) for row in rows} if kinds else set()
    for shape in shapes:
        yield ("width", index, shape), lambda: 1
    for kind in kinds:
        yield ("has", index, kind), partial(_measure_boolean, kind in dict(shapes))
    lengths = {len(rows) if part.lines else None, len(rows[0]) if rows else None}
    for scalar, value in scalars.items():
        is_size = not part.is_header and {value, value - 1} & lengths
        yield ("size", index, scalar), partial(_measure_boolean, is_size)
    if part.lines and part.width is LineWidthRule.LENGTH_PREFIXED:
        yield (
            ("distinct in a row", index),
            lambda: min((_measure_distinctness(row[1:]) for row in rows), default=1),
        )


def _measure_scalar_properties(scalar: ColumnId, scalars: Scalars) -> Measures:
    value = scalars[scalar]
    yield ("min", scalar), lambda: value
    yield ("max", scalar), lambda: -value
    yield ("even", scalar), partial(_measure_boolean, value % 2 == 0)
    for other in scalars.keys() - {scalar}:
        yield ("above", scalar, other), partial(_measure_difference, value - scalars[other], -1)


def _measure_numeric_column(
    column: ColumnId, values: Sequence[float], scalars: Scalars
) -> Measures:
    largest, total = max(values), sum(values)
    yield ("min", column), partial(min, values)
    yield ("max", column), lambda: -largest
    yield ("distinct", column), partial(_measure_distinctness, values)
    yield ("not 0", column), lambda: _measure_boolean(0 not in values)
    # This holds in an array of parents, if every parent has a lower number than its child.
    yield (
        ("earlier", column),
        lambda: _measure_difference(min(map(sub, range(len(values)), values)), -2),
    )
    for first_index in (0, 1):
        measure = partial(_measure_no_fixed_point, values, first_index)
        yield ("no fixed point", column, first_index), measure
    if len(values) > 1:
        yield (
            ("rising", column),
            lambda: _measure_difference(min(b - a for a, b in pairwise(values))),
        )
        yield (
            ("falling", column),
            lambda: _measure_difference(min(a - b for a, b in pairwise(values))),
        )
    for scalar, value in scalars.items():
        yield ("within", column, scalar), partial(_measure_difference, value - largest)
        yield ("sum", column, scalar), partial(_measure_boolean, total == value)


def _measure_text_column(
    column: ColumnId, words: Sequence[bytes], alphabet: set[int], scalars: Scalars
) -> Measures:
    lengths, text = set(map(len, words)), b"".join(words)
    yield ("distinct", column), partial(_measure_distinctness, words)
    yield ("one length", column), partial(_measure_boolean, len(lengths) == 1)
    yield ("length", column), partial(min, *lengths, SAFE_COUNT)
    for letter in alphabet:
        yield ("has", column, letter), partial(_measure_boolean, letter in text)
    for scalar, value in scalars.items():
        yield ("size", column, scalar), partial(_measure_boolean, lengths == {value})


def _measure_column_pair(
    columns: tuple[ColumnId, ColumnId],
    firsts: Sequence[float],
    seconds: Sequence[float],
    scalars: Scalars,
) -> Measures:
    """Yield tests for properties of two paired columns, such as l <= r or "edges form a tree"."""

    def order_measure(left: Sequence[float], right: Sequence[float]) -> float:
        return _measure_difference(min(map(sub, left, right)))

    def distinct_pairs_measure(pair_type: Callable[[tuple[float, float]], object]) -> float:
        return _measure_distinctness(list(map(pair_type, zip(firsts, seconds, strict=False))))

    for order, (left, right) in enumerate(permutations((firsts, seconds))):
        yield ("ordered", columns, order), partial(order_measure, left, right)
    yield ("unequal", columns), lambda: _measure_boolean(all(map(sub, firsts, seconds)))
    yield ("all distinct", columns), lambda: _measure_distinctness([*firsts, *seconds])
    yield ("distinct pairs", columns), partial(distinct_pairs_measure, tuple)
    yield ("distinct edges", columns), partial(distinct_pairs_measure, frozenset)
    spanning_edges = cache(partial(spanning_forest_size, firsts, seconds))

    def connected_measure(vertices: float) -> float:
        return _measure_boolean(len(firsts) >= vertices - 1 and spanning_edges() == vertices - 1)

    yield ("forest", columns), lambda: _measure_boolean(spanning_edges() == len(firsts))
    for scalar, value in scalars.items():
        yield ("connected", columns, scalar), partial(connected_measure, value)


def spanning_forest_size(starts: Sequence[float], ends: Sequence[float]) -> int:
    """Return the number of edges in a spanning forest of the graph, by union-find."""
    parents: dict[float, float] = {}

    def find_root(vertex: float) -> float:
        while (parent := parents.get(vertex, vertex)) != vertex:
            parents[vertex] = vertex = parents.get(parent, parent)
        return vertex

    size = 0
    for start, end in zip(starts, ends, strict=False):
        if (start_root := find_root(start)) != (end_root := find_root(end)):
            parents[start_root] = end_root
            size += 1
    return size
