"""Trees of many shapes and weights, and forests put together from them."""

from collections.abc import Callable, Sequence

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.generation.rng import Dice

# Entry i holds the parent of billabong i + 1 and the days to it. A lone billabong is [].
Branches = list[tuple[int, int]]

# The parent of billabong i, in a tree of the given size.
SHAPES: dict[str, Callable[[int, int, Dice], int]] = {
    "path": lambda i, size, dice: i - 1,
    "star": lambda i, size, dice: 0,
    "bushy": lambda i, size, dice: dice.between(0, i - 1),
    "deep": lambda i, size, dice: dice.between(max(0, i - 3), i - 1),
    "binary": lambda i, size, dice: (i - 1) // 2,
    "spider": lambda i, size, dice: max(0, i - 3),
    "caterpillar": lambda i, size, dice: i - 1 if i % 2 else i - 2,
    "broom": lambda i, size, dice: min(i - 1, size // 2),
    "dumbbell": lambda i, size, dice: 0 if i <= size // 3 else min(i - 1, 2 * size // 3),
}
WEIGHTS: dict[str, Callable[[Dice], int]] = {
    "unit": lambda dice: 1,
    "tiny": lambda dice: dice.between(1, 3),
    "small": lambda dice: dice.between(1, 20),
    "any": lambda dice: dice.between(1, CONTEST_DAYS),
    "skewed": lambda dice: dice.between(1, 10 ** dice.between(1, 4)),
    "spiky": lambda dice: dice.between(1, CONTEST_DAYS if dice.one_in(4) else 9),
    "high": lambda dice: dice.between(CONTEST_DAYS - 9, CONTEST_DAYS),
    "max": lambda dice: CONTEST_DAYS,
}


def grow(dice: Dice, shape: str, size: int, weights: str) -> Branches:
    parent, days = SHAPES[shape], WEIGHTS[weights]
    return [(parent(i, size, dice), days(dice)) for i in range(1, size)]


def assemble(dice: Dice, trees: Sequence[Branches], new_days: int, labels: str) -> Problem:
    """`labels` is "ordered", "reversed" (numbered from the far end) or "shuffled" (lines too)."""
    trails = []
    n = 0
    for tree in trees:
        trails += [(n + parent, n + i, days) for i, (parent, days) in enumerate(tree, 1)]
        n += len(tree) + 1
    if labels == "reversed":
        trails = [(n - 1 - a, n - 1 - b, days) for a, b, days in trails]
    elif labels == "shuffled":
        label = dice.shuffled(range(n))
        trails = [
            (label[a], label[b], days) if dice.one_in(2) else (label[b], label[a], days)
            for a, b, days in dice.shuffled(trails)
        ]
    return Problem.from_trails(n, new_days, trails)
