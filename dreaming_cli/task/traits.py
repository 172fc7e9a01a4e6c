"""Finds what is unusual in a large forest, such as a long path, to explain why a solution fails."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, cycle

from dreaming_cli.forest import Forest
from dreaming_cli.new_trails import distances_from_vertex
from dreaming_cli.problem import Problem

# A path length, a degree, a number of trees or a number of days above this is notable.
NOTABLE_THRESHOLD = 50


def list_vertices_by_tree(problem: Problem) -> list[list[int]]:
    """Return a list of vertices for each tree, in breadth-first order from its lowest vertex."""
    forest = Forest(problem)
    trees: list[list[int]] = []
    seen: set[int] = set()
    for billabong in range(problem.n):
        if billabong not in seen:
            trees.append(list(distances_from_vertex(forest, billabong)))
            seen.update(trees[-1])
    return trees


def find_notable_traits(problem: Problem) -> Iterator[tuple[str, Problem]]:
    """Yield (description, variant) for each unusual feature of a forest, such as a long path.

    The variant is a forest with as many vertices, but without that feature. If a failing solution
    passes the variant, the feature probably causes the failure.
    """
    trees = list_vertices_by_tree(problem)
    unit_days = Problem(problem.n, 1, problem.a, problem.b, [1] * problem.m)
    forest = Forest(unit_days)
    # The last billabong in breadth-first order is one end of its tree's longest path.
    longest_path = max(max(distances_from_vertex(forest, tree[-1]).values()) for tree in trees)
    max_degree = max(Counter(chain(problem.a, problem.b)).values(), default=0)
    shapes = []
    if longest_path > NOTABLE_THRESHOLD:
        shapes.append(f"a long path ({longest_path:,} trails here)")
    if max_degree > NOTABLE_THRESHOLD:
        shapes.append(f"many trails at one billabong ({max_degree:,} here)")
    if shapes:
        yield " or ".join(shapes), _connect_as_binary_trees(problem, trees)
    if len(trees) > NOTABLE_THRESHOLD:
        joined = _connect_as_binary_trees(problem, [[tree[0] for tree in trees[1:]]])
        trails = [*problem.trails(), *joined.trails()]
        yield (
            f"many trees ({len(trees):,} here)",
            Problem.from_trails(problem.n, problem.new_days, trails),
        )
    days = max([problem.new_days, *problem.t])
    if days > NOTABLE_THRESHOLD:
        yield f"slow trails (up to {days:,} days here)", unit_days


def _connect_as_binary_trees(problem: Problem, groups: Sequence[Sequence[int]]) -> Problem:
    """Return an input in which each group of vertices forms a balanced binary tree.

    Such a tree has no long path, and no vertex with many edges.
    """
    days = cycle(problem.t or [1])
    trails = [
        (group[(index - 1) // 2], group[index], next(days))
        for group in groups
        for index in range(1, len(group))
    ]
    return Problem.from_trails(problem.n, problem.new_days, trails)
