"""Generators of extreme inputs, which test time, stack depth, array bounds and overflow.

Each generator, called a design, works for any N from 12 up.
"""

from collections.abc import Callable

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.generation.rng import Rng
from dreaming_cli.task.generation.shapes import Branches, assemble_forest, grow_tree

Design = Callable[[Rng, int], Problem]


def _identical_trees(shape: str, weights: str, labels: str, count: int = 2) -> Design:
    """Return a design with `count` copies of one tree, so that all their radii matter."""

    def design(rng: Rng, n: int) -> Problem:
        trees = [grow_tree(rng, shape, n // count, weights)] * count + [[]] * (n % count)
        return assemble_forest(rng, trees, rng.between(CONTEST_DAYS // 2, CONTEST_DAYS), labels)

    return design


def _giant_tree(shape: str, weights: str, labels: str, second_size: int, new_days: int) -> Design:
    """Return a design with one huge tree, and a second tree of `second_size` billabongs."""

    def design(rng: Rng, n: int) -> Problem:
        trees = [
            grow_tree(rng, shape, size, weights) for size in (n - second_size, second_size) if size
        ]
        return assemble_forest(rng, trees, new_days, labels)

    return design


def _paths_of_equal_length(rng: Rng, n: int) -> Problem:
    path = grow_tree(rng, "path", n // 2, "any")
    reordered = list(enumerate(rng.shuffled([days for _, days in path])))
    return assemble_forest(rng, [path, reordered], rng.between(1, 99), "shuffled")


def _long_odd_path(rng: Rng, n: int) -> Problem:
    """Return a path whose answer is large and odd, so that a 32-bit float rounds it."""
    path = [(0, CONTEST_DAYS - 1), *grow_tree(rng, "path", n - 2, "max")[1:]]
    return assemble_forest(rng, [[(0, 1)], path], 1, "shuffled")


def _pairs(rng: Rng, n: int, days: list[int], new_days: int, labels: str) -> Problem:
    """Return one two-billabong tree for each value in `days`, and lone billabongs up to N."""
    trees: list[Branches] = [[(0, length)] for length in days]
    lone: list[Branches] = [[] for _ in range(n - 2 * len(days))]
    return assemble_forest(rng, lone + trees, new_days, labels)


def _pairs_with_three_long(rng: Rng, n: int, count: int, new_days: int, labels: str) -> Problem:
    """Return random pairs, with three distinct long ones at the start, middle and end.

    In purely random pairs, the longest ones would tie.
    """
    days = [rng.between(1, 999) for _ in range(count)]
    days[0], days[count // 2], days[-1] = (
        rng.between(lowest, lowest + 999) for lowest in (7000, 9000, 5000)
    )
    return _pairs(rng, n, days, new_days, labels)


def _rising_pairs(rng: Rng, n: int) -> Problem:
    count = n // 2
    days = [1 + index * (CONTEST_DAYS - 9) // count for index in range(count - 1)]
    return _pairs(rng, n, [*days, CONTEST_DAYS], 3, "ordered")


def _small_trees(rng: Rng, n: int) -> Problem:
    trees = []
    while n:
        size = min(n, rng.between(1, 6))
        trees.append(grow_tree(rng, "bushy", size, "any"))
        n -= size
    return assemble_forest(rng, trees, CONTEST_DAYS, "shuffled")


def _giant_among_lone(rng: Rng, n: int) -> Problem:
    trees = [grow_tree(rng, "bushy", n // 2, "small")] + [[]] * (n - n // 2)
    return assemble_forest(rng, trees, 5000, "shuffled")


# Only these designs are also generated with the largest N, to limit the size of testdata/.
FULL_SIZE_DESIGNS: dict[str, Design] = {
    "paths-long-max": _giant_tree("path", "max", "ordered", second_size=2, new_days=CONTEST_DAYS),
    "pairs-all-lone": lambda rng, n: _pairs(rng, n, [], CONTEST_DAYS, "ordered"),
    "trees-star-max": _giant_tree("star", "max", "ordered", second_size=1, new_days=9999),
    "paths-equal-max": _identical_trees("path", "max", "reversed"),
    "pairs-only": lambda rng, n: _pairs_with_three_long(rng, n, n // 2, 9973, "shuffled"),
    "forest-three-paths": _identical_trees("path", "high", "shuffled", count=3),
    "trees-brooms": _identical_trees("broom", "any", "shuffled"),
    "paths-random": _paths_of_equal_length,
    "pairs-rising": _rising_pairs,
    "pairs-all-max": lambda rng, n: _pairs(rng, n, [CONTEST_DAYS] * (n // 2), 1, "reversed"),
    "pairs-and-lone": lambda rng, n: _pairs_with_three_long(rng, n, n // 4, 17, "ordered"),
    "pairs-one-at-end": lambda rng, n: _pairs(rng, n, [9001], 8999, "ordered"),
    "trees-bushy": _giant_tree("bushy", "any", "shuffled", second_size=5, new_days=1),
    "trees-caterpillars": _identical_trees("caterpillar", "any", "ordered"),
    "trees-binary-unit": _identical_trees("binary", "unit", "shuffled"),
    "forest-small-trees": _small_trees,
    "forest-tree-and-lone": _giant_among_lone,
    "single-path-max": _giant_tree("path", "max", "shuffled", second_size=0, new_days=1),
}
DESIGNS: dict[str, Design] = FULL_SIZE_DESIGNS | {
    "paths-long-unit": _giant_tree(
        "path", "unit", "shuffled", second_size=2, new_days=CONTEST_DAYS
    ),
    "paths-long-odd": _long_odd_path,
    "trees-path-and-lone": _giant_tree("path", "max", "reversed", second_size=1, new_days=1),
    "trees-stars": _identical_trees("star", "any", "shuffled"),
    "trees-dumbbells": _identical_trees("dumbbell", "skewed", "reversed"),
    "trees-spiders": _identical_trees("spider", "high", "shuffled"),
    "single-star": _giant_tree("star", "any", "reversed", second_size=0, new_days=CONTEST_DAYS),
}
