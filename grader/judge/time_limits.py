"""Finding a time limit that a task does not state, as its own tool does, and remembering it."""

import contextlib
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from grader.errors import GraderError
from grader.judge.store import code_fingerprint, conditions_key
from grader.languages import languages_for
from grader.sandbox.workspace import Workspace
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import AuthorsSolution, Solution
from grader.task.labels import AuthorSolution
from grader.task.task import Task
from grader.verdicts.verdict import Verdict

# Judges solutions on the cases with these indexes.
JudgeOn = Callable[[Sequence[Solution], frozenset[int]], Scoreboard]


def derive_time_limit(
    task: Task, workspace: Workspace, judge: JudgeOn
) -> tuple[Task, list[SolutionResult]]:
    """Return the task with a time limit, and the results of the solutions timed on all cases."""
    rule, timed, cache = task.time_rule, _timed_authors(task), workspace.cache("time-limits")
    assert rule
    tools = [_tools(author, task) for author in timed]
    key = conditions_key(task, workspace, timed, tools)
    results: list[SolutionResult] = []
    if kept := cache.recall(key):
        slowest, name = json.loads(kept)
    else:
        results = _timed_results(timed, judge)
        slowest, name = max((result.most_cpu_seconds, result.name) for result in results)
        cache.keep(key, json.dumps([slowest, name]).encode())
    seconds = round(max(1, math.ceil(slowest * rule.factor / rule.step)) * rule.step, 6)
    origin = f"{rule.factor:g} times the {slowest:.2f} s of {name}, rounded up"
    limits = replace(task.limits, cpu_seconds=seconds, time_origin=origin)
    whole = [result for result in results if len(result.cases) == len(task.cases)]
    return replace(task, limits=limits, time_rule=None), whole


def _timed_authors(task: Task) -> list[AuthorSolution]:
    """Choose the solutions to time. One under a slower interpreter would inflate the limit."""
    timed = [author for author in task.authors if author.timed_cases]
    fair = [
        author
        for author in timed
        if all(each.is_as_fast_as_on_judge(task) for each in languages_for(author.code.main))
    ]
    return fair if any(author.is_correct for author in fair) else timed


def _tools(author: AuthorSolution, task: Task) -> object:
    with contextlib.suppress(GraderError, OSError):  # then it is not timed either
        return code_fingerprint(author.code, task)
    return None


def _timed_results(timed: Sequence[AuthorSolution], judge: JudgeOn) -> list[SolutionResult]:
    """Return the results that a limit can rest on, or raise a `GraderError` that says why not."""
    problem = "the package states no time limit, and"
    correct = {author.name for author in timed if author.is_correct}
    results = []
    for cases in dict.fromkeys(author.timed_cases for author in timed):
        scoreboard = judge(
            [AuthorsSolution(each.name, each) for each in timed if each.timed_cases == cases], cases
        )
        for failure in scoreboard.errors:
            if failure.name in correct and not failure.is_unsupported:
                raise GraderError(f"{problem} timing {failure.name} failed: {failure.cause}")
        for result in scoreboard.results:
            ends = all(case.verdict is not Verdict.TLE for case in result.cases)
            if result.name in correct and not ends:
                raise GraderError(f"{problem} {result.name} does not end; give --time-limit")
            if result.cases and ends:  # else its label is wrong, which verify will tell
                results.append(result)
    if not results or (correct and correct.isdisjoint(result.name for result in results)):
        raise GraderError(f"{problem} has no accepted solution that builds here; give --time-limit")
    return results
