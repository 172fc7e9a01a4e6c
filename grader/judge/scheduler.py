"""Runs one submission on a task's cases in parallel, and reruns some failures to confirm them."""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from grader.common.errors import MachineTooBusyError
from grader.judge.read_write_lock import ReadWriteLock
from grader.judge.selection import CaseSelection
from grader.sandbox.workspace import Workspace
from grader.system.measurement import retry_if_machine_too_busy
from grader.task.score_rules import KattisGroup, ScoreRule
from grader.task.task import Task
from grader.tasktypes.task_type import Judge
from grader.verdicts.verdict import CaseResult, Verdict

MAX_REPEATED_FAILURES = 3

Item = TypeVar("Item")


class Scheduler:
    """Decides which cases run, in what order, and which of them run again.

    `lock` is shared with the other solutions that are being graded at the same time, if any.
    """

    def __init__(
        self,
        task: Task,
        selection: CaseSelection,
        open_judge: Callable[[], contextlib.AbstractContextManager[Judge]],
        workspace: Workspace,
        progress: Callable[[int, int], None],
        lock: ReadWriteLock | None = None,
    ) -> None:
        self._has_other_solutions = lock is not None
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
        self._all_or_nothing = {
            subtask.id for subtask in task.subtasks if subtask.rule is not ScoreRule.SUM
        }
        # For each case, the chains that contain it. A chain maps case indexes to their positions.
        self._chains_by_case: list[list[dict[int, int]]] = [[] for _ in self._cases]
        for chain in _find_fail_fast_chains(task, self._order):
            positions = {index: position for position, index in reversed(list(enumerate(chain)))}
            for index in positions:
                self._chains_by_case[index].append(positions)

    def run_cases(self, jobs: int) -> None:
        self._progress(0, len(self._order))
        is_shared = self._has_other_solutions or min(jobs, len(self._order)) > 1
        # This repeats only if a TLE that caused cases to be skipped passes when it is run alone.
        while pending := self._list_pending_cases():
            with contextlib.suppress(MachineTooBusyError):  # our own jobs may be causing the load
                self._run_in_parallel(pending, jobs)
            timed_out = self._list_cases_with_verdict(Verdict.TLE) if is_shared else []
            repeated = (
                self._list_cases_with_verdict(Verdict.WA, Verdict.RE)
                if self._selection.repeats
                else []
            )
            if timed_out or repeated or self._list_pending_cases():
                with self._open_judge() as judge:
                    for index in self._list_pending_cases():
                        if self._is_case_needed(index):
                            self._run_case_alone(judge, index)
                    self._confirm_timeouts(judge, timed_out)
                    self._repeat_failures(judge, repeated[:MAX_REPEATED_FAILURES])

    def get_results(self) -> dict[int, CaseResult]:
        """Return the results so far, by case index, in the task's order."""
        # With fail-fast, drop the cases that only ran because another job had already started them.
        # The report is then the same for any number of jobs.
        indexes = (
            self._list_cases_with_verdict(*Verdict)
            if self._selection.fail_fast
            else sorted(self._results)
        )
        return {index: self._results[index] for index in indexes}

    def find_undecided_cases(self) -> set[int]:
        """Return the indexes of the cases that have not run and could still change the score."""
        return set(filter(self._is_case_needed, range(len(self._cases)))) - self._results.keys()

    def count_skipped_cases(self) -> int:
        """Count the cases that were skipped because their subtasks had already failed."""
        return len(set(self._order) - self.get_results().keys() - self.find_undecided_cases())

    def _is_case_needed(self, case_index: int) -> bool:
        """Return whether a case must still run.

        With fail-fast, a case is skipped once each of its subtasks is lost on an earlier case.
        """
        chains, failed = self._chains_by_case[case_index], tuple(self._failed)
        return not (self._fail_fast and chains) or any(
            all(positions.get(other, math.inf) >= positions[case_index] for other in failed)
            for positions in chains
        )

    def _list_pending_cases(self) -> list[int]:
        untried = (index for index in self._order if index not in self._results)
        return list(filter(self._is_case_needed, untried))

    def _list_cases_with_verdict(self, *verdicts: Verdict) -> list[int]:
        indexes = (index for index, case in self._results.items() if case.verdict in verdicts)
        return sorted(filter(self._is_case_needed, indexes))

    def _run_in_parallel(self, indexes: Sequence[int], jobs: int) -> None:
        """Run cases on several workers that share one queue. An error stops all the workers."""
        queue = deque(indexes)

        def worker(_: int) -> None:
            try:
                with self._open_judge() as judge:
                    for index in drain_queue(queue):
                        with self._lock.hold_shared():
                            if self._is_case_needed(index):
                                self._run_case(judge, index)
            finally:
                queue.clear()

        self._workspace.parallel_map(worker, range(min(jobs, len(indexes))), jobs)

    def _run_case(self, judge: Judge, case_index: int) -> None:
        case, is_rerun = self._cases[case_index], case_index in self._begun
        self._begun.add(case_index)
        result, earlier = judge(case), self._results.get(case_index)
        change = earlier.describe_difference(result) if earlier else ""
        self._results[case_index] = replace(result, ran_again=is_rerun, change=change)
        if result.passed:
            self._failed.discard(case_index)
        else:
            self._failed.add(case_index)
        if result.verdict is Verdict.TLE and not is_rerun:
            self._timeouts += 1
        if self._timeouts >= (self._selection.max_timeouts or math.inf):
            self._fail_fast = True
        self._progress(len(self._results), len(self._order))

    def _run_case_alone(self, judge: Judge, case_index: int) -> None:
        with self._lock.hold_exclusive():
            # A case that began but has no result was stopped once by a busy machine.
            if case_index in self._begun and case_index not in self._results:
                self._run_case(judge, case_index)
            else:
                retry_if_machine_too_busy(partial(self._run_case, judge, case_index))
        self._confirmed.add(case_index)

    def _confirm_timeouts(self, judge: Judge, timed_out: list[int]) -> None:
        """Rerun timed-out cases one at a time, because parallel jobs can slow a run down.

        To save time, a run that we had to kill is not repeated if all its subtasks are already lost
        to a confirmed timeout.
        """
        lost_subtasks: set[int] = set()
        for index in timed_out:
            subtasks = self._cases[index].subtasks
            cannot_matter = self._results[index].usage.stopped_for and lost_subtasks.issuperset(
                subtasks
            )
            if not (cannot_matter or index in self._confirmed):
                self._run_case_alone(judge, index)
            if self._results[index].verdict is Verdict.TLE:
                lost_subtasks.update(self._all_or_nothing.intersection(subtasks))

    def _repeat_failures(self, judge: Judge, indexes: list[int]) -> None:
        """Rerun failed cases to see whether the solution behaves differently each time.

        The first verdict still counts, as it would in a contest.
        """
        for index in indexes:
            first = self._results[index]
            with contextlib.suppress(MachineTooBusyError), self._lock.hold_shared():
                change = first.change or first.describe_difference(judge(first.case))
                self._results[index] = replace(first, change=change)


def drain_queue(queue: deque[Item]) -> Iterator[Item]:
    """Yield items from a queue until it is empty. Other threads may take from the same queue."""
    with contextlib.suppress(IndexError):
        while True:
            yield queue.popleft()


def _find_fail_fast_chains(task: Task, order: Sequence[int]) -> Iterator[list[int]]:
    """Yield lists of case indexes ("chains") in which one failure lets us skip the later cases.

    An all-or-nothing subtask is one chain. A case that earns points independently is a chain by
    itself, so every case is in at least one chain.
    """
    if task.scoring.tree:
        yield from _find_chains_in_kattis_group(task.scoring.tree.root)
        return
    order = list(dict.fromkeys([*order, *range(len(task.cases))]))
    for subtask in task.subtasks:
        members = [index for index in order if subtask.id in task.cases[index].subtasks]
        yield from ([index] for index in members) if subtask.rule is ScoreRule.SUM else [members]


def _find_chains_in_kattis_group(group: KattisGroup) -> Iterator[list[int]]:
    cases = [child for child in group.children if isinstance(child, int)]
    yield from [cases] if group.stops_at_rejection else ([index] for index in cases)
    for child in group.children:
        if isinstance(child, KattisGroup):
            yield from _find_chains_in_kattis_group(child)
