"""Grouping an input's words into columns that seem to hold one kind of value."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from grader.stress.shrinking.dimensions import announces, counts_in, series_in
from grader.stress.shrinking.layout import MAX_HEADER_WORDS, InputLayout, Place, Rows, Section

MAX_KINDS_OF_ROW = 6


@dataclass(frozen=True, eq=False)
class Column:
    """Some words in each of some lines."""

    rows: Rows
    block: range
    lines: Sequence[int]  # those of the block that have the words
    start: int  # the place of the first word
    stop: int | None  # the place after the last word, or None for the end of the line

    @cached_property
    def values(self) -> list[int]:
        """Its numbers, or none unless every word is an integer."""
        rows, span = self.rows, slice(self.start, self.stop)
        try:
            return [int(word) for line in self.lines for word in rows[line][span]]
        except ValueError:  # also for a number of thousands of digits
            return []

    @cached_property
    def bounds(self) -> tuple[int, int]:
        return min(self.values), max(self.values)

    @cached_property
    def is_lists(self) -> bool:
        """Whether each of its rows is a count, and then that many words."""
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
    """A section's `data`, and its `parameters`: the numbers in its headers that count nothing.

    `by_kind` is the data again, where each row of a block starts with its kind, as queries do.
    """

    def __init__(self, layout: InputLayout, section: Section) -> None:
        self._rows = rows = layout.rows
        counts, series = counts_in(layout, section), list(series_in(layout, section))
        # A line's words are an array only if a count states their number, or they are many.
        arrays = {
            each.lines.start: each.column
            for each in series
            if each.lines.start in section.singles
            and len(rows[each.lines.start]) > 1
            and any(announces(*count, each) for count in counts.items())
        }
        for line in section.singles:
            if len(rows[line]) > MAX_HEADER_WORDS:
                arrays.setdefault(line, 0)
        self.parameters = [
            (line, column)
            for (line, column), value in counts.items()
            if column < arrays.get(line, MAX_HEADER_WORDS)
            and not any(announces((line, column), value, each) for each in series)
        ]
        self.data = [
            Column(rows, range(line, line + 1), [line], start, None)
            for line, start in arrays.items()
        ]
        self.by_kind = self.data.copy()
        for block in section.blocks:
            self.data += self._of_rows(block, block, 0)
            kinds = defaultdict(list)
            for line in block:
                kinds[b"".join(rows[line][:1])].append(line)
                if len(kinds) > MAX_KINDS_OF_ROW:
                    self.by_kind += (each for each in self.data if each.block == block)
                    break
            else:
                for lines in kinds.values():
                    self.by_kind += self._of_rows(block, lines, 1)

    def _of_rows(self, block: range, lines: Sequence[int], first: int) -> Iterator[Column]:
        widths = {len(self._rows[line]) for line in lines}
        if len(widths) == 1 and max(widths) <= MAX_HEADER_WORDS:
            for column in range(first, max(widths)):
                yield Column(self._rows, block, lines, column, column + 1)
        else:  # rows of different lengths start with their length or their kind
            yield Column(self._rows, block, lines, max(first, int(len(widths) > 1)), None)
