"""Rounding the points of groups so that a full solution gets exactly the full score."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from grader.scoring.points import round_points

# Groups' points are computed to 9 decimals.
TOLERANCE = 1e-7


def apportion(points: Sequence[float], total: float, decimals: int) -> list[float]:
    """Round the points to `decimals`, so that they add up to `total`.

    Rounding the running sum keeps each value, and each run of values, within one last digit.
    """
    scale = total / (math.fsum(points) or 1)
    sums = [round(running * scale, decimals) for running in accumulate(points, initial=0)]
    return [round_points(after - before, decimals) for before, after in pairwise(sums)]


def decimals_for(points: Sequence[float], least: int) -> int:
    """Return how many decimals the points need, for scores that have `least` decimals.

    Points such as 100/3 get enough that their rounding errors add up to less than a score's
    last digit.
    """
    most = least + len(str(len(points)))
    for decimals in range(least, most):
        if all(abs(round(value, decimals) - value) < TOLERANCE for value in points):
            return decimals
    return most
