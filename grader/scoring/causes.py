"""Sorting a solution's failures by their causes."""

import re
from collections import defaultdict

from grader.common.frozen import frozen
from grader.scoring.points import SubtaskResult
from grader.scoring.results import SolutionResult
from grader.verdicts.verdict import CaseResult, Verdict

# What differs between two failures of one kind: quoted text and numbers, but no line or exit code.
PARTICULARS = re.compile(r"""(?<!\w)(['"]).*?\1|(?<![:\w])(?<!exit code )-?\d[\d.,]*""")
# How a checker or our comparison starts to quote an output.
COMPARISON = re.compile(r"(?i)expected|found|\bgot\b|differ|answer is|jury|judge")


@frozen
class Cause:
    """Failures of one kind."""

    failures: tuple[CaseResult, ...]
    subtasks: tuple[int, ...]  # those that the failures cost points in
    is_decisive: bool  # whether one of the failures gives a subtask its verdict


def kind_of(failure: CaseResult) -> tuple[Verdict, str]:
    """Return what failures have in common if one mistake could well explain them all."""
    if failure.verdict in (Verdict.WA, Verdict.PA):
        cause = failure.reason or failure.cause
        if failure.advice or COMPARISON.search(cause):
            return failure.verdict, PARTICULARS.sub("", failure.advice)
        return failure.verdict, " ".join(PARTICULARS.sub("", cause).split()[:3])
    return failure.verdict, PARTICULARS.sub("", failure.cause)


def summary_of(failure: CaseResult) -> str:
    """Name a failure in words that other people's solutions can share, so without its place."""
    if failure.verdict is not Verdict.RE:
        return str(failure.verdict.value)
    return re.sub(r"^exit code \d+: | (at|in) \S+:\d+.*", "", failure.cause).partition(": ")[0]


def failures_in(subtask: SubtaskResult, solution: SolutionResult) -> list[CaseResult]:
    """List the failures that cost a subtask points. The first is the one that gives its verdict."""
    if subtask.verdict is Verdict.AC:
        return []
    ids = {subtask.subtask.id, *subtask.subtask.requires}
    failures = (each for each in solution.failures if ids.intersection(each.case.subtasks))
    return sorted(failures, key=lambda each: each.verdict is not subtask.verdict)


def causes_of(solution: SolutionResult) -> list[Cause]:
    """List the distinct causes, in the order of their first cases."""
    failures = defaultdict(list)
    kinds = {failure.case.name: kind_of(failure) for failure in solution.failures}
    for failure in solution.failures:
        failures[kinds[failure.case.name]].append(failure)
    lost: dict[object, list[int]] = defaultdict(list)
    decisive = set()
    for subtask in solution.subtasks:
        own = list(dict.fromkeys(kinds[each.case.name] for each in failures_in(subtask, solution)))
        decisive.update(own[:1])
        for kind in own:
            lost[kind].append(subtask.subtask.id)
    return [
        Cause(tuple(its), tuple(lost[kind]), kind in decisive) for kind, its in failures.items()
    ]
