"""Groups a solution's failed cases by their likely cause."""

import re
from collections import defaultdict

from grader.common.frozen import frozen
from grader.scoring.points import SubtaskResult
from grader.scoring.results import SolutionResult
from grader.verdicts.verdict import CaseResult, Verdict

# Details to ignore when two failures are compared: quoted text and numbers.
# Source line numbers and exit codes are kept, because they tell different crashes apart.
CASE_DETAILS = re.compile(r"""(?<!\w)(['"]).*?\1|(?<![:\w])(?<!exit code )-?\d[\d.,]*""")
# Words that show that a checker's message compares the output with the answer.
COMPARISON_WORDS = re.compile(r"(?i)expected|found|\bgot\b|differ|answer is|jury|judge")


@frozen
class Cause:
    """A group of failed cases that probably come from the same mistake."""

    failures: tuple[CaseResult, ...]
    subtasks: tuple[int, ...]  # the ids of the subtasks in which these failures cost points
    is_decisive: bool  # whether one of the failures gives a subtask its verdict


def cause_key(failure: CaseResult) -> tuple[Verdict, str]:
    """Return a key that is equal for failures that probably come from the same mistake."""
    if failure.hint:
        return failure.verdict, failure.hint.kind.value
    if failure.verdict in (Verdict.WA, Verdict.PA):
        cause = failure.reason or failure.cause
        if failure.advice or COMPARISON_WORDS.search(cause):
            return failure.verdict, CASE_DETAILS.sub("", failure.advice)
        return failure.verdict, " ".join(CASE_DETAILS.sub("", cause).split()[:3])
    return failure.verdict, CASE_DETAILS.sub("", failure.cause)


def failure_summary(failure: CaseResult) -> str:
    """Return a short name for the kind of failure, without details such as a line number.

    The name is used to count how many students made the same kind of mistake.
    """
    if failure.hint:
        return str(failure.hint.kind.value)
    if failure.verdict is not Verdict.RE:
        return str(failure.verdict.value)
    return re.sub(r"^exit code \d+: | (at|in) \S+:\d+.*", "", failure.cause).partition(": ")[0]


def summary_without_cases(solution: SolutionResult) -> str:
    """Return a short name for the failure of a solution that failed no case, as after a CE."""
    if solution.compile_error and "Windows" in solution.compile_error.advice:
        return "compiles only on Windows"
    return str(solution.verdict.value)


def failures_in_subtask(subtask: SubtaskResult, solution: SolutionResult) -> list[CaseResult]:
    """Return the failed cases that cost a subtask points, including those in required subtasks.

    The cases with the same verdict as the subtask come first.
    """
    if subtask.verdict is Verdict.AC:
        return []
    ids = {subtask.subtask.id, *subtask.subtask.requires}
    failures = (failure for failure in solution.failures if ids.intersection(failure.case.subtasks))
    return sorted(failures, key=lambda failure: failure.verdict is not subtask.verdict)


def group_failures_by_cause(solution: SolutionResult) -> list[Cause]:
    """Group a solution's failed cases by likely cause. Groups are ordered by their first case."""
    keys = {failure.case.name: cause_key(failure) for failure in solution.failures}
    failures_by_key = defaultdict(list)
    for failure in solution.failures:
        failures_by_key[keys[failure.case.name]].append(failure)
    lost_subtasks: dict[object, list[int]] = defaultdict(list)
    decisive_keys = set()
    for subtask in solution.subtasks:
        subtask_keys = [
            keys[failure.case.name] for failure in failures_in_subtask(subtask, solution)
        ]
        decisive_keys.update(subtask_keys[:1])
        for key in dict.fromkeys(subtask_keys):
            lost_subtasks[key].append(subtask.subtask.id)
    return [
        Cause(tuple(failures), tuple(lost_subtasks[key]), key in decisive_keys)
        for key, failures in failures_by_key.items()
    ]
