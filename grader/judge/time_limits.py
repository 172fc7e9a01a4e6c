"""Computes and caches a time limit for a task whose package states none, as Kattis does.

The limit is a multiple of the slowest run of the authors' solutions. Timing them all is slow, but
the runs so far give a lower bound. A solution that stays well below that bound can be judged
without any more timing.
"""

import contextlib
import json
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.progress import ProgressListener
from grader.judge.read_write_lock import ReadWriteLock
from grader.judge.store import fingerprint_code, make_conditions_cache_key
from grader.languages import languages_fastest_first, languages_for
from grader.sandbox.workspace import Workspace
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import PackagedSolution, Solution
from grader.task.cases import Case
from grader.task.labels import AuthorSolution
from grader.task.task import Task
from grader.tasktypes.task_type import Judge
from grader.verdicts.verdict import NEAR_LIMIT_MARGIN, CaseResult, Verdict

ERROR_PREFIX = "the task states no time limit, and we cannot compute one because"
REMEDY = "set a limit with --time-limit"
NO_SOLUTION = f"{ERROR_PREFIX} it has no accepted solution that builds here; {REMEDY}"

# A function that judges solutions on the cases with the given indexes.
JudgeOn = Callable[[Sequence[Solution], frozenset[int]], Scoreboard]


class DerivedTimeLimit:
    """Computes a task's time limit from the running times of its authors' solutions.

    The solutions are timed only when needed. Until all are timed, the limit is a lower bound.
    """

    def __init__(self, task: Task, workspace: Workspace, judge: JudgeOn, jobs: int) -> None:
        self._task = task
        self._workspace = workspace
        self._judge = judge
        self._jobs = jobs
        self._authors = _choose_solutions_to_time(task)
        if not self._authors:
            raise GraderError(NO_SOLUTION)
        tools = [_fingerprint_author_solution(author, task) for author in self._authors]
        self._key = make_conditions_cache_key(task, workspace, self._authors, tools)
        cached = workspace.get_cache("time-limits").load(self._key)
        # The slowest run as (seconds, solution name), the timed cases of each solution, and the
        # names of the solutions that have run successfully.
        slowest, timed, ran = json.loads(cached or b'[[0, ""], {}, []]')
        self._slowest: tuple[float, str] = tuple(slowest)
        self._timed: dict[str, list[int]] = timed
        self._ran: list[str] = ran

    def _find_untimed_cases(self, author: AuthorSolution) -> frozenset[int]:
        return author.timed_cases.difference(self._timed.get(author.name, ()))

    @property
    def _limit_seconds(self) -> float:
        rule = self._task.time_rule
        assert rule
        steps: int = max(1, math.ceil(self._slowest[0] * rule.factor / rule.step))
        return round(steps * rule.step, 6)

    def task(self) -> Task:
        """Return the task with the time limit that the runs so far give.

        While some runs are not yet timed, the limit may still rise, and `time_rule` stays set.
        """
        task, (slowest, name) = self._task, self._slowest
        assert task.time_rule
        if any(map(self._find_untimed_cases, self._authors)):
            origin = "a lower bound from the accepted solutions; no verdict needed the exact limit"
            return replace(
                task,
                limits=replace(task.limits, cpu_seconds=self._limit_seconds, time_origin=origin),
            )
        correct = {author.name for author in self._authors if author.is_correct}
        if not self._ran or (correct and correct.isdisjoint(self._ran)):
            raise GraderError(NO_SOLUTION)
        origin = f"{task.time_rule.factor:g} times the {slowest:.2f} s of {name}, rounded up"
        limits = replace(task.limits, cpu_seconds=self._limit_seconds, time_origin=origin)
        return replace(task, limits=limits, time_rule=None)

    def time_until_limit_rises(self, case: Case) -> None:
        """Time more of the authors' solutions, until the limit rises or nothing is left to time.

        The runs most likely to raise the limit go first: those on `case`, and those in slow
        languages.
        """
        before = self._limit_seconds
        cases_by_index = enumerate(self._task.cases)
        this_case = frozenset(index for index, other in cases_by_index if other.name == case.name)
        authors = sorted(self._authors, key=_rank_language_slowness, reverse=True)
        # The time of a solution that is not labelled correct counts only if it finishes every case.
        correct = [author for author in authors if author.is_correct]
        for chosen, cases in ((correct, this_case), (authors, None)):
            for start in range(0, len(chosen), self._jobs):
                self._time_solutions(chosen[start : start + self._jobs], cases)
                if self._limit_seconds > before:
                    return

    def finish_timing(self) -> list[SolutionResult]:
        """Time all the remaining runs. Return the results of the solutions that ran every case."""
        results = self._time_solutions(self._authors, None)
        return [result for result in results if len(result.cases) == len(self._task.cases)]

    def _time_solutions(
        self, authors: Sequence[AuthorSolution], only_cases: frozenset[int] | None
    ) -> list[SolutionResult]:
        wanted = {
            author.name: self._find_untimed_cases(author)
            if only_cases is None
            else self._find_untimed_cases(author) & only_cases
            for author in authors
        }
        if not any(wanted.values()):
            return []
        results = []
        for cases in filter(None, dict.fromkeys(wanted.values())):
            batch = [author for author in authors if wanted[author.name] == cases]
            results += _run_author_solutions(batch, cases, self._judge)
        if self._workspace.is_stopping:  # some runs were cancelled
            raise GraderError("interrupted")
        for name, cases in wanted.items():
            self._timed[name] = sorted(cases.union(self._timed.get(name, ())))
        for result in results:
            self._slowest = max(self._slowest, (result.most_cpu_seconds, result.name))
            self._ran = sorted({*self._ran, result.name})
        state = json.dumps([self._slowest, self._timed, self._ran])
        self._workspace.get_cache("time-limits").store(self._key, state.encode())
        return results


class ProvisionalTimeLimit:
    """Judges cases under a provisional time limit, and raises it if a run comes close to it."""

    def __init__(
        self, derived: DerivedTimeLimit, workspace: Workspace, listener: ProgressListener
    ) -> None:
        self.derived = derived
        self.task = derived.task()  # with the current lower bound as its time limit
        self.verdicts = Counter[str]()  # counts so far, to show while the user waits
        self._workspace = workspace
        self._listener = listener
        self._lock = ReadWriteLock()  # shared by runs; exclusive while the authors are timed

    def finish_timing(self) -> list[SolutionResult]:
        results = self.derived.finish_timing()
        self.task = self.derived.task()
        return results

    def judge(self, case: Case, judge_under: Callable[[Task], Judge]) -> CaseResult:
        """Judge a case. If it times out or nearly does, try to raise the limit, and rerun it."""
        while True:
            with self._lock.hold_shared():
                tried = self.task
                result = judge_under(tried)(case)
            if could_change := could_change_with_higher_limit(result, tried):
                self._raise_limit(tried, case)
            if not could_change or tried.limits == self.task.limits:
                self.verdicts[result.verdict.name] += 1
                return result

    def _raise_limit(self, tried_task: Task, case: Case) -> None:
        if not self.task.time_rule:
            return
        with self._lock.hold_exclusive():
            # Another thread may have raised the limit while this one waited for the lock.
            if self.task.limits != tried_task.limits or not self.task.time_rule:
                return
            if self._workspace.is_stopping:
                raise GraderError("interrupted")
            so_far = ", ".join(f"{count:,} {name}" for name, count in self.verdicts.most_common())
            self._listener.announce(
                f"{f'Verdicts so far: {so_far}. ' if so_far else ''}Case {case.name} needs about"
                f" {tried_task.limits.cpu_seconds:g} s or more, so we are timing the accepted"
                " solutions to find the time limit. Use --time-limit to skip this."
            )
            self.derived.time_until_limit_rises(case)
            self.task = self.derived.task()


def could_change_with_higher_limit(result: CaseResult, task: Task) -> bool:
    """Return whether a run timed out or nearly did, so a higher limit could change its result."""
    is_near = result.usage.cpu_seconds >= (1 - NEAR_LIMIT_MARGIN) * task.limits.cpu_seconds
    return is_near or result.verdict is Verdict.TLE


def _rank_language_slowness(author: AuthorSolution) -> int:
    return max(map(languages_fastest_first().index, languages_for(author.code.main)), default=-1)


def _choose_solutions_to_time(task: Task) -> list[AuthorSolution]:
    """Choose which of the authors' solutions are timed to compute the time limit.

    A solution is skipped if it would run more slowly here than on the real judge (CPython instead
    of PyPy, say), because it would inflate the limit. If that leaves no correct solution, none is
    skipped.
    """
    timed = [author for author in task.authors if author.timed_cases]
    fair = [
        author
        for author in timed
        if all(
            language.is_as_fast_as_on_judge(task) for language in languages_for(author.code.main)
        )
    ]
    return fair if any(author.is_correct for author in fair) else timed


def _fingerprint_author_solution(author: AuthorSolution, task: Task) -> object:
    with contextlib.suppress(GraderError, OSError):  # such a solution is not timed anyway
        return fingerprint_code(author.code, task)
    return None


def _run_author_solutions(
    authors: Sequence[AuthorSolution], cases: frozenset[int], judge: JudgeOn
) -> list[SolutionResult]:
    """Run the authors' solutions on `cases`, and return the results that have no timeout.

    Raise `GraderError` if a solution that the authors call correct times out or cannot be judged.
    """
    correct = {author.name for author in authors if author.is_correct}
    scoreboard = judge([PackagedSolution(author.name, author) for author in authors], cases)
    for failure in scoreboard.errors:
        if failure.name in correct and not failure.is_unsupported:
            raise GraderError(
                f"{ERROR_PREFIX} timing {failure.name} failed: {failure.cause}", REMEDY
            )
    results = []
    for result in scoreboard.results:
        has_finished = all(case.verdict is not Verdict.TLE for case in result.cases)
        if result.name in correct and not has_finished:
            raise GraderError(
                f"{ERROR_PREFIX} the authors' solution {result.name} does not finish", REMEDY
            )
        if result.cases and has_finished:  # otherwise its label is wrong, which verify reports
            results.append(result)
    return results
