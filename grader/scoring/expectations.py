"""Checks that an author's solution gets the result that its label expects."""

from collections.abc import Sequence
from enum import IntEnum

from grader.common.frozen import frozen
from grader.common.text import join_few
from grader.scoring.results import SolutionResult
from grader.task.labels import AuthorSolution, Expectation, ExpectationLevel
from grader.task.task import Task

SCORE_TOLERANCE = 1e-4


class LabelMatch(IntEnum):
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
    match: LabelMatch
    reasons: tuple[str, ...]  # how the result disagrees with the label
    words: dict[int, str]  # the label's word for each subtask, by subtask id


def compare_with_label(author: AuthorSolution, result: SolutionResult, task: Task) -> AuthorResult:
    on_subtasks = (
        expectation
        for expectation in author.expectations
        if expectation.level is ExpectationLevel.SUBTASKS
    )
    words = {
        number: expectation.word for expectation in on_subtasks for number in expectation.scope
    }
    if result.compile_error and author.expectations:
        first_error = str(result.compile_error).partition("\n")[0]
        return AuthorResult(
            author, result, LabelMatch.DISAGREES, (f"does not compile: {first_error}",), words
        )
    matches = [_check_expectation(expectation, result, task) for expectation in author.expectations]
    reasons = tuple(
        dict.fromkeys(reason for match, reason in matches if match is LabelMatch.DISAGREES)
    )
    return AuthorResult(
        author,
        result,
        max((match for match, _ in matches), default=LabelMatch.UNLABELLED),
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
) -> tuple[LabelMatch, str]:
    """Return how well a result matches one expectation, and the reason if it disagrees."""
    observed = _observe(expectation, result, task)
    if contradiction := _find_contradiction(expectation, observed):
        return LabelMatch.DISAGREES, f"labelled {expectation.word}, but {contradiction}"
    is_exact = expectation.expected.issuperset(observed.verdicts.values())
    return LabelMatch.AGREES if is_exact else LabelMatch.LOOSE, ""


def _observe(expectation: Expectation, result: SolutionResult, task: Task) -> _Observed:
    if expectation.level is ExpectationLevel.WHOLE:
        return _Observed({"the whole task": result.points.verdict.name}, result.score)
    if expectation.level is ExpectationLevel.SUBTASKS:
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
        return f"got {join_few(forbidden)}"
    if verdicts and expectation.required.isdisjoint(verdicts.values()):
        distinct_verdicts = " and ".join(dict.fromkeys(verdicts.values()))
        return f"got only {distinct_verdicts} on {join_few(list(verdicts))}"
    if expectation.score:
        lowest, highest = expectation.score
        if not lowest - SCORE_TOLERANCE <= observed.score <= highest + SCORE_TOLERANCE:
            return f"scored {observed.score:g}"
    message = expectation.message
    if message and not any(message in feedback for feedback in observed.checker_messages):
        return "the checker never printed the expected message"
    return ""
