"""Hand-written Dreaming tests: the sample from the statement, and small corner cases."""

from collections.abc import Iterator
from itertools import permutations

from dreaming_cli.problem import Problem
from dreaming_cli.task.bounds import CONTEST_DAYS as MOST

SAMPLE = Problem(
    n=12,
    new_days=2,
    a=(0, 8, 2, 5, 5, 1, 1, 10),
    b=(8, 2, 7, 11, 1, 3, 9, 6),
    t=(4, 2, 4, 3, 7, 1, 5, 3),
)

# N, L and the trails of each case.
EDGE_CASES: dict[str, tuple[int, int, list[tuple[int, int, int]]]] = {
    "one-billabong": (1, 7, []),
    "two-lone": (2, 7, []),
    "two-lone-min-l": (2, 1, []),
    "three-lone": (3, MOST, []),
    "four-lone": (4, 3, []),
    "one-pair-short": (2, MOST, [(0, 1, 1)]),
    "one-pair-long": (2, 1, [(1, 0, MOST)]),
    "pair-then-lone": (3, 2, [(0, 1, 9)]),
    "lone-then-pair": (3, 9, [(2, 1, 2)]),
    "pair-around-lone": (3, MOST, [(2, 0, MOST)]),
    "pair-two-lone-long-t": (4, 2, [(1, 2, 9)]),
    "pair-two-lone-long-l": (4, 9, [(0, 3, 2)]),
    "two-pairs-min": (4, 1, [(0, 1, 1), (2, 3, 1)]),
    "two-pairs-max": (4, MOST, [(0, 2, MOST), (3, 1, MOST)]),
    "two-pairs-long-l": (4, MOST, [(3, 0, 2), (1, 2, 5)]),
    "two-pairs-long-t": (4, 1, [(1, 0, MOST), (3, 2, 3)]),
    "three-pairs-min": (6, 1, [(0, 1, 1), (2, 3, 1), (4, 5, 1)]),
    "three-pairs-max": (6, MOST, [(0, 5, MOST), (1, 4, MOST), (2, 3, MOST)]),
    "one-path-long-l": (3, MOST, [(0, 1, 2), (0, 2, 3)]),
    "path-then-lone": (4, 1, [(0, 1, 5), (1, 2, 6)]),
    "lone-then-path": (4, 1, [(3, 1, 5), (1, 2, 6)]),
    "path-two-lone-long-l": (5, MOST, [(1, 2, 4), (2, 3, 7)]),
    "paths-centre-is-zero": (6, 5, [(1, 0, 4), (0, 2, 6), (3, 5, 3), (5, 4, 8)]),
    "paths-heavy-end": (8, 9, [(0, 1, 90), (1, 2, 1), (2, 3, 2), (4, 5, 1), (5, 6, 3), (6, 7, 70)]),
    "paths-two-centres": (8, 2, [(0, 1, 3), (1, 2, 5), (2, 3, 3), (4, 5, 2), (5, 6, 7), (6, 7, 2)]),
    "star-equal-arms": (5, 6, [(0, 3, 4), (1, 3, 4), (2, 3, 4)]),
}
# An arm is a path of two trails from billabong 0, and these are their days. The centre lies inside
# arm a, and the radius ends at the tip of arm b, so the second-longest arm affects the answer.
ARMS = {"a": (12, 25), "b": (4, 16), "c": (3, 9)}


def generate_corner_cases() -> Iterator[tuple[str, Problem]]:
    for name, (n, new_days, trails) in EDGE_CASES.items():
        yield f"edge-{name}", Problem.from_trails(n, new_days, trails)


def generate_branch_order_cases() -> Iterator[tuple[str, Problem]]:
    """Yield tests in which two or three paths of different lengths ("arms") leave vertex 0.

    The arms come in every order, to catch solutions that fail to find the two longest.
    """
    for family, arms in (("paths", "ab"), ("trees", "abc")):
        for order in permutations(arms):
            trails = []
            for index, arm in enumerate(order):
                inner = 2 * index + 1
                trails += [(0, inner, ARMS[arm][0]), (inner, inner + 1, ARMS[arm][1])]
            n = len(trails) + 3
            trails.append((n - 2, n - 1, 2))
            for bound, new_days in (("diameter", 1), ("radii", 99)):
                name = f"{family}-{bound}-arms-{''.join(order)}"
                yield name, Problem.from_trails(n, new_days, trails)
