"""Recognises inputs whose tests repeat with no count, until the end or until a line of zeros."""

from collections.abc import Iterator, Sequence

from grader.stress.shrinking.grammar import Grammar, LineWidthRule, find_likely_grammars
from grader.stress.shrinking.layout import Rows

Tests = list[list[Rows]]  # for each test, the rows of each part of the format
# A format's cost, the format, the tests that it finds, and the number of zeros after the last test.
RepeatedFormat = tuple[float, Grammar, Tests, int]
MAX_FIRST_TEST_ENDS, COST_MARGIN, MAX_HEADER_NUMBERS = 16, 2.0, 6
# Added to a format's cost. A number of tests on the first line costs 1.
END_OF_FILE_COST, ZERO_LINE_COST = 1.5, 0.5


def find_repeated_formats(inputs: Sequence[Rows]) -> Iterator[RepeatedFormat]:
    """Yield each format of the first test that matches all the inputs when it is repeated."""
    yield from _find_formats(inputs, zeros=0)
    zeros = max(map(len, inputs[0][-1:]), default=0)
    if zeros and all(rows[1:] and rows[-1] == [b"0"] * zeros for rows in inputs):
        yield from _find_formats([rows[:-1] for rows in inputs], zeros)


def _find_formats(inputs: Sequence[Rows], zeros: int) -> Iterator[RepeatedFormat]:
    rows = max(inputs, key=len)
    # The second test starts with a line that is as wide as the first line.
    ends = [end for end in range(1, len(rows)) if len(rows[end]) == len(rows[0])]
    for end in ends[:MAX_FIRST_TEST_ENDS]:
        for cost, grammar in find_likely_grammars([rows[:end]], COST_MARGIN, MAX_HEADER_NUMBERS):
            tests_by_input = [_split_tests(grammar, input_rows) for input_rows in inputs]
            if all(tests_by_input) and _is_repetition_likely(grammar, tests_by_input, zeros):
                cost += ZERO_LINE_COST if zeros else END_OF_FILE_COST
                yield cost, grammar, [test for tests in tests_by_input for test in tests], zeros


def _split_tests(grammar: Grammar, rows: Rows) -> Tests:
    """Return the tests of an input, or [] if the input does not repeat this format."""
    if grammar.has_test_count or not grammar.parts[0].is_header:
        return []
    line, tests = 0, []
    while line < len(rows):
        numbers: list[int | None] = []
        test = []
        for part in grammar.parts:
            if (part_rows := part.read_rows(rows, line, numbers)) is None:
                return []
            test.append(part_rows)
            line += len(part_rows)
        tests.append(test)
    return tests if line == len(rows) else []


def _is_repetition_likely(grammar: Grammar, tests_by_input: Sequence[Tests], zeros: int) -> bool:
    """Return whether the tests are unlikely to be the parts of one test, such as its two arrays."""
    counts = set(map(len, tests_by_input))
    if max(counts) == 1 or any(part.width is LineWidthRule.ANY for part in grammar.parts):
        return False
    if zeros or len(counts) > 1:
        return True
    has_sizes = not all(part.is_header for part in grammar.parts)
    return has_sizes and len(tests_by_input) == 1 and max(counts) + grammar.parts[0].words[1] > 3
