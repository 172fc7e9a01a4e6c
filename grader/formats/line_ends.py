"""Converts Windows line ends (CR LF) in test files to LF, as judges such as Codeforces do."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from grader.task.cases import Case

BLOCK_BYTES = 1 << 18


def with_unix_line_ends(cases: Sequence[Case], scratch: Path) -> list[Case]:
    """Return the cases with Unix line ends (LF) in their input and answer files.

    A file with Windows line ends (CR LF) is replaced by a converted copy in the folder `scratch`.
    """
    copies = Path(tempfile.mkdtemp(dir=scratch))
    return [
        replace(
            case,
            input=_unix_copy_if_needed(case.input, copies / f"{index}.in"),
            answer=_unix_copy_if_needed(case.answer, copies / f"{index}.out"),
        )
        for index, case in enumerate(cases)
    ]


def _unix_copy_if_needed(path: Path, copy: Path) -> Path:
    """If `path` is a text file with CR LF line ends, write it to `copy` with LF and return `copy`.

    Otherwise return `path`. For speed, only the start and the end of the file are searched for CR
    LF.
    """
    if not path.is_file():
        return path
    with path.open("rb") as source:
        start = source.read(BLOCK_BYTES)
        source.seek(max(0, source.seek(0, os.SEEK_END) - BLOCK_BYTES))
        if b"\0" in start or not (b"\r\n" in start or b"\r\n" in source.read()):
            return path
        source.seek(0)
        with copy.open("wb") as target:
            copy_without_cr(source, target)
    return copy


def copy_without_cr(source: BinaryIO, target: BinaryIO) -> None:
    """Copy a stream, replacing each CR LF with LF."""
    while block := source.read(BLOCK_BYTES):
        block += source.readline(2) if block.endswith(b"\r") else b""
        target.write(block.replace(b"\r\n", b"\n"))
