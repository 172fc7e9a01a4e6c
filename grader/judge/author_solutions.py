"""Checks that the solutions in a task's package get the results that their authors expect.

Each such solution has a label, such as "wrong_answer", that states its expected result.
"""

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.judge.selection import ONLY_THE_SCORE, CaseSelection
from grader.judge.session import Session
from grader.sandbox.bubblewrap import Isolation
from grader.scoring.expectations import AuthorResult, compare_with_label
from grader.scoring.results import NotGraded
from grader.submissions.solutions import PackagedSolution, as_participants
from grader.task.labels import AuthorSolution, ExpectationLevel
from grader.task.task import Task

EVERY_CASE_ONCE = CaseSelection(repeats=False)


@frozen
class Verification:
    """The outcome of `dreaming verify`: did each author's solution get its expected result?"""

    task: Task
    isolation: Isolation
    author_results: tuple[AuthorResult, ...]  # in the package's order
    not_graded: tuple[NotGraded, ...]

    @property
    def errors(self) -> list[NotGraded]:
        """Return the solutions that were not graded, except those in unsupported languages."""
        return [failure for failure in self.not_graded if not failure.is_unsupported]


def verify_author_solutions(session: Session) -> Verification:
    """Judge the task authors' solutions, and check each against a label like "wrong_answer"."""
    authors = {author.name: author for author in session.task.authors}
    if not authors:
        raise GraderError(
            "there is nothing to verify, because the task includes no solutions by its authors",
            "to test your own solution, use dreaming grade",
        )
    results = {result.name: result for result in session.derive_final_time_limit()}
    not_graded: list[NotGraded] = []
    for selection in (ONLY_THE_SCORE, EVERY_CASE_ONCE):
        solutions = [
            PackagedSolution(name, author)
            for name, author in authors.items()
            if name not in results and _select_cases_to_verify(author) is selection
        ]
        scoreboard = session.grade_participants(as_participants(solutions), selection)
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


def _select_cases_to_verify(author: AuthorSolution) -> CaseSelection:
    """Choose the cases to run to check that an author's solution gets its expected result.

    If the expectation is about individual cases, all must run. Otherwise, cases that cannot change
    the score may be skipped.
    """
    is_about_cases = any(claim.level is ExpectationLevel.CASES for claim in author.expectations)
    return EVERY_CASE_ONCE if is_about_cases else ONLY_THE_SCORE
