"""Finding a time limit that a task does not state, as its own tool does, and remembering it."""

import json
import math
import platform
import shutil
from dataclasses import replace

from grader.cache import cache_key
from grader.errors import GraderError
from grader.judge.grading import grade
from grader.judge.selection import ONLY_THE_SCORE
from grader.judge.session import Jury
from grader.languages import LANGUAGES, languages_for
from grader.progress import Progress
from grader.scoring.results import Interrupted, SolutionResult
from grader.submissions.solutions import AuthorsSolution
from grader.task.labels import AuthorSolution
from grader.task.task import Task
from grader.verdicts.verdict import Verdict


def settle_time_limit(
    jury: Jury, jobs: int, progress: Progress
) -> tuple[Jury, tuple[SolutionResult, ...]]:
    """A jury whose task has a time limit, and the results of any solutions that were run for it."""
    task, rule = jury.task, jury.task.time_rule
    if not rule:
        return jury, ()
    timed = _timed_authors(task)
    cache, key = jury.workspace.cache("time-limits"), _key(task, timed)
    results: tuple[SolutionResult, ...] = ()
    try:
        remembered = json.loads(cache.entry(key).read_bytes())
        slowest, name = float(remembered["seconds"]), str(remembered["name"])
    except (OSError, ValueError, KeyError, TypeError):
        results = _time(jury, timed, jobs, progress)
        slowest, name = max((result.most_cpu_seconds, result.name) for result in results)
        cache.keep(key, json.dumps({"seconds": slowest, "name": name}).encode())
    seconds = round(max(1, math.ceil(slowest * rule.factor / rule.step)) * rule.step, 6)
    origin = f"{rule.factor:g} times the {slowest:.2f} s of {name}, rounded up"
    limits = replace(task.limits, cpu_seconds=seconds, time_origin=origin)
    return jury.with_task(replace(task, limits=limits, time_rule=None)), results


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


def _time(
    jury: Jury, timed: list[AuthorSolution], jobs: int, progress: Progress
) -> tuple[SolutionResult, ...]:
    def timing(label: str, done: float, total: float) -> None:
        progress(f"Time limit: {label}", done, total)

    solutions = [AuthorsSolution(author.name, author) for author in timed]
    try:
        report = grade(jury, solutions, jobs, timing, ONLY_THE_SCORE)
    except Interrupted:
        raise KeyboardInterrupt from None  # nothing is known yet of what the user asked for
    problem = "the package states no time limit, and"
    for failure in report.not_graded:
        if not failure.is_unsupported:
            raise GraderError(f"{problem} timing {failure.name} failed: {failure.cause}")
    results = tuple(result for result in report.solutions if result.cases)
    for result in results:
        if any(case.verdict is Verdict.TLE for case in result.cases):
            raise GraderError(f"{problem} {result.name} does not end; give --time-limit")
    if not results:
        raise GraderError(f"{problem} has no accepted solution that builds here; give --time-limit")
    return results
