"""Showing an input, an answer or an output."""

from collections.abc import Iterable

from rich.console import Console
from rich.text import Text

from grader.common.text import counted, printable, shortened

MAX_LINES, MAX_COLUMNS, LINES_OF_A_LONG_TEXT = 40, 400, 5


def size_of(blocks: Iterable[bytes]) -> str:
    size, lines, last = 0, 0, b"\n"
    for block in filter(None, blocks):
        size, lines, last = size + len(block), lines + block.count(b"\n"), block[-1:]
    lines += last != b"\n"
    return f"{counted(size, 'byte')} in {counted(lines, 'line')}"


def print_excerpt(
    console: Console,
    title: str,
    text: bytes,
    where_else: str = "",
    whole: Iterable[bytes] | None = None,
) -> None:
    """Print a text whole, to be copied, or else only its start.

    `whole` holds all the blocks, if `text` may be only the first.
    """
    lines = b"\n".join(text.split(b"\n", MAX_LINES + 2)[: MAX_LINES + 2]).splitlines()
    is_long = len(lines) > MAX_LINES or any(len(line) > MAX_COLUMNS for line in lines)
    console.print(Text(title, "bold"))
    for line in lines[:LINES_OF_A_LONG_TEXT] if is_long else lines:
        shown = printable(line[: MAX_COLUMNS + 1], multiline=True)
        console.print(Text(shortened(shown, console.width) if is_long else shown), soft_wrap=True)
    if is_long:
        console.print(Text(f"... {size_of(whole or [text])} in all{where_else}", "dim"))
