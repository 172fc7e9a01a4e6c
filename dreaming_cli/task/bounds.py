"""The contest's own rules for an input: its bounds, its exact layout and its subtasks."""

from __future__ import annotations

from collections import Counter
from itertools import chain, zip_longest

from dreaming_cli.forest import Forest
from dreaming_cli.problem import InputError, NumberError, Problem
from dreaming_cli.reader import locate, read_forest

CONTEST_BILLABONGS = 100_000
CONTEST_DAYS = 10_000
SUBTASK_2_BILLABONGS = 100
SUBTASK_5_BILLABONGS = 3_000
FIRST_TRAILS = 10_000


def subtasks_of(problem: Problem) -> tuple[int, ...]:
    """List every subtask whose condition a valid input meets."""
    two_trees = problem.m == problem.n - 2
    conditions = {
        1: two_trees and _has_at_most(2, problem) and len({*problem.a, *problem.b}) == problem.n,
        2: two_trees and problem.n <= SUBTASK_2_BILLABONGS,
        3: two_trees,
        4: 2 * problem.m <= problem.n and _has_at_most(1, problem),
        5: problem.n <= SUBTASK_5_BILLABONGS,
        6: True,
    }
    return tuple(subtask for subtask, holds in conditions.items() if holds)


def _has_at_most(trails: int, problem: Problem) -> bool:
    """Tell whether no billabong has more than so many trails."""
    counts: Counter[int] = Counter()
    # The first trails are usually enough to say no.
    for part in (slice(FIRST_TRAILS), slice(FIRST_TRAILS, None)):
        counts.update(chain(problem.a[part], problem.b[part]))
        if max(counts.values(), default=0) > trails:
            return False
    return True


def read_within_bounds(data: bytes) -> Forest:
    """Read a forest, and raise `InputError` if it is past the contest's bounds too."""
    forest = read_forest(data)
    problem = forest.problem
    numbers = [(0, "N", problem.n, CONTEST_BILLABONGS), (2, "L", problem.new_days, CONTEST_DAYS)]
    if problem.t:
        longest = max(problem.t)
        numbers.append((5 + 3 * problem.t.index(longest), "T", longest, CONTEST_DAYS))
    for position, name, value, bound in numbers:
        if value > bound:
            cause = f"{name} is {value}, above the contest's bound of {bound:,}"
            raise locate(NumberError(position, cause), data)
    return forest


def read_exactly(data: bytes) -> Forest:
    """Read a forest within the bounds, and raise `InputError` unless its layout is exact."""
    forest = read_within_bounds(data)
    check_layout(data, forest.problem)
    return forest


def check_layout(data: bytes, problem: Problem) -> None:
    """Raise `InputError` unless `data`, which `problem` was read from, is laid out exactly."""
    exact = problem.encode()
    if data != exact:
        lines = zip_longest(data.splitlines(True), exact.splitlines(True))
        for number, (line, exact_line) in enumerate(lines, 1):
            if line != exact_line:
                raise InputError(f"line {number}: {_layout_fault(line)}")


def _layout_fault(line: bytes) -> str:
    if line.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")):
        return "starts with a byte-order mark; save it as plain ASCII"
    if b"\r" in line:
        return "ends in CR or CRLF, not LF"
    if not line.strip():
        return "a blank line"
    if line.translate(None, b"0123456789 \n"):
        return "holds a tab or another character that is not a digit or a space"
    if len(line.split()) != 3:
        return "expected exactly three numbers on the line"
    if not line.endswith(b"\n"):
        return "no newline at the end of the file"
    if line[:-1].split(b" ") != line.split():
        return "extra spaces"
    return "a number has leading zeros"
