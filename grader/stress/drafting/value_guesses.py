"""Guesses what one variable of an input may hold: its type, bounds, order and alphabet.

Tiny samples often satisfy a constraint by accident, such as "all values are distinct". Assuming it
would hide common bugs, so it is assumed only if an accident is unlikely.
"""

import json
import math
import re
import string
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

from grader.common.frozen import frozen

# The integers that were read before a word, by variable name. "len(s)" is a string's length.
Context = dict[str, int]

INTEGER, DECIMAL = (
    re.compile(r"0|-?[1-9]\d{0,99}"),
    re.compile(r"-?(0|[1-9]\d{0,17})(\.\d{1,18})?"),
)
MIN_UPPER_BOUND = 10
# A pattern in fewer values than this is taken for chance.
MIN_EVIDENCE = 3
MAX_CHANCE = 0.02
MAX_SORTED_SUBSET_CHANCE = 0.05  # higher, because statements often promise this order
# With this many letters of one class, such as a to z, the whole class is assumed to be legal.
MIN_LETTERS_OF_CLASS = 7
MAX_GRID_LETTERS = 6


@frozen
class SampleValues:
    """The values that one input variable, or one array, has in the sample inputs.

    `word_lists` has the tokens of each occurrence. `contexts` has the variables read before each.
    """

    contexts: Sequence[Context]
    word_lists: Sequence[Sequence[str]]

    @cached_property
    def words(self) -> list[str]:
        return [word for words in self.word_lists for word in words]

    @cached_property
    def is_integer(self) -> bool:
        return bool(self.words) and all(map(INTEGER.fullmatch, self.words))

    @cached_property
    def lists(self) -> list[list[int]]:
        return [list(map(int, words)) for words in self.word_lists]

    @cached_property
    def values(self) -> list[int]:
        return [value for values in self.lists for value in values]

    def differences(self, name: str) -> list[int]:
        """Return each sample value minus the value of the variable `name` in the same sample."""
        pairs = zip(self.contexts, self.lists, strict=True)
        return [value - context[name] for context, values in pairs for value in values]

    def find_bounding_variable(self, names: Sequence[str]) -> str | None:
        """Return the first variable in `names`, such as n, with 0 <= value <= n in all samples."""
        fitting = (name for name in names if max(self.differences(name)) <= 0)
        return next(fitting, None) if min(self.values) >= 0 else None

    def find_length_variables(self) -> Iterator[tuple[str, int]]:
        """Yield the variables that give the strings' length: ("n", 0) for n, ("n", -1) for n - 1.

        Those with an offset of 0 come first.
        """
        pairs = list(zip(self.contexts, self.word_lists, strict=True))
        for offset in (0, -1):
            for name in self.contexts[0]:
                if all(
                    len(word) == known[name] + offset for known, words in pairs for word in words
                ):
                    yield name, offset

    @cached_property
    def is_text(self) -> bool:
        """Whether the values are strings, not numbers. Digits such as "0110" may be a string."""
        if not all(map(INTEGER.fullmatch if self.is_integer else DECIMAL.fullmatch, self.words)):
            return True
        long_words = [word for word in self.words if len(word) >= MIN_EVIDENCE]
        if not (long_words and all(word.isdigit() for word in self.words)):
            return False
        is_binary = not "".join(self.words).strip("01")
        if is_binary and any("1" in word[1:] for word in long_words):
            return True
        # A round number, such as 400, may have n digits by chance.
        stems = [word.rstrip("0") for word in long_words]
        is_convincing = len({*stems} & {*long_words}) > 1 or max(map(len, stems)) > MIN_EVIDENCE
        return is_convincing and any(not offset for _, offset in self.find_length_variables())


def plus(name: str, offset: int) -> str:
    """Return an expression such as "n - 1"."""
    return f"{name} {'+' if offset > 0 else '-'} {abs(offset)}" if offset else name


def quoted(text: str) -> str:
    """Return a Python string literal in ASCII."""
    return json.dumps(text) if text.isascii() else ascii(text)


def guess_constant_bounds(values: Sequence[int]) -> tuple[str, str]:
    """Guess a variable's bounds from its sample values: 3 and 57 give ("1", "100").

    If there are many values and all are between -2 and 2, the bounds are not rounded up.
    """
    smallest, largest = min(values), max(map(abs, values))
    if largest <= 2 and len(values) >= 2 * MIN_EVIDENCE:
        return str(min(smallest, 1)), str(max(*values, 1))
    exponent = len(str(max(largest, MIN_UPPER_BOUND) - 1))
    high = f"10**{exponent}" if exponent > 3 else str(10**exponent)
    return f"-{high}" if smallest < 0 else str(min(smallest, 1)), high


def write_decimal_code(words: Sequence[str]) -> str:
    values, digits = list(map(float, words)), max(len(word.partition(".")[2]) for word in words)
    low = math.floor(min(values)) if min(values) <= 0 or min(values) >= 1 else min(values)
    return f"decimal({min(low, 1)}, {math.ceil(max(values))}, digits={digits})"


def alphabet(words: Sequence[str]) -> str:
    letters = set("".join(words))
    for letter_class in (string.ascii_lowercase, string.ascii_uppercase, string.digits):
        if len(letters & set(letter_class)) >= MIN_LETTERS_OF_CLASS:
            letters |= set(letter_class)
    return "".join(sorted(letters))


def find_once_only_letters(grids: Sequence[Sequence[str]]) -> str:
    """Return the characters that occur exactly once in every grid, such as S for a maze's start."""
    texts = ["".join(rows) for rows in grids]
    letters = alphabet(texts)
    once = [letter for letter in letters if all(text.count(letter) == 1 for text in texts)]
    is_map = len(once) < len(letters) <= MAX_GRID_LETTERS and not letters.isalnum()
    return "".join(letter for letter in once if is_map and letter not in ".#")


def is_always_distinct(lists: Sequence[Sequence[object]]) -> bool:
    return all(len(set(values)) == len(values) for values in lists)


def guess_list_constraints(lists: Sequence[list[int]], *, is_subset: bool) -> tuple[str, bool]:
    """Guess from sample lists whether a list must be sorted, and whether its values are distinct.

    Return a code template, such as "sorted({})" or just "{}", and a boolean for distinctness.
    `is_subset` means that a list selects some of n items, such as the marked vertices of a graph.
    """
    # Authors like to type "1 2 3 4" or "1 10 100" whatever the rules are, so that is no evidence.
    evidence = [
        values
        for values in lists
        if len({second - first for first, second in pairwise(values)}) > 1
        and any(str(value).rstrip("0") != "1" for value in values)
    ]
    template = _guess_sorting_template(lists, evidence, is_subset=is_subset)
    is_likely = is_subset or template != "{}" or _is_distinctness_deliberate(lists, evidence)
    return template, is_likely and is_always_distinct(lists)


def _guess_sorting_template(
    lists: Sequence[list[int]], evidence: Sequence[list[int]], *, is_subset: bool
) -> str:
    chance = math.prod(1 / math.factorial(min(len(set(values)), 10)) for values in evidence)
    is_likely = chance < (MAX_CHANCE if len(evidence) > 1 else MAX_CHANCE**2)
    is_sorted_subset = is_subset and chance < MAX_SORTED_SUBSET_CHANCE
    if (is_likely or is_sorted_subset) and all(values == sorted(values) for values in lists):
        return "sorted({})"
    if is_likely and all(values == sorted(values, reverse=True) for values in lists):
        return "sorted({}, reverse=True)"
    return "{}"


def _is_distinctness_deliberate(lists: Sequence[list[int]], evidence: Sequence[list[int]]) -> bool:
    """Return whether the sample lists are unlikely to have distinct values only by accident.

    That holds for permutations, and for many values in a narrow range.
    """
    for first in (0, 1):
        if all(sorted(values) == [*range(first, first + len(values))] for values in lists):
            return bool(evidence) or len(lists) >= MIN_EVIDENCE
    chance = math.prod(
        max(0, 1 - index / (max(values) - min(1, *values) + 1))
        for values in evidence
        for index in range(len(values))
    )
    return len(evidence) > 1 and chance < MAX_CHANCE
