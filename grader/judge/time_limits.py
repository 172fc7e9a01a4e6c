"""Finding a time limit that a task does not state, as its own tool does, and remembering it.

The limit is a multiple of the slowest run of the authors' solutions, so each timed run gives the
least that it can be. A solution that stays within that has its verdicts with no more timing.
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
from grader.languages import fastest_first, languages_for
from grader.sandbox.workspace import Workspace
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import AuthorsSolution, Solution
from grader.task.cases import Case
from grader.task.labels import AuthorSolution
from grader.task.task import Task
from grader.tasktypes.task_type import Judge
from grader.verdicts.verdict import MARGIN, CaseResult, Verdict

PROBLEM = "the package states no time limit, and"
NO_SOLUTION = f"{PROBLEM} has no accepted solution that builds here; give --time-limit"

# Judges solutions on the cases with these indexes.
JudgeOn = Callable[[Sequence[Solution], frozenset[int]], Scoreboard]


class DerivedLimit:
    """What is known so far of a task's time limit."""

    def __init__(self, task: Task, workspace: Workspace, judge: JudgeOn, jobs: int) -> None:
        self._task = task
        self._workspace = workspace
        self._judge = judge
        self._jobs = jobs
        self._authors = _timed_authors(task)
        if not self._authors:
            raise GraderError(NO_SOLUTION)
        tools = [_tools(author, task) for author in self._authors]
        self._key = conditions_key(task, workspace, self._authors, tools)
        kept = workspace.cache("time-limits").recall(self._key)
        # The slowest run with its author's name, the cases that each has run, and who ran at all.
        slowest, timed, ran = json.loads(kept or b'[[0, ""], {}, []]')
        self._slowest: tuple[float, str] = tuple(slowest)
        self._timed: dict[str, list[int]] = timed
        self._ran: list[str] = ran

    def _untimed(self, author: AuthorSolution) -> frozenset[int]:
        return author.timed_cases.difference(self._timed.get(author.name, ()))

    @property
    def _seconds(self) -> float:
        rule = self._task.time_rule
        assert rule
        steps: int = max(1, math.ceil(self._slowest[0] * rule.factor / rule.step))
        return round(steps * rule.step, 6)

    def task(self) -> Task:
        """Return the task with its limit. It keeps its `time_rule` while the limit may yet rise."""
        task, (slowest, name) = self._task, self._slowest
        assert task.time_rule
        if any(map(self._untimed, self._authors)):
            origin = "the least that the accepted solutions can make it; no verdict needed more"
            return replace(
                task, limits=replace(task.limits, cpu_seconds=self._seconds, time_origin=origin)
            )
        correct = {author.name for author in self._authors if author.is_correct}
        if not self._ran or (correct and correct.isdisjoint(self._ran)):
            raise GraderError(NO_SOLUTION)
        origin = f"{task.time_rule.factor:g} times the {slowest:.2f} s of {name}, rounded up"
        limits = replace(task.limits, cpu_seconds=self._seconds, time_origin=origin)
        return replace(task, limits=limits, time_rule=None)

    def raise_for(self, case: Case) -> None:
        """Time solutions until the limit rises or is certain: on this case first, and slow ones."""
        before = self._seconds
        own = frozenset(at for at, each in enumerate(self._task.cases) if each.name == case.name)
        authors = sorted(self._authors, key=_rank_by_speed, reverse=True)
        # Another's time counts only if it ends on every case.
        correct = [author for author in authors if author.is_correct]
        for chosen, cases in ((correct, own), (authors, None)):
            for start in range(0, len(chosen), self._jobs):
                self._time(chosen[start : start + self._jobs], cases)
                if self._seconds > before:
                    return

    def settle(self) -> list[SolutionResult]:
        """Time all that is left, and return the results of the solutions that ran every case."""
        results = self._time(self._authors, None)
        return [result for result in results if len(result.cases) == len(self._task.cases)]

    def _time(
        self, authors: Sequence[AuthorSolution], only: frozenset[int] | None
    ) -> list[SolutionResult]:
        wanted = {
            author.name: self._untimed(author) if only is None else self._untimed(author) & only
            for author in authors
        }
        if not any(wanted.values()):
            return []
        results = []
        for cases in filter(None, dict.fromkeys(wanted.values())):
            alike = [author for author in authors if wanted[author.name] == cases]
            results += _timed_results(alike, cases, self._judge)
        if self._workspace.is_stopping:  # so some were cut short
            raise GraderError("interrupted")
        for name, cases in wanted.items():
            self._timed[name] = sorted(cases.union(self._timed.get(name, ())))
        for result in results:
            self._slowest = max(self._slowest, (result.most_cpu_seconds, result.name))
            self._ran = sorted({*self._ran, result.name})
        state = json.dumps([self._slowest, self._timed, self._ran])
        self._workspace.cache("time-limits").keep(self._key, state.encode())
        return results


class RisingLimit:
    """Judges cases under a derived time limit, and raises the limit when a verdict needs that."""

    def __init__(self, derived: DerivedLimit, workspace: Workspace, listener: Listener) -> None:
        self.derived = derived
        self.task = derived.task()  # under the limit that is known so far
        self.verdicts = Counter[str]()  # of the current grading, to show during a wait
        self._workspace = workspace
        self._listener = listener
        self._lock = ReadWriteLock()  # runs share it, and the timing of the authors has it alone

    def settle(self) -> list[SolutionResult]:
        results = self.derived.settle()
        self.task = self.derived.task()
        return results

    def judge(self, case: Case, judge_under: Callable[[Task], Judge]) -> CaseResult:
        """Run a case under higher and higher limits, until no higher one could matter."""
        while True:
            with self._lock.shared():
                tried = self.task
                result = judge_under(tried)(case)
            if is_open := could_change_with_higher_limit(result, tried):
                self._raise(tried, case)
            if not is_open or tried.limits == self.task.limits:
                self.verdicts[result.verdict.name] += 1
                return result

    def _raise(self, tried: Task, case: Case) -> None:
        if not self.task.time_rule:
            return
        with self._lock.exclusive():
            if self.task.limits != tried.limits or not self.task.time_rule:  # another job did it
                return
            if self._workspace.is_stopping:
                raise GraderError("interrupted")
            so_far = ", ".join(f"{n:,} {name}" for name, n in self.verdicts.most_common())
            self._listener.announce(
                f"{f'So far: {so_far}. ' if so_far else ''}{case.name} needs about"
                f" {tried.limits.cpu_seconds:g} s or more, so we time the accepted solutions to"
                " find the limit. --time-limit skips this."
            )
            self.derived.raise_for(case)
            self.task = self.derived.task()


def could_change_with_higher_limit(result: CaseResult, task: Task) -> bool:
    """Tell whether a higher time limit could change a result, or the notes on it."""
    is_near = result.usage.cpu_seconds >= (1 - MARGIN) * task.limits.cpu_seconds
    return is_near or result.verdict is Verdict.TLE


def _rank_by_speed(author: AuthorSolution) -> int:
    return max(map(fastest_first().index, languages_for(author.code.main)), default=-1)


def _timed_authors(task: Task) -> list[AuthorSolution]:
    """Choose the solutions to time. One under a slower interpreter would inflate the limit."""
    timed = [author for author in task.authors if author.timed_cases]
    fair = [
        author
        for author in timed
        if all(each.is_as_fast_as_on_judge(task) for each in languages_for(author.code.main))
    ]
    return fair if any(author.is_correct for author in fair) else timed


def _tools(author: AuthorSolution, task: Task) -> object:
    with contextlib.suppress(GraderError, OSError):  # then it is not timed either
        return code_fingerprint(author.code, task)
    return None


def _timed_results(
    authors: Sequence[AuthorSolution], cases: frozenset[int], judge: JudgeOn
) -> list[SolutionResult]:
    """Return the results that a limit can rest on, or raise a `GraderError` that says why not."""
    correct = {author.name for author in authors if author.is_correct}
    scoreboard = judge([AuthorsSolution(each.name, each) for each in authors], cases)
    for failure in scoreboard.errors:
        if failure.name in correct and not failure.is_unsupported:
            raise GraderError(f"{PROBLEM} timing {failure.name} failed: {failure.cause}")
    results = []
    for result in scoreboard.results:
        ends = all(case.verdict is not Verdict.TLE for case in result.cases)
        if result.name in correct and not ends:
            raise GraderError(f"{PROBLEM} {result.name} does not end", "give --time-limit")
        if result.cases and ends:  # else its label is wrong, which verify will tell
            results.append(result)
    return results
