"""Defines `Hint`, a likely cause of failure that we find in a source, such as a wrong file name.

A build keeps its hints as lines among the compiler's warnings. They never change a verdict.
"""

import re
from enum import Enum

from grader.common.frozen import frozen


class HintKind(Enum):
    """What a hint is about. The value is its name in the list of a class's commonest failures."""

    INPUT = "input not read"
    OUTPUT = "output in the wrong place"
    SCANF = "Windows: %I64d in scanf"
    PRINTF = "Windows: %I64d in printf"
    RAND = "Windows: 15-bit rand()"
    PAUSE = 'Windows: system("pause")'


# Matches the start of the text of each kind of hint.
HINT_TEXTS = {
    HintKind.INPUT: r"it (never )?reads ",
    HintKind.OUTPUT: r"it (never )?writes ",
    HintKind.SCANF: r"\S+ in scanf works only on Windows",
    HintKind.PRINTF: r"\S+ in printf works only on Windows",
    HintKind.RAND: r"this line needs the rand\(\) of Windows",
    HintKind.PAUSE: r'system\("\w+"\) works only on Windows',
}


@frozen
class Hint:
    """A likely cause of failure, with its place in the source and one thing to try."""

    kind: HintKind
    file: str  # "" if we saw the mistake in a run, and not in the source
    line: int  # 0 if no single line is at fault
    text: str
    advice: str  # it has no semicolon, which separates it from the text in `as_warning`

    @property
    def is_about_files(self) -> bool:
        """Whether the program never read its input, or never wrote where we read its output."""
        return self.kind in (HintKind.INPUT, HintKind.OUTPUT)

    @property
    def is_minor(self) -> bool:
        """Whether the habit seldom changes a verdict, so that other warnings come first."""
        return self.kind is HintKind.PAUSE

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file

    @property
    def headline(self) -> str:
        return f"{self.place}: {self.text}" if self.line else self.text

    def as_warning(self) -> str:
        return f"{self.place}: {self.text}; {self.advice}"


def hint_in_warning(warning: str) -> Hint | None:
    """Return the hint that `as_warning` wrote as this line, or None for a compiler's warning."""
    if parts := re.fullmatch(r"(.+?)(?::(\d{1,9}))?: (.+); (.+)", warning):
        file, line, text, advice = parts.groups()
        for kind, pattern in HINT_TEXTS.items():
            if re.match(pattern, text):
                return Hint(kind, file, int(line or 0), text, advice)
    return None
