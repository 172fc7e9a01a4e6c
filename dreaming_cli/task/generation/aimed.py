"""Small cases, each drawn again and again until one particular fact decides its answer.

An input gives a single number, so it tests only the bound that wins. A mistake in a losing
bound, or in a tree that does not count, goes unseen unless some case makes it matter.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations

from dreaming_cli.forest import Forest
from dreaming_cli.new_trails import distances, make_plan
from dreaming_cli.problem import Problem
from dreaming_cli.solver import lower_bounds
from dreaming_cli.task.generation.random_forests import random_problem
from dreaming_cli.task.generation.rng import Rng

DIAMETER, RADII, THIRD = range(3)


class Facts:
    """What an aim may ask about a forest. Its lists are by falling radius."""

    def __init__(self, problem: Problem) -> None:
        forest = Forest(problem)
        plan = make_plan(forest)
        members = [distances(forest, tree.centre) for tree in plan.trees]
        self.problem = problem
        self.bounds = plan.bounds
        self.radii = [tree.radius for tree in plan.trees]
        self.diameters = [tree.diameter for tree in plan.trees]
        self.sizes = [len(tree) for tree in members]
        self.lowest_labels = [min(tree) for tree in members]
        self.has_lone = self.radii[-1] == 0
        self.long_arms = sum(  # at the first centre, branches of more than one trail
            len(list(forest.neighbours(arm))) > 1
            for arm, _ in forest.neighbours(plan.trees[0].centre)
        )

    def margin(self, bound: int) -> int:
        """Return by how much `bound` beats all the others."""
        if bound >= len(self.bounds):
            return 0
        return self.bounds[bound] - max(self.bounds[:bound] + self.bounds[bound + 1 :], default=0)

    def wins(self, bound: int) -> bool:
        return self.margin(bound) > 0

    def met_in_order(self, ranks: tuple[int, ...]) -> bool:
        """Tell whether a loop over the billabongs meets the largest trees in this order, untied."""
        top = self.radii[: len(ranks) + 1]
        if len(set(top)) < len(top) or len(top) < len(ranks):
            return False
        return ranks == tuple(sorted(ranks, key=self.lowest_labels.__getitem__))

    def misleads(self, key: list[int]) -> bool:
        """Tell whether ranking the trees by `key`, not by radius, changes the answer."""
        radii = [radius for _, radius in sorted(zip(key, self.radii, strict=True), reverse=True)]
        return max(lower_bounds(self.bounds[0], radii, self.problem.new_days)) != max(self.bounds)


Aim = Callable[[Facts], bool]


def _in_order(bound: int, ranks: tuple[int, ...]) -> Aim:
    return lambda facts: facts.wins(bound) and facts.met_in_order(ranks)


def _orders(name: str, bound: int, trees: int) -> dict[str, Aim]:
    return {
        f"{name}-order-{''.join('abc'[rank] for rank in ranks)}": _in_order(bound, ranks)
        for ranks in permutations(range(trees))
    }


DIAMETER_AIMS: dict[str, Aim] = {
    **_orders("diameter", DIAMETER, 2),
    "diameter-by-one": lambda f: f.margin(DIAMETER) == 1,
    "diameter-of-smaller": lambda f: f.wins(DIAMETER) and f.sizes[0] < f.sizes[1],
}
RADII_AIMS: dict[str, Aim] = {
    **_orders("radii", RADII, 2),
    "radii-by-one": lambda f: f.margin(RADII) == 1,
    "radii-equal": lambda f: f.wins(RADII) and f.radii[0] == f.radii[1] > 0,
}
UNEVEN_AIMS: dict[str, Aim] = {
    "radii-off-middle": lambda f: (
        f.wins(RADII) and all(2 * f.radii[i] > f.diameters[i] + 1 > f.radii[i] + 1 for i in (0, 1))
    ),
    "radii-on-middle": lambda f: f.wins(RADII) and 2 * f.radii[0] == f.diameters[0],
    "radii-unlike-diameters": lambda f: f.wins(RADII) and f.diameters[0] < f.diameters[1],
    "radii-with-pair": lambda f: f.wins(RADII) and 2 in f.sizes[:2],
}
LONE_AIMS: dict[str, Aim] = {
    "radii-with-lone": lambda f: f.wins(RADII) and f.radii[0] > f.radii[1] == 0,
}
THIRD_AIMS: dict[str, Aim] = {
    "third-by-one": lambda f: f.margin(THIRD) == 1,
    "third-equals-second": lambda f: f.wins(THIRD) and f.radii[0] > f.radii[1] == f.radii[2] > 0,
    "third-all-equal": lambda f: f.wins(THIRD) and f.radii[0] == f.radii[2] > 0,
    "third-below-equal": lambda f: f.wins(THIRD) and f.radii[0] == f.radii[1] > f.radii[2] > 0,
    "third-is-lone": lambda f: f.wins(THIRD) and f.radii[1] > f.radii[2] == 0,
    "third-no-lone": lambda f: f.wins(THIRD) and f.radii[1] > f.radii[2] and not f.has_lone,
}
RANKING_AIMS: dict[str, Aim] = {
    "radii-unlike-ranks": lambda f: f.wins(RADII) and f.misleads(f.diameters),
    "third-unlike-ranks": lambda f: f.wins(THIRD) and f.misleads(f.diameters),
    "third-unlike-sizes": lambda f: f.wins(THIRD) and f.misleads(f.sizes),
    "diameter-with-lone": lambda f: f.wins(DIAMETER) and f.has_lone,
}
JUNCTION_AIMS: dict[str, Aim] = {
    "diameter-at-junction": lambda f: f.wins(DIAMETER) and f.long_arms > 2,
    "radii-at-junction": lambda f: f.wins(RADII) and f.long_arms > 2,
}
# In a tiny input, labels that code treats specially (0, 1, N-1) land in every role.
TINY_AIMS: dict[str, Aim] = {
    "diameter-tiny": lambda f: f.wins(DIAMETER),
    "radii-tiny": lambda f: f.wins(RADII),
}
TOP_THREE_AIMS = _orders("radii", RADII, 3) | _orders("third", THIRD, 3)
TWO_TREE_AIMS = DIAMETER_AIMS | RADII_AIMS | UNEVEN_AIMS

# A family, its aims, and for each case of an aim the range of N and the weights to draw from.
TINY, FEW, SOME, MANY = (5, 7), (4, 10), (11, 30), (31, 100)
LIGHT, HEAVY = ("tiny", "small"), ("any", "skewed", "spiky", "high")
PLANS: list[tuple[str, dict[str, Aim], list[tuple[tuple[int, int], tuple[str, ...]]]]] = [
    ("paths", TWO_TREE_AIMS, [(FEW, LIGHT), (SOME, HEAVY), (MANY, LIGHT)]),
    ("trees", TWO_TREE_AIMS | LONE_AIMS, [(SOME, LIGHT), (SOME, HEAVY), (MANY, LIGHT + HEAVY)]),
    ("paths", TINY_AIMS, [(TINY, LIGHT)] * 4),
    ("trees", TINY_AIMS, [(TINY, LIGHT)] * 4),
    ("trees", JUNCTION_AIMS, [(SOME, LIGHT), (MANY, LIGHT + HEAVY)] * 3),
    ("pairs", RADII_AIMS | LONE_AIMS | THIRD_AIMS, [(FEW, LIGHT), (SOME, LIGHT + HEAVY)]),
    ("pairs", TOP_THREE_AIMS, [(SOME, LIGHT + HEAVY)]),
    ("forest", DIAMETER_AIMS | THIRD_AIMS, [(SOME, LIGHT + HEAVY)]),
    ("forest", LONE_AIMS, [(FEW, LIGHT + HEAVY)]),
    ("forest", TOP_THREE_AIMS, [(MANY, LIGHT + HEAVY)]),
    ("forest", RANKING_AIMS, [(SOME, LIGHT), (MANY, HEAVY)]),
    ("single", {"diameter": lambda f: True}, [(FEW, LIGHT), (SOME, HEAVY), (MANY, HEAVY)]),
]


def aimed_recipes() -> Iterator[tuple[str, Callable[[], Problem]]]:
    for family, aims, variants in PLANS:
        for aim_name, aim in aims.items():
            for number, (sizes, weights) in enumerate(variants, 1):
                name = f"{family}-{aim_name}" + (f"-{number}" if len(variants) > 1 else "")
                yield name, partial(_first_that_hits, aim, name, family, sizes, weights)


def _first_that_hits(
    aim: Aim, seed: str, family: str, sizes: tuple[int, int], weights: tuple[str, ...]
) -> Problem:
    rng = Rng(seed)
    while True:
        problem = random_problem(rng, family, rng.between(*sizes), rng.pick(weights))
        if aim(Facts(problem)):
            return problem
