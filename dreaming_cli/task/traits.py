"""What stands out in a large forest, and twins of the same size that lack it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, cycle

from dreaming_cli.forest import Forest
from dreaming_cli.new_trails import distances
from dreaming_cli.problem import Problem

# More trails in a row, trails at a billabong, trees or days than this stand out.
MANY = 50


def list_trees(problem: Problem) -> list[list[int]]:
    """List each tree's billabongs, breadth first from its lowest-numbered one."""
    forest = Forest(problem)
    trees: list[list[int]] = []
    seen: set[int] = set()
    for billabong in range(problem.n):
        if billabong not in seen:
            trees.append(list(distances(forest, billabong)))
            seen.update(trees[-1])
    return trees


def traits(problem: Problem) -> Iterator[tuple[str, Problem]]:
    trees = list_trees(problem)
    unit_days = Problem(problem.n, 1, problem.a, problem.b, [1] * problem.m)
    forest = Forest(unit_days)
    # The last in breadth-first order is an end of its tree's longest path.
    path = max(max(distances(forest, tree[-1]).values()) for tree in trees)
    crowd = max(Counter(chain(problem.a, problem.b)).values(), default=0)
    shapes = []
    if path > MANY:
        shapes.append(f"a long path ({path:,} trails here)")
    if crowd > MANY:
        shapes.append(f"many trails at one billabong ({crowd:,} here)")
    if shapes:
        yield " or ".join(shapes), _balanced(problem, trees)
    if len(trees) > MANY:
        joined = _balanced(problem, [[tree[0] for tree in trees[1:]]])
        trails = [*problem.trails(), *joined.trails()]
        yield (
            f"many trees ({len(trees):,} here)",
            Problem.from_trails(problem.n, problem.new_days, trails),
        )
    days = max([problem.new_days, *problem.t])
    if days > MANY:
        yield f"slow trails (up to {days:,} days here)", unit_days


def _balanced(problem: Problem, groups: Sequence[Sequence[int]]) -> Problem:
    """Join each group of billabongs as a binary tree, which is neither deep nor crowded."""
    days = cycle(problem.t or [1])
    trails = [
        (group[(place - 1) // 2], group[place], next(days))
        for group in groups
        for place in range(1, len(group))
    ]
    return Problem.from_trails(problem.n, problem.new_days, trails)
