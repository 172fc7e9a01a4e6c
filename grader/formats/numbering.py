"""Giving subtasks the numbers that their authors call them by."""

import re
from collections.abc import Sequence

SAMPLES = re.compile(r"(?i)(samples?|examples?|esempi)")
NUMBERED = re.compile(r"(?is)(?:sub(?:task)?|group|st|g|set)[ _-]*0*(\d{1,2})(?:\D.*)?")
STARTS_WITH_NUMBER = re.compile(r"(?s)0*(\d{1,2})(?:\D.*)?")


def numbers_in(names: Sequence[str], *, needs_word: bool = False) -> list[int] | None:
    """Read a number in each name, such as sub2 or 02-small. The samples may go without, as 0.

    Return None unless each has one of its own. With `needs_word`, a bare number does not count.
    """
    numbers = []
    for name in names:
        match = NUMBERED.fullmatch(name) or (not needs_word and STARTS_WITH_NUMBER.fullmatch(name))
        if not (match or SAMPLES.fullmatch(name)):
            return None
        numbers.append(int(match[1]) if match else 0)
    return numbers if len(set(numbers)) == len(names) else None
