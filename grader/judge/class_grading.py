"""Grades a class's attempts in parallel, and reuses the stored results of unchanged attempts."""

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

# The fractions of an attempt's time that its build and its cases take, for the progress bar.
BUILD_SHARE, CASES_SHARE = 0.4, 0.55
# The smallest progress update, as a fraction of an attempt. The time estimate uses the last
# thousand updates, and those should cover many attempts.
PROGRESS_STEP = 0.1

Diagnoser = Callable[[Solution, SolutionResult], Diagnosis]


@frozen
class ClassOptions:
    """The options that apply only when a class is graded."""

    pick: Pick = Pick.SUBTASKS
    fresh: bool = False  # whether to ignore stored results
    diagnoser: Diagnoser | None = None  # called on each failed attempt


class ClassGrading:
    """Runs a `Grading` for a class. Each attempt is built in its turn, and stored when it ends."""

    def __init__(self, grading: Grading, options: ClassOptions, progress: Progress) -> None:
        self._grading = grading
        self._session = session = grading.session
        self._results = grading.results
        self._diagnoser = options.diagnoser
        self._progress = progress
        from grader.judge.store import Store

        self._store = Store(session.task, session.workspace, grading.selection, fresh=options.fresh)
        self._keys: dict[int, str] = {}
        self._stored_results: dict[int, SolutionResult] = {}
        self._shares_done: dict[int, float] = {}
        self._lock = ReadWriteLock()

    def run(self) -> None:
        for index in range(len(self._results)):
            self._load_stored(index)
        pending = [index for index, result in enumerate(self._results) if not result]
        if pending:
            session = self._session
            self._shares_done = dict.fromkeys(pending, 0)
            self._progress("Building", 0, len(pending))
            session.builder.build_all(session.task, [], session.jobs, self._progress)
            session.workspace.parallel_map(self._grade_and_diagnose, pending, session.jobs)

    def _load_stored(self, index: int) -> None:
        attempt = self._grading.attempts[index]
        try:
            self._keys[index] = self._store.key(attempt)
        except GraderError as failure:
            self._results[index] = NotGraded.from_error(attempt.name, failure)
            return
        if result := self._store.recall(self._keys[index]):
            self._stored_results[index] = result = replace(result, is_reused=True)
            if not self._lacks_diagnosis(result):
                self._results[index] = result

    def _lacks_diagnosis(self, result: SolutionResult) -> bool:
        return bool(self._diagnoser and result.failures and not result.diagnosis)

    def _grade_and_diagnose(self, index: int) -> None:
        """Grade and diagnose one attempt, skipping any step whose result is already stored."""
        result = self._stored_results.get(index) or self._grade(index)
        if self._diagnoser and isinstance(result, SolutionResult) and self._lacks_diagnosis(result):
            with self._lock.shared():
                diagnosis = self._diagnoser(self._grading.attempts[index], result)
            result = replace(result, diagnosis=diagnosis)
            self._store_result(index, result)
        if not self._session.workspace.is_stopping:  # otherwise the result is incomplete
            self._results[index] = result
            self._report_progress(index, 1)

    def _grade(self, index: int) -> AttemptResult:
        def build() -> Submission:
            with self._lock.shared():
                return self._session.builder.build(
                    self._grading.attempts[index], self._session.task
                )

        def on_case(done: int, total: int) -> None:
            self._report_progress(index, BUILD_SHARE + CASES_SHARE * done / total)

        # When fewer attempts than jobs remain, each attempt gets several jobs.
        jobs, remaining = self._session.jobs, len(self._results) - self._finished_count()
        lock = self._lock if min(jobs, remaining) > 1 else None
        result = self._grading.grade(index, build, max(1, jobs // remaining), on_case, lock)
        if isinstance(result, SolutionResult):  # a class's reports show no texts, which are large
            result = replace(result, cases=tuple(case.without_texts() for case in result.cases))
        self._store_result(index, result)
        return result

    def _store_result(self, index: int, result: AttemptResult) -> None:
        if isinstance(result, SolutionResult) and not self._session.workspace.is_stopping:
            self._store.keep(self._keys[index], result)

    def _finished_count(self) -> int:
        return sum(result is not None for result in self._results)

    def _report_progress(self, index: int, share: float) -> None:
        if share >= min(1, self._shares_done[index] + PROGRESS_STEP):
            self._shares_done[index] = share
            label = f"Graded {self._finished_count():,} of {len(self._results):,}"
            self._progress(label, sum(self._shares_done.values()), len(self._shares_done))
