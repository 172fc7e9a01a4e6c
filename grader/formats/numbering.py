"""Reads subtask numbers from subtask names."""

import re
from collections.abc import Sequence

SAMPLES_NAME = re.compile(r"(?i)(samples?|examples?|esempi)")
WORD_AND_NUMBER = re.compile(r"(?is)(?:sub(?:task)?|group|st|g|set)[ _-]*0*(\d{1,2})(?:\D.*)?")
STARTS_WITH_NUMBER = re.compile(r"(?s)0*(\d{1,2})(?:\D.*)?")


def parse_subtask_numbers(names: Sequence[str], *, needs_word: bool = False) -> list[int] | None:
    """Return the number in each subtask name, such as 2 for "sub2" or "02-small".

    A name such as "samples" gives 0. Return None unless every name has a distinct number. With
    `needs_word`, the number must follow a word such as "sub" or "group", so "02-small" has none.
    """
    numbers = []
    for name in names:
        match = WORD_AND_NUMBER.fullmatch(name) or (
            not needs_word and STARTS_WITH_NUMBER.fullmatch(name)
        )
        if not (match or SAMPLES_NAME.fullmatch(name)):
            return None
        numbers.append(int(match[1]) if match else 0)
    return numbers if len(set(numbers)) == len(names) else None
