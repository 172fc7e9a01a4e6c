"""Converts between a parsed Dreaming input (`Problem`) and its text, which `grader` works with.

The text remembers the `Problem` that it came from, so converting it back needs no parsing.
"""

from dreaming_cli.forest import Forest
from dreaming_cli.problem import Problem
from dreaming_cli.reader import read_forest


class ParsedInput(bytes):
    """The bytes of a valid input, with the parsed form attached so that it is not parsed again."""

    problem: Problem


def problem_to_input_bytes(problem: Problem) -> bytes:
    text = ParsedInput(problem.to_input_bytes())
    text.problem = problem
    return text


def input_bytes_to_problem(text: bytes) -> Problem:
    return text.problem if isinstance(text, ParsedInput) else read_forest(text).problem


def input_bytes_to_forest(text: bytes) -> Forest:
    return Forest(text.problem) if isinstance(text, ParsedInput) else read_forest(text)
