"""Groups the words of an input into columns that seem to hold one kind of value."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from grader.stress.shrinking.dimensions import (
    Series,
    count_matches,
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
    def bounds(self) -> tuple[int, int]:
        return min(self.values), max(self.values)

    @cached_property
    def is_length_prefixed(self) -> bool:
        """Whether each line is a length followed by that many words of this column."""
        rows = (self.rows[line] for line in self.lines)
        is_tail = (self.start, self.stop) == (1, None)
        return is_tail and all(row[:1] == [b"%d" % (len(row) - 1)] for row in rows)

    def places(self) -> list[Place]:
        return [
            (line, column)
            for line in self.lines
            for column in range(len(self.rows[line]))[self.start : self.stop]
        ]


class Columns:
    """The columns and the parameters of one section of an input.

    `data` has a column for each array and for each position in a block's lines. `by_row_kind` is
    another split of the same words, for blocks such as queries, where the first word of a line is
    its kind. `parameters` are the numbers in header lines that are not the length of anything.
    """

    def __init__(self, layout: InputLayout, section: Section) -> None:
        self._rows = rows = layout.rows
        counts, all_series = find_counts(layout, section), list(find_series(layout, section))
        array_starts = self._array_starts(section, counts, all_series)
        self.parameters = [
            (line, column)
            for (line, column), value in counts.items()
            if column < array_starts.get(line, MAX_HEADER_WORDS)
            and not any(count_matches((line, column), value, series) for series in all_series)
        ]
        self.data = [
            Column(rows, range(line, line + 1), [line], start, None)
            for line, start in array_starts.items()
        ]
        self.by_row_kind = self.data.copy()
        for block in section.blocks:
            self.data += self._split_into_columns(block, block, 0)
            self.by_row_kind += self._split_by_row_kind(block)

    def _array_starts(
        self, section: Section, counts: Mapping[Place, int], all_series: Sequence[Series]
    ) -> dict[int, int]:
        """Map each single line that holds an array to the index of the array's first word.

        A line holds an array only if a count states its length, or if the line has many words.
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
        """Return separate columns for each first word, or the usual columns if there are many."""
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
