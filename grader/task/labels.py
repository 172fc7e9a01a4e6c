"""The authors' solutions, and what their labels claim."""

from enum import Enum

from grader.common.frozen import frozen
from grader.task.programs import Code

# Sets of verdicts, by their short names.
Verdicts = frozenset[str]
ACCEPTED = frozenset({"AC"})
PARTIAL = frozenset({"PA"})
WRONG = frozenset({"WA", "OLE"})
SLOW = frozenset({"TLE"})
CRASHED = frozenset({"RE", "MLE"})
FAILED = WRONG | SLOW | CRASHED
ANY = ACCEPTED | PARTIAL | FAILED


class Level(Enum):
    """Whose verdicts a claim is about."""

    CASES = "cases"
    SUBTASKS = "subtasks"
    WHOLE = "whole"


@frozen
class Expectation:
    """One thing that a label says."""

    word: str
    level: Level
    scope: tuple[int, ...] = ()  # the ids of subtasks, or the indexes of cases
    permitted: Verdicts = ANY  # any other verdict contradicts the label
    required: Verdicts = ANY  # one verdict must be among these
    expected: Verdicts = ANY  # any other verdict makes the label merely loose
    score: tuple[float, float] | None = None  # the least and the most
    message: str = ""  # what the checker must say


@frozen
class AuthorSolution:
    """A solution in a package."""

    name: str
    code: Code
    label: str = ""
    expectations: tuple[Expectation, ...] = ()
    is_model: bool = False
    is_correct: bool = False  # by its label; such a one stands in where no model solution can run
    timed_cases: frozenset[int] = frozenset()  # on which the time limit must suit the solution
    skip_reason: str = ""  # why we cannot judge the solution, if the package shows that
