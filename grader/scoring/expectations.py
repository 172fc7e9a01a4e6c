"""Checks that the task authors' solutions get the results that the authors expect.

A package states the expected result with a label, such as "accepted" or "time_limit_exceeded".
"""

from collections.abc import Sequence
from enum import IntEnum

from grader.common.frozen import frozen
from grader.common.text import join_few
from grader.scoring.results import SolutionResult
from grader.task.labels import AuthorSolution, Expectation, ExpectationLevel
from grader.task.task import Task

SCORE_TOLERANCE = 1e-4


class LabelMatch(IntEnum):
    """How well a solution's result matches its author's label, such as "wrong_answer".

    A higher value is a worse match. If a label makes several claims, the worst match counts.
    """

    UNLABELLED = 0
    AGREES = 1
    LOOSE = 2
    DISAGREES = 3


@frozen
class AuthorResult:
    """The result of a task author's solution, compared with the result that the author expects."""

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
class _ObservedOutcome:
    """The verdicts and score that a solution got on the cases that one expectation covers."""

    verdicts: dict[str, str]  # verdict names by place, such as {"subtask 2": "WA"}
    score: float
    checker_messages: Sequence[str] = ()


def _check_expectation(
    expectation: Expectation, result: SolutionResult, task: Task
) -> tuple[LabelMatch, str]:
    """Compare a result with one claim by the author, such as "TLE on subtask 3".

    Return how well they match, and an explanation if they disagree.
    """
    observed = _outcome_in_scope(expectation, result, task)
    if contradiction := _find_contradiction(expectation, observed):
        return LabelMatch.DISAGREES, f"labelled {expectation.word}, but {contradiction}"
    is_exact = expectation.expected.issuperset(observed.verdicts.values())
    return LabelMatch.AGREES if is_exact else LabelMatch.LOOSE, ""


def _outcome_in_scope(
    expectation: Expectation, result: SolutionResult, task: Task
) -> _ObservedOutcome:
    if expectation.level is ExpectationLevel.WHOLE:
        return _ObservedOutcome({"the whole task": result.points.verdict.name}, result.score)
    if expectation.level is ExpectationLevel.SUBTASKS:
        rows = [row for row in result.subtasks if row.subtask.id in expectation.scope]
        verdicts = {f"subtask {row.subtask.id}": row.verdict.name for row in rows if row.verdict}
        return _ObservedOutcome(verdicts, sum(row.earned for row in rows))
    return _outcome_on_cases({task.cases[index].name for index in expectation.scope}, result)


def _outcome_on_cases(case_names: set[str], result: SolutionResult) -> _ObservedOutcome:
    runs = [run for run in result.cases if run.case.name in case_names]
    verdicts = {run.case.name: run.verdict.name for run in runs}
    return _ObservedOutcome(verdicts, result.score, [run.checker_result.feedback for run in runs])


def _find_contradiction(expectation: Expectation, observed: _ObservedOutcome) -> str:
    """Say how a result differs from what the author expects, as in "got WA on 03", or return ""."""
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
