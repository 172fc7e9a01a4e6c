"""How the results of cases add up to a score: by subtasks, or by Kattis's tree of groups."""

import math
from collections.abc import Callable, Sequence
from enum import Enum

from grader.common.frozen import frozen
from grader.task.programs import Code

WORST_FIRST = ("RTE", "MLE", "TLE", "OLE", "WA", "AC")
AGGREGATES: dict[str, Callable[[list[float]], float]] = {
    "sum": sum,
    "avg": lambda scores: math.fsum(scores) / len(scores),
    "min": min,
    "max": max,
}
VERDICT_MODES = ("worst_error", "no_errors", "first_error", "always_accept")
DEFAULT_GRADER_FLAGS = {*AGGREGATES, *VERDICT_MODES, "ignore_sample", "accept_if_any_accepted"}

# A verdict in Kattis's words, and a score.
Grade = tuple[str, float]


class Rule(Enum):
    """How the parts of a score make the whole."""

    ALL = "all or nothing"
    MIN = "the worst part"
    PRODUCT = "the parts multiplied"
    SUM = "the parts added"


class Rounding(Enum):
    """How a judge rounds each part of a score."""

    UP = "up"
    DOWN = "down, after the percentage is rounded to a whole one"
    NEAREST = "to the score's decimals"


@frozen
class FullPass:
    """UOJ's rule that passing every subtask earns the whole score."""

    extra: int | None  # the id of the subtask that holds the extra tests
    penalty: float  # the points that failing only the extra tests costs


@frozen
class Subtask:
    """A set of cases with points."""

    id: int
    points: float
    name: str = ""
    rule: Rule = Rule.MIN
    requires: tuple[int, ...] = ()  # the subtasks that must pass for this one to earn anything
    condition: str = ""  # what the statement promises of the inputs, such as "N <= 100"


@frozen
class Group:
    """A group of Kattis's legacy format, which sums up its children."""

    children: "tuple[Group | int, ...]"  # groups, and indexes of cases
    subtask: int | None = None  # the id of the subtask that shows the group in reports
    flags: tuple[str, ...] = ()  # for the group's grader
    has_custom_grader: bool = False
    stops_at_rejection: bool = True
    accept_score: float = 1
    reject_score: float = 0


@frozen
class GroupTree:
    """All the groups of a task."""

    root: Group
    scored: bool  # if false, only the root's verdict counts
    grader: Code | None = None  # the package's own program for summing up a group


@frozen
class Scoring:
    """How a task's subtasks make its score."""

    max_score: float = 100
    rule: Rule = Rule.SUM  # how the subtasks' points combine
    tree: GroupTree | None = None  # replaces `rule` and the subtasks' own rules
    decimals: int = 2  # how many a score is rounded to
    rounding: Rounding | None = None
    full_pass: FullPass | None = None
    slow_runs_earn_less: bool = False  # whether a case's points fall from half of the time limit
    score_mode: str = "max_subtask"  # CMS's word for which of a contestant's attempts count

    def for_subtasks(self, subtasks: Sequence[Subtask]) -> "Scoring":
        """Return the scoring for subtasks that the user gave, which simply add up."""
        is_whole = all(each.points == int(each.points) for each in subtasks)
        keeps_rounding = is_whole and all(each.rule is not Rule.SUM for each in subtasks)
        return Scoring(
            round(sum(each.points for each in subtasks), 6),
            decimals=self.decimals if is_whole else max(self.decimals, 2),
            rounding=self.rounding if keeps_rounding else None,
            slow_runs_earn_less=self.slow_runs_earn_less,
            score_mode=self.score_mode,
        )


def default_grade(grades: Sequence[Grade], flags: Sequence[str]) -> Grade:
    """Sum up a group's children as Kattis's default grader does. The last of two flags wins."""
    if "ignore_sample" in flags:
        grades = grades[-1:]
    verdicts = [verdict for verdict, _ in grades]
    mode = next((flag for flag in reversed(flags) if flag in VERDICT_MODES), "worst_error")
    if mode == "always_accept" or ("accept_if_any_accepted" in flags and "AC" in verdicts):
        verdict = "AC"
    elif mode == "first_error":
        verdict = next((verdict for verdict in verdicts if verdict != "AC"), "AC")
    else:
        verdict = min(verdicts, key=WORST_FIRST.index)
    aggregate = next((flag for flag in reversed(flags) if flag in AGGREGATES), "sum")
    return verdict, round(AGGREGATES[aggregate]([score for _, score in grades]), 6)


def round_half_up(number: float, decimals: int = 0) -> float:
    """Round as C does, where Python would take a half to the even side."""
    scale = math.pow(10, decimals)
    return math.floor(round(number * scale, 6) + 0.5) / scale
