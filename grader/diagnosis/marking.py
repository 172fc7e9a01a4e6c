"""Grading a class's attempts: many side by side, and none twice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from grader.diagnosis.diagnoser import Diagnosis, Looker
from grader.errors import CompileError, GraderError
from grader.judge.grading import result_of
from grader.judge.read_write_lock import ReadWriteLock
from grader.judge.scheduler import Scheduler
from grader.judge.selection import Selection
from grader.judge.session import Jury
from grader.judge.store import Store
from grader.progress import Progress
from grader.scoring.points import unbuilt_score
from grader.scoring.results import NotGraded, SolutionResult
from grader.submissions.solutions import Solution

INSIGHT = "-insight"
# The parts of an attempt's time, for the progress bar.
BUILD_SHARE, CASES_SHARE = 0.4, 0.55
# The estimate rests on the last thousand steps, which should span many attempts.
STEP = 0.1


@dataclass(frozen=True)
class Mark:
    result: SolutionResult | NotGraded
    is_reused: bool = False
    diagnosis: Diagnosis | None = None


class Marking:
    """`marks` are by the attempt's index, and fill up as it runs.

    With a `looker`, each failed attempt gets an insight too.
    """

    def __init__(
        self,
        jury: Jury,
        attempts: Sequence[Solution],
        selection: Selection,
        store: Store,
        looker: Looker | None,
    ) -> None:
        self._looker = looker
        self._recalled: dict[int, SolutionResult] = {}
        self._jury = jury
        self._attempts = attempts
        self._selection = selection
        self._store = store
        self._keys: dict[int, str] = {}
        self._shares: dict[int, float] = {}
        self._lock = ReadWriteLock()
        self.marks: dict[int, Mark] = {}

    def run(self, jobs: int, progress: Progress) -> None:
        for index, attempt in enumerate(self._attempts):
            try:
                self._keys[index] = self._store.key(attempt)
            except GraderError as failure:
                self.marks[index] = Mark(NotGraded.because(attempt.name, failure))
            else:
                self._recall(index)
        pending = [index for index in self._keys if index not in self.marks]
        if not pending:
            return

        def advance(index: int, share: float) -> None:
            if share < min(1, self._shares.get(index, 0) + STEP):
                return
            self._shares[index] = share
            label = f"Graded {len(self.marks):,} of {len(self._attempts):,}"
            progress(label, sum(list(self._shares.values())), len(pending))

        def mark(index: int) -> None:
            # A few attempts share all the jobs between them.
            left = len(self._attempts) - len(self.marks)
            self._mark(index, max(1, jobs // left), min(jobs, left) > 1, partial(advance, index))

        jury = self._jury
        progress("Building", 0, len(pending))
        jury.workspace.parallel_map(jury.build, jury.unbuilt_roles(), jobs)
        jury.workspace.parallel_map(mark, pending, jobs)

    def _recall(self, index: int) -> None:
        if isinstance(result := self._store.recall(self._keys[index]), SolutionResult):
            self._recalled[index] = result
            diagnosis = self._store.recall(self._keys[index] + INSIGHT)
            if isinstance(diagnosis, Diagnosis):
                self.marks[index] = Mark(result, True, diagnosis)
            elif not (self._looker and result.failures):
                self.marks[index] = Mark(result, True)

    def _mark(self, index: int, jobs: int, crowded: bool, advance: Callable[[float], None]) -> None:
        attempt, key, workspace = self._attempts[index], self._keys[index], self._jury.workspace
        result, diagnosis = self._recalled.get(index), None
        try:
            if not result:
                result = self._grade(attempt, jobs, self._lock if crowded else None, advance)
                self._store.keep(key, result)
        except GraderError as failure:
            mark = Mark(NotGraded.because(attempt.name, failure))
        else:
            if self._looker and result.failures:
                with self._lock.shared():
                    diagnosis = self._looker(attempt, result)
            mark = Mark(result, index in self._recalled, diagnosis)
        if not workspace.is_stopping:  # else it was cut short
            if diagnosis:
                self._store.keep(key + INSIGHT, diagnosis)
            self.marks[index] = mark
            advance(1)

    def _grade(
        self,
        attempt: Solution,
        jobs: int,
        lock: ReadWriteLock | None,
        advance: Callable[[float], None],
    ) -> SolutionResult:
        def on_case(done: int, total: int) -> None:
            advance(BUILD_SHARE + CASES_SHARE * done / total)

        jury = self._jury
        try:
            with self._lock.shared():
                submission = attempt.prepare(jury.task, jury.workspace)
        except CompileError as error:
            kept = CompileError(str(error), error.advice, error.toolchain)  # without its frames
            return SolutionResult(attempt.name, unbuilt_score(jury.task), compile_error=kept)
        scheduler = Scheduler(jury, submission, self._selection, on_case, lock)
        scheduler.run(jobs)
        result = result_of(jury, attempt.name, submission, scheduler)
        # Let go of its build, so that the cache may drop it.
        return replace(result, program=result.program and replace(result.program, lease=None))
