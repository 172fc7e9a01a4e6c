"""Generators of extreme inputs, which test time, stack depth, array bounds and overflow.

A `Design` is such a generator: a function from a random generator and a vertex count N to an input.
Each one works for any N from 12 up.
"""

from collections.abc import Callable

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.generation.rng import PortableRandom
from dreaming_cli.task.generation.shapes import Branches, assemble_forest, generate_random_tree

Design = Callable[[PortableRandom, int], Problem]


def _identical_trees_generator(shape: str, weights: str, labels: str, count: int = 2) -> Design:
    """Return a generator of inputs with `count` copies of one tree, so that all radii matter."""

    def design(rng: PortableRandom, n: int) -> Problem:
        trees = [generate_random_tree(rng, shape, n // count, weights)] * count + [[]] * (n % count)
        return assemble_forest(
            rng, trees, rng.integer_between(CONTEST_DAYS // 2, CONTEST_DAYS), labels
        )

    return design


def _giant_tree_generator(
    shape: str, weights: str, labels: str, second_size: int, new_days: int
) -> Design:
    """Return a generator of inputs with one huge tree and another of `second_size` vertices."""

    def design(rng: PortableRandom, n: int) -> Problem:
        trees = [
            generate_random_tree(rng, shape, size, weights)
            for size in (n - second_size, second_size)
            if size
        ]
        return assemble_forest(rng, trees, new_days, labels)

    return design


def _generate_two_paths_of_equal_length(rng: PortableRandom, n: int) -> Problem:
    path = generate_random_tree(rng, "path", n // 2, "any")
    reordered = list(enumerate(rng.shuffled_copy([days for _, days in path])))
    return assemble_forest(rng, [path, reordered], rng.integer_between(1, 99), "shuffled")


def _generate_path_with_odd_length(rng: PortableRandom, n: int) -> Problem:
    """Return an input with a long path, whose answer is too large for an exact 32-bit float."""
    path = [(0, CONTEST_DAYS - 1), *generate_random_tree(rng, "path", n - 2, "max")[1:]]
    return assemble_forest(rng, [[(0, 1)], path], 1, "shuffled")


def _generate_single_edge_trees(
    rng: PortableRandom, n: int, days: list[int], new_days: int, labels: str
) -> Problem:
    """Return an input with a two-vertex tree for each edge length in `days`.

    The rest of the `n` vertices have no edges.
    """
    trees: list[Branches] = [[(0, length)] for length in days]
    lone: list[Branches] = [[] for _ in range(n - 2 * len(days))]
    return assemble_forest(rng, lone + trees, new_days, labels)


def _generate_pairs_with_three_long_edges(
    rng: PortableRandom, n: int, count: int, new_days: int, labels: str
) -> Problem:
    """Return an input of `count` two-vertex trees, three of which have much longer edges.

    Those three are first, in the middle and last, and differ in length. If all the lengths were
    random, the longest ones would tie, which hides mistakes in choosing the top three.
    """
    days = [rng.integer_between(1, 999) for _ in range(count)]
    days[0], days[count // 2], days[-1] = (
        rng.integer_between(lowest, lowest + 999) for lowest in (7000, 9000, 5000)
    )
    return _generate_single_edge_trees(rng, n, days, new_days, labels)


def _generate_pairs_with_rising_lengths(rng: PortableRandom, n: int) -> Problem:
    count = n // 2
    days = [1 + index * (CONTEST_DAYS - 9) // count for index in range(count - 1)]
    return _generate_single_edge_trees(rng, n, [*days, CONTEST_DAYS], 3, "ordered")


def _generate_small_trees(rng: PortableRandom, n: int) -> Problem:
    trees = []
    while n:
        size = min(n, rng.integer_between(1, 6))
        trees.append(generate_random_tree(rng, "bushy", size, "any"))
        n -= size
    return assemble_forest(rng, trees, CONTEST_DAYS, "shuffled")


def _generate_big_tree_and_isolated_vertices(rng: PortableRandom, n: int) -> Problem:
    trees = [generate_random_tree(rng, "bushy", n // 2, "small")] + [[]] * (n - n // 2)
    return assemble_forest(rng, trees, 5000, "shuffled")


# Only these designs are also generated with the largest N, to limit the size of testdata/.
FULL_SIZE_DESIGNS: dict[str, Design] = {
    "paths-long-max": _giant_tree_generator(
        "path", "max", "ordered", second_size=2, new_days=CONTEST_DAYS
    ),
    "pairs-all-lone": lambda rng, n: _generate_single_edge_trees(
        rng, n, [], CONTEST_DAYS, "ordered"
    ),
    "trees-star-max": _giant_tree_generator("star", "max", "ordered", second_size=1, new_days=9999),
    "paths-equal-max": _identical_trees_generator("path", "max", "reversed"),
    "pairs-only": lambda rng, n: _generate_pairs_with_three_long_edges(
        rng, n, n // 2, 9973, "shuffled"
    ),
    "forest-three-paths": _identical_trees_generator("path", "high", "shuffled", count=3),
    "trees-brooms": _identical_trees_generator("broom", "any", "shuffled"),
    "paths-random": _generate_two_paths_of_equal_length,
    "pairs-rising": _generate_pairs_with_rising_lengths,
    "pairs-all-max": lambda rng, n: _generate_single_edge_trees(
        rng, n, [CONTEST_DAYS] * (n // 2), 1, "reversed"
    ),
    "pairs-and-lone": lambda rng, n: _generate_pairs_with_three_long_edges(
        rng, n, n // 4, 17, "ordered"
    ),
    "pairs-one-at-end": lambda rng, n: _generate_single_edge_trees(rng, n, [9001], 8999, "ordered"),
    "trees-bushy": _giant_tree_generator("bushy", "any", "shuffled", second_size=5, new_days=1),
    "trees-caterpillars": _identical_trees_generator("caterpillar", "any", "ordered"),
    "trees-binary-unit": _identical_trees_generator("binary", "unit", "shuffled"),
    "forest-small-trees": _generate_small_trees,
    "forest-tree-and-lone": _generate_big_tree_and_isolated_vertices,
    "single-path-max": _giant_tree_generator("path", "max", "shuffled", second_size=0, new_days=1),
}
DESIGNS: dict[str, Design] = FULL_SIZE_DESIGNS | {
    "paths-long-unit": _giant_tree_generator(
        "path", "unit", "shuffled", second_size=2, new_days=CONTEST_DAYS
    ),
    "paths-long-odd": _generate_path_with_odd_length,
    "trees-path-and-lone": _giant_tree_generator(
        "path", "max", "reversed", second_size=1, new_days=1
    ),
    "trees-stars": _identical_trees_generator("star", "any", "shuffled"),
    "trees-dumbbells": _identical_trees_generator("dumbbell", "skewed", "reversed"),
    "trees-spiders": _identical_trees_generator("spider", "high", "shuffled"),
    "single-star": _giant_tree_generator(
        "star", "any", "reversed", second_size=0, new_days=CONTEST_DAYS
    ),
}
