"""Rounds the points of groups so that a full solution gets exactly the full score."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from grader.scoring.points import round_points

# Groups' points are computed to 9 decimals.
TOLERANCE = 1e-7


def round_keeping_total(points: Sequence[float], total: float, decimals: int) -> list[float]:
    """Round each value in `points` to `decimals` places, so that the results add up to `total`.

    For example, three thirds of 100 become 33, 34 and 33. We round the running sum, so each value
    and each sum of neighbouring values is off by at most one in the last digit.
    """
    scale = total / (math.fsum(points) or 1)
    sums = [round(running * scale, decimals) for running in accumulate(points, initial=0)]
    return [round_points(after - before, decimals) for before, after in pairwise(sums)]


def decimals_needed(points: Sequence[float], minimum: int) -> int:
    """Return the number of decimals, at least `minimum`, needed to write all the `points`.

    A value such as 100/3 cannot be written exactly. We then add enough decimals that the total is
    still right when it is shown with `minimum` decimals.
    """
    maximum = minimum + len(str(len(points)))
    for decimals in range(minimum, maximum):
        if all(abs(round(value, decimals) - value) < TOLERANCE for value in points):
            return decimals
    return maximum
