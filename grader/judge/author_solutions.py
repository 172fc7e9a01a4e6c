"""Judging the authors' solutions, to set them beside their labels."""

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.judge.selection import ONLY_THE_SCORE, Selection
from grader.judge.session import Session
from grader.sandbox.bubblewrap import Isolation
from grader.scoring.expectations import AuthorResult, compare_with_label
from grader.scoring.results import NotGraded
from grader.submissions.solutions import AuthorsSolution, one_row_each
from grader.task.labels import AuthorSolution, Level
from grader.task.task import Task

EVERY_CASE_ONCE = Selection(repeats=False)


@frozen
class Verification:
    """How the authors' solutions fared."""

    task: Task
    isolation: Isolation
    author_results: tuple[AuthorResult, ...]  # in the package's order
    not_graded: tuple[NotGraded, ...]

    @property
    def errors(self) -> list[NotGraded]:
        """Those that were not judged for a worse reason than a language that we lack."""
        return [each for each in self.not_graded if not each.is_unsupported]


def verify(session: Session) -> Verification:
    """Judge each of the authors' solutions on as few cases as its label allows."""
    authors = {author.name: author for author in session.task.authors}
    if not authors:
        raise GraderError("the package has no solutions of its authors", "try grade with your own")
    results = {each.name: each for each in session.derive_final_time_limit()}
    not_graded: list[NotGraded] = []
    for selection in (ONLY_THE_SCORE, EVERY_CASE_ONCE):
        solutions = [
            AuthorsSolution(name, author)
            for name, author in authors.items()
            if name not in results and _selection(author) is selection
        ]
        scoreboard = session.judge(one_row_each(solutions), selection)
        results |= {result.name: result for result in scoreboard.results}
        not_graded += scoreboard.errors
    if not results:
        raise GraderError(f"{not_graded[0].name}: {not_graded[0].cause}")
    compared = tuple(
        compare_with_label(author, results[name], session.task)
        for name, author in authors.items()
        if name in results
    )
    return Verification(session.task, session.workspace.isolation, compared, tuple(not_graded))


def _selection(author: AuthorSolution) -> Selection:
    """Run every case only if the label is about single cases. Else first failures tell all."""
    is_about_cases = any(each.level is Level.CASES for each in author.expectations)
    return EVERY_CASE_ONCE if is_about_cases else ONLY_THE_SCORE
