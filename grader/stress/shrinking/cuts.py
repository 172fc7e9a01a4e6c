"""Removes items, such as vertices, from an input, and updates the counts and labels to match.

A label is a number that refers to an item, such as the end of an edge or the index in a query.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from enum import Enum
from functools import cache, cached_property

from grader.common.frozen import frozen
from grader.stress.shrinking.columns import Column, SectionColumns
from grader.stress.shrinking.dimensions import (
    Dimension,
    Series,
    SeriesUnit,
    find_counts,
    find_dimensions,
)
from grader.stress.shrinking.layout import InputLayout, Place, Rows, Section, join_rows

# A larger count is assumed to be a bound on values, and not a number of items that have labels.
MAX_LABELS = 2_000_000

# The lines that remain of each block that a cut shortens.
KeptLines = dict[range, Sequence[int]]


class LabelRepair(Enum):
    """How to fix the numbers that refer to a removed item, such as edges to a removed vertex."""

    NONE = "leave them unchanged"
    CLAMP = "leave them unchanged, but lower any parameter that exceeds the new count"
    NEAREST = "point them at the nearest remaining item"
    PARENT = "point them at the removed item's parent, as given by an array of parents"
    CONTRACT = "point them at a neighbour in the graph, and remove new self-loops and duplicates"
    REMOVE = "remove them from their lists, or remove the lines that hold them"


@frozen
class Cut:
    """One way to shrink an input by removing items, such as vertices or array elements.

    `dimension` says which items. `repair` says how to fix the numbers that refer to them.
    """

    layout: InputLayout
    section: Section
    dimension: Dimension
    repair: LabelRepair
    labels: tuple[Column, ...] = ()  # the columns whose numbers refer to items
    parameters: tuple[Place, ...] = ()
    variant: int = 0  # which of the guesses at the label columns this cut uses

    @property
    def key(self) -> tuple[object, ...]:
        """An id for this way of removing items, which stays the same as the input shrinks."""
        return self.dimension.key, self.repair, self.variant

    @cached_property
    def _first_label(self) -> int:
        """The number that the input uses for its first item, such as a vertex: 0 or 1."""
        lows, highs = zip(*(column.value_range for column in self.labels), strict=True)
        return 0 if min(lows) <= 0 and max(highs) < self.dimension.size else 1

    @cached_property
    def _edge_endpoint_columns(self) -> list[tuple[Column, Column]]:
        return _find_edge_columns(self.labels)

    def referenced_items(self) -> list[int]:
        """Return the sorted indexes of the items that are mentioned, such as vertices in edges."""
        items = {value - self._first_label for column in self.labels for value in column.values}
        return sorted(item for item in items if item >= 0)

    def keep_only_items(self, kept: Sequence[int]) -> bytes:
        """Return the text of the input after removing every item whose index is not in `kept`.

        `kept` must be sorted.
        """
        rows = self.layout.rows.copy()
        kept_lines: KeptLines = {}
        if self.labels:
            kept_lines = self._renumber_item_references(rows, kept)
        elif self.repair is LabelRepair.CLAMP:
            for line, column in self.parameters:
                _set_number(rows, (line, column), min(int(rows[line][column]), len(kept)))
        for place in self.dimension.counts:
            _set_number(rows, place, len(kept))
        self._select_kept_lines(kept, kept_lines)
        self._shorten_lines(rows, kept, kept_lines)
        for block, lines in sorted(kept_lines.items(), key=lambda pair: -pair[0].start):
            rows[block.start : block.stop] = [rows[line] for line in lines]
        return join_rows(rows)

    def _select_kept_lines(self, kept: Sequence[int], kept_lines: KeptLines) -> None:
        """Record in `kept_lines` the lines that remain, where an item is a whole line or test."""
        for series in self.dimension.series:
            if series.unit is SeriesUnit.TESTS:
                bounds = self.section.test_bounds
                tests = (range(bounds[item], bounds[item + 1]) for item in kept)
                kept_lines[series.lines] = [line for test in tests for line in test]
            elif series.unit is SeriesUnit.LINES and series.lines not in kept_lines:
                units = self._kept_element_indexes(series, kept)
                kept_lines[series.lines] = [series.lines[unit] for unit in units]

    def _shorten_lines(self, rows: Rows, kept: Sequence[int], kept_lines: KeptLines) -> None:
        """Delete from `rows` the words and characters that belong to the removed items."""
        for series in self.dimension.series:
            if series.unit not in (SeriesUnit.TESTS, SeriesUnit.LINES):
                units = self._kept_element_indexes(series, kept)
                for line in kept_lines.get(series.lines, series.lines):
                    rows[line] = _keep_elements_in_row(rows[line], series, units)

    def _kept_element_indexes(self, series: Series, kept: Sequence[int]) -> Sequence[int]:
        """Return which elements of a sequence, such as an array, remain if only `kept` items do.

        With N items, a sequence of length N - 1 has no element for the first item. A sequence of
        length N + 1 has an extra first element, which always stays.
        """
        offset = series.length - self.dimension.size
        if offset < 0:
            return [item - 1 for item in kept[1:]]
        return [0, *(item + 1 for item in kept)] if offset else kept

    def _renumber_item_references(self, rows: Rows, kept: Sequence[int]) -> KeptLines:
        """Renumber the references to items, such as edge endpoints, after some items are removed.

        `rows` is changed in place. Return the lines that remain in each block of lines.
        """
        first_label, size = self._first_label, self.dimension.size
        new_index = self._make_index_mapping(kept)

        @cache
        def new_label(word: bytes) -> bytes:
            item = int(word) - first_label
            return b"%d" % (new_index(item) + first_label) if 0 <= item < size else word

        kept_lines: KeptLines = {}
        kept_labels: Set[int] = set()
        if self.repair is LabelRepair.REMOVE:
            kept_labels = {item + first_label for item in kept}
            kept_lines = self._lines_with_kept_labels(kept_labels)
        elif self.repair is LabelRepair.CONTRACT:
            kept_lines = self._edges_after_contraction(new_index)
        self._rewrite_labels(rows, kept_lines, kept_labels, new_label)
        for line, column in self.parameters:
            _set_number(rows, (line, column), int(new_label(rows[line][column])))
        self._update_block_counts(rows, kept_lines)
        if self.repair is LabelRepair.NEAREST:
            self._restore_permutations(rows, kept)
        return kept_lines

    def _rewrite_labels(
        self,
        rows: Rows,
        kept_lines: KeptLines,
        kept_labels: Set[int],
        new_label: Callable[[bytes], bytes],
    ) -> None:
        line_sets = {block: set(lines) for block, lines in kept_lines.items()}
        for column in self.labels:
            span, lines = slice(column.start, column.stop), line_sets.get(column.block)
            for line in column.lines if lines is None else lines.intersection(column.lines):
                row = rows[line] = rows[line].copy()
                if self.repair is LabelRepair.REMOVE and column.is_length_prefixed:
                    words = [word for word in row[1:] if int(word) in kept_labels]
                    row[:] = [b"%d" % len(words), *words]
                row[span] = map(new_label, row[span])

    def _update_block_counts(self, rows: Rows, kept_lines: KeptLines) -> None:
        """Update the numbers that state how many lines follow, such as M after edges are lost."""
        counts, item_blocks = (
            find_counts(self.layout, self.section),
            _line_ranges_of_items(self.dimension),
        )
        for block, lines in kept_lines.items():
            places = [
                place
                for place, value in counts.items()
                if value == len(block) and place[0] < block[0]
                if place not in self.dimension.counts
            ]
            if places and block not in item_blocks:
                _set_number(rows, places[-1], len(lines))
                del counts[places[-1]]

    def _make_index_mapping(self, kept: Sequence[int]) -> Callable[[int], int]:
        """Return a function from an item's old index to its index once only `kept` items remain.

        A removed item gets the index of a nearby kept item.
        """

        def nearest_kept(item: int) -> int:
            return max(bisect_right(kept, item) - 1, 0)

        if self.repair not in (LabelRepair.CONTRACT, LabelRepair.PARENT):
            return nearest_kept
        # A breadth-first search from the kept items merges each removed item into the closest one.
        new_indexes = {item: index for index, item in enumerate(kept)}
        queue, neighbours = list(kept), self._neighbours
        for item in queue:
            for neighbour in neighbours.get(item, ()):
                if neighbour not in new_indexes:
                    new_indexes[neighbour] = new_indexes[item]
                    queue.append(neighbour)
        return lambda item: new_indexes[item] if item in new_indexes else nearest_kept(item)

    @cached_property
    def _neighbours(self) -> dict[int, list[int]]:
        """The adjacency lists of the input's graph, or each item's children in a rooted tree."""
        first_label, neighbours = self._first_label, defaultdict(list)
        if self.repair is LabelRepair.CONTRACT:
            starts, ends = self._edge_endpoint_columns[0]
            for start, end in zip(starts.values, ends.values, strict=True):
                neighbours[start - first_label].append(end - first_label)
                neighbours[end - first_label].append(start - first_label)
        else:
            parents = _find_parent_column(self.labels, self.dimension)
            assert parents
            first_child = self.dimension.size - len(parents.values)
            for item, parent in enumerate(parents.values, first_child):
                neighbours[parent - first_label].append(item)
        return neighbours

    def _lines_with_kept_labels(self, kept_labels: Set[int]) -> KeptLines:
        """Return the lines of each block, except those that mention a removed item."""
        deleted: dict[range, set[int]] = defaultdict(set)
        item_blocks = _line_ranges_of_items(self.dimension)
        for column in self.labels:
            is_other_block = column.block not in item_blocks and len(column.block) > 1
            if is_other_block and (column.is_length_prefixed or column.stop):
                deleted[column.block].update(_lines_to_delete(column, kept_labels))
        return {
            block: [line for line in block if line not in lines] for block, lines in deleted.items()
        }

    def _edges_after_contraction(self, new_index: Callable[[int], int]) -> KeptLines:
        """Return the edge lines to keep after vertices are merged: no duplicates or new loops."""
        starts, ends = self._edge_endpoint_columns[0]
        first_label, seen, lines = self._first_label, set(), []
        for line, start, end in zip(starts.lines, starts.values, ends.values, strict=True):
            a, b = new_index(start - first_label), new_index(end - first_label)
            if (a != b or start == end) and (a, b) not in seen and (b, a) not in seen:
                seen.add((a, b))
                lines.append(line)
        return {starts.block: lines}

    def _restore_permutations(self, rows: Rows, kept: Sequence[int]) -> None:
        """Renumber each shortened permutation so that it has no gaps: 5 1 3 becomes 3 1 2."""
        size, item_blocks = self.dimension.size, _line_ranges_of_items(self.dimension)
        for column in self.labels:
            values = column.values
            if column.block in item_blocks and len(values) == size == len(set(values)):
                kept_values, places = sorted(values[item] for item in kept), column.word_positions()
                for line in {places[item][0] for item in kept}:
                    rows[line] = rows[line].copy()
                for item in kept:
                    line, index = places[item]
                    rank = bisect_left(kept_values, values[item])
                    rows[line][index] = b"%d" % (rank + self._first_label)


def _line_ranges_of_items(dimension: Dimension) -> list[range]:
    """Return the line ranges that list the items, such as the line with an array of N values."""
    return [series.lines for series in dimension.series]


def _lines_to_delete(column: Column, kept_labels: Set[int]) -> Iterable[int]:
    """Return the lines that mention a removed item, such as a vertex.

    A line with a list of items is returned only if too few of those items remain.
    """
    if not column.is_length_prefixed:
        pairs = zip(column.lines, column.values, strict=True)
        return (line for line, label in pairs if label not in kept_labels)
    lists = {line: column.rows[line][1:] for line in column.lines}
    min_length = min(2, *map(len, lists.values()))
    return (
        line
        for line, words in lists.items()
        if sum(int(word) in kept_labels for word in words) < min_length
    )


def _set_number(rows: Rows, place: Place, value: int) -> None:
    """Write `value` at one position in `rows`.

    The line is copied first, because its list of words is shared with the original input.
    """
    line, column = place
    rows[line] = [*rows[line][:column], b"%d" % value, *rows[line][column + 1 :]]


def _keep_elements_in_row(row: list[bytes], series: Series, units: Sequence[int]) -> list[bytes]:
    """Return a line in which an array or string keeps only the elements at the indexes `units`."""
    column = series.column
    if series.unit is SeriesUnit.CHARACTERS:
        word = b"".join(row[column : column + 1])
        shorter = bytes(word[unit] for unit in units if unit < len(word))
        return [*row[:column], shorter, *row[column + 1 :]]
    if series.unit is SeriesUnit.PAIRS:
        return [word for unit in units for word in row[2 * unit : 2 * unit + 2]]
    return [*row[:column], *(row[column + unit] for unit in units)]


def _find_edge_columns(labels: Sequence[Column]) -> list[tuple[Column, Column]]:
    """Return the two endpoint columns of each block of lines that could be a list of edges."""
    by_block = defaultdict(list)
    for column in labels:
        if column.stop and len(column.lines) == len(column.block):
            by_block[column.block].append(column)
    return [(columns[0], columns[1]) for columns in by_block.values() if len(columns) > 1]


def _find_parent_column(labels: Sequence[Column], dimension: Dimension) -> Column | None:
    """Return a column of N or N - 1 vertex numbers, which could be a tree's parent array."""
    item_blocks = _line_ranges_of_items(dimension)
    for column in labels:
        if column.block in item_blocks and 0 <= dimension.size - len(column.values) <= 1:
            return column
    return None


def possible_cuts(layout: InputLayout, section: Section) -> Iterator[Cut]:
    """Yield each plausible way to remove items, such as vertices, from one section of an input.

    They are guesses at the format, so most of them produce illegal inputs.
    """
    columns = SectionColumns(layout, section)
    for dimension in find_dimensions(layout, section):
        size = dimension.size
        parameters = tuple(
            (line, column)
            for line, column in columns.parameters
            if (line, column) not in dimension.counts and 1 < int(layout.rows[line][column]) <= size
        )
        if dimension.series:
            yield Cut(layout, section, dimension, LabelRepair.NONE)
            if parameters:
                yield Cut(layout, section, dimension, LabelRepair.CLAMP, (), parameters)
        if not dimension.counts or size > MAX_LABELS:
            continue
        for variant, labels in enumerate(_possible_label_columns(columns, size)):
            for repair in _possible_label_repairs(labels, dimension):
                yield Cut(layout, section, dimension, repair, labels, parameters, variant)


def _possible_label_repairs(
    labels: Sequence[Column], dimension: Dimension
) -> Iterator[LabelRepair]:
    """Yield the ways to fix references to removed items in these columns, likeliest first."""
    list_blocks = {column.block for column in labels if column.is_length_prefixed}
    arrays = (series.lines for series in dimension.series if series.unit is not SeriesUnit.LINES)
    if list_blocks and list_blocks.isdisjoint(arrays):
        yield LabelRepair.REMOVE
    if _find_edge_columns(labels):
        yield LabelRepair.CONTRACT
    yield LabelRepair.NEAREST
    if _find_parent_column(labels, dimension):
        yield LabelRepair.PARENT
    other_blocks = {column.block for column in labels}.difference(_line_ranges_of_items(dimension))
    if not list_blocks and any(len(block) > 1 for block in other_blocks):
        yield LabelRepair.REMOVE


def _possible_label_columns(columns: SectionColumns, size: int) -> Iterator[tuple[Column, ...]]:
    """Yield several guesses at which columns hold item numbers, such as edge endpoints.

    One guess is not enough, because a column of small weights looks just like vertex numbers.
    """

    def within_size(candidates: Sequence[Column]) -> tuple[Column, ...]:
        return tuple(
            column
            for column in candidates
            if column.values and column.value_range[0] >= -1 and column.value_range[1] <= size
        )

    all_labels = within_size(columns.data)
    edge_ends = tuple(column for pair in _find_edge_columns(all_labels) for column in pair)
    seen = set()
    for labels in (edge_ends, all_labels, within_size(columns.by_row_kind)):
        shape = tuple((column.lines[0], len(column.lines), column.start) for column in labels)
        if labels and shape not in seen:
            seen.add(shape)
            yield labels
