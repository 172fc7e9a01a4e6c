"""Grades a list of solutions: builds each one, runs it on the cases and computes its score."""

import contextlib
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial
from typing import Protocol

from grader.common.errors import CompileError, GraderError
from grader.common.progress import Progress
from grader.judge.builds import Builder
from grader.judge.read_write_lock import ReadWriteLock
from grader.judge.scheduler import Scheduler
from grader.judge.selection import CaseSelection
from grader.sandbox.workspace import Workspace
from grader.scoring.points import Score, compile_error_score
from grader.scoring.results import AttemptResult, NotGraded, SolutionResult
from grader.scoring.warnings import score_warnings_for
from grader.submissions.solutions import Solution, Submission
from grader.task.task import Task
from grader.tasktypes.task_type import Judge
from grader.verdicts.verdict import CaseResult


class GradingSession(Protocol):
    """The part of `Session` that `Grading` uses."""

    workspace: Workspace
    builder: Builder
    jobs: int

    @property
    def task(self) -> Task: ...

    def open_judge(self, submission: Submission) -> contextlib.AbstractContextManager[Judge]: ...

    def score_case_results(self, results: Mapping[int, CaseResult], unknown: Set[int]) -> Score: ...


class Grading:
    """Grades a list of solutions. `results[i]` is None until `attempts[i]` has been graded."""

    def __init__(
        self, session: GradingSession, attempts: Sequence[Solution], selection: CaseSelection
    ) -> None:
        self.session = session
        self.attempts = attempts
        self.selection = selection
        self.results: list[AttemptResult | None] = [None] * len(attempts)

    def grade_all_in_turn(self, progress: Progress) -> None:
        """Grade the solutions one by one. All are built first, so no compiler slows a timed run."""
        session = self.session
        builds = session.builder.build_all(session.task, self.attempts, session.jobs, progress)
        for index, build in enumerate(builds):
            on_case = partial(progress, self.attempts[index].name)
            self.results[index] = self.grade_attempt(index, build.result, session.jobs, on_case)

    def grade_attempt(
        self,
        index: int,
        build: Callable[[], Submission],
        jobs: int,
        on_case: Callable[[int, int], None],
        lock: ReadWriteLock | None = None,
    ) -> AttemptResult:
        """Build, run and score the solution `self.attempts[index]`.

        If several solutions are graded in parallel, `lock` lets one pause the rest to confirm a
        timeout.
        """
        session, name = self.session, self.attempts[index].name
        try:
            submission = build()
            open_judge = partial(session.open_judge, submission)
            scheduler = Scheduler(
                session.task, self.selection, open_judge, session.workspace, on_case, lock
            )
            try:
                scheduler.run_cases(jobs)
            except KeyboardInterrupt:
                with contextlib.suppress(GraderError):
                    if scheduler.get_results():
                        self.results[index] = self._make_solution_result(
                            name, submission, scheduler
                        )
                raise
            return self._make_solution_result(name, submission, scheduler)
        except CompileError as error:
            # Copy the error, so that the result does not keep its traceback alive.
            compile_error = CompileError(str(error), error.advice, error.toolchain)
            score = compile_error_score(session.task)
            return SolutionResult(name, score, compile_error=compile_error)
        except GraderError as failure:
            return NotGraded.from_error(name, failure)

    def _make_solution_result(
        self, name: str, submission: Submission, scheduler: Scheduler
    ) -> SolutionResult:
        cases = scheduler.get_results()
        score = self.session.score_case_results(cases, scheduler.find_undecided_cases())
        # Drop the lease, so that the cache may delete the build.
        program = submission.program and replace(submission.program, lease=None)
        result = SolutionResult(
            name, score, tuple(cases.values()), program, skipped=scheduler.count_skipped_cases()
        )
        return replace(result, score_warnings=score_warnings_for(result, self.session.task))
