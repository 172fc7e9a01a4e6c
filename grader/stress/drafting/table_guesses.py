"""Guesses whether the repeated lines of a sample input are a grid, points or queries."""

from collections.abc import Sequence

from grader.stress.drafting.graph_guesses import SampleGraphs
from grader.stress.drafting.value_guesses import DECIMAL, SampleValues, is_always_distinct

Row = list[str]
# The rows of one part of the grammar, in each test.
PartRows = Sequence[Sequence[Row]]
MAX_QUERY_KINDS = 9


def is_grid(column: SampleValues) -> bool:
    """Return whether a column of strings looks like a grid: equally long rows in each sample.

    At least one row must have several characters.
    """
    is_even = all(len(set(map(len, words))) <= 1 for words in column.word_lists)
    return is_even and len(column.words) > 1 and max(map(len, column.words)) > 1


def are_columns_ordered(columns: Sequence[SampleValues]) -> bool:
    """Return whether `columns` are two integer columns with always a <= b, or always a >= b."""
    if len(columns) != 2 or not all(column.is_integer for column in columns):
        return False
    pairs = zip(columns[0].values, columns[1].values, strict=True)
    return len({left < right for left, right in pairs if left != right}) <= 1


def are_distinct_points(columns: Sequence[SampleValues], rows: PartRows) -> bool:
    are_pairs = len(columns) == 2 and all(column.is_integer for column in columns)
    is_distinct = is_always_distinct([[*map(tuple, test_rows)] for test_rows in rows])
    return are_pairs and is_distinct and not are_columns_ordered(columns)


def guess_query_types(
    rows: PartRows, graphs: SampleGraphs | None, *, follows_data: bool
) -> list[str]:
    """Return the query types that start the rows, such as ["ADD", "SUM"], or [] for other data."""
    lines = [row for test_rows in rows for row in test_rows]
    shapes = {(row[0] if row else "", len(row)) for row in lines}
    kinds, widths = sorted({kind for kind, _ in shapes}), {width for _, width in shapes}
    if not 1 < len(kinds) == len(shapes) <= MAX_QUERY_KINDS or 0 in widths or widths == {1}:
        return []
    if not any(map(DECIMAL.fullmatch, kinds)):
        return kinds if len(widths) > 1 or len(kinds) < len(lines) else []
    if len(widths) > 1:
        are_small = set(kinds) <= set(map(str, range(len(kinds) + 2)))
        return kinds if are_small and (len(kinds) < len(lines) or len(kinds) <= 3) else []
    return kinds if _are_numeric_query_types(kinds, rows, graphs, follows_data=follows_data) else []


def are_clearly_queries(kinds: Sequence[str], rows: PartRows) -> bool:
    """Return whether there is good evidence that the rows' first words, `kinds`, are query types.

    Some type must occur twice, and the first word must not just count the other words in its row.
    """
    lines = [row for test_rows in rows for row in test_rows]
    are_lengths = len(kinds) > 2 and all(row[0] == str(len(row) - 1) for row in lines)
    return len(kinds) < len(lines) and not are_lengths


def _are_numeric_query_types(
    kinds: Sequence[str], rows: PartRows, graphs: SampleGraphs | None, *, follows_data: bool
) -> bool:
    """Return whether the rows' first numbers are query types, as in "1 l r" and "2 i x".

    They could also be vertices or plain values, because all the rows are equally long.
    """
    first_words = [[row[0] for row in test_rows] for test_rows in rows]
    width = max(len(row) for test_rows in rows for row in test_rows)
    if ",".join(kinds) not in ("0,1", "1,2", "0,1,2", "1,2,3"):
        return False
    if all(words == sorted(words) for words in first_words) and not (follows_data and width > 2):
        return False
    if not graphs:
        return sum(map(len, first_words)) >= 2 * len(kinds) - follows_data * (width > 2)
    is_simple = not (graphs.has_loops or graphs.has_repeated_edges)
    has_more_vertices = max(graphs.sizes) + graphs.first_vertex > int(kinds[-1]) + 2
    return width > 2 and has_more_vertices and (follows_data or not is_simple)
