"""The limits for a program that is built with run-time checks, which make it slower and larger."""

from grader.system.host import system
from grader.task.task import MIB

# The time is still capped, because the user waits.
CHECKED_RUN_SECONDS, EXTRA_BYTES, MEMORY_FACTOR = 10, 512 * MIB, 8


def raise_memory_limit_for_checks(memory_bytes: int, jobs: int = 1) -> int:
    """Return a higher memory limit for a program with sanitizers, which need extra memory.

    The limit is capped so that `jobs` parallel runs use at most half of the free memory.
    """
    return min(
        MEMORY_FACTOR * memory_bytes + EXTRA_BYTES, system.available_memory_bytes() // (2 * jobs)
    )
