"""Learning from a task's inputs which others may be legal, where no validator tells.

Each measure of an input is a number, and its rule is that no input has less than the least seen.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial
from itertools import combinations, pairwise, permutations
from operator import sub

from grader.stress.shrinking.grammar import Grammar, Part, Width, learn_grammars
from grader.stress.shrinking.layout import MAX_HEADER_WORDS, Rows, split_rows

BROKEN = -math.inf  # the measure of a rule that does not hold, and so is no rule
MAX_KINDS, MAX_LETTERS = 5, 8
# A size that is always above the first is taken to be allowed down to the second.
LARGE_COUNT, SAFE_COUNT = 8, 4
NUMBERS = re.compile(rb"(?:-?(?:0|[1-9]\d{0,18})(?:\.\d+)? )*")

# A part's number, a kind of row in that or b"", and a place in the row or else -1 for every place.
Name = tuple[int, bytes, int]
Key = tuple[object, ...]
Measures = Iterator[tuple[Key, Callable[[], float]]]


class Rules:
    """The grammar, the ranges and the simple rules that all of some inputs obey."""

    def __init__(self, grammar: Grammar, inputs: Sequence[Rows]) -> None:
        self._grammar = grammar
        tests = [test for rows in inputs for test in grammar.parse(rows) or ()]
        self._kinds = {
            number: kinds
            for number, part in enumerate(grammar.parts)
            if (kinds := _kinds_of_row(part, [row for test in tests for row in test[number]]))
        }
        columns = [self._columns(test) for test in tests]
        self._letters = _letters_of(columns)
        self._least: dict[Key, float] = {}
        for test, its in zip(tests, columns, strict=True):
            for key, measure in self._measures(test, its):
                if (least := self._least.get(key, math.inf)) != BROKEN:
                    self._least[key] = min(least, measure())
        self._allow_small_sizes()

    @classmethod
    def learn(cls, texts: Sequence[bytes]) -> "Rules | None":
        """Learn from legal inputs, or return None if no one grammar fits them all."""
        inputs = [split_rows(text.rstrip()) for text in sorted(set(texts), key=len)]
        # Two blocks of one width fit in either order, but only the true one shows their rules.
        learnt = (cls(grammar, inputs) for grammar in learn_grammars(inputs))
        return max(learnt, key=cls._count, default=None)

    def _count(self) -> int:
        return sum(least != BROKEN for least in self._least.values())

    def allow(self, text: bytes) -> bool:
        tests = self._grammar.parse(split_rows(text.rstrip()))
        for test in tests or ():
            try:
                for key, measure in self._measures(test, self._columns(test)):
                    least = self._least.get(key, math.inf if key[0] == "width" else BROKEN)
                    if least != BROKEN and measure() < least:
                        return False
            except ValueError:  # a word, or a number spelt otherwise, where numbers belong
                return False
        return bool(tests)

    def _allow_small_sizes(self) -> None:
        """Let a size that no input has small go down, as a generator's often never does."""
        sizes = {key[2] for key, least in self._least.items() if key[0] == "within" and least >= 0}
        sizes |= {key[2] for key, least in self._least.items() if key[0] == "size" and least > 0}
        for name in sizes:
            if self._least["least", name] > LARGE_COUNT:
                self._least["least", name] = SAFE_COUNT

    def _columns(self, test: Sequence[Rows]) -> dict[Name, Sequence[bytes]]:
        columns: dict[Name, Sequence[bytes]] = {}
        for number, (part, rows) in enumerate(zip(self._grammar.parts, test, strict=True)):
            groups: dict[bytes, Rows] = defaultdict(list)
            for row in rows if number in self._kinds else ():
                groups[b"".join(row[:1])].append(row)
            if part.width is Width.FIXED and part.words[1] <= MAX_HEADER_WORDS:
                groups[b""] = rows
            elif part.width is Width.PAIRS:
                groups[b""] = [row[at : at + 2] for row in rows for at in range(0, len(row), 2)]
            elif number not in self._kinds:
                first = int(part.width is Width.OWN)
                columns[number, b"", -1] = [word for row in rows for word in row[first:]]
                groups[b""] = [row[:first] for row in rows]
            for kind, its in groups.items():
                columns |= {
                    (number, kind, at): each for at, each in enumerate(zip(*its, strict=False))
                }
        return {name: words for name, words in columns.items() if words}

    def _measures(self, test: Sequence[Rows], columns: dict[Name, Sequence[bytes]]) -> Measures:
        parts = self._grammar.parts
        values = {
            name: _numbers(words) for name, words in columns.items() if name not in self._letters
        }
        scalars = {name: its[0] for name, its in values.items() if parts[name[0]].is_header}
        for number, rows in enumerate(test):
            yield from _of_rows(number, parts[number], rows, self._kinds.get(number, ()), scalars)
        for name, its in values.items():
            yield from (
                _of_scalar(name, scalars) if name in scalars else _of_numbers(name, its, scalars)
            )
        for name in columns.keys() - values.keys():
            yield from _of_words(name, columns[name], self._letters[name], scalars)
        for one, other in combinations(values, 2):
            is_same_row = one[:2] == other[:2] and min(one[2], other[2]) >= 0
            # Two arrays of one length hold pairs too, such as the ends of edges.
            is_parallel = one[2] == other[2] == -1 and parts[one[0]] == parts[other[0]]
            is_parallel &= parts[one[0]].width is Width.COUNTED
            if one not in scalars and other not in scalars and (is_same_row or is_parallel):
                yield from _of_pairs((one, other), values[one], values[other], scalars)


def _kinds_of_row(part: Part, rows: Rows) -> set[bytes]:
    """Return the words that a block's rows start with, if they are few, as those of queries are."""
    kinds = {b"".join(row[:1]) for row in rows}
    may_have_kinds = part.lines and part.width in (Width.FIXED, Width.FREE)
    is_narrow = all(len(row) <= MAX_HEADER_WORDS for row in rows)
    return kinds if may_have_kinds and is_narrow and len(kinds) <= MAX_KINDS else set()


def _letters_of(columns: Sequence[dict[Name, Sequence[bytes]]]) -> dict[Name, set[int]]:
    """Find the columns that hold more than numbers, each with its letters if those are few."""
    texts: dict[Name, list[bytes]] = defaultdict(list)
    for name, words in (pair for its in columns for pair in its.items()):
        texts[name].append(b" ".join([*words, b""]))
    letters = {
        name: set(b"".join(its)) - {ord(" ")}
        for name, its in texts.items()
        if not all(map(NUMBERS.fullmatch, its))
    }
    return {name: its if len(its) <= MAX_LETTERS else set() for name, its in letters.items()}


def _numbers(words: Sequence[bytes]) -> list[float]:
    if not NUMBERS.fullmatch(b" ".join([*words, b""])):
        raise ValueError
    try:
        return list(map(int, words))
    except ValueError:
        return list(map(float, words))


def _if(holds: object) -> float:
    return 1 if holds else BROKEN


def _margin(difference: float, least: int = 0) -> float:
    """Tell "at least" from "more than", but no more than that."""
    return min(difference, 1) if difference >= least else BROKEN


def _are_distinct(items: Sequence[object]) -> float:
    return _if(len(set(items)) == len(items))


def _avoids_its_place(values: Sequence[float], first: int, is_label: bool) -> float:
    return _if(is_label and all(value != place for place, value in enumerate(values, first)))


def _of_rows(
    number: int, part: Part, rows: Rows, kinds: Collection[bytes], scalars: dict[Name, float]
) -> Measures:
    shapes = {(b"".join(row[:1]), len(row)) for row in rows} if kinds else set()
    for shape in shapes:
        yield ("width", number, shape), lambda: 1
    for kind in kinds:
        yield ("has", number, kind), partial(_if, any(kind == shape[0] for shape in shapes))
    for name, value in scalars.items():
        lengths = {len(rows) if part.lines else None, len(rows[0]) if rows else None}
        yield (
            ("size", number, name),
            partial(_if, not part.is_header and {value, value - 1} & lengths),
        )
    if part.lines and part.width is Width.OWN:
        yield (
            ("distinct in a row", number),
            lambda: min((_are_distinct(r[1:]) for r in rows), default=1),
        )


def _of_scalar(name: Name, scalars: dict[Name, float]) -> Measures:
    value = scalars[name]
    yield ("least", name), lambda: value
    yield ("most", name), lambda: -value
    yield ("even", name), partial(_if, value % 2 == 0)
    for other in scalars.keys() - {name}:
        yield ("above", name, other), partial(_margin, value - scalars[other], -1)


def _of_numbers(name: Name, values: Sequence[float], scalars: dict[Name, float]) -> Measures:
    most = max(values)
    yield ("least", name), partial(min, values)
    yield ("most", name), lambda: -most
    yield ("distinct", name), partial(_are_distinct, values)
    yield ("not 0", name), lambda: _if(0 not in values)
    # As in an array of parents, each of which comes before its child.
    yield ("earlier", name), lambda: _margin(min(map(sub, range(len(values)), values)), -2)
    for first in (0, 1):  # a large value avoids its place by chance, so only labels count
        is_label = first <= min(values) and most < len(values) + first
        yield ("not its place", name, first), partial(_avoids_its_place, values, first, is_label)
    if len(values) > 1:
        yield ("rising", name), lambda: _margin(min(b - a for a, b in pairwise(values)))
        yield ("falling", name), lambda: _margin(min(a - b for a, b in pairwise(values)))
    total = sum(values)
    for other, value in scalars.items():
        yield ("within", name, other), partial(_margin, value - most)
        yield ("sum", name, other), partial(_if, total == value)


def _of_words(
    name: Name, words: Sequence[bytes], letters: set[int], scalars: dict[Name, float]
) -> Measures:
    lengths, text = set(map(len, words)), b"".join(words)
    yield ("distinct", name), partial(_are_distinct, words)
    yield ("one length", name), partial(_if, len(lengths) == 1)
    yield ("length", name), partial(min, *lengths, SAFE_COUNT)
    for letter in letters:
        yield ("has", name, letter), partial(_if, letter in text)
    for other, value in scalars.items():
        yield ("size", name, other), partial(_if, lengths == {value})


def _of_pairs(
    names: tuple[Name, Name],
    ones: Sequence[float],
    others: Sequence[float],
    scalars: dict[Name, float],
) -> Measures:
    def least_difference(left: Sequence[float], right: Sequence[float]) -> float:
        return _margin(min(map(sub, left, right)))

    for order, (left, right) in enumerate(permutations((ones, others))):
        yield ("ordered", names, order), partial(least_difference, left, right)
    yield ("unequal", names), lambda: _if(all(map(sub, ones, others)))
    yield ("all distinct", names), lambda: _are_distinct([*ones, *others])
    yield ("distinct pairs", names), lambda: _are_distinct(list(zip(ones, others, strict=False)))
    yield (
        ("distinct edges", names),
        lambda: _are_distinct(list(map(frozenset, zip(ones, others, strict=False)))),
    )
    joins = cache(partial(_count_joins, ones, others))

    def is_connected(vertices: float) -> float:
        return _if(len(ones) >= vertices - 1 and joins() == vertices - 1)

    yield ("forest", names), lambda: _if(joins() == len(ones))
    for other, value in scalars.items():
        yield ("connected", names, other), partial(is_connected, value)


def _count_joins(starts: Sequence[float], ends: Sequence[float]) -> int:
    """Count the edges that join two components."""
    parents: dict[float, float] = {}

    def root(vertex: float) -> float:
        while (parent := parents.get(vertex, vertex)) != vertex:
            parents[vertex] = vertex = parents.get(parent, parent)
        return vertex

    joins = 0
    for start, end in zip(starts, ends, strict=False):
        if (one := root(start)) != (other := root(end)):
            parents[one] = other
            joins += 1
    return joins
