"""Generates random forests of the kinds that the subtasks need, such as "exactly two paths"."""

from collections.abc import Callable
from itertools import pairwise

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.generation.rng import PortableRandom
from dreaming_cli.task.generation.shapes import (
    SHAPES,
    WEIGHTS,
    assemble_forest,
    generate_random_tree,
)


def _random_partition(rng: PortableRandom, n: int, parts: int, min_size: int = 1) -> list[int]:
    """Split `n` vertices into `parts` trees at random, and return the trees' sizes.

    Half the time the sizes are as equal as possible, so that the trees have similar radii.
    """
    if rng.has_chance_one_in(2):
        return [(n + index) // parts for index in range(parts)]
    spare = n - parts * min_size
    cuts = sorted(rng.integer_between(0, spare) for _ in range(parts - 1))
    return [min_size + end - start for start, end in pairwise([0, *cuts, spare])]


def _choose_tree_sizes_of_one_or_two(rng: PortableRandom, n: int) -> list[int]:
    pairs = n // 2 if rng.has_chance_one_in(2) else rng.integer_between(0, n // 2)
    return rng.shuffled_copy([2] * pairs + [1] * (n - 2 * pairs))


def _choose_sizes_for_many_trees(rng: PortableRandom, n: int) -> list[int]:
    return _random_partition(
        rng, n, rng.integer_between(3, min(n, 5) if rng.has_chance_one_in(2) else max(3, n // 2))
    )


# For each family: its smallest N, and a function that chooses the sizes of its trees.
FAMILIES: dict[str, tuple[int, Callable[[PortableRandom, int], list[int]]]] = {
    "paths": (4, lambda rng, n: _random_partition(rng, n, 2, min_size=2)),
    "trees": (2, lambda rng, n: _random_partition(rng, n, 2)),
    "pairs": (1, _choose_tree_sizes_of_one_or_two),
    "forest": (3, _choose_sizes_for_many_trees),
    "single": (1, lambda rng, n: [n]),
}


def random_problem(rng: PortableRandom, family: str, n: int, weights: str | None = None) -> Problem:
    """Return a random input with `n` vertices. `family` is its kind, such as "paths" or "pairs".

    If that kind of forest needs more than `n` vertices, its minimum is used instead.
    """
    min_n, sizes = FAMILIES[family]
    weights = weights or rng.pick_item(list(WEIGHTS))
    shapes = ["path"] if family == "paths" else [*SHAPES, "bushy", "bushy", "deep"]
    trees = [
        generate_random_tree(rng, rng.pick_item(shapes), size, weights)
        for size in sizes(rng, max(n, min_n))
    ]
    typical_days = WEIGHTS[weights](rng)
    choices = (
        1,
        rng.integer_between(1, 9),
        typical_days,
        typical_days,
        rng.integer_between(1, CONTEST_DAYS),
    )
    new_days = rng.pick_item([*choices, CONTEST_DAYS])
    labels = rng.pick_item(("ordered", "reversed", "shuffled", "shuffled", "shuffled"))
    return assemble_forest(rng, trees, new_days, labels)
