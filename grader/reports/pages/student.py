"""What a student's page says. It is made from that student's standing alone."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import field
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.languages import languages_for
from grader.languages.build_folder import read_source
from grader.reports.pages.highlighting import SourceListing, faulty_line, make_listing
from grader.scoring.causes import failures_in
from grader.scoring.points import SubtaskResult
from grader.scoring.results import AttemptResult, Diagnosis, SolutionResult
from grader.scoring.scoreboard import Standing
from grader.submissions.solutions import Solution
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, memory_allowed


@frozen
class Row:
    """One subtask of one attempt."""

    result: SubtaskResult
    failure: CaseResult | None  # the first
    seconds: float  # the peak
    memory_bytes: int  # the peak


@frozen
class AttemptView:
    """One attempt on a student's page."""

    name: str
    is_counted: bool
    result: SolutionResult | None = None  # None if the attempt could not be graded
    rows: tuple[Row, ...] = ()
    memory_limit: int = 0
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    listing: SourceListing | None = None
    faulty_line: tuple[int, str] = (0, "")


def attempt_views(standing: Standing, task: Task) -> list[AttemptView]:
    """Describe the attempts: those that count first, then the others from the last."""
    order = dict.fromkeys([*standing.counted, *reversed(range(len(standing.attempts)))])
    attempts, results = standing.participant.attempts, standing.attempts
    return [_attempt_view(attempts[at], results[at], at in standing.counted, task) for at in order]


def numbering(task: Task) -> Callable[[str], str]:
    """Return a function that replaces the cases' names in a text by numbers."""
    numbers = {case.name: f"case {number}" for number, case in enumerate(task.cases, 1)}
    return lambda text: re.sub(r"[\w/]+(?:-\w+)+", lambda word: numbers.get(word[0], word[0]), text)


def _attempt_view(
    attempt: Solution, result: AttemptResult, is_counted: bool, task: Task
) -> AttemptView:
    if not isinstance(result, SolutionResult):
        return AttemptView(attempt.name, is_counted)
    diagnosis = result.diagnosis or Diagnosis()
    program, listing, line = result.program, None, (0, "")
    if source := _source(attempt, result):
        listing = make_listing(source[1], languages_for(source[0])[0])
        line = faulty_line(source[0].name, result, diagnosis)
    rows = tuple(_row(each, result) for each in result.subtasks if result.cases)
    memory = memory_allowed(task, program) if program else task.limits.memory_bytes
    return AttemptView(attempt.name, is_counted, result, rows, memory, diagnosis, listing, line)


def _source(attempt: Solution, result: SolutionResult) -> tuple[Path, bytes] | None:
    if result.program:
        origin = result.program.origin
        return (origin.code.main, origin.text) if origin else None
    with contextlib.suppress(OSError, GraderError):  # as it did not build, only the file has it
        sources = [path for path in attempt.files() if languages_for(path)]
        return (sources[0], read_source(sources[0])) if len(sources) == 1 else None
    return None


def _row(subtask: SubtaskResult, result: SolutionResult) -> Row:
    usages = [each.usage for each in result.cases if subtask.subtask.id in each.case.subtasks]
    return Row(
        subtask,
        next(iter(failures_in(subtask, result)), None),
        max((usage.cpu_seconds for usage in usages), default=0),
        max((usage.memory_bytes for usage in usages), default=0),
    )
