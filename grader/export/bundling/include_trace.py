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
class Inclusion:
    """An #include line that the compiler reached."""

    name: str  # with its quotes or angle brackets, after macro expansion
    visit: "Visit | None" = None  # None if a guard or #pragma once made the compiler skip the file


@dataclass
class Visit:
    """One reading of a file by the compiler."""

    path: Path
    inclusions: dict[int, Inclusion] = field(default_factory=dict)  # by line number


def parse_trace(output: bytes, folder: Path, main: str) -> list[Visit]:
    """Return the visits in the order that they began. The compiler ran on `main` in `folder`."""
    visits = [Visit(folder / main)]
    stack, number, latest = visits[:], 1, None
    for line in output.splitlines():
        if marker := LINE_MARKER.fullmatch(line):
            number = int(marker[1])
            if marker[3] == ENTERS_FILE:
                visits.append(Visit(folder / _unescape(marker[2])))
                stack.append(visits[-1])
                if latest:
                    latest.visit = visits[-1]
            elif marker[3] == LEAVES_FILE and stack[1:]:
                stack.pop()
            latest = None if marker[3] else latest
            continue
        if include := INCLUDE.match(line):
            latest = stack[-1].inclusions[number] = Inclusion(include[1].decode(ENCODING))
        number += 1
    return visits


def _unescape(path: bytes) -> str:
    def unescaped(escape: re.Match[bytes]) -> bytes:
        return bytes([int(escape[1], 8)]) if escape[1] else escape[2]

    return os.fsdecode(re.sub(rb"\\(?:([0-3][0-7]{2})|(.))", unescaped, path))
