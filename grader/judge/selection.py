"""Chooses which of a task's cases to run, and in what order."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import join_few
from grader.scoring.results import SolutionResult
from grader.task.cases import Case
from grader.task.score_rules import Subtask
from grader.task.task import Task

# If a person is waiting for the report, fail-fast turns on after this many timeouts.
TIMEOUTS_WAITED_FOR = 3


@frozen
class CaseSelection:
    """The cases to run, their order, and the rules for skipping and repeating them."""

    chosen: frozenset[int] | None = None  # the cases' indexes, or None for all
    first: frozenset[str] = frozenset()  # the names of the cases to start with
    fail_fast: bool = False  # whether to skip the cases that can no longer change a score
    max_timeouts: int | None = None  # `fail_fast` turns on after this many timeouts
    repeats: bool = True  # whether to run a few failed cases twice, to detect instability

    def order(self, cases: Sequence[Case]) -> list[int]:
        chosen = sorted(range(len(cases)) if self.chosen is None else self.chosen)
        return sorted(chosen, key=lambda index: cases[index].name not in self.first)

    def with_failures_first(self, results: Sequence[SolutionResult]) -> "CaseSelection":
        """Return a copy that starts with the cases that failed in `results`, an earlier grading.

        If no case ran in that grading, the order stays as it is.
        """
        if not any(result.cases for result in results):
            return self
        failed = (failure.case.name for result in results for failure in result.failures)
        return replace(self, first=frozenset(failed))


EVERY_CASE = CaseSelection()
ONLY_THE_SCORE = CaseSelection(fail_fast=True, repeats=False)


def make_grade_selection(
    chosen: frozenset[int],
    *,
    fail_fast: bool,
    run_all: bool,
    is_waited_for: bool,
    is_watching: bool,
) -> CaseSelection:
    """Return which cases `dreaming grade` runs, and when it may skip the remaining ones.

    `is_waited_for` means that a person is waiting for the report. In that case, a few timeouts turn
    on fail-fast, which skips the cases that cannot change the score.
    """
    if run_all or not is_waited_for:
        return CaseSelection(chosen, fail_fast=fail_fast)
    return CaseSelection(
        chosen, fail_fast=fail_fast or is_watching, max_timeouts=TIMEOUTS_WAITED_FOR
    )


def find_subtask(task: Task, number: int) -> Subtask:
    for subtask in task.subtasks:
        if subtask.id == number:
            return subtask
    numbers = join_few([str(subtask.id) for subtask in task.subtasks], 20)
    remedy = f"choose from {numbers}" if numbers else "name the task's package with --tests"
    raise GraderError(f"there is no subtask {number}", remedy)


def filter_case_indexes(
    task: Task, subtasks: Collection[int], globs: Sequence[str]
) -> frozenset[int]:
    """Return the indexes of the cases that are in one of `subtasks` and match one of `globs`.

    An empty list does not filter. If subtask 3 depends on subtask 2, asking for 3 includes 2.
    """
    pool = _list_cases_in_subtasks(task, subtasks)
    scope = f" of subtask {join_few([str(number) for number in subtasks])}" if subtasks else ""
    if not pool:
        raise GraderError(
            f"the task has no test case{scope}", "run the command again without --subtask"
        )
    chosen = set() if globs else set(pool)
    for glob in globs:
        matching = {index for index in pool if case_matches_glob(task.cases[index], glob)}
        if not matching:
            example = task.cases[pool[0]].name
            raise GraderError(
                f"no case{scope} matches {glob!r}",
                f"give --case a name or a pattern; cases have names like {example}",
            )
        chosen |= matching
    return frozenset(chosen)


def _list_cases_in_subtasks(task: Task, subtasks: Collection[int]) -> list[int]:
    wanted = set(subtasks)
    for number in subtasks:
        wanted.update(find_subtask(task, number).requires)
    return [
        index
        for index, case in enumerate(task.cases)
        if not wanted or wanted.intersection(case.subtasks)
    ]


def case_matches_glob(case: Case, glob: str) -> bool:
    """Return whether `glob` matches the case's name, or is the path of the case's input."""
    return glob == case.location or case.matches_glob(glob)


def require_case_files(task: Task, chosen: Iterable[Case]) -> None:
    """Raise `GraderError` if the input or answer file of a chosen case is missing.

    The message suggests --subtask options for the subtasks that have all their files.
    """
    absent = [case for case in chosen if case.missing_file_error]
    if not absent:
        return
    broken = {number for case in task.cases if case.missing_file_error for number in case.subtasks}
    options = [
        f"--subtask {subtask.id}"
        for subtask in task.subtasks
        if subtask.points and broken.isdisjoint((subtask.id, *subtask.requires))
    ]
    count_note = f". In total, {len(absent):,} cases have a missing file" if absent[1:] else ""
    suggestion = f". To judge the complete subtasks, add {' '.join(options)}" if options else ""
    raise GraderError(absent[0].missing_file_error + count_note + suggestion)
