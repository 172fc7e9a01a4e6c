"""Whoever gets a row on a scoreboard."""

from collections.abc import Iterable

from grader.submissions.solutions import Solution
from grader.values import frozen


@frozen
class Participant:
    """A student, or a lone solution."""

    name: str
    label: str  # a name that no classmate has
    attempts: tuple[Solution, ...]  # from the first to the last
    id: str = ""  # the course site's, if that gives one
    is_late: bool = False
    remarks: tuple[str, ...] = ()


def one_row_each(solutions: Iterable[Solution]) -> list[Participant]:
    """Make each solution a participant with one attempt."""
    return [Participant(solution.name, solution.name, (solution,)) for solution in solutions]
