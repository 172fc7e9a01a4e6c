"""Defines `CrashReport`, and the parsing helpers that all languages share."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import field

from grader.common.frozen import frozen

MAX_LINE_LENGTH = 1000
STACK_OVERFLOW = "stack overflow"


@frozen
class StackFrame:
    """One entry of a stack trace."""

    file: str
    line: int
    function: str = field(default="", compare=False)


@frozen
class CrashReport:
    """A parsed crash report: what went wrong, and the stack frames where it happened."""

    description: str
    # The innermost call comes first. Frames in the runtime's own library are left out.
    frames: tuple[StackFrame, ...] = ()


def truncate_lines(stderr: str) -> str:
    """Truncate each line, because long lines would make the regex searches take quadratic time."""
    return "\n".join(line[:MAX_LINE_LENGTH] for line in stderr.splitlines()) + "\n"


def find_frames(pattern: str, text: str, library: str = "") -> tuple[StackFrame, ...]:
    """Return a `StackFrame` for each match of `pattern`, except in files that match `library`.

    The pattern has the groups `file` and `line`, and optionally `function`.
    """
    frames = (_frame_from_match(match) for match in re.finditer(pattern, text, re.MULTILINE))
    return tuple(frame for frame in frames if not (library and re.match(library, frame.file)))


def _frame_from_match(match: re.Match[str]) -> StackFrame:
    return StackFrame(match["file"], int(match["line"]), match.groupdict().get("function") or "")


def parse_first_report(reports: Mapping[str, str], text: str, library: str) -> CrashReport | None:
    """Return the trace for the first pattern in `reports` that matches `text`, or None.

    `reports` maps each pattern to a message template, which is filled in with the pattern's groups.
    """
    for pattern, template in reports.items():
        if match := re.search(pattern, text, re.MULTILINE):
            description = " ".join(template.format_map(match.groupdict()).split())
            is_in_user_code = "file" in match.groupdict() and not re.match(library, match["file"])
            return CrashReport(description, (_frame_from_match(match),) if is_in_user_code else ())
    return None


def reword_report(wordings: Mapping[str, str], text: str) -> str:
    """Return a plain description of the crash report `text`, or "" if it is not recognised.

    `wordings` maps regular expressions to templates. The first match fills its template's fields.
    """
    for pattern, template in wordings.items():
        if match := re.search(pattern, text):
            return template.format_map(match.groupdict())
    return ""


def describe_stack_overflow(frames: Sequence[StackFrame]) -> CrashReport | None:
    """Describe a stack overflow, and blame the function and line that recur most in `frames`."""
    functions = Counter(frame.function for frame in frames if frame.function)
    if not functions:
        return None
    [(function, _)] = functions.most_common(1)
    [(place, _)] = Counter(frame for frame in frames if frame.function == function).most_common(1)
    name = re.sub(r"\(.*|<.*>|::h[0-9a-f]{16}$", "", function).rpartition("::")[2]
    name = "a lambda" if name in ("operator", "") else name.rpartition(" ")[2]
    return CrashReport(f"{STACK_OVERFLOW} in {name}", (place,))
