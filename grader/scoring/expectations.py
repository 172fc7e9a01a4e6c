"""Checks that an author's solution gets the result that its label expects."""

from collections.abc import Sequence
from enum import IntEnum

from grader.common.frozen import frozen
from grader.common.text import listed
from grader.scoring.results import SolutionResult
from grader.task.labels import AuthorSolution, Expectation, Level
from grader.task.task import Task

SCORE_TOLERANCE = 1e-4


class Match(IntEnum):
    """How well a result matches a label. With several expectations, the worst match counts."""

    UNLABELLED = 0
    AGREES = 1
    LOOSE = 2
    DISAGREES = 3


@frozen
class AuthorResult:
    """The result of an author's solution, and how well the result matches its label."""

    author: AuthorSolution
    result: SolutionResult
    match: Match
    reasons: tuple[str, ...]  # how the result disagrees with the label
    words: dict[int, str]  # the label's word for each subtask, by subtask id


def compare_with_label(author: AuthorSolution, result: SolutionResult, task: Task) -> AuthorResult:
    on_subtasks = (
        expectation for expectation in author.expectations if expectation.level is Level.SUBTASKS
    )
    words = {
        number: expectation.word for expectation in on_subtasks for number in expectation.scope
    }
    if result.compile_error and author.expectations:
        first_error = str(result.compile_error).partition("\n")[0]
        return AuthorResult(
            author, result, Match.DISAGREES, (f"does not compile: {first_error}",), words
        )
    matches = [_check_expectation(expectation, result, task) for expectation in author.expectations]
    reasons = tuple(dict.fromkeys(reason for match, reason in matches if match is Match.DISAGREES))
    return AuthorResult(
        author,
        result,
        max((match for match, _ in matches), default=Match.UNLABELLED),
        reasons,
        words,
    )


@frozen
class _Observed:
    """The part of a result that one expectation is about."""

    verdicts: dict[str, str]  # verdict names by place, such as {"subtask 2": "WA"}
    score: float
    checker_messages: Sequence[str] = ()


def _check_expectation(
    expectation: Expectation, result: SolutionResult, task: Task
) -> tuple[Match, str]:
    """Return how well a result matches one expectation, and the reason if it disagrees."""
    observed = _observe(expectation, result, task)
    if contradiction := _find_contradiction(expectation, observed):
        return Match.DISAGREES, f"labelled {expectation.word}, but {contradiction}"
    is_exact = expectation.expected.issuperset(observed.verdicts.values())
    return Match.AGREES if is_exact else Match.LOOSE, ""


def _observe(expectation: Expectation, result: SolutionResult, task: Task) -> _Observed:
    if expectation.level is Level.WHOLE:
        return _Observed({"the whole task": result.points.verdict.name}, result.score)
    if expectation.level is Level.SUBTASKS:
        rows = [row for row in result.subtasks if row.subtask.id in expectation.scope]
        verdicts = {f"subtask {row.subtask.id}": row.verdict.name for row in rows if row.verdict}
        return _Observed(verdicts, sum(row.earned for row in rows))
    return _observe_cases({task.cases[index].name for index in expectation.scope}, result)


def _observe_cases(case_names: set[str], result: SolutionResult) -> _Observed:
    runs = [run for run in result.cases if run.case.name in case_names]
    verdicts = {run.case.name: run.verdict.name for run in runs}
    return _Observed(verdicts, result.score, [run.checker_result.feedback for run in runs])


def _find_contradiction(expectation: Expectation, observed: _Observed) -> str:
    """Return a phrase that says how a result contradicts an expectation, or "" if it does not."""
    verdicts = observed.verdicts
    forbidden = [
        f"{verdict} on {place}"
        for place, verdict in verdicts.items()
        if verdict not in expectation.permitted
    ]
    if forbidden:
        return f"got {listed(forbidden)}"
    if verdicts and expectation.required.isdisjoint(verdicts.values()):
        distinct_verdicts = " and ".join(dict.fromkeys(verdicts.values()))
        return f"got only {distinct_verdicts} on {listed(list(verdicts))}"
    if expectation.score:
        lowest, highest = expectation.score
        if not lowest - SCORE_TOLERANCE <= observed.score <= highest + SCORE_TOLERANCE:
            return f"scored {observed.score:g}"
    message = expectation.message
    if message and not any(message in feedback for feedback in observed.checker_messages):
        return "the checker never printed the expected message"
    return ""
