"""How verdicts and figures look, in every table."""

from rich.style import Style
from rich.table import Column, Table

from grader.common.text import printable, without_middle
from grader.system.measurement import Measurement
from grader.task.score_rules import Subtask
from grader.task.task import MIB
from grader.verdicts.verdict import Verdict

NARROW = 60
SHORTEST_NAME = 16
COLOURS = {Verdict.AC: "green", Verdict.WA: "red", Verdict.RE: "magenta", Verdict.CE: "red"}


def verdict_style(verdict: Verdict) -> Style:
    return Style(color=COLOURS.get(verdict, "yellow"), bold=verdict is not Verdict.AC)


def plain_table(*columns: Column) -> Table:
    return Table(*columns, box=None, pad_edge=False, header_style="bold")


def show_seconds(seconds: float) -> str:
    return f"{seconds:.3f} s"


def show_mebibytes(size: int) -> str:
    return f"{size / MIB:.1f} MiB"


def show_memory(usage: Measurement) -> str:
    """Show a run's peak memory, with "<" before a figure that is only an upper bound."""
    return ("<" if usage.memory_is_upper_bound else "") + show_mebibytes(usage.memory_bytes)


def subtask_name(subtask: Subtask, room: int) -> str:
    """Fit a name on one line, as its number tells the subtask anyway."""
    return without_middle(printable(subtask.name), max(room, SHORTEST_NAME))
