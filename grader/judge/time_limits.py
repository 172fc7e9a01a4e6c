"""Finding a time limit that a task does not state, as its own tool does, and remembering it."""

import json
import math
import platform
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace

from grader.cache import Cache, cache_key
from grader.errors import GraderError
from grader.languages import LANGUAGES, languages_for
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.submissions.solutions import AuthorsSolution, Solution
from grader.task.labels import AuthorSolution
from grader.task.task import Task
from grader.verdicts.verdict import Verdict


def derive_time_limit(
    task: Task, cache: Cache, judge: Callable[[Sequence[Solution]], Scoreboard]
) -> tuple[Task, list[SolutionResult]]:
    """Return the task with a time limit, and the results of any solutions that were run for it."""
    rule, timed = task.time_rule, _timed_authors(task)
    assert rule
    key = _key(task, timed)
    results: list[SolutionResult] = []
    try:
        remembered = json.loads(cache.entry(key).read_bytes())
        slowest, name = float(remembered["seconds"]), str(remembered["name"])
    except (OSError, ValueError, KeyError, TypeError):
        results = _timed_results(judge([AuthorsSolution(each.name, each) for each in timed]))
        slowest, name = max((result.most_cpu_seconds, result.name) for result in results)
        cache.keep(key, json.dumps({"seconds": slowest, "name": name}).encode())
    seconds = round(max(1, math.ceil(slowest * rule.factor / rule.step)) * rule.step, 6)
    origin = f"{rule.factor:g} times the {slowest:.2f} s of {name}, rounded up"
    limits = replace(task.limits, cpu_seconds=seconds, time_origin=origin)
    return replace(task, limits=limits, time_rule=None), results


def _timed_authors(task: Task) -> list[AuthorSolution]:
    """Choose the solutions to time. One under a slower interpreter would inflate the limit."""
    timed = [author for author in task.authors if author.sets_time_limit]
    fair = [
        author
        for author in timed
        if all(each.is_as_fast_as_on_judge(task) for each in languages_for(author.code.main))
    ]
    return fair or timed


def _key(task: Task, timed: list[AuthorSolution]) -> str:
    cases = [(case.name, case.size) for case in task.cases]
    sources = (author.code.main.read_bytes() for author in timed)
    tools = [shutil.which(name) for language in LANGUAGES for name in language.commands]
    return cache_key(repr((platform.node(), tools, cases)), *sources)


def _timed_results(scoreboard: Scoreboard) -> list[SolutionResult]:
    """Return the results that a limit can rest on, or raise a `GraderError` that says why not."""
    problem = "the package states no time limit, and"
    for failure in scoreboard.errors:
        if not failure.is_unsupported:
            raise GraderError(f"{problem} timing {failure.name} failed: {failure.cause}")
    results = [result for result in scoreboard.results if result.cases]
    for result in results:
        if any(case.verdict is Verdict.TLE for case in result.cases):
            raise GraderError(f"{problem} {result.name} does not end; give --time-limit")
    if not results:
        raise GraderError(f"{problem} has no accepted solution that builds here; give --time-limit")
    return results
