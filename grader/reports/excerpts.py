"""Showing an input, an answer or an output."""

from rich.console import Console
from rich.text import Text

from grader.text import counted, printable, shortened

MAX_LINES, MAX_COLUMNS, LINES_OF_A_LONG_TEXT = 40, 400, 5


def size_of(text: bytes) -> str:
    return f"{counted(len(text), 'byte')} in {counted(len(text.splitlines()), 'line')}"


def print_excerpt(console: Console, title: str, text: bytes, where_else: str = "") -> None:
    """Print a text whole, to be copied, or else only its start."""
    lines = text.splitlines()
    is_long = len(lines) > MAX_LINES or any(len(line) > MAX_COLUMNS for line in lines)
    console.print(Text(title, "bold"))
    for line in lines[:LINES_OF_A_LONG_TEXT] if is_long else lines:
        shown = printable(line[: MAX_COLUMNS + 1], multiline=True)
        console.print(Text(shortened(shown, console.width) if is_long else shown), soft_wrap=True)
    if is_long:
        console.print(Text(f"... {size_of(text)} in all{where_else}", "dim"))
