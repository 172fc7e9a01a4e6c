"""What a runtime reports when a program dies, and the parts of reading that languages share."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import field

from grader.common.frozen import frozen

MAX_LINE_LENGTH = 1000
STACK_OVERFLOW = "stack overflow"


@frozen
class Frame:
    file: str
    line: int
    function: str = field(default="", compare=False)


@frozen
class Trace:
    """What went wrong in a run, and where."""

    what: str
    # From the innermost call outwards, without the runtime's library.
    frames: tuple[Frame, ...] = ()


def truncate_lines(stderr: str) -> str:
    """Cut each line short, since long ones would make the searches quadratic."""
    return "\n".join(line[:MAX_LINE_LENGTH] for line in stderr.splitlines()) + "\n"


def find_frames(pattern: str, text: str, library: str = "") -> tuple[Frame, ...]:
    """List the matches of a pattern with the groups `file`, `line` and perhaps `function`.

    Those whose file matches `library` are left out.
    """
    frames = (_frame(match) for match in re.finditer(pattern, text, re.MULTILINE))
    return tuple(frame for frame in frames if not (library and re.match(library, frame.file)))


def _frame(match: re.Match[str]) -> Frame:
    return Frame(match["file"], int(match["line"]), match.groupdict().get("function") or "")


def parse_first_report(reports: Mapping[str, str], text: str, library: str) -> Trace | None:
    """Read a report that is one match. Each pattern comes with a template over its groups."""
    for pattern, template in reports.items():
        if match := re.search(pattern, text, re.MULTILINE):
            what = " ".join(template.format_map(match.groupdict()).split())
            is_own = "file" in match.groupdict() and not re.match(library, match["file"])
            return Trace(what, (_frame(match),) if is_own else ())
    return None


def reword_report(wordings: Mapping[str, str], text: str) -> str:
    """Put `text` in the words of the first pattern that it matches, or return ""."""
    for pattern, template in wordings.items():
        if match := re.search(pattern, text):
            return template.format_map(match.groupdict())
    return ""


def stack_overflow_trace(frames: Sequence[Frame]) -> Trace | None:
    """Blame a full stack on the function, and the line in it, that fills the most of it."""
    functions = Counter(frame.function for frame in frames if frame.function)
    if not functions:
        return None
    [(function, _)] = functions.most_common(1)
    [(place, _)] = Counter(frame for frame in frames if frame.function == function).most_common(1)
    name = re.sub(r"\(.*|<.*>|::h[0-9a-f]{16}$", "", function).rpartition("::")[2]
    name = "a lambda" if name in ("operator", "") else name.rpartition(" ")[2]
    return Trace(f"{STACK_OVERFLOW} in {name}", (place,))
