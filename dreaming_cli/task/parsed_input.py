"""Converts between a `Problem` and the bytes that `grader` uses, without parsing twice."""

from dreaming_cli.forest import Forest
from dreaming_cli.problem import Problem
from dreaming_cli.reader import read_forest


class ParsedInput(bytes):
    """The text of a valid input, which also carries the `Problem` that it encodes."""

    problem: Problem


def to_input(problem: Problem) -> bytes:
    text = ParsedInput(problem.encode())
    text.problem = problem
    return text


def to_problem(text: bytes) -> Problem:
    return text.problem if isinstance(text, ParsedInput) else read_forest(text).problem


def to_forest(text: bytes) -> Forest:
    return Forest(text.problem) if isinstance(text, ParsedInput) else read_forest(text)
