"""What the coach's page says of the class as a whole."""

from collections import Counter
from statistics import fmean

from grader.common.frozen import frozen
from grader.scoring.scoreboard import Scoreboard
from grader.task.cases import Case
from grader.task.score_rules import Subtask

CASES_LISTED = 15


@frozen
class SubtaskSummary:
    """How a class did on one subtask."""

    subtask: Subtask
    full: int  # how many students earned all the points
    partial: int  # how many earned a part
    mean: float


@frozen
class CaseFailures:
    """How a class fails one case."""

    case: Case
    verdicts: Counter[str]  # of the students whose best attempt fails the case


def subtask_summaries(scoreboard: Scoreboard) -> list[SubtaskSummary]:
    results, found = scoreboard.results, []
    for place, subtask in enumerate(scoreboard.task.subtasks):
        if subtask.points:
            earned = [result.subtasks[place].earned for result in results]
            full = sum(
                each >= round(subtask.points, scoreboard.task.scoring.decimals) for each in earned
            )
            found.append(
                SubtaskSummary(subtask, full, sum(map(bool, earned)) - full, fmean(earned))
            )
    return found


def most_failed_cases(scoreboard: Scoreboard) -> list[CaseFailures]:
    by_name = {case.name: CaseFailures(case, Counter()) for case in scoreboard.task.cases}
    for result in scoreboard.results:
        for failure in result.failures:
            by_name[failure.case.name].verdicts[failure.verdict.name] += 1
    caught = (each for each in by_name.values() if each.verdicts)
    return sorted(caught, key=lambda each: -each.verdicts.total())[:CASES_LISTED]
