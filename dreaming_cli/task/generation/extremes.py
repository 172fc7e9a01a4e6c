"""Designs that strain time, stack, array bounds and integer range, at any N from 12 up."""

from collections.abc import Callable

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.generation.rng import Rng
from dreaming_cli.task.generation.shapes import Branches, assemble, grow

Design = Callable[[Rng, int], Problem]


def _copies(shape: str, weights: str, labels: str, count: int = 2) -> Design:
    """Design copies of one tree. Large trees' radii compete only if the trees are alike."""

    def design(rng: Rng, n: int) -> Problem:
        trees = [grow(rng, shape, n // count, weights)] * count + [[]] * (n % count)
        return assemble(rng, trees, rng.between(CONTEST_DAYS // 2, CONTEST_DAYS), labels)

    return design


def _giant(shape: str, weights: str, labels: str, beside: int, new_days: int) -> Design:
    """Design one tree with all the billabongs but `beside`, which form a second one."""

    def design(rng: Rng, n: int) -> Problem:
        trees = [grow(rng, shape, size, weights) for size in (n - beside, beside) if size]
        return assemble(rng, trees, new_days, labels)

    return design


def _paths_of_equal_length(rng: Rng, n: int) -> Problem:
    path = grow(rng, "path", n // 2, "any")
    reordered = list(enumerate(rng.shuffled([days for _, days in path])))
    return assemble(rng, [path, reordered], rng.between(1, 99), "shuffled")


def _long_odd_path(rng: Rng, n: int) -> Problem:
    """Make a path with a large odd answer, which a float cannot hold."""
    path = [(0, CONTEST_DAYS - 1), *grow(rng, "path", n - 2, "max")[1:]]
    return assemble(rng, [[(0, 1)], path], 1, "shuffled")


def _pairs(rng: Rng, n: int, days: list[int], new_days: int, labels: str) -> Problem:
    trees: list[Branches] = [[(0, length)] for length in days]
    lone: list[Branches] = [[] for _ in range(n - 2 * len(days))]
    return assemble(rng, lone + trees, new_days, labels)


def _pairs_with_three_long(rng: Rng, n: int, count: int, new_days: int, labels: str) -> Problem:
    """Make random pairs with three long ones far apart, since the longest would otherwise tie."""
    days = [rng.between(1, 999) for _ in range(count)]
    days[0], days[count // 2], days[-1] = (rng.between(k, k + 999) for k in (7000, 9000, 5000))
    return _pairs(rng, n, days, new_days, labels)


def _rising_pairs(rng: Rng, n: int) -> Problem:
    count = n // 2
    days = [1 + index * (CONTEST_DAYS - 9) // count for index in range(count - 1)]
    return _pairs(rng, n, [*days, CONTEST_DAYS], 3, "ordered")


def _small_trees(rng: Rng, n: int) -> Problem:
    trees = []
    while n:
        size = min(n, rng.between(1, 6))
        trees.append(grow(rng, "bushy", size, "any"))
        n -= size
    return assemble(rng, trees, CONTEST_DAYS, "shuffled")


def _giant_among_lone(rng: Rng, n: int) -> Problem:
    trees = [grow(rng, "bushy", n // 2, "small")] + [[]] * (n - n // 2)
    return assemble(rng, trees, 5000, "shuffled")


# These are kept at full size too, which the limit on testdata/'s size allows only for some.
FULL_SIZE_DESIGNS: dict[str, Design] = {
    "paths-long-max": _giant("path", "max", "ordered", beside=2, new_days=CONTEST_DAYS),
    "pairs-all-lone": lambda rng, n: _pairs(rng, n, [], CONTEST_DAYS, "ordered"),
    "trees-star-max": _giant("star", "max", "ordered", beside=1, new_days=9999),
    "paths-equal-max": _copies("path", "max", "reversed"),
    "pairs-only": lambda rng, n: _pairs_with_three_long(rng, n, n // 2, 9973, "shuffled"),
    "forest-three-paths": _copies("path", "high", "shuffled", count=3),
    "trees-brooms": _copies("broom", "any", "shuffled"),
    "paths-random": _paths_of_equal_length,
    "pairs-rising": _rising_pairs,
    "pairs-all-max": lambda rng, n: _pairs(rng, n, [CONTEST_DAYS] * (n // 2), 1, "reversed"),
    "pairs-and-lone": lambda rng, n: _pairs_with_three_long(rng, n, n // 4, 17, "ordered"),
    "pairs-one-at-end": lambda rng, n: _pairs(rng, n, [9001], 8999, "ordered"),
    "trees-bushy": _giant("bushy", "any", "shuffled", beside=5, new_days=1),
    "trees-caterpillars": _copies("caterpillar", "any", "ordered"),
    "trees-binary-unit": _copies("binary", "unit", "shuffled"),
    "forest-small-trees": _small_trees,
    "forest-tree-and-lone": _giant_among_lone,
    "single-path-max": _giant("path", "max", "shuffled", beside=0, new_days=1),
}
DESIGNS: dict[str, Design] = FULL_SIZE_DESIGNS | {
    "paths-long-unit": _giant("path", "unit", "shuffled", beside=2, new_days=CONTEST_DAYS),
    "paths-long-odd": _long_odd_path,
    "trees-path-and-lone": _giant("path", "max", "reversed", beside=1, new_days=1),
    "trees-stars": _copies("star", "any", "shuffled"),
    "trees-dumbbells": _copies("dumbbell", "skewed", "reversed"),
    "trees-spiders": _copies("spider", "high", "shuffled"),
    "single-star": _giant("star", "any", "reversed", beside=0, new_days=CONTEST_DAYS),
}
