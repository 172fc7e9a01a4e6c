"""Setting the authors' solutions beside their labels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from grader.errors import GraderError
from grader.judge.grading import grade
from grader.judge.selection import EVERY_CASE, ONLY_THE_SCORE
from grader.judge.session import Jury
from grader.judge.time_limits import settle_time_limit
from grader.progress import Progress
from grader.scoring.results import NotGraded, Report, SolutionResult
from grader.submissions.solutions import AuthorsSolution
from grader.task.labels import AuthorSolution, Expectation, Level
from grader.task.task import Task
from grader.text import listed

SCORE_TOLERANCE = 1e-4


class Match(IntEnum):
    """How a result fits a label. The worst of a label's claims decides."""

    UNLABELLED = 0
    AGREES = 1
    LOOSE = 2
    DISAGREES = 3


@dataclass(frozen=True)
class AuthorResult:
    """`reasons` say how it disagrees. `words` are its label's, by the id of the subtask."""

    author: AuthorSolution
    result: SolutionResult
    match: Match
    reasons: tuple[str, ...]
    words: dict[int, str]


@dataclass(frozen=True)
class Verification:
    """`author_results` are in the order of the report's solutions."""

    report: Report
    author_results: tuple[AuthorResult, ...]


def verify(jury: Jury, jobs: int, progress: Progress) -> Verification:
    authors = {author.name: author for author in jury.task.authors}
    if not authors:
        raise GraderError("the package has no solutions of its authors; try grade with your own")
    jury, timed = settle_time_limit(jury, jobs, progress)
    task = jury.task
    results = {
        result.name: result for result in timed if not _needs_every_case(authors[result.name])
    }
    not_graded: list[NotGraded] = []
    for fail_fast in (True, False):
        solutions = [
            AuthorsSolution(name, author)
            for name, author in authors.items()
            if name not in results and fail_fast != _needs_every_case(author)
        ]
        report = grade(jury, solutions, jobs, progress, ONLY_THE_SCORE if fail_fast else EVERY_CASE)
        results |= {result.name: result for result in report.solutions}
        not_graded += report.not_graded
    author_results = tuple(
        _compare(authors[name], results[name], task) for name in authors if name in results
    )
    solved = tuple(checked.result for checked in author_results)
    return Verification(
        replace(report, solutions=solved, not_graded=tuple(not_graded)), author_results
    )


def _needs_every_case(author: AuthorSolution) -> bool:
    """Otherwise a subtask's first failure tells all that the label asks."""
    return any(expectation.level is Level.CASES for expectation in author.expectations)


def _compare(author: AuthorSolution, result: SolutionResult, task: Task) -> AuthorResult:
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
