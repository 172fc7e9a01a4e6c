"""Validates a Dreaming input and finds its subtasks, with a fast path that builds no `Forest`."""

from collections.abc import Sequence
from functools import cache

from dreaming_cli import single_file
from dreaming_cli.problem import Problem
from dreaming_cli.reader import parse_numbers_fast
from dreaming_cli.task.bounds import (
    CONTEST_BILLABONGS,
    CONTEST_DAYS,
    read_within_bounds,
    subtasks_of,
)
from dreaming_cli.task.parsed_input import ParsedInput
from grader.common.cache import cache_key
from grader.task.toolkit import Validator, ValidInput


@cache
def make_validator() -> Validator:
    modules = (*single_file.VALIDATOR_MODULES, "task/input_check")
    return Validator(classify, cache_key(*map(single_file.module_source, modules)))


def classify(data: bytes) -> ValidInput:
    """Return an input in the contest's format, with its subtasks. Raise `InputError` if invalid."""
    if isinstance(data, ParsedInput):
        return ValidInput(data, subtasks_of(data.problem))
    if problem := _parse_exact_format(data):
        return ValidInput(data, subtasks_of(problem))
    problem = read_within_bounds(data).problem  # accepts any spacing, and explains any error
    return ValidInput(problem.encode(), subtasks_of(problem))


def _parse_exact_format(data: bytes) -> Problem | None:
    """Parse an input quickly if it is valid and in the exact format. Otherwise return None."""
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
    """Return whether the trails form a forest. The union-find is inlined for speed."""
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
