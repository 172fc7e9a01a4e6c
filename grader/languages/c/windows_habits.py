"""Finds C and C++ code that compiles everywhere, but works only on Windows."""

import re
from collections.abc import Iterator

from grader.languages.hints import Hint, HintKind
from grader.languages.literals import blank_literals, find_literals

LONG_FORMAT = r"(?<!%)(?:%%)*(%[-+ #*\d.]*)I64([diuxXo])"
RAND = r"\brand\s*\(\s*\)"
# Matches arithmetic that overflows an int, or exceeds 1, if rand() has 31 bits instead of 15.
# After a cast or a factor such as 1LL, the product is wide enough.
SHORT_RAND = (
    rf"(?:[(=,+|^?:\[]|\breturn)\s*(?:std::)?{RAND}\s*"
    rf"(?:<<\s*\d+\b|\*\s*(?:(?:std::)?{RAND}|3276[78]\b|RAND_MAX))"
    rf"|{RAND}[\s)]*(?:\*\s*1\.0?\s*)?/[\s(]*(?:double\)\s*)?3276[78](?!\d)"
)
# Matches a random key that is only stored, such as a treap's priority. Any value will do there.
STORED_KEY = r"(?:\]|\.\w+|->\w+) ?= ?[( ]*rand ?\( ?\)[^;%/\n]{0,100};"
OWN_RAND = r"\brand\s*\(\s*(?:void\s*)?\)\s*\{"


def find_windows_habits(code: str, source_name: str) -> list[Hint]:
    """Return a hint for the first use of each habit. `code` is the source after preprocessing."""
    masked = blank_literals(code)
    first_hints: dict[HintKind, Hint] = {}
    for kind, line, text, advice in (*_habits_in_strings(code, masked), *_short_rand(masked)):
        first_hints.setdefault(kind, Hint(kind, source_name, line, text, advice))
    return [first_hints[kind] for kind in HintKind if kind in first_hints]


def _habits_in_strings(code: str, masked: str) -> Iterator[tuple[HintKind, int, str, str]]:
    for literal in find_literals(code, "c"):
        before = masked[max(0, literal.offset - 200) : literal.offset].rpartition(";")[2]
        if long_format := re.search(LONG_FORMAT, literal.value[:1000]):
            start, letter = long_format.groups()
            kind = HintKind.SCANF if "scanf" in before else HintKind.PRINTF
            text = f"%I64{letter} in {kind.name.lower()} works only on Windows"
            advice = f"write {start}ll{letter} in place of every {start}I64{letter}"
            yield kind, literal.line, text, advice
        elif literal.value.lower() == "pause" and re.search(r"\bsystem\s*\(\s*$", before):
            text = f'system("{literal.value}") works only on Windows'
            yield (
                HintKind.PAUSE,
                literal.line,
                text,
                "remove it: it does nothing here, and CMS forbids it",
            )


def _short_rand(masked: str) -> Iterator[tuple[HintKind, int, str, str]]:
    compact = re.sub(STORED_KEY, ";", re.sub(r"[ \t]+", " ", masked))
    if (use := re.search(SHORT_RAND, compact)) and not re.search(OWN_RAND, compact):
        yield (
            HintKind.RAND,
            compact.count("\n", 0, use.end()) + 1,
            "this line needs the rand() of Windows, which ends at 32767",
            "write (rand() & 32767), because rand() is much larger here",
        )
