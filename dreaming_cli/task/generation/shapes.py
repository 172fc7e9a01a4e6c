"""Generates trees of various shapes and weights, and combines trees into a forest."""

from collections.abc import Callable, Sequence

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import CONTEST_DAYS
from dreaming_cli.task.generation.rng import PortableRandom

# A rooted tree: entry i is the parent of billabong i + 1 and the days to it. [] is one billabong.
Branches = list[tuple[int, int]]

# For each shape, a function that returns the parent of billabong i in a tree of the given size.
SHAPES: dict[str, Callable[[int, int, PortableRandom], int]] = {
    "path": lambda i, size, rng: i - 1,
    "star": lambda i, size, rng: 0,
    "bushy": lambda i, size, rng: rng.integer_between(0, i - 1),
    "deep": lambda i, size, rng: rng.integer_between(max(0, i - 3), i - 1),
    "binary": lambda i, size, rng: (i - 1) // 2,
    "spider": lambda i, size, rng: max(0, i - 3),
    "caterpillar": lambda i, size, rng: i - 1 if i % 2 else i - 2,
    "broom": lambda i, size, rng: min(i - 1, size // 2),
    "dumbbell": lambda i, size, rng: 0 if i <= size // 3 else min(i - 1, 2 * size // 3),
}
WEIGHTS: dict[str, Callable[[PortableRandom], int]] = {
    "unit": lambda rng: 1,
    "tiny": lambda rng: rng.integer_between(1, 3),
    "small": lambda rng: rng.integer_between(1, 20),
    "any": lambda rng: rng.integer_between(1, CONTEST_DAYS),
    "skewed": lambda rng: rng.integer_between(1, 10 ** rng.integer_between(1, 4)),
    "spiky": lambda rng: rng.integer_between(1, CONTEST_DAYS if rng.has_chance_one_in(4) else 9),
    "high": lambda rng: rng.integer_between(CONTEST_DAYS - 9, CONTEST_DAYS),
    "max": lambda rng: CONTEST_DAYS,
}


def generate_random_tree(rng: PortableRandom, shape: str, size: int, weights: str) -> Branches:
    parent, days = SHAPES[shape], WEIGHTS[weights]
    return [(parent(i, size, rng), days(rng)) for i in range(1, size)]


def assemble_forest(
    rng: PortableRandom, trees: Sequence[Branches], new_days: int, labels: str
) -> Problem:
    """Combine trees into one input.

    `labels` chooses how the vertices are numbered: "ordered", "reversed" or "shuffled". "shuffled"
    also shuffles the order of the edges, and the two ends of each edge.
    """
    trails = []
    n = 0
    for tree in trees:
        trails += [(n + parent, n + i, days) for i, (parent, days) in enumerate(tree, 1)]
        n += len(tree) + 1
    if labels == "reversed":
        trails = [(n - 1 - a, n - 1 - b, days) for a, b, days in trails]
    elif labels == "shuffled":
        label = rng.shuffled_copy(range(n))
        trails = [
            (label[a], label[b], days) if rng.has_chance_one_in(2) else (label[b], label[a], days)
            for a, b, days in rng.shuffled_copy(trails)
        ]
    return Problem.from_trails(n, new_days, trails)
