"""Finds the part of a C or C++ source that may run: no comments, dead #if branches or functions."""

import os
import re
from collections import Counter
from collections.abc import Sequence

from grader.common.errors import CompileError
from grader.common.legacy_encodings import decode_source
from grader.languages.build_folder import Build
from grader.languages.literals import MAX_CODE_LENGTH, blank, blank_literals
from grader.sandbox.untrusted_files import read_plain_file

INCLUDE = r'(?m)^[ \t]*#[ \t]*include[ \t]*[<"]([^">\n]*)[">]'
MAIN_MARKER = "main source"
MAX_USES = 5
FUNCTION_HEADING = r"\b(\w+)\s*\([^()]*\)\s*$"
CONDITION = r"\b(if|else|case|catch|while)\b|\?|&&|\|\|"


def preprocess(build: Build, command: Sequence[str]) -> str | None:
    """Return the main source as the compiler sees it, with its line numbers, or None on failure.

    `command` runs the compiler, and names the language with -x. Only the user's own headers are
    included, which keeps this fast. The code of such a header is put on one line.
    """
    local_names = {os.path.basename(name) for name in build.files}
    text = re.sub(
        INCLUDE,
        lambda include: include[0] if os.path.basename(include[1]) in local_names else "",
        re.sub(r"\r\n?", "\n", decode_source(build.main_text)),
    )
    copy = f"{build.main}.active"
    build.write_file(copy, f'#line 1 "{MAIN_MARKER}"\n{text}\n'.encode(errors="replace"))
    try:
        build.run_command(*command, copy, "-w", "-E", "-o", "active.i")
    except CompileError:
        return None
    output = read_plain_file(build.folder / "active.i", MAX_CODE_LENGTH).decode(errors="replace")
    if not 0 < len(output.encode()) < MAX_CODE_LENGTH:
        return None
    return _restore_line_numbers(output, text.count("\n") + 1)


def _restore_line_numbers(output: str, line_count: int) -> str:
    """Move each line of the preprocessor's output to its line in the main source."""
    lines: list[list[str]] = [[] for _ in range(line_count)]
    number, is_in_main = 1, False
    for line in output.split("\n"):
        if marker := re.match(r'# (\d{1,9}) "(.*)"', line):
            is_in_main = marker[2] == MAIN_MARKER
            number = int(marker[1]) if is_in_main else number
            continue
        if line.strip() and not line.lstrip().startswith("#"):
            lines[min(number, line_count) - 1].append(line.rstrip())
        number += is_in_main
    return "\n".join(map(" ".join, lines))


def without_unused_functions(code: str) -> str:
    """Blank the body of each function, other than main, whose name appears nowhere else."""
    masked = blank_literals(code)
    counts = Counter(re.findall(r"\w+", masked))
    pieces, depth, start, is_unused = [], 0, 0, False
    for brace in re.finditer(r"[{}]", masked):
        piece = code[start : brace.start()]
        pieces.append(blank(piece) if is_unused and depth else piece)
        if not depth:
            name = _function_name(masked[start : brace.start()])
            is_unused = name not in ("", "main") and counts[name] == 1
        depth, start = max(0, depth + (1 if brace[0] == "{" else -1)), brace.start()
    return "".join([*pieces, code[start:]])


def always_runs(masked: str, offset: int, *, follows_calls: bool = True) -> bool:
    """Return whether the statement at `offset` is under no condition, and neither is its caller.

    `masked` is code whose literals are blank.
    """
    headings, start = [], 0
    for mark in re.finditer(r"[{};]", masked[:offset]):
        if mark[0] == "{":
            headings.append(masked[start : mark.start()])
        elif mark[0] == "}":
            del headings[-1:]
        start = mark.end()
    if any(re.search(CONDITION, text) for text in (*headings, masked[start:offset])):
        return False
    name = next(filter(None, map(_function_name, headings)), "main")  # "main" outside functions
    if name == "main":
        return True
    # The name is in the function's heading, and in each call.
    uses = [use.start() for use in re.finditer(rf"\b{name}\s*\(", masked)]
    return (
        follows_calls
        and 1 < len(uses) <= MAX_USES
        and all(always_runs(masked, use, follows_calls=False) for use in uses)
    )


def _function_name(heading: str) -> str:
    """Return "f" for text that ends like "void f(int x)", or "" if it starts no function."""
    match = re.search(FUNCTION_HEADING, heading.rstrip()[-300:])
    return match[1] if match and "__attribute__" not in heading else ""
