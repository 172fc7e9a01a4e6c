"""Running one submission on a task's cases, side by side, and again where that is in doubt."""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from grader.common.errors import StarvedError
from grader.judge.read_write_lock import ReadWriteLock
from grader.judge.selection import Selection
from grader.sandbox.workspace import Workspace
from grader.system.measurement import retry_if_starved
from grader.task.score_rules import Group, Rule
from grader.task.task import Task
from grader.tasktypes.task_type import Judge
from grader.verdicts.verdict import CaseResult, Verdict

FAILURES_REPEATED = 3

Item = TypeVar("Item")


class Scheduler:
    """Decides which cases run, in what order, and which of them run again.

    `lock` is shared with the other solutions that are being graded at the same time, if any.
    """

    def __init__(
        self,
        task: Task,
        selection: Selection,
        open_judge: Callable[[], contextlib.AbstractContextManager[Judge]],
        workspace: Workspace,
        progress: Callable[[int, int], None],
        lock: ReadWriteLock | None = None,
    ) -> None:
        self._has_neighbours = lock is not None
        self._lock = lock or ReadWriteLock()
        self._cases = task.cases
        self._workspace = workspace
        self._open_judge = open_judge
        self._progress = progress
        self._selection = selection
        self._order = selection.order(self._cases)
        self._fail_fast = selection.fail_fast
        self._results: dict[int, CaseResult] = {}
        self._failed: set[int] = set()
        self._begun: set[int] = set()
        self._confirmed: set[int] = set()
        self._timeouts = 0
        self._all_or_nothing = {each.id for each in task.subtasks if each.rule is not Rule.SUM}
        self._places: list[list[dict[int, int]]] = [[] for _ in self._cases]
        for chain in _chains(task, self._order):
            places = {index: place for place, index in reversed(list(enumerate(chain)))}
            for index in places:
                self._places[index].append(places)

    def run(self, jobs: int) -> None:
        self._progress(0, len(self._order))
        is_shared = self._has_neighbours or min(jobs, len(self._order)) > 1
        while (
            pending := self._pending()
        ):  # again only if a TLE that had others skipped did not hold
            with contextlib.suppress(StarvedError):  # our own jobs may be part of the load
                self._run_side_by_side(pending, jobs)
            slow = self._with_verdict(Verdict.TLE) if is_shared else []
            repeated = self._with_verdict(Verdict.WA, Verdict.RE) if self._selection.repeats else []
            if slow or repeated or self._pending():
                with self._open_judge() as judge:
                    for index in self._pending():
                        if self._is_needed(index):
                            self._run_alone(judge, index)
                    self._confirm_timeouts(judge, slow)
                    self._repeat(judge, repeated[:FAILURES_REPEATED])

    def results(self) -> dict[int, CaseResult]:
        """Return the results so far, by the index of the case, in order."""
        # What a neighbour had begun before it was skipped is dropped, so that runs agree.
        kept = self._with_verdict(*Verdict) if self._selection.fail_fast else sorted(self._results)
        return {index: self._results[index] for index in kept}

    def unknown(self) -> set[int]:
        """Return the cases that have not run, though they might matter."""
        return set(filter(self._is_needed, range(len(self._cases)))) - self._results.keys()

    def skipped(self) -> int:
        """Count the chosen cases that were skipped because they could not matter."""
        return len(set(self._order) - self.results().keys() - self.unknown())

    def _is_needed(self, index: int) -> bool:
        chains, failed = self._places[index], tuple(self._failed)
        return not (self._fail_fast and chains) or any(
            all(places.get(other, math.inf) >= places[index] for other in failed)
            for places in chains
        )

    def _pending(self) -> list[int]:
        untried = (index for index in self._order if index not in self._results)
        return list(filter(self._is_needed, untried))

    def _with_verdict(self, *verdicts: Verdict) -> list[int]:
        found = (index for index, case in self._results.items() if case.verdict in verdicts)
        return sorted(filter(self._is_needed, found))

    def _run_side_by_side(self, indexes: Sequence[int], jobs: int) -> None:
        """Let each worker open a judge and take cases from one queue, until any worker fails."""
        queue = deque(indexes)

        def worker(_: int) -> None:
            try:
                with self._open_judge() as judge:
                    for index in drain(queue):
                        with self._lock.shared():
                            if self._is_needed(index):
                                self._run_case(judge, index)
            finally:
                queue.clear()

        self._workspace.parallel_map(worker, range(min(jobs, len(indexes))), jobs)

    def _run_case(self, judge: Judge, index: int) -> None:
        case, again = self._cases[index], index in self._begun
        self._begun.add(index)
        result, earlier = judge(case), self._results.get(index)
        change = earlier.change_in(result) if earlier else ""
        self._results[index] = replace(result, ran_again=again, change=change)
        if result.passed:
            self._failed.discard(index)
        else:
            self._failed.add(index)
        if result.verdict is Verdict.TLE and not again:
            self._timeouts += 1
        if self._timeouts >= (self._selection.max_timeouts or math.inf):
            self._fail_fast = True
        self._progress(len(self._results), len(self._order))

    def _run_alone(self, judge: Judge, index: int) -> None:
        with self._lock.exclusive():
            if index in self._begun and index not in self._results:  # it has been starved once
                self._run_case(judge, index)
            else:
                retry_if_starved(partial(self._run_case, judge, index))
        self._confirmed.add(index)

    def _confirm_timeouts(self, judge: Judge, slow: list[int]) -> None:
        """Run each close TLE again alone, since neighbours can slow a run down.

        One that had to be stopped runs again too, until each of its subtasks is lost to a confirmed
        one.
        """
        lost: set[int] = set()
        for index in slow:
            subtasks = self._cases[index].subtasks
            is_moot = self._results[index].usage.stopped_for and lost.issuperset(subtasks)
            if not (is_moot or index in self._confirmed):
                self._run_alone(judge, index)
            if self._results[index].verdict is Verdict.TLE:
                lost.update(self._all_or_nothing.intersection(subtasks))

    def _repeat(self, judge: Judge, indexes: list[int]) -> None:
        """Run failures again to see whether they repeat. As in a contest, the first one stands."""
        for index in indexes:
            first = self._results[index]
            with contextlib.suppress(StarvedError), self._lock.shared():
                change = first.change or first.change_in(judge(first.case))
                self._results[index] = replace(first, change=change)


def drain(queue: deque[Item]) -> Iterator[Item]:
    """Take items from a queue that other threads take from too."""
    with contextlib.suppress(IndexError):
        while True:
            yield queue.popleft()


def _chains(task: Task, order: Sequence[int]) -> Iterator[list[int]]:
    """Yield lists of cases in which none matters after one has failed. Each case is in some."""
    if task.scoring.tree:
        yield from _chains_in(task.scoring.tree.root)
        return
    order = list(dict.fromkeys([*order, *range(len(task.cases))]))
    for subtask in task.subtasks:
        members = [index for index in order if subtask.id in task.cases[index].subtasks]
        yield from ([index] for index in members) if subtask.rule is Rule.SUM else [members]


def _chains_in(group: Group) -> Iterator[list[int]]:
    cases = [child for child in group.children if isinstance(child, int)]
    yield from [cases] if group.stops_at_rejection else ([index] for index in cases)
    for child in group.children:
        if isinstance(child, Group):
            yield from _chains_in(child)
