"""Groups the words of an input into columns, such as all the weights in a list of edges."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from grader.stress.shrinking.dimensions import (
    Series,
    could_be_length_of,
    find_counts,
    find_series,
    is_counted,
)
from grader.stress.shrinking.layout import MAX_HEADER_WORDS, InputLayout, Place, Rows, Section

MAX_ROW_KINDS = 6


@dataclass(frozen=True, eq=False)
class Column:
    """The same slice of words in each of several lines, such as the weights in a list of edges."""

    rows: Rows  # of the whole input
    block: range
    lines: Sequence[int]  # the lines of the block that the column covers
    start: int  # the index of the first word in a line
    stop: int | None  # the index after the last word, or None for the end of the line

    @cached_property
    def values(self) -> list[int]:
        """The column's words as integers, or an empty list if any word is not an integer."""
        rows, span = self.rows, slice(self.start, self.stop)
        try:
            return [int(word) for line in self.lines for word in rows[line][span]]
        except ValueError:  # also raised for a number with thousands of digits
            return []

    @cached_property
    def value_range(self) -> tuple[int, int]:
        return min(self.values), max(self.values)

    @cached_property
    def is_length_prefixed(self) -> bool:
        """Whether each line starts with the number of values that follow, as in "3 7 8 9"."""
        rows = (self.rows[line] for line in self.lines)
        is_tail = (self.start, self.stop) == (1, None)
        return is_tail and all(row[:1] == [b"%d" % (len(row) - 1)] for row in rows)

    def word_positions(self) -> list[Place]:
        return [
            (line, column)
            for line in self.lines
            for column in range(len(self.rows[line]))[self.start : self.stop]
        ]


class SectionColumns:
    """The columns of values in an input, or in one test of an input that holds several.

    `data` has one column for each array, and one for each word position in a block of lines.
    `by_row_kind` groups the same words by the first word of their line, which suits queries such as
    "1 x" and "2 l r". `parameters` locates the numbers, such as K, that are not lengths.
    """

    def __init__(self, layout: InputLayout, section: Section) -> None:
        self._rows = rows = layout.rows
        counts, all_series = find_counts(layout, section), list(find_series(layout, section))
        array_starts = self._find_array_starts(section, counts, all_series)
        self.parameters = [
            (line, column)
            for (line, column), value in counts.items()
            if column < array_starts.get(line, MAX_HEADER_WORDS)
            and not any(could_be_length_of((line, column), value, series) for series in all_series)
        ]
        self.data = [
            Column(rows, range(line, line + 1), [line], start, None)
            for line, start in array_starts.items()
        ]
        self.by_row_kind = self.data.copy()
        for block in section.blocks:
            self.data += self._split_into_columns(block, block, 0)
            self.by_row_kind += self._split_by_row_kind(block)

    def _find_array_starts(
        self, section: Section, counts: Mapping[Place, int], all_series: Sequence[Series]
    ) -> dict[int, int]:
        """Return {line index: index of the array's first word} for the lines that hold an array.

        A line counts as an array if an earlier number states its length, or if it has many words.
        """
        starts = {
            series.lines.start: series.column
            for series in all_series
            if series.lines.start in section.single_lines
            and len(self._rows[series.lines.start]) > 1
            and is_counted(series, counts)
        }
        for line in section.single_lines:
            if len(self._rows[line]) > MAX_HEADER_WORDS:
                starts.setdefault(line, 0)
        return starts

    def _split_by_row_kind(self, block: range) -> list[Column]:
        """Split a block of lines into separate columns for each first word, such as a query type.

        If there are many different first words, they are not types, so the block is not split by
        them.
        """
        lines_by_kind = defaultdict(list)
        for line in block:
            lines_by_kind[b"".join(self._rows[line][:1])].append(line)
            if len(lines_by_kind) > MAX_ROW_KINDS:
                return [column for column in self.data if column.block == block]
        groups = lines_by_kind.values()
        return [column for lines in groups for column in self._split_into_columns(block, lines, 1)]

    def _split_into_columns(
        self, block: range, lines: Sequence[int], start: int
    ) -> Iterator[Column]:
        widths = {len(self._rows[line]) for line in lines}
        if len(widths) == 1 and max(widths) <= MAX_HEADER_WORDS:
            for column in range(start, max(widths)):
                yield Column(self._rows, block, lines, column, column + 1)
        else:  # Skip the first word of uneven lines, which is their length or their kind.
            yield Column(self._rows, block, lines, max(start, int(len(widths) > 1)), None)
