"""Solves Dreaming: join each tree's centre to the centre of the tree with the largest radius."""

from __future__ import annotations

from collections.abc import Sequence
from operator import index

from dreaming_cli.forest import Forest
from dreaming_cli.problem import InputError, NumberError, Problem


class TreeMeasurements:
    """A tree's centre, radius and diameter.

    The centre is the vertex whose greatest distance to another vertex is smallest. The radius is
    that distance, and the diameter is the length of the longest path.
    """

    def __init__(self, centre: int, radius: int, diameter: int) -> None:
        self.centre, self.radius, self.diameter = centre, radius, diameter


def measure_tree(forest: Forest, root: int) -> TreeMeasurements:
    """Return the centre, radius and diameter of the tree with the given root.

    To find the centre, walk from the root into the deepest subtree for as long as that reduces the
    distance to the farthest vertex. Of two centres, the lower-numbered one is returned.
    """
    height, next_arc = forest.height, forest.next_arc
    arc_target, arc_days = forest.arc_target, forest.arc_days
    here, parent = root, -1
    longest_other = 0  # the longest trip from `here` that avoids its deepest branch
    while True:
        deepest, child, step = 0, here, 0
        arc = forest.first_arc[here]
        while arc:
            neighbour, days = arc_target[arc], arc_days[arc]
            if neighbour != parent:
                reach = height[neighbour] + days
                if reach > deepest:
                    reach, deepest, child, step = deepest, reach, neighbour, days
                if reach > longest_other:
                    longest_other = reach
            arc = next_arc[arc]
        if (longest_other + step, child) >= (deepest, here):
            return TreeMeasurements(here, max(deepest, longest_other), deepest + longest_other)
        here, parent, longest_other = child, here, longest_other + step


def answer_lower_bounds(diameter: int, radii: Sequence[int], new_days: int) -> list[int]:
    """Return up to three lower bounds on the longest path after joining the trees.

    The largest bound is the answer. `diameter` is the largest diameter of any tree, `radii` lists
    the trees' radii in descending order, and `new_days` is the length of a new edge.
    """
    bounds = [diameter]
    if len(radii) > 1:
        bounds.append(radii[0] + new_days + radii[1])
    if len(radii) > 2:
        bounds.append(radii[1] + 2 * new_days + radii[2])
    return bounds


def solve(forest: Forest) -> int:
    """Return the answer: the smallest diameter possible after joining all the trees into one.

    This takes time linear in the number of vertices.
    """
    diameter = 0
    radii: list[int] = []  # the three largest
    for root in forest.roots:
        # Skip a tree whose height is at most the third-largest radius. It cannot change the answer,
        # because its radius is at most its height, and its diameter at most twice that.
        if len(radii) < 3 or forest.height[root] > radii[2]:
            tree = measure_tree(forest, root)
            diameter = max(diameter, tree.diameter)
            radii = sorted([*radii, tree.radius], reverse=True)[:3]
    return max(answer_lower_bounds(diameter, radii, forest.problem.new_days))


def solve_to_answer_bytes(forest: Forest) -> bytes:
    return b"%d\n" % solve(forest)


def travel_time(
    N: int, M: int, L: int, A: Sequence[int], B: Sequence[int], T: Sequence[int]
) -> int:
    """Solve Dreaming, with the same parameters as the contest's function `travelTime`.

    There are N billabongs (vertices) and M trails (edges). Trail i joins A[i] and B[i], and takes
    T[i] days. New trails of L days each must connect all the billabongs. Return the smallest
    possible travel time between the two billabongs that are farthest apart.

    A, B and T hold M integers each, and are not modified. Raise `InputError`, which is a
    `ValueError`, unless the trails form a forest, N is at most 5,000,000, and T and L are from 1 to
    10^9. Raise `TypeError` for a value that is not an integer.
    """
    if not len(A) == len(B) == len(T) == index(M):
        raise InputError(
            f"M is {M}, but A, B and T hold {len(A)}, {len(B)} and {len(T)} numbers;"
            " each must hold exactly M"
        )
    a, b, t = (list(map(index, column)) for column in (A, B, T))
    try:
        return solve(Forest(Problem(index(N), index(L), a, b, t)))
    except NumberError as error:
        trail = error.position // 3 - 1
        raise InputError(f"at index {trail}: {error}" if trail >= 0 else str(error)) from None
