"""Reads the solver's input from a file, standard input or ./dreaming.in."""

from __future__ import annotations

import os
import sys
from io import BufferedReader

from dreaming_cli.forest import Forest
from dreaming_cli.problem import InputError
from dreaming_cli.reader import check_header_in_first_bytes, read_forest

INPUT_FILE = "dreaming.in"
MAX_INPUT_BYTES = 256 << 20


def load_forest(path: str | None) -> Forest:
    """Read and parse a Dreaming input from the file `path`, or from standard input if it is "-".

    If `path` is None, read standard input, but fall back to ./dreaming.in if standard input is a
    terminal or is empty. Raise `InputError`, with the file's name in its message, for a bad input.
    """
    name = "standard input"
    try:
        data = b""
        has_fallback = path is None and os.path.exists(INPUT_FILE)
        if path in (None, "-") and sys.stdin and not (has_fallback and sys.stdin.isatty()):
            data = _read_with_size_limit(sys.stdin.buffer)  # type: ignore[arg-type]
        if has_fallback and (not data or data.isspace()):
            path = INPUT_FILE
        if path is not None and path != "-":
            name = path
            with open(path, "rb") as file:
                data = _read_with_size_limit(file)
        return read_forest(data)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _read_with_size_limit(stream: BufferedReader) -> bytes:
    too_large = InputError(f"the input is larger than the limit of {MAX_INPUT_BYTES >> 20} MiB")
    if os.fstat(stream.fileno()).st_size > MAX_INPUT_BYTES:
        raise too_large
    blocks: list[bytes] = []
    size = 0
    while block := stream.read1(1 << 16):
        if not blocks:
            check_header_in_first_bytes(block)
        blocks.append(block)
        size += len(block)
        if size > MAX_INPUT_BYTES:
            raise too_large
    return b"".join(blocks)
