"""Kattis's legacy way to a score: a tree of groups, each of which sums up its children."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from grader.task.programs import Code

WORST_FIRST = ("RTE", "MLE", "TLE", "OLE", "WA", "AC")
AGGREGATES: dict[str, Callable[[list[float]], float]] = {
    "sum": sum,
    "avg": fmean,
    "min": min,
    "max": max,
}
VERDICT_MODES = ("worst_error", "no_errors", "first_error", "always_accept")
DEFAULT_GRADER_FLAGS = {*AGGREGATES, *VERDICT_MODES, "ignore_sample", "accept_if_any_accepted"}

# A verdict in Kattis's words, and a score.
Grade = tuple[str, float]


@dataclass(frozen=True)
class Group:
    """A group, whose `children` are groups and indexes of cases. A `subtask` may show it."""

    children: "tuple[Group | int, ...]"
    subtask: int | None = None
    flags: tuple[str, ...] = ()
    has_custom_grader: bool = False
    stops_at_rejection: bool = True
    accept_score: float = 1
    reject_score: float = 0


@dataclass(frozen=True)
class GroupTree:
    """All the groups of a task. If it is not `scored`, only the root's verdict counts."""

    root: Group
    scored: bool
    grader: Code | None = None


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
