"""The rules that turn case results into a score: subtasks, or Kattis's tree of groups."""

import math
from collections.abc import Callable, Sequence
from enum import Enum

from grader.common.frozen import frozen
from grader.task.programs import ProgramFiles

WORST_FIRST = ("RTE", "MLE", "TLE", "OLE", "WA", "AC")
AGGREGATES: dict[str, Callable[[list[float]], float]] = {
    "sum": sum,
    "avg": lambda scores: math.fsum(scores) / len(scores),
    "min": min,
    "max": max,
}
VERDICT_MODES = ("worst_error", "no_errors", "first_error", "always_accept")
DEFAULT_GRADER_FLAGS = {*AGGREGATES, *VERDICT_MODES, "ignore_sample", "accept_if_any_accepted"}

# A Kattis verdict name, such as "RTE", and a score.
Grade = tuple[str, float]


class ScoreRule(Enum):
    """How scores are combined: case scores into a subtask score, or subtask scores into a total."""

    ALL = "all or nothing"
    MIN = "the worst part"
    PRODUCT = "the parts multiplied"
    SUM = "the parts added"


class Rounding(Enum):
    """How a judge rounds the partial points of a case or a subtask."""

    UP = "up"
    DOWN = "down, after the percentage is rounded to a whole one"
    FLOOR = "down"
    NEAREST = "to the score's decimals"


@frozen
class FullPassRule:
    """A rule of the UOJ online judge: passing every subtask earns the maximum score."""

    extra: int | None  # the id of the subtask that holds the extra tests
    penalty: float  # the points deducted if only the extra tests fail


@frozen
class Subtask:
    """A group of cases that is worth some points, with the rule for earning them."""

    id: int
    points: float
    name: str = ""
    rule: ScoreRule = ScoreRule.MIN
    requires: tuple[int, ...] = ()  # the subtasks that must pass for this one to earn anything
    condition: str = ""  # the statement's constraint on the inputs, such as "N <= 100"


@frozen
class KattisGroup:
    """A group of test cases and subgroups, in Kattis's legacy package format.

    Its verdict and score are computed from those of its members.
    """

    children: "tuple[KattisGroup | int, ...]"  # groups, and indexes of cases
    subtask: int | None = None  # the id of the subtask that shows the group in reports
    flags: tuple[str, ...] = ()  # for the group's grader
    has_custom_grader: bool = False
    stops_at_rejection: bool = True
    accept_score: float = 1
    reject_score: float = 0


@frozen
class GroupTree:
    """The tree of test groups in a Kattis package."""

    root: KattisGroup
    scored: bool  # if false, only the root's verdict counts
    grader: ProgramFiles | None = None  # the package's custom program for grading a group


@frozen
class Scoring:
    """The settings that turn a task's subtask results into a total score."""

    max_score: float = 100
    rule: ScoreRule = ScoreRule.SUM  # how the subtasks' points combine
    tree: GroupTree | None = None  # replaces `rule` and the subtasks' own rules
    decimals: int = 2  # the number of decimal places that a score is rounded to
    rounding: Rounding | None = None
    full_pass: FullPassRule | None = None
    slow_runs_earn_less: bool = False  # whether a run loses points past half of the time limit
    score_mode: str = "max_subtask"  # CMS's setting for which of a student's submissions count

    def for_subtasks(self, subtasks: Sequence[Subtask]) -> "Scoring":
        """Return the scoring settings to use after the user replaces the task's subtasks.

        The new total is simply the sum of the points of `subtasks`.
        """
        has_whole_points = all(subtask.points == int(subtask.points) for subtask in subtasks)
        keeps_rounding = has_whole_points and all(
            subtask.rule is not ScoreRule.SUM for subtask in subtasks
        )
        return Scoring(
            round(sum(subtask.points for subtask in subtasks), 6),
            decimals=self.decimals if has_whole_points else max(self.decimals, 2),
            rounding=self.rounding if keeps_rounding else None,
            slow_runs_earn_less=self.slow_runs_earn_less,
            score_mode=self.score_mode,
        )


def compute_default_kattis_grade(grades: Sequence[Grade], flags: Sequence[str]) -> Grade:
    """Combine the (verdict, score) pairs of a group's members, as Kattis's default grader does.

    `flags` are that grader's options. If two conflict, such as "min" and "sum", the later one wins.
    """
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
    """Round a number with halves going up. Python's `round` sends them to the even neighbour."""
    scale = math.pow(10, decimals)
    return math.floor(round(number * scale, 6) + 0.5) / scale
