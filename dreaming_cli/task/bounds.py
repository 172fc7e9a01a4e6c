"""Checks a Dreaming input against the IOI constraints, the exact file format and the subtasks."""

from __future__ import annotations

from collections import Counter
from itertools import chain, zip_longest

from dreaming_cli.forest import Forest
from dreaming_cli.problem import InputError, NumberError, Problem
from dreaming_cli.reader import read_forest, with_line_number

CONTEST_BILLABONGS = 100_000
CONTEST_DAYS = 10_000
SUBTASK_2_BILLABONGS = 100
SUBTASK_5_BILLABONGS = 3_000
TRAILS_CHECKED_FIRST = 10_000


def subtasks_of(problem: Problem) -> tuple[int, ...]:
    """Return the ids of all the subtasks that a valid input belongs to."""
    two_trees = problem.m == problem.n - 2
    conditions = {
        1: two_trees
        and _are_all_degrees_at_most(2, problem)
        and len({*problem.a, *problem.b}) == problem.n,
        2: two_trees and problem.n <= SUBTASK_2_BILLABONGS,
        3: two_trees,
        4: 2 * problem.m <= problem.n and _are_all_degrees_at_most(1, problem),
        5: problem.n <= SUBTASK_5_BILLABONGS,
        6: True,
    }
    return tuple(subtask for subtask, holds in conditions.items() if holds)


def _are_all_degrees_at_most(max_degree: int, problem: Problem) -> bool:
    """Return whether every vertex of the input's graph has at most `max_degree` edges."""
    degrees: Counter[int] = Counter()
    # A violation usually shows among the first trails, so check those before counting the rest.
    for part in (slice(TRAILS_CHECKED_FIRST), slice(TRAILS_CHECKED_FIRST, None)):
        degrees.update(chain(problem.a[part], problem.b[part]))
        if max(degrees.values(), default=0) > max_degree:
            return False
    return True


def parse_within_contest_limits(data: bytes) -> Forest:
    """Parse an input. Raise `InputError` if it breaks the IOI limits on N or on trail lengths."""
    forest = read_forest(data)
    problem = forest.problem
    numbers = [(0, "N", problem.n, CONTEST_BILLABONGS), (2, "L", problem.new_days, CONTEST_DAYS)]
    if problem.t:
        longest = max(problem.t)
        numbers.append((5 + 3 * problem.t.index(longest), "T", longest, CONTEST_DAYS))
    for position, name, value, bound in numbers:
        if value > bound:
            cause = f"{name} is {value}, above the contest's bound of {bound:,}"
            raise with_line_number(NumberError(position, cause), data)
    return forest


def parse_strict_contest_input(data: bytes) -> Forest:
    """Parse an input. Raise `InputError` if it breaks the IOI limits or the exact file format."""
    forest = parse_within_contest_limits(data)
    check_exact_format(data, forest.problem)
    return forest


def check_exact_format(data: bytes, problem: Problem) -> None:
    """Raise `InputError` unless the file `data` is formatted exactly like an official test.

    That means three numbers on each line, single spaces, LF line ends and no leading zeros.
    `problem` is the result of parsing `data`.
    """
    exact = problem.to_input_bytes()
    if data != exact:
        lines = zip_longest(data.splitlines(True), exact.splitlines(True))
        for number, (line, exact_line) in enumerate(lines, 1):
            if line != exact_line:
                raise InputError(f"line {number}: {_describe_format_error(line)}")


def _describe_format_error(line: bytes) -> str:
    if line.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")):
        return "starts with a byte-order mark; save it as plain ASCII"
    if b"\r" in line:
        return "ends in CR or CRLF, not LF; save the file with LF line ends"
    if not line.strip():
        return "a blank line is not allowed; remove it"
    if line.translate(None, b"0123456789 \n"):
        return "holds a tab or another character that is not a digit or a space"
    if len(line.split()) != 3:
        return "expected exactly three numbers on the line"
    if not line.endswith(b"\n"):
        return "no newline at the end of the file; add one"
    if line[:-1].split(b" ") != line.split():
        return "extra spaces are not allowed; use one space between numbers"
    return "a number has leading zeros; remove them"
