"""Generates random forests in families, such as two paths, that match the subtasks."""

from collections.abc import Callable
from itertools import pairwise

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.generation.rng import Rng
from dreaming_cli.task.generation.shapes import SHAPES, WEIGHTS, assemble_forest, grow_tree


def _random_partition(rng: Rng, n: int, parts: int, min_size: int = 1) -> list[int]:
    """Return random sizes that sum to `n`. Half the time they are equal, to give similar radii."""
    if rng.one_in(2):
        return [(n + index) // parts for index in range(parts)]
    spare = n - parts * min_size
    cuts = sorted(rng.between(0, spare) for _ in range(parts - 1))
    return [min_size + end - start for start, end in pairwise([0, *cuts, spare])]


def _sizes_of_pairs(rng: Rng, n: int) -> list[int]:
    pairs = n // 2 if rng.one_in(2) else rng.between(0, n // 2)
    return rng.shuffled([2] * pairs + [1] * (n - 2 * pairs))


def _sizes_of_many_trees(rng: Rng, n: int) -> list[int]:
    return _random_partition(rng, n, rng.between(3, min(n, 5) if rng.one_in(2) else max(3, n // 2)))


# For each family: its smallest N, and a function that chooses the sizes of its trees.
FAMILIES: dict[str, tuple[int, Callable[[Rng, int], list[int]]]] = {
    "paths": (4, lambda rng, n: _random_partition(rng, n, 2, min_size=2)),
    "trees": (2, lambda rng, n: _random_partition(rng, n, 2)),
    "pairs": (1, _sizes_of_pairs),
    "forest": (3, _sizes_of_many_trees),
    "single": (1, lambda rng, n: [n]),
}


def random_problem(rng: Rng, family: str, n: int, weights: str | None = None) -> Problem:
    """Return a random forest of `family`. If `n` is below the family's minimum, it is raised."""
    min_n, sizes = FAMILIES[family]
    weights = weights or rng.pick(list(WEIGHTS))
    shapes = ["path"] if family == "paths" else [*SHAPES, "bushy", "bushy", "deep"]
    trees = [grow_tree(rng, rng.pick(shapes), size, weights) for size in sizes(rng, max(n, min_n))]
    typical_days = WEIGHTS[weights](rng)
    choices = (1, rng.between(1, 9), typical_days, typical_days, rng.between(1, CONTEST_DAYS))
    new_days = rng.pick([*choices, CONTEST_DAYS])
    labels = rng.pick(("ordered", "reversed", "shuffled", "shuffled", "shuffled"))
    return assemble_forest(rng, trees, new_days, labels)
