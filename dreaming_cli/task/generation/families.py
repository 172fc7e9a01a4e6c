"""Random forests of the kinds that the subtasks tell apart."""

from collections.abc import Callable
from itertools import pairwise

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.generation.rng import Dice
from dreaming_cli.task.generation.shapes import SHAPES, WEIGHTS, assemble, grow


def _split(dice: Dice, n: int, parts: int, least: int = 1) -> list[int]:
    """Sizes that add up to `n`. Half the time they are even, so that the radii compete."""
    if dice.one_in(2):
        return [(n + index) // parts for index in range(parts)]
    spare = n - parts * least
    cuts = sorted(dice.between(0, spare) for _ in range(parts - 1))
    return [least + end - start for start, end in pairwise([0, *cuts, spare])]


def _pairs(dice: Dice, n: int) -> list[int]:
    pairs = n // 2 if dice.one_in(2) else dice.between(0, n // 2)
    return dice.shuffled([2] * pairs + [1] * (n - 2 * pairs))


def _forest(dice: Dice, n: int) -> list[int]:
    return _split(dice, n, dice.between(3, min(n, 5) if dice.one_in(2) else max(3, n // 2)))


# The fewest billabongs that a family needs, and its trees' sizes for a given N.
FAMILIES: dict[str, tuple[int, Callable[[Dice, int], list[int]]]] = {
    "paths": (4, lambda dice, n: _split(dice, n, 2, least=2)),
    "trees": (2, lambda dice, n: _split(dice, n, 2)),
    "pairs": (1, _pairs),
    "forest": (3, _forest),
    "single": (1, lambda dice, n: [n]),
}


def random_problem(dice: Dice, family: str, n: int, weights: str | None = None) -> Problem:
    """A forest of `family` with `n` billabongs, or the fewest that the family allows."""
    fewest, sizes = FAMILIES[family]
    weights = weights or dice.pick(list(WEIGHTS))
    shapes = ["path"] if family == "paths" else [*SHAPES, "bushy", "bushy", "deep"]
    trees = [grow(dice, dice.pick(shapes), size, weights) for size in sizes(dice, max(n, fewest))]
    like_a_trail = WEIGHTS[weights](dice)
    choices = (1, dice.between(1, 9), like_a_trail, like_a_trail, dice.between(1, CONTEST_DAYS))
    new_days = dice.pick([*choices, CONTEST_DAYS])
    labels = dice.pick(("ordered", "reversed", "shuffled", "shuffled", "shuffled"))
    return assemble(dice, trees, new_days, labels)
