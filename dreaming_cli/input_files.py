"""Where an input comes from: a file, a pipe, or ./dreaming.in."""

from __future__ import annotations

import os
import sys
from io import BufferedReader

from dreaming_cli.forest import Forest
from dreaming_cli.problem import InputError
from dreaming_cli.reader import check_opening, read_forest

INPUT_FILE = "dreaming.in"
MAX_INPUT_BYTES = 256 << 20


def load_forest(path: str | None) -> Forest:
    """Read `path`, or standard input for "-". Raise `InputError` that names the source.

    With no path, ./dreaming.in stands in for a standard input that is a terminal or empty.
    """
    name = "standard input"
    try:
        data = b""
        fall_back = path is None and os.path.exists(INPUT_FILE)
        if path in (None, "-") and sys.stdin and not (fall_back and sys.stdin.isatty()):
            data = _read_within_limit(sys.stdin.buffer)  # type: ignore[arg-type]
        if fall_back and (not data or data.isspace()):
            path = INPUT_FILE
        if path is not None and path != "-":
            name = path
            with open(path, "rb") as file:
                data = _read_within_limit(file)
        return read_forest(data)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _read_within_limit(stream: BufferedReader) -> bytes:
    too_large = InputError(f"larger than the limit of {MAX_INPUT_BYTES >> 20} MiB")
    if os.fstat(stream.fileno()).st_size > MAX_INPUT_BYTES:
        raise too_large
    blocks: list[bytes] = []
    size = 0
    while block := stream.read1(1 << 16):
        if not blocks:
            check_opening(block)
        blocks.append(block)
        size += len(block)
        if size > MAX_INPUT_BYTES:
            raise too_large
    return b"".join(blocks)
