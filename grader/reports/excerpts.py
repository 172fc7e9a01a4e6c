"""Prints a test's input, answer or output, truncated if it is long."""

from collections.abc import Iterable

from rich.console import Console
from rich.text import Text

from grader.common.text import pluralize, printable, truncate

# A text with more lines or a longer line is truncated to its first PREVIEW_LINES lines.
MAX_LINES, MAX_COLUMNS = 40, 400
PREVIEW_LINES = 5


def describe_size(blocks: Iterable[bytes]) -> str:
    """Return the total size of a text that is read in chunks, such as "12 bytes in 2 lines"."""
    size, lines, last_byte = 0, 0, b"\n"
    for block in filter(None, blocks):
        size, lines, last_byte = size + len(block), lines + block.count(b"\n"), block[-1:]
    lines += last_byte != b"\n"
    return f"{pluralize(size, 'byte')} in {pluralize(lines, 'line')}"


def print_excerpt(
    console: Console,
    title: str,
    text: bytes,
    location_hint: str = "",
    whole: Iterable[bytes] | None = None,
) -> None:
    """Print `text` under a title: in full if it is short, and otherwise only its first lines.

    A truncated text ends with its total size and `location_hint`, which tells the user where to
    find the rest. If `text` is only the start of a large file, pass the file's chunks as `whole`,
    so that the size is right.
    """
    lines = b"\n".join(text.split(b"\n", MAX_LINES + 2)[: MAX_LINES + 2]).splitlines()
    is_long = len(lines) > MAX_LINES or any(len(line) > MAX_COLUMNS for line in lines)
    console.print(Text(title, "bold"))
    for line in lines[:PREVIEW_LINES] if is_long else lines:
        safe_line = printable(line[: MAX_COLUMNS + 1], multiline=True)
        console.print(
            Text(truncate(safe_line, console.width) if is_long else safe_line), soft_wrap=True
        )
    if is_long:
        console.print(Text(f"... {describe_size(whole or [text])} in all{location_hint}", "dim"))
