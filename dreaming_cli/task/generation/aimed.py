"""Small random tests, each of which is designed to catch one typical mistake in a solution.

The answer is the largest of three lower bounds, so an input checks only the bound that is largest
for it. A mistake in another bound, or in a tree that does not affect the answer, goes unseen. Each
test therefore has an "aim": a condition such as "the two largest radii are equal". Random forests
are generated until one meets the aim.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations

from dreaming_cli.forest import Forest
from dreaming_cli.new_trails import distances_from_vertex, plan_new_trails
from dreaming_cli.problem import Problem
from dreaming_cli.solver import answer_lower_bounds
from dreaming_cli.task.generation.random_forests import random_problem
from dreaming_cli.task.generation.rng import PortableRandom

# The indexes of the bounds that `answer_lower_bounds` returns.
DIAMETER, RADII, THIRD = range(3)


class ForestStats:
    """Statistics of a random forest, for deciding whether it makes a useful test.

    Each list, such as `radii` or `sizes`, has one item per tree, from the largest radius down.
    """

    def __init__(self, problem: Problem) -> None:
        forest = Forest(problem)
        plan = plan_new_trails(forest)
        members = [distances_from_vertex(forest, tree.centre) for tree in plan.trees]
        self.problem = problem
        self.bounds = plan.bounds
        self.radii = [tree.radius for tree in plan.trees]
        self.diameters = [tree.diameter for tree in plan.trees]
        self.sizes = [len(tree) for tree in members]
        self.lowest_labels = [min(tree) for tree in members]
        self.has_lone = self.radii[-1] == 0
        self.long_arms = sum(  # branches of the first centre that have more than one trail
            len(list(forest.neighbours(arm))) > 1
            for arm, _ in forest.neighbours(plan.trees[0].centre)
        )

    def bound_lead_over_others(self, bound_index: int) -> int:
        """Return by how much one of the answer's three lower bounds exceeds the other two.

        `bound_index` is DIAMETER, RADII or THIRD. Return 0 if there are too few trees for that
        bound.
        """
        if bound_index >= len(self.bounds):
            return 0
        return self.bounds[bound_index] - max(
            self.bounds[:bound_index] + self.bounds[bound_index + 1 :], default=0
        )

    def is_largest_bound(self, bound_index: int) -> bool:
        """Return whether one lower bound on the answer is strictly larger than the other two."""
        return self.bound_lead_over_others(bound_index) > 0

    def are_trees_numbered_in_order(self, ranks: tuple[int, ...]) -> bool:
        """Return whether a scan of vertices 0, 1, 2, ... meets the largest trees in a given order.

        Rank 0 is the tree with the largest radius, so `ranks` = (1, 0) means that the
        second-largest tree is met first. The result is False if any of these trees tie with another
        in radius.
        """
        top = self.radii[: len(ranks) + 1]
        if len(set(top)) < len(top) or len(top) < len(ranks):
            return False
        return ranks == tuple(sorted(ranks, key=self.lowest_labels.__getitem__))

    def is_wrong_if_sorted_by(self, sort_keys: list[int]) -> bool:
        """Return whether a solution gets a wrong answer if it sorts the trees by the wrong value.

        `sort_keys` has that value for each tree, such as its size. The right value is the radius.
        """
        radii = [
            radius for _, radius in sorted(zip(sort_keys, self.radii, strict=True), reverse=True)
        ]
        return max(answer_lower_bounds(self.bounds[0], radii, self.problem.new_days)) != max(
            self.bounds
        )


Aim = Callable[[ForestStats], bool]


def _make_tree_order_condition(bound_index: int, ranks: tuple[int, ...]) -> Aim:
    return lambda stats: (
        stats.is_largest_bound(bound_index) and stats.are_trees_numbered_in_order(ranks)
    )


def _conditions_for_all_tree_orders(
    name_prefix: str, bound_index: int, tree_count: int
) -> dict[str, Aim]:
    return {
        f"{name_prefix}-order-{''.join('abc'[rank] for rank in ranks)}": _make_tree_order_condition(
            bound_index, ranks
        )
        for ranks in permutations(range(tree_count))
    }


DIAMETER_AIMS: dict[str, Aim] = {
    **_conditions_for_all_tree_orders("diameter", DIAMETER, 2),
    "diameter-by-one": lambda f: f.bound_lead_over_others(DIAMETER) == 1,
    "diameter-of-smaller": lambda f: f.is_largest_bound(DIAMETER) and f.sizes[0] < f.sizes[1],
}
RADII_AIMS: dict[str, Aim] = {
    **_conditions_for_all_tree_orders("radii", RADII, 2),
    "radii-by-one": lambda f: f.bound_lead_over_others(RADII) == 1,
    "radii-equal": lambda f: f.is_largest_bound(RADII) and f.radii[0] == f.radii[1] > 0,
}
UNEVEN_AIMS: dict[str, Aim] = {
    "radii-off-middle": lambda f: (
        f.is_largest_bound(RADII)
        and all(2 * f.radii[i] > f.diameters[i] + 1 > f.radii[i] + 1 for i in (0, 1))
    ),
    "radii-on-middle": lambda f: f.is_largest_bound(RADII) and 2 * f.radii[0] == f.diameters[0],
    "radii-unlike-diameters": lambda f: (
        f.is_largest_bound(RADII) and f.diameters[0] < f.diameters[1]
    ),
    "radii-with-pair": lambda f: f.is_largest_bound(RADII) and 2 in f.sizes[:2],
}
LONE_AIMS: dict[str, Aim] = {
    "radii-with-lone": lambda f: f.is_largest_bound(RADII) and f.radii[0] > f.radii[1] == 0,
}
THIRD_AIMS: dict[str, Aim] = {
    "third-by-one": lambda f: f.bound_lead_over_others(THIRD) == 1,
    "third-equals-second": lambda f: (
        f.is_largest_bound(THIRD) and f.radii[0] > f.radii[1] == f.radii[2] > 0
    ),
    "third-all-equal": lambda f: f.is_largest_bound(THIRD) and f.radii[0] == f.radii[2] > 0,
    "third-below-equal": lambda f: (
        f.is_largest_bound(THIRD) and f.radii[0] == f.radii[1] > f.radii[2] > 0
    ),
    "third-is-lone": lambda f: f.is_largest_bound(THIRD) and f.radii[1] > f.radii[2] == 0,
    "third-no-lone": lambda f: (
        f.is_largest_bound(THIRD) and f.radii[1] > f.radii[2] and not f.has_lone
    ),
}
RANKING_AIMS: dict[str, Aim] = {
    "radii-unlike-ranks": lambda f: (
        f.is_largest_bound(RADII) and f.is_wrong_if_sorted_by(f.diameters)
    ),
    "third-unlike-ranks": lambda f: (
        f.is_largest_bound(THIRD) and f.is_wrong_if_sorted_by(f.diameters)
    ),
    "third-unlike-sizes": lambda f: f.is_largest_bound(THIRD) and f.is_wrong_if_sorted_by(f.sizes),
    "diameter-with-lone": lambda f: f.is_largest_bound(DIAMETER) and f.has_lone,
}
JUNCTION_AIMS: dict[str, Aim] = {
    "diameter-at-junction": lambda f: f.is_largest_bound(DIAMETER) and f.long_arms > 2,
    "radii-at-junction": lambda f: f.is_largest_bound(RADII) and f.long_arms > 2,
}
# In tiny inputs, the special billabongs 0, 1 and N-1 often happen to be a centre or an end.
TINY_AIMS: dict[str, Aim] = {
    "diameter-tiny": lambda f: f.is_largest_bound(DIAMETER),
    "radii-tiny": lambda f: f.is_largest_bound(RADII),
}
TOP_THREE_AIMS = _conditions_for_all_tree_orders(
    "radii", RADII, 3
) | _conditions_for_all_tree_orders("third", THIRD, 3)
TWO_TREE_AIMS = DIAMETER_AIMS | RADII_AIMS | UNEVEN_AIMS

# Each plan is a family of forests, its aims, and the range of N and the weights of each variant.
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


def targeted_case_generators() -> Iterator[tuple[str, Callable[[], Problem]]]:
    """Yield (name, generator function) for each small test that targets one typical mistake."""
    for family, aims, variants in PLANS:
        for aim_name, aim in aims.items():
            for number, (sizes, weights) in enumerate(variants, 1):
                name = f"{family}-{aim_name}" + (f"-{number}" if len(variants) > 1 else "")
                yield (
                    name,
                    partial(_generate_until_condition_holds, aim, name, family, sizes, weights),
                )


def _generate_until_condition_holds(
    aim: Aim, seed: str, family: str, sizes: tuple[int, int], weights: tuple[str, ...]
) -> Problem:
    rng = PortableRandom(seed)
    while True:
        problem = random_problem(rng, family, rng.integer_between(*sizes), rng.pick_item(weights))
        if aim(ForestStats(problem)):
            return problem
