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
from grader.task.labels import AuthorSolution, Claim, Level
from grader.task.task import Task
from grader.text import listed

SCORE_TOLERANCE = 1e-4


class Fit(IntEnum):
    """How a result fits a label. The worst of a label's claims decides."""

    UNLABELLED = 0
    AGREES = 1
    LOOSE = 2
    DISAGREES = 3


@dataclass(frozen=True)
class Finding:
    """`reasons` say how it disagrees. `words` are its label's, by the id of the subtask."""

    author: AuthorSolution
    result: SolutionResult
    fit: Fit
    reasons: tuple[str, ...]
    words: dict[int, str]


@dataclass(frozen=True)
class Verification:
    """`findings` are in the order of the report's solutions."""

    report: Report
    findings: tuple[Finding, ...]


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
    for thrifty in (True, False):
        solutions = [
            AuthorsSolution(name, author)
            for name, author in authors.items()
            if name not in results and thrifty != _needs_every_case(author)
        ]
        report = grade(jury, solutions, jobs, progress, ONLY_THE_SCORE if thrifty else EVERY_CASE)
        results |= {result.name: result for result in report.solutions}
        not_graded += report.not_graded
    findings = tuple(
        _compare(authors[name], results[name], task) for name in authors if name in results
    )
    solved = tuple(finding.result for finding in findings)
    return Verification(replace(report, solutions=solved, not_graded=tuple(not_graded)), findings)


def _needs_every_case(author: AuthorSolution) -> bool:
    """Otherwise a subtask's first failure tells all that the label asks."""
    return any(claim.level is Level.CASES for claim in author.claims)


def _compare(author: AuthorSolution, result: SolutionResult, task: Task) -> Finding:
    on_subtasks = (claim for claim in author.claims if claim.level is Level.SUBTASKS)
    words = {number: claim.word for claim in on_subtasks for number in claim.scope}
    if result.compile_error and author.claims:
        first_error = str(result.compile_error).partition("\n")[0]
        return Finding(author, result, Fit.DISAGREES, (f"does not compile: {first_error}",), words)
    fits = [_check(claim, result, task) for claim in author.claims]
    reasons = tuple(dict.fromkeys(reason for fit, reason in fits if fit is Fit.DISAGREES))
    return Finding(
        author, result, max((fit for fit, _ in fits), default=Fit.UNLABELLED), reasons, words
    )


def _check(claim: Claim, result: SolutionResult, task: Task) -> tuple[Fit, str]:
    score, messages = result.score, []
    if claim.level is Level.WHOLE:
        seen = {"the whole": result.points.verdict.name}
    elif claim.level is Level.SUBTASKS:
        chosen = [each for each in result.subtasks if each.subtask.id in claim.scope]
        seen = {f"subtask {each.subtask.id}": each.verdict.name for each in chosen if each.verdict}
        score = sum(each.earned for each in chosen)
    else:
        names = {task.cases[index].name for index in claim.scope}
        cases = [each for each in result.cases if each.case.name in names]
        seen = {each.case.name: each.outcome.verdict.name for each in cases}
        messages = [each.outcome.ruling.feedback for each in cases]

    def contradiction(what: str) -> tuple[Fit, str]:
        return Fit.DISAGREES, f"labelled {claim.word}, but {what}"

    if forbidden := [
        f"{its} on {place}" for place, its in seen.items() if its not in claim.permitted
    ]:
        return contradiction(f"got {listed(forbidden)}")
    if seen and claim.required.isdisjoint(seen.values()):
        return contradiction(f"got only {_verdicts(list(seen.values()))} on {listed(list(seen))}")
    if (
        claim.score
        and not claim.score[0] - SCORE_TOLERANCE <= score <= claim.score[1] + SCORE_TOLERANCE
    ):
        return contradiction(f"scored {score:g}")
    if claim.message and not any(claim.message in message for message in messages):
        return contradiction("the checker never says so")
    return Fit.AGREES if claim.expected.issuperset(seen.values()) else Fit.LOOSE, ""


def _verdicts(names: Sequence[str]) -> str:
    return " and ".join(dict.fromkeys(names))
