"""Reads which #include lines the compiler reached, from the output of its options -E -dI."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from grader.export.bundling.logical_lines import ENCODING, HEADER_NAME

LINE_MARKER = re.compile(rb'# (\d+) "(.*)"(?: ([12]))?(?: [34])*')
ENTERS_FILE, LEAVES_FILE = b"1", b"2"
INCLUDE = re.compile(rf"#include(?:_next)? ({HEADER_NAME})".encode())


@dataclass
class ReachedInclude:
    """An #include line that the compiler reached."""

    name: str  # with its quotes or angle brackets, after macro expansion
    visit: "FileVisit | None" = (
        None  # None if a guard or #pragma once made the compiler skip the file
    )


@dataclass
class FileVisit:
    """One pass of the preprocessor through a file. A header included twice may have two visits."""

    path: Path
    inclusions: dict[int, ReachedInclude] = field(default_factory=dict)  # by line number


def parse_include_trace(output: bytes, folder: Path, main: str) -> list[FileVisit]:
    """Parse the output of `gcc -E -dI` into one entry for each time a file was read, in order.

    `main` is the source that was compiled, and `folder` is the compiler's working directory.
    """
    visits = [FileVisit(folder / main)]
    stack, number, latest = visits[:], 1, None
    for line in output.splitlines():
        if marker := LINE_MARKER.fullmatch(line):
            number = int(marker[1])
            if marker[3] == ENTERS_FILE:
                visits.append(FileVisit(folder / _unescape_path(marker[2])))
                stack.append(visits[-1])
                if latest:
                    latest.visit = visits[-1]
            elif marker[3] == LEAVES_FILE and stack[1:]:
                stack.pop()
            latest = None if marker[3] else latest
            continue
        if include := INCLUDE.match(line):
            latest = stack[-1].inclusions[number] = ReachedInclude(include[1].decode(ENCODING))
        number += 1
    return visits


def _unescape_path(path: bytes) -> str:
    def unescaped(escape: re.Match[bytes]) -> bytes:
        return bytes([int(escape[1], 8)]) if escape[1] else escape[2]

    return os.fsdecode(re.sub(rb"\\(?:([0-3][0-7]{2})|(.))", unescaped, path))
