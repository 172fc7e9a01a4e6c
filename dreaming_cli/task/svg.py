"""A tiny counterexample for a student's page, drawn as SVG with nothing given away."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from dreaming_cli.forest import Forest
from dreaming_cli.problem import Problem
from dreaming_cli.reader import read_forest
from dreaming_cli.solver import solve
from dreaming_cli.task.shrinking import forest_shrinker
from dreaming_cli.task.traits import list_trees
from grader.diagnosis.diagnoser import Example
from grader.judge.session import Jury
from grader.stress.stress_test import Failure, StressTest
from grader.submissions.solutions import Submission
from grader.verdicts.verdict import CaseResult, Verdict

SMALL_BYTES, SHRINK_SECONDS = 1 << 16, 5
MAX_DRAWN = 24
# In the drawing's own units: between neighbours, between levels, a row's width, and a circle.
ACROSS, DOWN, ROW, CIRCLE = 72, 68, 6, 16


def illustrate(
    jury: Jury, submission: Submission, failures: Sequence[CaseResult]
) -> Example | None:
    """From the smallest wrong answer or crash. A timeout is too slow to shrink for a class."""
    quick = [each for each in failures if each.verdict in (Verdict.WA, Verdict.RE)]
    small = ((each.case.read_input(), each) for each in quick if each.case.size < SMALL_BYTES)
    problems = ((read_forest(text).problem, each) for text, each in small)
    start = min(problems, key=lambda pair: pair[0].n, default=None)
    if not start:
        return None
    with jury.judge(submission) as judge:
        scratch = Path(tempfile.mkdtemp(dir=jury.workspace.scratch))
        stress_test = StressTest(
            judge, forest_shrinker(max(start[1].case.subtasks)), scratch, lambda *_: None
        )
        failure, _ = stress_test.shrink(Failure(start[0], start[1]), SHRINK_SECONDS)
    problem, outcome = failure.instance, failure.outcome
    if problem.n > MAX_DRAWN:
        return None
    answer = str(solve(Forest(problem)))
    return Example(
        problem.encode().decode(), answer, outcome.verdict.name, outcome.cause, draw(problem)
    )


def draw(problem: Problem) -> str:
    """Each tree hangs from its lowest-numbered billabong."""
    forest = Forest(problem)
    places: dict[int, tuple[float, float]] = {}
    left = top = bottom = 0.0
    for tree in list_trees(problem):
        own = dict(_places(forest, tree[0], -1, 0, 0))
        width = 1 + max(x for x, _ in own.values())
        if left and left + width > ROW:
            left, top = 0, bottom
        places |= {
            v: ((left + x + 0.5) * ACROSS, (top + y + 0.5) * DOWN) for v, (x, y) in own.items()
        }
        left, bottom = left + width, max(bottom, top + 1 + max(y for _, y in own.values()))
    shapes = []
    for a, b, days in problem.trails():
        (x1, y1), (x2, y2) = places[a], places[b]
        shapes.append(f'<line x1="{x1:g}" y1="{y1:g}" x2="{x2:g}" y2="{y2:g}"/>')
        shapes.append(
            f'<text class="days" x="{(x1 + x2) / 2:g}" y="{(y1 + y2) / 2:g}">{days}</text>'
        )
    for billabong, (x, y) in places.items():
        shapes.append(f'<circle cx="{x:g}" cy="{y:g}" r="{CIRCLE}"/>')
        shapes.append(f'<text x="{x:g}" y="{y:g}">{billabong}</text>')
    width, height = max(x for x, _ in places.values()) + ACROSS / 2, bottom * DOWN
    return (
        f'<svg role="img" aria-label="The billabongs, and the days of each trail" width="{width:g}"'
        f' viewBox="0 0 {width:g} {height:g}">{"".join(shapes)}</svg>'
    )


def _places(
    forest: Forest, here: int, parent: int, left: float, depth: int
) -> Iterator[tuple[int, tuple[float, int]]]:
    """Leaves take a column each from `left` on, and a parent stands over its children."""
    columns = []
    for child, _ in sorted(forest.neighbours(here)):
        if child != parent:
            below = dict(_places(forest, child, here, left, depth + 1))
            yield from below.items()
            columns.append(below[child][0])
            left = 1 + max(x for x, _ in below.values())
    yield here, ((columns[0] + columns[-1]) / 2 if columns else left, depth)
