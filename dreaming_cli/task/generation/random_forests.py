"""Random forests of the kinds that the subtasks tell apart."""

from collections.abc import Callable
from itertools import pairwise

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.generation.rng import Rng
from dreaming_cli.task.generation.shapes import SHAPES, WEIGHTS, assemble, grow


def _split(rng: Rng, n: int, parts: int, least: int = 1) -> list[int]:
    """Choose sizes that add up to `n`. Half the time they are even, so that the radii compete."""
    if rng.one_in(2):
        return [(n + index) // parts for index in range(parts)]
    spare = n - parts * least
    cuts = sorted(rng.between(0, spare) for _ in range(parts - 1))
    return [least + end - start for start, end in pairwise([0, *cuts, spare])]


def _pairs(rng: Rng, n: int) -> list[int]:
    pairs = n // 2 if rng.one_in(2) else rng.between(0, n // 2)
    return rng.shuffled([2] * pairs + [1] * (n - 2 * pairs))


def _forest(rng: Rng, n: int) -> list[int]:
    return _split(rng, n, rng.between(3, min(n, 5) if rng.one_in(2) else max(3, n // 2)))


# The fewest billabongs that a family needs, and its trees' sizes for a given N.
FAMILIES: dict[str, tuple[int, Callable[[Rng, int], list[int]]]] = {
    "paths": (4, lambda rng, n: _split(rng, n, 2, least=2)),
    "trees": (2, lambda rng, n: _split(rng, n, 2)),
    "pairs": (1, _pairs),
    "forest": (3, _forest),
    "single": (1, lambda rng, n: [n]),
}


def random_problem(rng: Rng, family: str, n: int, weights: str | None = None) -> Problem:
    """Make a forest of `family` with `n` billabongs, or the fewest that the family allows."""
    fewest, sizes = FAMILIES[family]
    weights = weights or rng.pick(list(WEIGHTS))
    shapes = ["path"] if family == "paths" else [*SHAPES, "bushy", "bushy", "deep"]
    trees = [grow(rng, rng.pick(shapes), size, weights) for size in sizes(rng, max(n, fewest))]
    like_a_trail = WEIGHTS[weights](rng)
    choices = (1, rng.between(1, 9), like_a_trail, like_a_trail, rng.between(1, CONTEST_DAYS))
    new_days = rng.pick([*choices, CONTEST_DAYS])
    labels = rng.pick(("ordered", "reversed", "shuffled", "shuffled", "shuffled"))
    return assemble(rng, trees, new_days, labels)
