"""Which trails to build, and why no plan does better."""

import json
from dataclasses import dataclass

from dreaming_cli.forest import Forest
from dreaming_cli.solver import Tree, lower_bounds, measure_tree

BOUND_NAMES = ("diameter", "two_largest_radii", "second_and_third_radii")


@dataclass(frozen=True)
class Plan:
    """The new trails for a forest, and the bounds that show that none are better."""

    trees: list[Tree]  # by falling radius
    bounds: list[int]  # in the order of `BOUND_NAMES`
    longest_trip: tuple[int, int]

    @property
    def answer(self) -> int:
        return max(self.bounds)

    @property
    def deciding_bound(self) -> int:
        return self.bounds.index(self.answer)

    @property
    def new_trails(self) -> list[tuple[int, int]]:
        return [(self.trees[0].centre, tree.centre) for tree in self.trees[1:]]

    def document(self) -> dict[str, object]:
        return {
            "answer": self.answer,
            "new_trails": self.new_trails,
            "longest_trip": self.longest_trip,
            "decided_by": BOUND_NAMES[self.deciding_bound],
            "bounds": dict(zip(BOUND_NAMES, self.bounds, strict=False)),
            "trees": [vars(tree) for tree in self.trees],
        }

    def to_json(self) -> str:
        return json.dumps(self.document())


def make_plan(forest: Forest) -> Plan:
    trees = [measure_tree(forest, root) for root in forest.roots]
    trees.sort(key=lambda tree: (-tree.radius, tree.centre))
    widest = max(trees, key=lambda tree: tree.diameter)
    radii = [tree.radius for tree in trees[:3]]
    bounds = lower_bounds(widest.diameter, radii, forest.problem.new_days)
    deciding = bounds.index(max(bounds))
    if deciding == 0:
        start = _farthest(forest, widest.centre)
        end = _farthest(forest, start)
    else:  # bound 1 joins trees 0 and 1; bound 2 joins trees 1 and 2
        start, end = (_farthest(forest, tree.centre) for tree in trees[deciding - 1 : deciding + 1])
    return Plan(trees, bounds, (min(start, end), max(start, end)))


def distances(forest: Forest, start: int) -> dict[int, int]:
    """Return the days from `start` to each billabong of its tree, in breadth-first order."""
    days_to = {start: 0}
    queue = [start]
    for here in queue:
        for neighbour, days in forest.neighbours(here):
            if neighbour not in days_to:
                days_to[neighbour] = days_to[here] + days
                queue.append(neighbour)
    return days_to


def _farthest(forest: Forest, start: int) -> int:
    days_to = distances(forest, start)
    return max(days_to, key=days_to.__getitem__)
