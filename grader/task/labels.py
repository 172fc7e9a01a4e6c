"""The authors' solutions, and what their labels claim."""

from enum import Enum

from grader.task.programs import Code
from grader.values import frozen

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
    """One thing that a label says. `scope` holds subtasks' ids or cases' indexes.

    It is contradicted unless every verdict is `permitted` and one is `required`, and the score and
    the checker's `message` are as given. It is merely loose if a verdict is not `expected`.
    """

    word: str
    level: Level
    scope: tuple[int, ...] = ()
    permitted: Verdicts = ANY
    required: Verdicts = ANY
    expected: Verdicts = ANY
    score: tuple[float, float] | None = None
    message: str = ""


@frozen
class AuthorSolution:
    """A solution in a package. `skip_reason` says why we cannot judge it, if the package shows.

    One that `is_correct` by its label stands in where no model solution can run. The time limit
    has to suit it on its `timed_cases`.
    """

    name: str
    code: Code
    label: str = ""
    expectations: tuple[Expectation, ...] = ()
    is_model: bool = False
    is_correct: bool = False
    timed_cases: frozenset[int] = frozenset()
    skip_reason: str = ""
