"""Grades students' submissions in parallel, and reuses the cached results of unchanged ones."""

from collections.abc import Callable
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.progress import Progress
from grader.judge.grading import Grading
from grader.judge.read_write_lock import ReadWriteLock
from grader.scoring.results import AttemptResult, Diagnosis, NotGraded, SolutionResult
from grader.scoring.scoreboard import Pick
from grader.submissions.solutions import Solution, Submission

# The fractions of a submission's time that its build and its cases take, for the progress bar.
BUILD_SHARE, CASES_SHARE = 0.4, 0.55
# The smallest progress update, as a fraction of a submission. The time estimate uses the last
# thousand updates, and those should cover many submissions.
PROGRESS_STEP = 0.1

Diagnoser = Callable[[Solution, SolutionResult], Diagnosis]


@frozen
class ClassOptions:
    """The options that apply only when a class of students is graded."""

    pick: Pick = Pick.SUBTASKS
    fresh: bool = False  # whether to ignore stored results
    diagnoser: Diagnoser | None = None  # called on each failed attempt
    flags: str = ""  # the coach's compiler flags, for every student's C and C++


class ClassGrading:
    """Grades all the submissions of a class of students, several at a time.

    Each submission is built just before it runs. Its result is cached as soon as it is known, so an
    interrupted command loses little work.
    """

    def __init__(self, grading: Grading, options: ClassOptions, progress: Progress) -> None:
        self._grading = grading
        self._session = session = grading.session
        self._results = grading.results
        self._diagnoser = options.diagnoser
        self._progress = progress
        from grader.judge.store import VerdictStore

        self._store = VerdictStore(
            session.task, session.workspace, grading.selection, fresh=options.fresh
        )
        self._keys: dict[int, str] = {}
        self._stored_results: dict[int, SolutionResult] = {}
        self._fractions_done: dict[int, float] = {}
        self._lock = ReadWriteLock()

    def grade_all_attempts(self) -> None:
        for index in range(len(self._results)):
            self._load_cached_result(index)
        pending = [index for index, result in enumerate(self._results) if not result]
        if pending:
            session = self._session
            self._fractions_done = dict.fromkeys(pending, 0)
            self._progress("Building", 0, len(pending))
            session.builder.build_all(session.task, [], session.jobs, self._progress)
            session.workspace.parallel_map(self._grade_and_diagnose, pending, session.jobs)

    def _load_cached_result(self, attempt_index: int) -> None:
        attempt = self._grading.attempts[attempt_index]
        try:
            self._keys[attempt_index] = self._store.cache_key_for(attempt)
        except GraderError as failure:
            self._results[attempt_index] = NotGraded.from_error(attempt.name, failure)
            return
        if result := self._store.load_result(self._keys[attempt_index]):
            self._stored_results[attempt_index] = result = replace(result, is_reused=True)
            if not self._lacks_diagnosis(result):
                self._results[attempt_index] = result

    def _lacks_diagnosis(self, result: SolutionResult) -> bool:
        return bool(self._diagnoser and result.failures and not result.diagnosis)

    def _grade_and_diagnose(self, attempt_index: int) -> None:
        """Grade one submission and, if it fails, look for the bug. Skip any step that is cached."""
        result = self._stored_results.get(attempt_index) or self._build_and_grade(attempt_index)
        if self._diagnoser and isinstance(result, SolutionResult) and self._lacks_diagnosis(result):
            with self._lock.hold_shared():
                diagnosis = self._diagnoser(self._grading.attempts[attempt_index], result)
            result = replace(result, diagnosis=diagnosis)
            self._store_result(attempt_index, result)
        if not self._session.workspace.is_stopping:  # otherwise the result is incomplete
            self._results[attempt_index] = result
            self._report_progress(attempt_index, 1)

    def _build_and_grade(self, attempt_index: int) -> AttemptResult:
        def build() -> Submission:
            with self._lock.hold_shared():
                return self._session.builder.build(
                    self._grading.attempts[attempt_index], self._session.task
                )

        def on_case(done: int, total: int) -> None:
            self._report_progress(attempt_index, BUILD_SHARE + CASES_SHARE * done / total)

        # When fewer attempts than jobs remain, each attempt gets several jobs.
        jobs, remaining = self._session.jobs, len(self._results) - self._count_finished_attempts()
        lock = self._lock if min(jobs, remaining) > 1 else None
        result = self._grading.grade_attempt(
            attempt_index, build, max(1, jobs // remaining), on_case, lock
        )
        if isinstance(result, SolutionResult):  # outputs are large, and are never shown for a class
            result = replace(
                result, cases=tuple(case.without_captured_output() for case in result.cases)
            )
        self._store_result(attempt_index, result)
        return result

    def _store_result(self, attempt_index: int, result: AttemptResult) -> None:
        if isinstance(result, SolutionResult) and not self._session.workspace.is_stopping:
            self._store.save_result(self._keys[attempt_index], result)

    def _count_finished_attempts(self) -> int:
        return sum(result is not None for result in self._results)

    def _report_progress(self, attempt_index: int, fraction_done: float) -> None:
        if fraction_done >= min(1, self._fractions_done[attempt_index] + PROGRESS_STEP):
            self._fractions_done[attempt_index] = fraction_done
            label = f"Graded {self._count_finished_attempts():,} of {len(self._results):,}"
            self._progress(label, sum(self._fractions_done.values()), len(self._fractions_done))
