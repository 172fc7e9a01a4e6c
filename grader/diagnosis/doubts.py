"""Doubting a comparison that we assumed, by trying the authors' solution where another failed."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import replace

from grader.common.errors import CompileError, GraderError
from grader.judge.session import Session
from grader.languages.executable import Program
from grader.scoring.results import AttemptResult, SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import AuthorsSolution
from grader.task.cases import Case
from grader.task.labels import AuthorSolution
from grader.task.programs import Comparison
from grader.verdicts.verdict import CaseResult, Verdict

AUTHORS_TRIED = CASES_TRIED = 3


class Doubts:
    """Runs the authors' solution on the cases that others get wrong, once on each."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._verdicts: dict[tuple[str, str], Verdict | None] = {}

    def notes_on(self, failures: Sequence[CaseResult], program: Program | None) -> list[str]:
        """Return a note if the authors' solution is rejected where this one is."""
        task = self._session.task
        if not (isinstance(task.checker, Comparison) and task.checker.is_assumed):
            return []
        right = [each for each in task.authors if each.is_model or each.is_correct]
        authors = [each for each in right if not _is_same_source(each, program)][:AUTHORS_TRIED]
        wrong = [each.case for each in failures if each.verdict is Verdict.WA]
        for case in sorted(wrong, key=lambda each: each.size)[:CASES_TRIED]:
            author = next((each for each in authors if self._verdict(each, case)), None)
            if author and self._verdict(author, case) is Verdict.WA:
                return [
                    f"The authors' solution {author.name} fails {case.name} too, so the task"
                    " probably needs a checker, and this WA may be our fault."
                ]
        return []

    def _verdict(self, author: AuthorSolution, case: Case) -> Verdict | None:
        key = author.name, case.name
        if key not in self._verdicts:
            self._verdicts[key] = None
            with (
                contextlib.suppress(CompileError, GraderError),
                self._session.listener.progress() as progress,
            ):
                progress("Trying the authors' solution", 0, 1)
                submission = self._session.build(AuthorsSolution(author.name, author))
                self._verdicts[key] = self._session.run_captured(submission, case)[0].verdict
        return self._verdicts[key]

    def added_to(self, scoreboard: Scoreboard) -> Scoreboard:
        def noted(result: AttemptResult) -> AttemptResult:
            if not isinstance(result, SolutionResult):
                return result
            notes = self.notes_on(result.failures, result.program)
            return replace(result, score_warnings=(*result.score_warnings, *notes))

        return scoreboard.with_attempts(
            noted(each) for row in scoreboard.rows for each in row.attempts
        )


def _is_same_source(author: AuthorSolution, program: Program | None) -> bool:
    """Tell whether the user's own source lies in the download, and was taken for the authors'."""
    code = program.origin.code if program and program.origin else None
    return bool(
        code and code.is_users and os.path.realpath(code.main) == os.path.realpath(author.code.main)
    )
