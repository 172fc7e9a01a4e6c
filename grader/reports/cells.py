"""Formats the verdicts, times and memory sizes that appear in every table."""

import re
from collections.abc import Iterable

from rich.style import Style
from rich.table import Column, Table

from grader.common.text import printable, truncate_middle
from grader.system.measurement import Measurement
from grader.task.score_rules import Subtask
from grader.task.task import MIB
from grader.verdicts.verdict import CaseResult, Verdict

MIN_NAME_WIDTH = 16
VERDICT_COLOURS = {Verdict.AC: "green", Verdict.WA: "red", Verdict.RE: "magenta", Verdict.CE: "red"}


def style_for_verdict(verdict: Verdict) -> Style:
    return Style(color=VERDICT_COLOURS.get(verdict, "yellow"), bold=verdict is not Verdict.AC)


def make_borderless_table(*columns: Column) -> Table:
    return Table(*columns, box=None, pad_edge=False, header_style="bold")


def format_seconds(seconds: float) -> str:
    return f"{seconds:.3f} s"


def format_memory(usage: Measurement) -> str:
    """Format a run's peak memory. A value that is only an upper bound starts with "<"."""
    return f"{'<' if usage.memory_is_upper_bound else ''}{usage.memory_bytes / MIB:.1f} MiB"


def find_peak_memory_usage(results: Iterable[CaseResult]) -> Measurement:
    """Return the measurement of the run with the most memory, which may be only an upper bound."""
    return max(
        (result.usage for result in results),
        key=lambda usage: (usage.memory_bytes, not usage.memory_is_upper_bound),
        default=Measurement(),
    )


def format_passed(results: Iterable[CaseResult]) -> str:
    """Format the accepted cases out of those that have an answer to check, such as "2/3".

    A case with partial points does not count as accepted, because reports list it as a failure.
    """
    checked = [result for result in results if not result.is_unchecked]
    return f"{sum(result.accepted for result in checked)}/{len(checked)}"


def format_subtask_label(subtask: Subtask, width: int) -> str:
    """Return a short description of a subtask for a table: its constraint, such as "N <= 100".

    If it has no constraint, return its name, shortened to `width` characters. Return "" for an
    automatic name such as "3 cases", which would be confusing beside the subtask's number.
    """
    if subtask.condition:
        return printable(subtask.condition)
    if re.fullmatch(r"[\d,]+ cases?", subtask.name):
        return ""
    return truncate_middle(printable(subtask.name), max(width, MIN_NAME_WIDTH))
