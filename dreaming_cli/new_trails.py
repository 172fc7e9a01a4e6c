"""Computes which new trails (edges) should join the trees, and why no other choice is better."""

import json
from dataclasses import dataclass

from dreaming_cli.forest import Forest
from dreaming_cli.solver import TreeMeasurements, answer_lower_bounds, measure_tree

BOUND_NAMES = ("diameter", "two_largest_radii", "second_and_third_radii")


@dataclass(frozen=True)
class NewTrailsPlan:
    """An optimal set of new trails (edges) that joins a forest into one tree.

    It also holds the lower bounds on the answer, which prove that the set is optimal.
    """

    trees: list[TreeMeasurements]  # sorted by radius, largest first
    bounds: list[int]  # in the order of `BOUND_NAMES`
    longest_trip: tuple[int, int]  # the billabongs at its two ends

    @property
    def answer(self) -> int:
        return max(self.bounds)

    @property
    def largest_bound_index(self) -> int:
        """The index in `bounds` of the first largest lower bound, which equals the answer."""
        return self.bounds.index(self.answer)

    @property
    def new_trails(self) -> list[tuple[int, int]]:
        return [(self.trees[0].centre, tree.centre) for tree in self.trees[1:]]

    def to_dict(self) -> dict[str, object]:
        return {
            "answer": self.answer,
            "new_trails": self.new_trails,
            "longest_trip": self.longest_trip,
            "decided_by": BOUND_NAMES[self.largest_bound_index],
            "bounds": dict(zip(BOUND_NAMES, self.bounds, strict=False)),
            "trees": [vars(tree) for tree in self.trees],
        }

    def to_json(self) -> str:
        return json.dumps(self.to_dict())


def plan_new_trails(forest: Forest) -> NewTrailsPlan:
    trees = [measure_tree(forest, root) for root in forest.roots]
    trees.sort(key=lambda tree: (-tree.radius, tree.centre))
    widest = max(trees, key=lambda tree: tree.diameter)
    radii = [tree.radius for tree in trees[:3]]
    bounds = answer_lower_bounds(widest.diameter, radii, forest.problem.new_days)
    deciding = bounds.index(max(bounds))
    if deciding == 0:
        start = _find_farthest_vertex(forest, widest.centre)
        end = _find_farthest_vertex(forest, start)
    else:  # bound 1 joins trees 0 and 1; bound 2 joins trees 1 and 2
        start, end = (
            _find_farthest_vertex(forest, tree.centre)
            for tree in trees[deciding - 1 : deciding + 1]
        )
    return NewTrailsPlan(trees, bounds, (min(start, end), max(start, end)))


def distances_from_vertex(forest: Forest, start: int) -> dict[int, int]:
    """Map each vertex that is reachable from `start` to its distance, in breadth-first order."""
    days_from_start = {start: 0}
    queue = [start]
    for here in queue:
        for neighbour, days in forest.neighbours(here):
            if neighbour not in days_from_start:
                days_from_start[neighbour] = days_from_start[here] + days
                queue.append(neighbour)
    return days_from_start


def _find_farthest_vertex(forest: Forest, start: int) -> int:
    days_from_start = distances_from_vertex(forest, start)
    return max(days_from_start, key=days_from_start.__getitem__)
