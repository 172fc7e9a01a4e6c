"""What a score does not tell: that it may not hold in CMS, or on another run."""

from collections.abc import Iterable, Iterator

from grader.languages.executable import Program
from grader.scoring.results import SolutionResult
from grader.task.task import MIB, Task
from grader.verdicts.verdict import MARGIN, CaseResult, Verdict


def score_warnings_for(solution: SolutionResult, task: Task) -> tuple[str, ...]:
    changed = [instability(case.case.name, case.change) for case in solution.cases if case.change]
    cms_notes = (
        cms_notes_on_runs(solution.cases, solution.program, task) if solution.program else ()
    )
    return (*cms_notes, *_near_limit_warnings(solution), *changed[:1])


def instability(where: str, change: str) -> str:
    on_a_limit = Verdict.TLE.name in change or Verdict.MLE.name in change
    advice = "leave more room under the limits" if on_a_limit else "look for unset memory or chance"
    return f"This solution is unstable: run twice, {where} gave {change}; {advice}."


def cms_notes_on_runs(results: Iterable[CaseResult], program: Program, task: Task) -> Iterator[str]:
    passed = [result.usage for result in results if result.passed and task.rules.meant_for_cms]
    if not program.needs_threads and any(usage.spawned for usage in passed):
        yield "RE in CMS: it starts threads or processes, which only a contest with Java allows."
    peak = max((usage.memory_bytes for usage in passed), default=0)
    if peak > task.limits.memory_bytes:
        yield f"MLE in CMS: it counts the whole JVM, not the heap alone: {peak / MIB:.0f} MiB here."


def _near_limit_warnings(solution: SolutionResult) -> Iterator[str]:
    """Warn of the points that a slightly slower run would lose, or a faster one would win."""
    at_risk: dict[int, list[CaseResult]] = {}
    in_reach: dict[int, list[CaseResult]] = {}
    for result in solution.subtasks:
        cases = [case for case in solution.cases if result.subtask.id in case.case.subtasks]
        failed = [case for case in cases if not case.passed]
        close = [case for case in failed or cases if case.near_limit]
        if result.subtask.points and not result.is_open and close and len(close) >= len(failed):
            (in_reach if failed else at_risk)[result.subtask.id] = close
    for subtasks, fate in ((at_risk, "hang on"), (in_reach, "are lost to")):
        if subtasks:
            points = sum(
                each.subtask.points for each in solution.subtasks if each.subtask.id in subtasks
            )
            example = next(iter(subtasks.values()))[0]
            yield (
                f"{round(points, 2):g} points {fate} a case within {MARGIN:.0%} of the limit"
                f" ({example.case.name}: {example.near_limit}); another run may differ."
            )
