"""Computes statistics on a class of students, for the web page that their coach reads."""

from collections import Counter
from collections.abc import Mapping
from statistics import fmean

from grader.common.frozen import frozen
from grader.reports.class_report import describe_suspect_case
from grader.scoring.scoreboard import Scoreboard
from grader.scoring.suspect_cases import find_suspect_cases
from grader.task.cases import Case
from grader.task.score_rules import Subtask

MAX_CASES_LISTED = 15


@frozen
class SubtaskSummary:
    """How many students earned full or partial points on one subtask, and their mean points."""

    subtask: Subtask
    full_count: int  # how many students earned all the points
    partial_count: int  # how many students earned some of the points
    mean_points: float


@frozen
class CaseFailures:
    """The number of students who failed one case, by verdict."""

    case: Case
    verdicts: Counter[str]  # only each student's best attempt is counted


def summarize_subtasks(scoreboard: Scoreboard) -> list[SubtaskSummary]:
    """Return the class statistics for each subtask that is worth points."""
    results, summaries = scoreboard.results, []
    for index, subtask in enumerate(scoreboard.task.subtasks):
        if subtask.points:
            earned = [result.subtasks[index].earned for result in results]
            full_points = round(subtask.points, scoreboard.task.scoring.decimals)
            full_count = sum(points >= full_points for points in earned)
            partial_count = sum(map(bool, earned)) - full_count
            summaries.append(SubtaskSummary(subtask, full_count, partial_count, fmean(earned)))
    return summaries


def find_most_failed_cases(scoreboard: Scoreboard) -> list[CaseFailures]:
    by_name = {case.name: CaseFailures(case, Counter()) for case in scoreboard.task.cases}
    for result in scoreboard.results:
        for failure in result.failures:
            by_name[failure.case.name].verdicts[failure.verdict.name] += 1
    failed_cases = (failures for failures in by_name.values() if failures.verdicts)
    return sorted(failed_cases, key=lambda failures: -failures.verdicts.total())[:MAX_CASES_LISTED]


def describe_suspect_cases(scoreboards: Mapping[str, Scoreboard]) -> list[tuple[str, str]]:
    """Return the task's name and a note, for each case whose answer is probably wrong.

    The notes tell of the whole class and may quote staff-only text, so no student may see them.
    """
    return [
        (name, describe_suspect_case(suspect, scoreboard.task))
        for name, scoreboard in scoreboards.items()
        if scoreboard.is_class
        for suspect in find_suspect_cases(scoreboard)
    ]
