"""Reads the input that the user types for `dreaming run`."""

import os
import sys
from collections.abc import Iterator

from grader.reports.console import print_status, print_warning
from grader.system.host import system

END_KEY = "Ctrl-D" if system.is_unix else "Ctrl-Z and Enter"
# Linux drops the rest of a longer line that is typed or pasted into a terminal.
MAX_TYPED_LINE_BYTES = 4096


def read_typed_input(terminal: int) -> bytes:
    """Prompt for a whole input, and read it from the descriptor `terminal`."""
    print_status(f"Type or paste the input, then press {END_KEY}.")
    print_status("To talk with the program line by line, use --interactive instead.")
    return b"".join(read_lines_as_typed(terminal))


def read_lines_as_typed(descriptor: int) -> Iterator[bytes]:
    """Yield input as it arrives. In a terminal, one Ctrl-D ends it, even in the middle of a line.

    This does not use `sys.stdin`, whose buffer would wait for more data and for a second Ctrl-D.
    """
    is_unix_terminal = system.is_unix and os.isatty(descriptor)
    while data := os.read(descriptor, 1 << 16):
        if is_unix_terminal and len(data) == MAX_TYPED_LINE_BYTES:
            print_warning(
                "the terminal may have cut a very long line; save the input in a file instead"
            )
        if is_unix_terminal and not data.endswith(b"\n"):
            print(file=sys.stderr)
            yield data + b"\n"
            return
        yield data.replace(system.line_end, b"\n")
