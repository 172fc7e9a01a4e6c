"""Setting the result of an author's solution beside what its label expects."""

from collections.abc import Sequence
from enum import IntEnum

from grader.common.frozen import frozen
from grader.common.text import listed
from grader.scoring.results import SolutionResult
from grader.task.labels import AuthorSolution, Expectation, Level
from grader.task.task import Task

SCORE_TOLERANCE = 1e-4


class Match(IntEnum):
    """How a result matches a label. The worst of a label's expectations decides."""

    UNLABELLED = 0
    AGREES = 1
    LOOSE = 2
    DISAGREES = 3


@frozen
class AuthorResult:
    """An author's solution with its result, and how that matches its label."""

    author: AuthorSolution
    result: SolutionResult
    match: Match
    reasons: tuple[str, ...]  # how the result disagrees with the label
    words: dict[int, str]  # the label's, by the id of the subtask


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
    matches = [_check(expectation, result, task) for expectation in author.expectations]
    reasons = tuple(dict.fromkeys(reason for match, reason in matches if match is Match.DISAGREES))
    return AuthorResult(
        author,
        result,
        max((match for match, _ in matches), default=Match.UNLABELLED),
        reasons,
        words,
    )


def _check(expectation: Expectation, result: SolutionResult, task: Task) -> tuple[Match, str]:
    score, messages = result.score, []
    if expectation.level is Level.WHOLE:
        seen = {"the whole": result.points.verdict.name}
    elif expectation.level is Level.SUBTASKS:
        chosen = [each for each in result.subtasks if each.subtask.id in expectation.scope]
        seen = {f"subtask {each.subtask.id}": each.verdict.name for each in chosen if each.verdict}
        score = sum(each.earned for each in chosen)
    else:
        names = {task.cases[index].name for index in expectation.scope}
        cases = [each for each in result.cases if each.case.name in names]
        seen = {each.case.name: each.verdict.name for each in cases}
        messages = [each.checker_result.feedback for each in cases]

    def contradiction(what: str) -> tuple[Match, str]:
        return Match.DISAGREES, f"labelled {expectation.word}, but {what}"

    if forbidden := [
        f"{its} on {place}" for place, its in seen.items() if its not in expectation.permitted
    ]:
        return contradiction(f"got {listed(forbidden)}")
    if seen and expectation.required.isdisjoint(seen.values()):
        return contradiction(f"got only {_verdicts(list(seen.values()))} on {listed(list(seen))}")
    if (
        expectation.score
        and not expectation.score[0] - SCORE_TOLERANCE
        <= score
        <= expectation.score[1] + SCORE_TOLERANCE
    ):
        return contradiction(f"scored {score:g}")
    if expectation.message and not any(expectation.message in message for message in messages):
        return contradiction("the checker never says so")
    return Match.AGREES if expectation.expected.issuperset(seen.values()) else Match.LOOSE, ""


def _verdicts(names: Sequence[str]) -> str:
    return " and ".join(dict.fromkeys(names))
