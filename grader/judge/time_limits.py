"""Derives and caches the time limit of a task that states none, as its original tool would.

The limit is a multiple of the slowest run of the authors' solutions, so each timed run gives a
lower bound. A solution that stays well within that bound can be judged with no further timing.
"""

import contextlib
import json
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.progress import Listener
from grader.judge.read_write_lock import ReadWriteLock
from grader.judge.store import code_fingerprint, conditions_key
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

ERROR_PREFIX = "the package states no time limit, and"
NO_SOLUTION = f"{ERROR_PREFIX} has no accepted solution that builds here; use --time-limit"

# A function that judges solutions on the cases with the given indexes.
JudgeOn = Callable[[Sequence[Solution], frozenset[int]], Scoreboard]


class DerivedLimit:
    """Times the authors' solutions on demand, and derives the time limit from the runs so far."""

    def __init__(self, task: Task, workspace: Workspace, judge: JudgeOn, jobs: int) -> None:
        self._task = task
        self._workspace = workspace
        self._judge = judge
        self._jobs = jobs
        self._authors = _timed_authors(task)
        if not self._authors:
            raise GraderError(NO_SOLUTION)
        tools = [_toolchain_fingerprint(author, task) for author in self._authors]
        self._key = conditions_key(task, workspace, self._authors, tools)
        cached = workspace.cache("time-limits").load(self._key)
        # The slowest run as (seconds, solution name), the timed cases of each solution, and the
        # names of the solutions that have run successfully.
        slowest, timed, ran = json.loads(cached or b'[[0, ""], {}, []]')
        self._slowest: tuple[float, str] = tuple(slowest)
        self._timed: dict[str, list[int]] = timed
        self._ran: list[str] = ran

    def _untimed_cases(self, author: AuthorSolution) -> frozenset[int]:
        return author.timed_cases.difference(self._timed.get(author.name, ()))

    @property
    def _seconds(self) -> float:
        rule = self._task.time_rule
        assert rule
        steps: int = max(1, math.ceil(self._slowest[0] * rule.factor / rule.step))
        return round(steps * rule.step, 6)

    def task(self) -> Task:
        """Return the task with the current limit. It keeps `time_rule` if the limit can rise."""
        task, (slowest, name) = self._task, self._slowest
        assert task.time_rule
        if any(map(self._untimed_cases, self._authors)):
            origin = "a lower bound from the accepted solutions; no verdict needed the exact limit"
            return replace(
                task, limits=replace(task.limits, cpu_seconds=self._seconds, time_origin=origin)
            )
        correct = {author.name for author in self._authors if author.is_correct}
        if not self._ran or (correct and correct.isdisjoint(self._ran)):
            raise GraderError(NO_SOLUTION)
        origin = f"{task.time_rule.factor:g} times the {slowest:.2f} s of {name}, rounded up"
        limits = replace(task.limits, cpu_seconds=self._seconds, time_origin=origin)
        return replace(task, limits=limits, time_rule=None)

    def time_until_limit_rises(self, case: Case) -> None:
        """Time runs until the limit rises or is final. Start with `case`, and slow languages."""
        before = self._seconds
        cases_by_index = enumerate(self._task.cases)
        this_case = frozenset(index for index, other in cases_by_index if other.name == case.name)
        authors = sorted(self._authors, key=_rank_by_speed, reverse=True)
        # The time of a solution that is not labelled correct counts only if it finishes every case.
        correct = [author for author in authors if author.is_correct]
        for chosen, cases in ((correct, this_case), (authors, None)):
            for start in range(0, len(chosen), self._jobs):
                self._time_solutions(chosen[start : start + self._jobs], cases)
                if self._seconds > before:
                    return

    def finish_timing(self) -> list[SolutionResult]:
        """Time all the remaining runs. Return the results of the solutions that ran every case."""
        results = self._time_solutions(self._authors, None)
        return [result for result in results if len(result.cases) == len(self._task.cases)]

    def _time_solutions(
        self, authors: Sequence[AuthorSolution], only: frozenset[int] | None
    ) -> list[SolutionResult]:
        wanted = {
            author.name: self._untimed_cases(author)
            if only is None
            else self._untimed_cases(author) & only
            for author in authors
        }
        if not any(wanted.values()):
            return []
        results = []
        for cases in filter(None, dict.fromkeys(wanted.values())):
            batch = [author for author in authors if wanted[author.name] == cases]
            results += _timed_results(batch, cases, self._judge)
        if self._workspace.is_stopping:  # some runs were cancelled
            raise GraderError("interrupted")
        for name, cases in wanted.items():
            self._timed[name] = sorted(cases.union(self._timed.get(name, ())))
        for result in results:
            self._slowest = max(self._slowest, (result.most_cpu_seconds, result.name))
            self._ran = sorted({*self._ran, result.name})
        state = json.dumps([self._slowest, self._timed, self._ran])
        self._workspace.cache("time-limits").store(self._key, state.encode())
        return results


class RisingLimit:
    """Judges cases under a lower bound of the time limit, and raises the bound when necessary."""

    def __init__(self, derived: DerivedLimit, workspace: Workspace, listener: Listener) -> None:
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
        """Judge a case. While a higher limit could change the result, raise the limit and rerun."""
        while True:
            with self._lock.shared():
                tried = self.task
                result = judge_under(tried)(case)
            if could_change := could_change_with_higher_limit(result, tried):
                self._raise_limit(tried, case)
            if not could_change or tried.limits == self.task.limits:
                self.verdicts[result.verdict.name] += 1
                return result

    def _raise_limit(self, tried: Task, case: Case) -> None:
        if not self.task.time_rule:
            return
        with self._lock.exclusive():
            if self.task.limits != tried.limits or not self.task.time_rule:  # already raised
                return
            if self._workspace.is_stopping:
                raise GraderError("interrupted")
            so_far = ", ".join(f"{count:,} {name}" for name, count in self.verdicts.most_common())
            self._listener.announce(
                f"{f'Verdicts so far: {so_far}. ' if so_far else ''}Case {case.name} needs about"
                f" {tried.limits.cpu_seconds:g} s or more, so we are timing the accepted solutions"
                " to find the time limit. Use --time-limit to skip this."
            )
            self.derived.time_until_limit_rises(case)
            self.task = self.derived.task()


def could_change_with_higher_limit(result: CaseResult, task: Task) -> bool:
    """Return whether a higher time limit could change a verdict or its near-limit warning."""
    is_near = result.usage.cpu_seconds >= (1 - NEAR_LIMIT_MARGIN) * task.limits.cpu_seconds
    return is_near or result.verdict is Verdict.TLE


def _rank_by_speed(author: AuthorSolution) -> int:
    return max(map(languages_fastest_first().index, languages_for(author.code.main)), default=-1)


def _timed_authors(task: Task) -> list[AuthorSolution]:
    """Choose the authors' solutions to time.

    Skip those whose interpreter here is slower than the judge's, because they would inflate the
    limit. If that leaves no correct solution, skip none.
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


def _toolchain_fingerprint(author: AuthorSolution, task: Task) -> object:
    with contextlib.suppress(GraderError, OSError):  # such a solution is not timed anyway
        return code_fingerprint(author.code, task)
    return None


def _timed_results(
    authors: Sequence[AuthorSolution], cases: frozenset[int], judge: JudgeOn
) -> list[SolutionResult]:
    """Run the authors' solutions, and return the results that finished every case in time.

    Raise `GraderError` if a solution that is labelled correct times out or cannot be judged.
    """
    correct = {author.name for author in authors if author.is_correct}
    scoreboard = judge([PackagedSolution(author.name, author) for author in authors], cases)
    for failure in scoreboard.errors:
        if failure.name in correct and not failure.is_unsupported:
            raise GraderError(f"{ERROR_PREFIX} timing {failure.name} failed: {failure.cause}")
    results = []
    for result in scoreboard.results:
        has_finished = all(case.verdict is not Verdict.TLE for case in result.cases)
        if result.name in correct and not has_finished:
            raise GraderError(f"{ERROR_PREFIX} {result.name} does not finish", "use --time-limit")
        if result.cases and has_finished:  # otherwise its label is wrong, which verify reports
            results.append(result)
    return results
