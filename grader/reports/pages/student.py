"""Collects the data for a student's page, using only that student's own results."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import field
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.languages import languages_for
from grader.languages.build_folder import read_source
from grader.reports.pages.highlighting import SourceListing, find_faulty_line, highlight_source
from grader.scoring.causes import failures_in_subtask
from grader.scoring.points import SubtaskResult
from grader.scoring.results import AttemptResult, Diagnosis, SolutionResult
from grader.scoring.scoreboard import Standing
from grader.submissions.solutions import Solution
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, allowed_memory_bytes


@frozen
class SubtaskRow:
    """The result of one submission on one subtask, as a student's web page shows it."""

    result: SubtaskResult
    first_failure: CaseResult | None
    peak_seconds: float
    peak_memory_bytes: int


@frozen
class AttemptView:
    """The data that a student's web page shows for one of their submissions."""

    name: str
    is_counted: bool
    result: SolutionResult | None = None  # None if the attempt could not be graded
    rows: tuple[SubtaskRow, ...] = ()
    memory_limit: int = 0
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    listing: SourceListing | None = None
    faulty_line: tuple[int, str] = (0, "")  # the line number, or 0, and the error message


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
    program, listing, line = result.program, None, (0, "")
    if source := _read_main_source(attempt, result):
        listing = highlight_source(source[1], languages_for(source[0])[0])
        line = find_faulty_line(source[0].name, result, diagnosis)
    rows = tuple(_make_subtask_row(subtask, result) for subtask in result.subtasks if result.cases)
    memory = allowed_memory_bytes(task, program) if program else task.limits.memory_bytes
    return AttemptView(attempt.name, is_counted, result, rows, memory, diagnosis, listing, line)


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


def _make_subtask_row(subtask: SubtaskResult, result: SolutionResult) -> SubtaskRow:
    usages = [
        case_result.usage
        for case_result in result.cases
        if subtask.subtask.id in case_result.case.subtasks
    ]
    return SubtaskRow(
        subtask,
        next(iter(failures_in_subtask(subtask, result)), None),
        max((usage.cpu_seconds for usage in usages), default=0),
        max((usage.memory_bytes for usage in usages), default=0),
    )
