"""The answer: join the centre of every tree to the centre of the tree with the largest radius."""

from __future__ import annotations

from collections.abc import Sequence
from operator import index

from dreaming_cli.forest import Forest
from dreaming_cli.problem import InputError, NumberError, Problem


class Tree:
    """A tree's measures: no billabong is farther than `radius` from `centre`."""

    def __init__(self, centre: int, radius: int, diameter: int) -> None:
        self.centre, self.radius, self.diameter = centre, radius, diameter


def measure_tree(forest: Forest, root: int) -> Tree:
    """Walk down the deepest branch while that brings the farthest billabong nearer.

    Of two equally good centres, the lower-numbered one is returned.
    """
    height, next_arc = forest.height, forest.next_arc
    arc_target, arc_days = forest.arc_target, forest.arc_days
    here, parent = root, -1
    aside = 0  # the longest trip from `here` that avoids its deepest branch
    while True:
        deepest, child, step = 0, here, 0
        arc = forest.first_arc[here]
        while arc:
            neighbour, days = arc_target[arc], arc_days[arc]
            if neighbour != parent:
                reach = height[neighbour] + days
                if reach > deepest:
                    reach, deepest, child, step = deepest, reach, neighbour, days
                if reach > aside:
                    aside = reach
            arc = next_arc[arc]
        if (aside + step, child) >= (deepest, here):
            return Tree(here, max(deepest, aside), deepest + aside)
        here, parent, aside = child, here, aside + step


def lower_bounds(diameter: int, radii: Sequence[int], new_days: int) -> list[int]:
    """List trips that no plan avoids, for `radii` in falling order. The answer is the longest."""
    bounds = [diameter]
    if len(radii) > 1:
        bounds.append(radii[0] + new_days + radii[1])
    if len(radii) > 2:
        bounds.append(radii[1] + 2 * new_days + radii[2])
    return bounds


def solve(forest: Forest) -> int:
    """Return the smallest possible longest trip, in time linear in N."""
    diameter = 0
    radii: list[int] = []  # the three largest
    for root in forest.roots:
        # A tree no higher than the third radius can change no bound: its radius is at most
        # its height, and its diameter at most twice that.
        if len(radii) < 3 or forest.height[root] > radii[2]:
            tree = measure_tree(forest, root)
            diameter = max(diameter, tree.diameter)
            radii = sorted([*radii, tree.radius], reverse=True)[:3]
    return max(lower_bounds(diameter, radii, forest.problem.new_days))


def answer_text(forest: Forest) -> bytes:
    return b"%d\n" % solve(forest)


def travel_time(
    N: int, M: int, L: int, A: Sequence[int], B: Sequence[int], T: Sequence[int]
) -> int:
    """Answer as the contest's function does. A, B and T hold M integers and are left unchanged.

    Raises `InputError`, a `ValueError`, unless the trails form a forest with N up to 5,000,000 and
    T and L from 1 to 10^9. Raise `TypeError` for a value that is not an integer.
    """
    if not len(A) == len(B) == len(T) == index(M):
        raise InputError(f"M is {M}, but A, B and T hold {len(A)}, {len(B)} and {len(T)} numbers")
    a, b, t = (list(map(index, column)) for column in (A, B, T))
    try:
        return solve(Forest(Problem(index(N), index(L), a, b, t)))
    except NumberError as fault:
        trail = fault.position // 3 - 1
        raise InputError(f"at index {trail}: {fault}" if trail >= 0 else str(fault)) from None
