"""Warns when a solution could score differently on another run, or on the CMS contest system."""

from collections.abc import Iterable, Iterator

from grader.languages.executable import Program
from grader.scoring.results import SolutionResult
from grader.task.task import MIB, Task
from grader.verdicts.verdict import NEAR_LIMIT_MARGIN, CaseResult, Verdict


def score_warnings_for(solution: SolutionResult, task: Task) -> tuple[str, ...]:
    unstable = [
        instability_warning(run.case.name, run.change) for run in solution.cases if run.change
    ]
    cms_notes = (
        cms_notes_on_runs(solution.cases, solution.program, task) if solution.program else ()
    )
    return (*cms_notes, *_near_limit_warnings(solution, task), *unstable[:1])


def instability_warning(where: str, change: str) -> str:
    """Return the warning for a solution that gave different results in two runs on one input.

    `where` names the input, and `change` describes the two results.
    """
    if Verdict.TLE.name in change or Verdict.MLE.name in change:
        advice = "Make it use less time or memory"
    else:
        advice = "Look for uninitialised variables or random numbers"
    return f"This solution is unstable: {where} ran twice and gave {change}. {advice}."


def cms_notes_on_runs(results: Iterable[CaseResult], program: Program, task: Task) -> Iterator[str]:
    """Yield a note for each reason why cases that passed here would fail on the CMS judge."""
    passed = [result.usage for result in results if result.passed and task.rules.meant_for_cms]
    if not program.needs_threads and any(usage.spawned for usage in passed):
        yield (
            "RE in CMS: it starts threads or processes. CMS allows that only in contests that"
            " accept Java."
        )
    peak = max((usage.memory_bytes for usage in passed), default=0)
    if peak > task.limits.memory_bytes:
        yield (
            f"MLE in CMS: the whole JVM used {peak / MIB:.0f} MiB. CMS counts all of that memory,"
            " not only the heap."
        )


def _near_limit_warnings(solution: SolutionResult, task: Task) -> Iterator[str]:
    """Warn about points that a slightly slower run would lose, or a faster run would win."""
    at_risk: list[tuple[float, CaseResult]] = []
    in_reach: list[tuple[float, CaseResult]] = []
    for result in solution.subtasks:
        if result.is_open or not result.subtask.points:
            continue
        if run := _find_borderline_run(solution, result.subtask.id):
            (at_risk if run.passed else in_reach).append((result.subtask.points, run))
    for subtasks, verb in ((at_risk, "could lose"), (in_reach, "lost")):
        if subtasks:
            total, example = round(sum(points for points, _ in subtasks), 2), subtasks[0][1]
            if task.uses_contestant_tests:  # a contestant's own tests give no points
                yield (
                    f"The case {example.case.name} is within {NEAR_LIMIT_MARGIN:.0%} of the limit"
                    f" ({example.near_limit}). Another run may get a different verdict."
                )
                continue
            yield (
                f"This solution {verb} {total:g} {'point' if total == 1 else 'points'} on a case"
                f" within {NEAR_LIMIT_MARGIN:.0%} of the limit"
                f" ({example.case.name}: {example.near_limit})."
                " Another run may get a different score."
            )


def _find_borderline_run(solution: SolutionResult, subtask_id: int) -> CaseResult | None:
    """Return a run so close to the time or memory limit that the subtask's result could change.

    Return None if there is no such run. A failed subtask could change only if all its failed runs
    are close to a limit.
    """
    runs = [run for run in solution.cases if subtask_id in run.case.subtasks]
    if failed := [run for run in runs if not run.passed]:
        return failed[0] if all(run.near_limit for run in failed) else None
    return next((run for run in runs if run.near_limit), None)
