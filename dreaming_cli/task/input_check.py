"""Validates a Dreaming input, and finds the subtasks that it belongs to.

An input with exact spacing is checked by a fast method that does not build the graph.
"""

from collections.abc import Sequence
from functools import cache

from dreaming_cli import single_file
from dreaming_cli.problem import Problem
from dreaming_cli.reader import parse_numbers_fast
from dreaming_cli.task.bounds import (
    CONTEST_BILLABONGS,
    CONTEST_DAYS,
    parse_within_contest_limits,
    subtasks_of,
)
from dreaming_cli.task.parsed_input import ParsedInput
from grader.common.cache import cache_key
from grader.task.toolkit import Validator, ValidInput


@cache
def make_validator() -> Validator:
    modules = (*single_file.VALIDATOR_MODULES, "task/input_check")
    return Validator(
        validate_and_find_subtasks, cache_key(*map(single_file.read_module_source, modules))
    )


def validate_and_find_subtasks(data: bytes) -> ValidInput:
    """Validate an input, and return it with normalised spacing, along with its subtask numbers.

    Raise `InputError` if the input is invalid.
    """
    if isinstance(data, ParsedInput):
        return ValidInput(data, subtasks_of(data.problem))
    if problem := _parse_exact_format(data):
        return ValidInput(data, subtasks_of(problem))
    problem = parse_within_contest_limits(
        data
    ).problem  # accepts any spacing, and explains any error
    return ValidInput(problem.to_input_bytes(), subtasks_of(problem))


def _parse_exact_format(data: bytes) -> Problem | None:
    """Quickly parse a valid input with single spaces and LF line ends. Otherwise return None."""
    separators = data.translate(None, b"0123456789")
    lines = len(separators) // 3
    if lines > CONTEST_BILLABONGS or separators != b"  \n" * lines or not data.endswith(b"\n"):
        return None
    numbers = parse_numbers_fast(data[:-1])
    if not numbers:
        return None
    n, m, days = numbers[0], numbers[1], numbers[2::3]
    if not (m == lines - 1 < n <= CONTEST_BILLABONGS and all(days) and max(days) <= CONTEST_DAYS):
        return None
    a, b = numbers[3::3], numbers[4::3]
    return Problem(n, days[0], a, b, days[1:]) if _is_forest(n, a, b) else None


def _is_forest(n: int, starts: Sequence[int], ends: Sequence[int]) -> bool:
    """Return whether the edges starts[i]-ends[i] form a forest on the vertices 0 to n - 1.

    The union-find is written inline, because function calls would be slow.
    """
    leader = list(range(n))
    try:
        for a, b in zip(starts, ends, strict=True):
            while (parent := leader[a]) != a:
                leader[a] = a = leader[parent]
            while (parent := leader[b]) != b:
                leader[b] = b = leader[parent]
            if a == b:
                return False
            leader[a] = b
    except IndexError:
        return False
    return True
