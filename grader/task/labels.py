"""The solutions that a task's authors provide, and the result that each is expected to get."""

from enum import Enum

from grader.common.frozen import frozen
from grader.task.programs import ProgramFiles

# A set of verdict names, such as {"WA", "OLE"}.
Verdicts = frozenset[str]
ACCEPTED = frozenset({"AC"})
PARTIAL = frozenset({"PA"})
WRONG = frozenset({"WA", "OLE"})
SLOW = frozenset({"TLE"})
CRASHED = frozenset({"RE", "MLE"})
FAILED = WRONG | SLOW | CRASHED
ANY_VERDICT = ACCEPTED | PARTIAL | FAILED


class ExpectationLevel(Enum):
    """Whether an expected verdict is for individual cases, for subtasks or for the whole task."""

    CASES = "cases"
    SUBTASKS = "subtasks"
    WHOLE = "whole"


@frozen
class Expectation:
    """One condition that an author's solution must meet, such as "at least one case is WA".

    Conditions come from the solution's label in the task's package, such as "wrong_answer".
    """

    word: str
    level: ExpectationLevel
    scope: tuple[int, ...] = ()  # the ids of subtasks, or the indexes of cases
    permitted: Verdicts = ANY_VERDICT  # any other verdict contradicts the label
    required: Verdicts = ANY_VERDICT  # at least one verdict must be in this set
    expected: Verdicts = ANY_VERDICT  # another permitted verdict is only a loose match
    score: tuple[float, float] | None = None  # the lowest and the highest allowed score
    message: str = ""  # text that the checker's feedback must contain


@frozen
class AuthorSolution:
    """A solution provided by the task's authors, with a label such as "wrong_answer"."""

    name: str
    code: ProgramFiles
    label: str = ""
    expectations: tuple[Expectation, ...] = ()
    is_model: bool = False
    is_correct: bool = False  # labelled correct, so it can replace a model solution that cannot run
    timed_cases: frozenset[int] = frozenset()  # indexes of the cases that set a derived time limit
    skip_reason: str = ""  # why the solution cannot be judged, if that is known from the package
