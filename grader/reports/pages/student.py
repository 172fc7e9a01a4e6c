"""Collects the data for a student's page, using only that student's own results."""

import contextlib
import re
from collections.abc import Callable, Iterable
from dataclasses import field
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.languages import languages_for
from grader.languages.build_folder import read_source
from grader.reports.class_report import PICK_DESCRIPTIONS
from grader.reports.pages.case_table import CaseTable, make_case_tables
from grader.reports.pages.highlighting import SourceListing, find_faulty_line, highlight_source
from grader.scoring.causes import cause_key, failures_in_subtask
from grader.scoring.points import SubtaskResult
from grader.scoring.results import AttemptResult, Diagnosis, SolutionResult
from grader.scoring.scoreboard import Pick, Standing
from grader.scoring.total_reason import explain_total
from grader.submissions.solutions import Solution
from grader.task.cases import Case
from grader.task.task import MIB, Task
from grader.verdicts.verdict import CaseResult, allowed_memory_bytes

# With more rows than this in all, each subtask's cases are folded.
MAX_UNFOLDED_ROWS = 30
MAX_CAUSES_PER_SUBTASK = 3


@frozen
class Peak:
    """The time or memory of the run that came nearest to its limit."""

    value: float
    limit: float
    is_upper_bound: bool = False


@frozen
class SubtaskRow:
    """The result of one submission on one subtask, as a student's web page shows it."""

    result: SubtaskResult
    failures: tuple[CaseResult, ...]  # the first failure of each cause
    peak_seconds: Peak | None  # None if no case ran
    peak_mebibytes: Peak | None
    table: CaseTable

    @property
    def only_case(self) -> Case | None:
        """The subtask's one case, if the subtask's own figures say all that a table would say."""
        runs, part = self.table.runs, self.result
        if len(self.table.rows) != 1 or not runs or self.table.loss_note:
            return None
        return runs[0].case if runs[0].verdict is part.verdict else None


@frozen
class AttemptView:
    """The data that a student's web page shows for one of their submissions."""

    name: str
    is_counted: bool
    result: SolutionResult | None = None  # None if the attempt could not be graded
    rows: tuple[SubtaskRow, ...] = ()
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    listing: SourceListing | None = None
    faulty_line: tuple[int, str] = (0, "")  # the line number, or 0, and the error message
    total_reason: str = ""  # why the score is not the sum of the subtasks' points

    @property
    def folds_cases(self) -> bool:
        return sum(len(row.table.rows) for row in self.rows) > MAX_UNFOLDED_ROWS


def make_attempt_views(standing: Standing, task: Task) -> list[AttemptView]:
    """Return the data to show for each of a student's submissions.

    The submissions that count towards the score come first. The rest follow, newest first.
    """
    order = dict.fromkeys([*standing.counted, *reversed(range(len(standing.attempts)))])
    attempts, results = standing.participant.attempts, standing.attempts
    return [
        _make_attempt_view(attempts[index], results[index], index in standing.counted, task)
        for index in order
    ]


def list_counted_subtasks(standing: Standing) -> list[tuple[SubtaskResult, str]]:
    """Return each subtask that is worth points, with the name of the attempt that counts for it.

    The list is empty if one attempt gives the whole score.
    """
    if not (standing.result and standing.counted[1:]):
        return []
    names = {
        part: standing.participant.attempts[index].name
        for index in reversed(standing.counted)
        if isinstance(attempt := standing.attempts[index], SolutionResult)
        for part in attempt.subtasks
    }
    return [(part, names[part]) for part in standing.result.subtasks if part.subtask.points]


def describe_counted_attempts(standing: Standing, pick: Pick) -> str:
    """Return which of the student's attempts count, for a student who has several."""
    if pick is Pick.SUBTASKS and standing.result:
        attempts = (result for result in standing.attempts if isinstance(result, SolutionResult))
        if any(
            part.earned > counted.earned
            for attempt in attempts
            for part, counted in zip(attempt.subtasks, standing.result.subtasks, strict=True)
        ):
            return (
                "Only the best attempt counts, because this task's total is not simply the sum of"
                " its subtasks."
            )
    return PICK_DESCRIPTIONS[pick]


def make_case_name_hider(task: Task) -> Callable[[str], str]:
    """Return a function that replaces case names in a text with numbers, such as "case 3".

    A case's name may give a student a hint about the solution.
    """
    numbers = {case.name: f"case {number}" for number, case in enumerate(task.cases, 1)}
    return lambda text: re.sub(r"[\w/]+(?:-\w+)+", lambda word: numbers.get(word[0], word[0]), text)


def _make_attempt_view(
    attempt: Solution, result: AttemptResult, is_counted: bool, task: Task
) -> AttemptView:
    if not isinstance(result, SolutionResult):
        return AttemptView(attempt.name, is_counted)
    diagnosis = result.diagnosis or Diagnosis()
    listing, line = None, (0, "")
    if source := _read_main_source(attempt, result):
        listing = highlight_source(source[1], languages_for(source[0])[0])
        line = find_faulty_line(source[0].name, result, diagnosis)
    rows = _make_subtask_rows(task, result) if result.cases else ()
    reason = "" if task.uses_contestant_tests else explain_total(task, result.points)
    return AttemptView(attempt.name, is_counted, result, rows, diagnosis, listing, line, reason)


def _read_main_source(attempt: Solution, result: SolutionResult) -> tuple[Path, bytes] | None:
    """Return the path and content of a submission's main source file, or None if it is unknown."""
    if result.program:
        origin = result.program.origin
        return (origin.code.main, origin.text) if origin else None
    # The build failed and kept no copy of the source, so read the student's file.
    with contextlib.suppress(OSError, GraderError):
        sources = [path for path in attempt.list_files() if languages_for(path)]
        return (sources[0], read_source(sources[0])) if len(sources) == 1 else None
    return None


def _make_subtask_rows(task: Task, result: SolutionResult) -> tuple[SubtaskRow, ...]:
    peaks = _measure_against_limits(task, result)
    return tuple(
        SubtaskRow(
            part,
            _choose_failures_to_explain(part, result),
            _find_nearest_to_limit(peaks[run.case.name][0] for run in table.runs),
            _find_nearest_to_limit(peaks[run.case.name][1] for run in table.runs),
            table,
        )
        for part, table in zip(result.subtasks, make_case_tables(task, result), strict=True)
    )


def _choose_failures_to_explain(
    part: SubtaskResult, result: SolutionResult
) -> tuple[CaseResult, ...]:
    first_by_cause: dict[object, CaseResult] = {}
    for failure in failures_in_subtask(part, result):
        first_by_cause.setdefault(cause_key(failure), failure)
    return tuple(first_by_cause.values())[:MAX_CAUSES_PER_SUBTASK]


def _measure_against_limits(task: Task, result: SolutionResult) -> dict[str, tuple[Peak, Peak]]:
    """Return each run's seconds and MiB by case name, with the limits of that case and language."""
    program, peaks = result.program, {}
    languages = languages_for(program.origin.code.main) if program and program.origin else []
    for run in result.cases:
        limited = task.with_case_limits(run.case, languages[0].key if languages else "")
        memory = allowed_memory_bytes(limited, program) if program else limited.limits.memory_bytes
        peaks[run.case.name] = (
            Peak(run.usage.cpu_seconds, limited.limits.cpu_seconds),
            Peak(run.usage.memory_bytes / MIB, memory / MIB, run.usage.memory_is_upper_bound),
        )
    return peaks


def _find_nearest_to_limit(peaks: Iterable[Peak]) -> Peak | None:
    return max(peaks, key=lambda peak: peak.value / (peak.limit or 1), default=None)
