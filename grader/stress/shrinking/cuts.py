"""Dropping items from an input, and mending the counts and the labels that refer to them."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from functools import cached_property

from grader.common.frozen import frozen
from grader.stress.shrinking.columns import Column, Columns
from grader.stress.shrinking.dimensions import Dimension, Series, Unit, counts_in, dimensions_of
from grader.stress.shrinking.layout import InputLayout, Place, Rows, Section, join_rows

# A count with no series of its own and a value beyond this is a bound, and no number of vertices.
MAX_LABELS = 2_000_000


class Mending(Enum):
    """What becomes of the numbers that name a dropped item."""

    NONE = "they stay"
    CLAMP = "they stay, but no parameter is left above the new count"
    NEAREST = "they name the nearest item that is left"
    FOLLOW = "they name what the item named, as in an array of parents"
    CONTRACT = "they name a neighbour in the graph, and edges that become loops or twins go"
    REMOVE = "they go from their lists, or else their rows go"


@frozen
class Cut:
    """One way to keep only some items of a dimension."""

    layout: InputLayout
    section: Section
    dimension: Dimension
    mending: Mending
    labels: tuple[Column, ...] = ()  # the columns that name items
    parameters: tuple[Place, ...] = ()
    variant: int = 0

    @property
    def key(self) -> tuple[object, ...]:
        return self.dimension.key, self.mending, self.variant

    @cached_property
    def _first_label(self) -> int:
        lows, highs = zip(*(column.bounds for column in self.labels), strict=True)
        return 0 if min(lows) <= 0 and max(highs) < self.dimension.size else 1

    @cached_property
    def _edges(self) -> list[tuple[Column, Column]]:
        return _edge_columns(self.labels)

    def used_items(self) -> list[int]:
        """List the items that some label names."""
        items = {value - self._first_label for each in self.labels for value in each.values}
        return sorted(item for item in items if item >= 0)

    def keeping(self, kept: Sequence[int]) -> bytes:
        """Return the input with only these items, which are in order."""
        rows, dimension = self.layout.rows.copy(), self.dimension
        kept_lines: dict[range, Sequence[int]] = {}
        if self.labels:
            kept_lines = self._relabel(rows, kept)
        elif self.mending is Mending.CLAMP:
            for line, column in self.parameters:
                _put(rows, (line, column), min(int(rows[line][column]), len(kept)))
        for place in dimension.counts:
            _put(rows, place, len(kept))
        for series in dimension.members:
            if series.unit is Unit.TESTS:
                tests = self.section.tests
                spans = (range(tests[item], tests[item + 1]) for item in kept)
                kept_lines[series.lines] = [line for span in spans for line in span]
            elif series.unit is Unit.LINES and series.lines not in kept_lines:
                kept_lines[series.lines] = [series.lines[at] for at in self._units(series, kept)]
        for series in dimension.members:
            if series.unit not in (Unit.TESTS, Unit.LINES):
                units = self._units(series, kept)
                for line in kept_lines.get(series.lines, series.lines):
                    rows[line] = _with_units(rows[line], series, units)
        for block, lines in sorted(kept_lines.items(), key=lambda pair: -pair[0].start):
            rows[block.start : block.stop] = [rows[line] for line in lines]
        return join_rows(rows)

    def _units(self, series: Series, kept: Sequence[int]) -> Sequence[int]:
        """Find the units of the kept items. A shorter series has none for the first item."""
        offset = series.length - self.dimension.size
        if offset < 0:
            return [item - 1 for item in kept[1:]]
        return [0, *(item + 1 for item in kept)] if offset else kept

    def _relabel(self, rows: Rows, kept: Sequence[int]) -> dict[range, Sequence[int]]:
        """Renumber the labels in `rows`, and return the lines that are left of each block."""
        first, size = self._first_label, self.dimension.size
        new_item = self._renumbering(kept)
        known: dict[bytes, bytes] = {}

        def renumbered(word: bytes) -> bytes:
            if word not in known:
                item = int(word) - first
                known[word] = b"%d" % (new_item(item) + first) if 0 <= item < size else word
            return known[word]

        kept_lines = self._lines_left(kept, new_item)
        items = set(kept) if self.mending is Mending.REMOVE else set()
        wanted = {block: set(lines) for block, lines in kept_lines.items()}
        for column in self.labels:
            span, lines = slice(column.start, column.stop), wanted.get(column.block)
            for line in column.lines if lines is None else lines.intersection(column.lines):
                row = rows[line] = rows[line].copy()
                if self.mending is Mending.REMOVE and column.is_lists:
                    words = [word for word in row[1:] if int(word) - first in items]
                    row[:] = [b"%d" % len(words), *words]
                row[span] = map(renumbered, row[span])
        for line, place in self.parameters:
            _put(rows, (line, place), int(renumbered(rows[line][place])))
        counts = counts_in(self.layout, self.section)
        members = [each.lines for each in self.dimension.members]
        for block, left in kept_lines.items():
            own = (at for at, value in counts.items() if value == len(block) and at[0] < block[0])
            others = [at for at in own if at not in self.dimension.counts]
            if others and block not in members:
                _put(rows, others[-1], len(left))
                del counts[others[-1]]
        self._mend_permutations(rows, kept)
        return kept_lines

    def _renumbering(self, kept: Sequence[int]) -> Callable[[int], int]:
        """Return what gives any old item its new number."""

        def nearest(item: int) -> int:
            return max(bisect_right(kept, item) - 1, 0)

        if self.mending not in (Mending.CONTRACT, Mending.FOLLOW):
            return nearest
        # Each dropped item joins the kept one that a breadth-first search reaches it from.
        numbers = {item: number for number, item in enumerate(kept)}
        queue, neighbours = list(kept), self._neighbours
        for item in queue:
            for other in neighbours.get(item, ()):
                if other not in numbers:
                    numbers[other] = numbers[item]
                    queue.append(other)
        return lambda item: numbers[item] if item in numbers else nearest(item)

    @cached_property
    def _neighbours(self) -> dict[int, list[int]]:
        first, found = self._first_label, defaultdict(list)
        if self.mending is Mending.CONTRACT:
            starts, ends = self._edges[0]
            for start, end in zip(starts.values, ends.values, strict=True):
                found[start - first].append(end - first)
                found[end - first].append(start - first)
        else:
            parents = _parent_column(self.labels, self.dimension)
            assert parents
            for item, parent in enumerate(
                parents.values, self.dimension.size - len(parents.values)
            ):
                found[parent - first].append(item)
        return found

    def _lines_left(
        self, kept: Sequence[int], new_item: Callable[[int], int]
    ) -> dict[range, Sequence[int]]:
        first = self._first_label
        left: dict[range, Sequence[int]] = {}
        if self.mending is Mending.REMOVE:
            names = {item + first for item in kept}
            gone: dict[range, set[int]] = defaultdict(set)
            members = [each.lines for each in self.dimension.members]
            for column in (each for each in self.labels if each.block not in members):
                if len(column.block) > 1 and column.is_lists:  # a list must not get too short
                    lists = {line: column.rows[line][1:] for line in column.lines}
                    least = min(2, *map(len, lists.values()))
                    gone[column.block].update(
                        line
                        for line, words in lists.items()
                        if sum(int(word) in names for word in words) < least
                    )
                elif len(column.block) > 1 and column.stop:
                    pairs = zip(column.lines, column.values, strict=True)
                    gone[column.block].update(line for line, value in pairs if value not in names)
            return {block: [at for at in block if at not in its] for block, its in gone.items()}
        for starts, ends in self._edges[:1] if self.mending is Mending.CONTRACT else ():
            seen, lines = set(), []
            for line, start, end in zip(starts.lines, starts.values, ends.values, strict=True):
                a, b = new_item(start - first), new_item(end - first)
                if (a != b or start == end) and (a, b) not in seen and (b, a) not in seen:
                    seen.add((a, b))
                    lines.append(line)
            left[starts.block] = lines
        return left

    def _mend_permutations(self, rows: Rows, kept: Sequence[int]) -> None:
        """Give each column that was a permutation the ranks of the values that it keeps."""
        size, first = self.dimension.size, self._first_label
        members = [each.lines for each in self.dimension.members]
        for column in self.labels if self.mending is Mending.NEAREST else ():
            if column.block in members and len(column.values) == size == len(set(column.values)):
                values, places = sorted(column.values[item] for item in kept), column.places()
                for line in {places[item][0] for item in kept}:
                    rows[line] = rows[line].copy()
                for item in kept:
                    line, place = places[item]
                    rows[line][place] = b"%d" % (bisect_left(values, column.values[item]) + first)


def _put(rows: Rows, place: Place, value: int) -> None:
    line, column = place
    rows[line] = [*rows[line][:column], b"%d" % value, *rows[line][column + 1 :]]


def _with_units(row: list[bytes], series: Series, units: Sequence[int]) -> list[bytes]:
    column = series.column
    if series.unit is Unit.CHARACTERS:
        word = b"".join(row[column : column + 1])
        shorter = bytes(word[unit] for unit in units if unit < len(word))
        return [*row[:column], shorter, *row[column + 1 :]]
    if series.unit is Unit.PAIRS:
        return [word for unit in units for word in row[2 * unit : 2 * unit + 2]]
    return [*row[:column], *(row[column + unit] for unit in units)]


def _edge_columns(labels: Sequence[Column]) -> list[tuple[Column, Column]]:
    """Find the first two columns of each block whose rows all name two items."""
    by_block = defaultdict(list)
    for column in labels:
        if column.stop and len(column.lines) == len(column.block):
            by_block[column.block].append(column)
    return [(its[0], its[1]) for its in by_block.values() if len(its) > 1]


def _parent_column(labels: Sequence[Column], dimension: Dimension) -> Column | None:
    members = [each.lines for each in dimension.members]
    own = (each for each in labels if each.block in members)
    return next((each for each in own if 0 <= dimension.size - len(each.values) <= 1), None)


def cuts_of(layout: InputLayout, section: Section) -> Iterator[Cut]:
    """Yield each way to cut the section that its numbers allow. Most are not the task's."""
    columns = Columns(layout, section)
    for dimension in dimensions_of(layout, section):
        size = dimension.size
        parameters = tuple(
            (line, column)
            for line, column in columns.parameters
            if (line, column) not in dimension.counts and 1 < int(layout.rows[line][column]) <= size
        )
        if dimension.members:
            yield Cut(layout, section, dimension, Mending.NONE)
            if parameters:
                yield Cut(layout, section, dimension, Mending.CLAMP, (), parameters)
        if not dimension.counts or size > MAX_LABELS:
            continue
        for variant, labels in enumerate(_label_choices(columns, size)):
            mendings = [Mending.NEAREST]
            if _edge_columns(labels):
                mendings.insert(0, Mending.CONTRACT)
            if _parent_column(labels, dimension):
                mendings.append(Mending.FOLLOW)
            members = [each.lines for each in dimension.members]
            if lists := [each.block for each in labels if each.is_lists]:
                in_words = (each.lines for each in dimension.members if each.unit is not Unit.LINES)
                if set(lists).isdisjoint(in_words):
                    mendings.insert(0, Mending.REMOVE)
            elif any(len(each.block) > 1 and each.block not in members for each in labels):
                mendings.append(Mending.REMOVE)
            for mending in mendings:
                yield Cut(layout, section, dimension, mending, labels, parameters, variant)


def _label_choices(columns: Columns, size: int) -> Iterator[tuple[Column, ...]]:
    """Yield sets of columns that may name items. A small weight looks like a label, too."""

    def in_range(candidates: Sequence[Column]) -> tuple[Column, ...]:
        return tuple(
            each
            for each in candidates
            if each.values and each.bounds[0] >= -1 and each.bounds[1] <= size
        )

    everything = in_range(columns.data)
    ends = tuple(column for pair in _edge_columns(everything) for column in pair)
    seen = set()
    for labels in (ends, everything, in_range(columns.by_kind)):
        shape = tuple((each.lines[0], len(each.lines), each.start) for each in labels)
        if labels and shape not in seen:
            seen.add(shape)
            yield labels
