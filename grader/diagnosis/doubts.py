"""Warns that a WA may be undeserved, because the task seems to need a checker that we lack.

With no checker, we assume that an output must equal the answer file. If the task author's own
solution also gets WA on a case, that case probably has several correct outputs.
"""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace

from grader.common.errors import CompileError, GraderError
from grader.judge.session import Session
from grader.languages.executable import Program
from grader.scoring.results import AttemptResult, SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import PackagedSolution
from grader.task.cases import Case
from grader.task.labels import AuthorSolution
from grader.task.programs import Comparison
from grader.verdicts.verdict import CaseResult, Verdict

MAX_AUTHORS_TRIED = MAX_CASES_TRIED = 3


class MissingCheckerDetector:
    """Runs a task author's solution on cases that got WA. If it fails too, a checker is missing."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._verdicts: dict[tuple[str, str], Verdict | None] = {}

    def find_missing_checker_warnings(
        self, failures: Sequence[CaseResult], program: Program | None
    ) -> list[str]:
        """Return a warning if a task author's solution gets WA on a case where `program` got WA."""
        checker = self._session.task.checker
        if not (isinstance(checker, Comparison) and checker.is_assumed):
            return []
        authors = self._list_correct_author_solutions(program)
        wrong_cases = [failure.case for failure in failures if failure.verdict is Verdict.WA]
        for case in sorted(wrong_cases, key=lambda case: case.size)[:MAX_CASES_TRIED]:
            author = next(
                (author for author in authors if self._judge_author_solution(author, case)), None
            )
            if author and self._judge_author_solution(author, case) is Verdict.WA:
                return [
                    f"The authors' solution {author.name} fails {case.name} too, so the task"
                    " probably needs a checker, and this WA may be our fault."
                ]
        return []

    def _list_correct_author_solutions(self, program: Program | None) -> list[AuthorSolution]:
        """Return a few correct solutions from the task's package, other than `program` itself."""
        return [
            author
            for author in self._session.task.authors
            if (author.is_model or author.is_correct) and not _is_same_source(author, program)
        ][:MAX_AUTHORS_TRIED]

    def _judge_author_solution(self, author: AuthorSolution, case: Case) -> Verdict | None:
        """Judge a task author's solution on a case, only once. Return None if it cannot run."""
        key = author.name, case.name
        if key not in self._verdicts:
            self._verdicts[key] = None
            with (
                contextlib.suppress(CompileError, GraderError),
                self._session.listener.progress() as progress,
            ):
                progress("Trying the authors' solution", 0, 1)
                submission = self._session.build_solution(PackagedSolution(author.name, author))
                self._verdicts[key] = self._session.judge_case_with_transcript(submission, case)[
                    0
                ].verdict
        return self._verdicts[key]

    def add_warnings(self, scoreboard: Scoreboard) -> Scoreboard:
        """Return the scoreboard with a warning on each WA that a checker might have accepted."""

        def with_warnings(result: AttemptResult) -> AttemptResult:
            if not isinstance(result, SolutionResult):
                return result
            notes = self.find_missing_checker_warnings(result.failures, result.program)
            return replace(result, score_warnings=(*result.score_warnings, *notes))

        return scoreboard.with_attempts(
            with_warnings(attempt) for row in scoreboard.rows for attempt in row.attempts
        )


def _is_same_source(author: AuthorSolution, program: Program | None) -> bool:
    """Return whether `program` is the user's solution, built from `author`'s source file."""
    code = program.origin.code if program and program.origin else None
    return bool(
        code
        and code.is_contestant_code
        and os.path.realpath(code.main) == os.path.realpath(author.code.main)
    )
