"""Rounds the points of groups so that a full solution gets exactly the full score."""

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


def decimals_needed(points: Sequence[float], minimum: int) -> int:
    """Return the number of decimals, at least `minimum`, needed to write the points.

    Points such as 100/3 get enough decimals that their rounding errors add up to less than one unit
    of the score's last digit.
    """
    maximum = minimum + len(str(len(points)))
    for decimals in range(minimum, maximum):
        if all(abs(round(value, decimals) - value) < TOLERANCE for value in points):
            return decimals
    return maximum
