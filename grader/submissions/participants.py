"""Whoever gets a row on a scoreboard."""

from collections.abc import Iterable

from grader.submissions.solutions import Solution
from grader.values import frozen


@frozen
class Participant:
    """A student with their attempts, from the first to the last, or a lone solution.

    `label` is a name that no classmate has. `id` is the course site's, if that gives one.
    """

    name: str
    label: str
    attempts: tuple[Solution, ...]
    id: str = ""
    is_late: bool = False
    remarks: tuple[str, ...] = ()


def one_row_each(solutions: Iterable[Solution]) -> list[Participant]:
    """Make each solution a participant with one attempt."""
    return [Participant(solution.name, solution.name, (solution,)) for solution in solutions]
