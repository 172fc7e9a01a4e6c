"""Which of a task's cases to run, and in what order."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import listed
from grader.scoring.results import SolutionResult
from grader.task.cases import Case
from grader.task.score_rules import Subtask
from grader.task.task import Task

TIMEOUTS_WAITED_FOR = 3


@frozen
class Selection:
    """Which cases run."""

    chosen: frozenset[int] | None = None  # the cases' indexes, or None for all
    first: frozenset[str] = frozenset()  # the names of the cases to start with
    fail_fast: bool = False  # whether to skip the cases that can no longer change a score
    max_timeouts: int | None = None  # after so many timeouts, `fail_fast` holds
    repeats: bool = True  # whether a few failures run twice, to show instability

    def order(self, cases: Sequence[Case]) -> list[int]:
        chosen = sorted(range(len(cases)) if self.chosen is None else self.chosen)
        return sorted(chosen, key=lambda index: cases[index].name not in self.first)

    def with_failures_first(self, results: Sequence[SolutionResult]) -> "Selection":
        """Start with the cases that these results fail. If none of them ran, change nothing."""
        if not any(result.cases for result in results):
            return self
        failed = (failure.case.name for result in results for failure in result.failures)
        return replace(self, first=frozenset(failed))


EVERY_CASE = Selection()
ONLY_THE_SCORE = Selection(fail_fast=True, repeats=False)


def select_cases(
    chosen: frozenset[int],
    *,
    fail_fast: bool,
    run_all: bool,
    is_waited_for: bool,
    is_watching: bool,
) -> Selection:
    """Decide what `grade` may skip. It gives up on timeouts only if a person is waiting."""
    if run_all or not is_waited_for:
        return Selection(chosen, fail_fast=fail_fast)
    return Selection(chosen, fail_fast=fail_fast or is_watching, max_timeouts=TIMEOUTS_WAITED_FOR)


def find_subtask(task: Task, number: int) -> Subtask:
    for subtask in task.subtasks:
        if subtask.id == number:
            return subtask
    numbers = listed([str(each.id) for each in task.subtasks], 20)
    remedy = f"choose from {numbers}" if numbers else "name its package with --tests"
    raise GraderError(f"there is no subtask {number}", remedy)


def choose_cases(task: Task, subtasks: Collection[int], globs: Sequence[str]) -> frozenset[int]:
    """Find the cases in one of `subtasks` that match one of `globs`. An empty filter takes all."""
    wanted = {
        each for number in subtasks for each in (number, *find_subtask(task, number).requires)
    }
    pool = [
        index
        for index, case in enumerate(task.cases)
        if not wanted or wanted.intersection(case.subtasks)
    ]
    among = f" of subtask {listed([str(each) for each in subtasks])}" if subtasks else ""
    if not pool:
        raise GraderError(f"there is no case{among}", "leave out --subtask")
    chosen = set() if globs else set(pool)
    for glob in globs:
        found = {index for index in pool if matches(task.cases[index], glob)}
        if not found:
            example = task.cases[pool[0]].name
            raise GraderError(f"no case{among} matches {glob!r}", f"they have names like {example}")
        chosen |= found
    return frozenset(chosen)


def matches(case: Case, glob: str) -> bool:
    """Tell whether a glob matches the case, or is the path of its input."""
    return glob == case.location or case.matches(glob)


def refuse_absent_cases(task: Task, chosen: Iterable[Case]) -> None:
    """Raise `GraderError` if a chosen case lacks a file, and name the subtasks that lack none."""
    absent = [case for case in chosen if case.absence]
    if not absent:
        return
    broken = {number for case in task.cases if case.absence for number in case.subtasks}
    whole = [
        f"--subtask {subtask.id}"
        for subtask in task.subtasks
        if subtask.points and broken.isdisjoint((subtask.id, *subtask.requires))
    ]
    more = f". In all, {len(absent):,} cases lack a file" if len(absent) > 1 else ""
    rest = f". To judge the complete subtasks, add {' '.join(whole)}" if whole else ""
    raise GraderError(absent[0].absence + more + rest)
