"""Finds the time limit and the memory limit in the text of a statement."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from grader.common.frozen import frozen
from grader.common.vocabulary import contains
from grader.resolve.statements import words

# A time and a memory size within this many characters of each other are both taken as limits.
MAX_PAIR_DISTANCE = 90
# A label may start up to this many characters before its value.
MAX_LABEL_DISTANCE = 70
# A longer line is treated as a sentence, and not as a field such as "Memory: 64 MB".
MAX_FIELD_LENGTH = 50
MAX_QUANTITIES = 1000


@frozen
class LimitKind:
    """How to recognise a time limit or a memory limit: its units, label and plausible range."""

    key: str  # the setting's key in a task file
    unit: str  # the unit that a task file uses
    units: Mapping[str, float]  # a pattern for each unit, with its size in the task file's unit
    label: str  # a pattern for the words that introduce the limit
    bounds: tuple[float, float]  # the smallest and the largest plausible limit
    step: float  # a real limit is a multiple of this, and a measurement seldom is


TIME_LIMIT = LimitKind(
    "time_limit", "s", {words.MILLISECONDS: 0.001, words.SECONDS: 1}, words.TIME, (0.02, 300), 0.005
)
MEMORY_LIMIT = LimitKind(
    "memory_limit",
    "MiB",
    {words.KIBIBYTES: 1 / 1024, words.MEBIBYTES: 1, words.GIBIBYTES: 1024},
    words.MEMORY,
    (1, 16384),
    1 / 1024,
)


@frozen
class Quantity:
    """A number with a time or memory unit, and its position in a statement."""

    kind: LimitKind
    value: float | None  # None if the number can be read in several ways
    start: int
    end: int
    line: int  # the offset at which its line starts
    quote: str = ""


def find_limits(text: str, kind: LimitKind, *, needs_limit_word: bool = False) -> list[Quantity]:
    """Find the values in a statement that look like its time limit or its memory limit.

    Other values of the same `kind` on such a line are returned too. With `needs_limit_word`, a word
    such as "limit" must come first. That suits a README, which may also report the time and memory
    that a solution used.
    """
    quantities = list(islice(_find_quantities(text, kind), MAX_QUANTITIES + 1))
    other_kind = MEMORY_LIMIT if kind is TIME_LIMIT else TIME_LIMIT
    other_quantities = list(islice(_find_quantities(text, other_kind), MAX_QUANTITIES + 1))
    other_quantities.sort(key=lambda other: other.start)
    if len(quantities) + len(other_quantities) > MAX_QUANTITIES:
        return []
    limit_lines = {
        quantity.line
        for quantity in quantities
        if _is_called_a_limit(text, quantity)
        or (
            not needs_limit_word
            and (
                _is_labelled_field(text, quantity)
                or _is_in_time_memory_pair(text, quantity, other_quantities)
            )
        )
    }
    return [
        replace(quantity, quote=_quote_with_context(text, quantity))
        for quantity in quantities
        if quantity.line in limit_lines or _continues_a_limit(text, quantity, limit_lines)
    ]


def _find_quantities(text: str, kind: LimitKind) -> Iterator[Quantity]:
    """Yield each number with its unit, as in "2 s" or in "time limit (s): 2"."""
    number, unit = r"(?P<number>\d{1,9}(?: ?[.,] ?\d{1,9}){0,2})", "|".join(kind.units)
    # Chinese, Japanese and Korean put no space after a word.
    word_end = r"(?![^\W\u2e80-\ud7ff])(?!\.(?:in|out)| ?[=<>≤≥^])"
    patterns = (
        rf"(?<![\d^_a-z]){number}[ \n-]?(?P<unit>{unit}){word_end}",
        rf"[(\[](?P<unit>{unit})[)\]][ :|=]{{0,4}}{number}(?![\d.,]*[^\W\d])",
    )
    for pattern in patterns:
        for match in re.finditer(pattern, text, re.IGNORECASE):
            scale = next(
                size for name, size in kind.units.items() if re.fullmatch(name, match["unit"], re.I)
            )
            start, end = match.start("number"), match.end()
            line = text.rfind("\n", 0, start) + 1
            before, after = text[max(line, start - 30) : start], text[end : end + 20]
            quantity = Quantity(
                kind, _parse_limit_value(match["number"], scale, kind), start, end, line
            )
            if kind is MEMORY_LIMIT and _is_unrelated_size(match["unit"], before, after):
                continue
            # The value is unclear in "1-2 s", "2 x 3 s", "(s) 1 2 3" or a number split by a PDF.
            if re.search(r"\d(?: ?[-\u2013/*x\u00d7^] ?|[.,]? ?)$", before) or (
                end == match.end("number") and re.match(r"[ |]+\d", after)
            ):
                quantity = replace(quantity, value=None)
            yield quantity


def _parse_limit_value(number: str, scale: float, kind: LimitKind) -> float | None:
    """Convert a number to seconds or MiB. Return None if it is ambiguous or implausible.

    "1,024" is read as 1024, but as 1.024 if its unit is seconds or GiB.
    """
    if re.search(r"\d[.,] ", number):
        return None
    number = number.replace(" ", "")
    has_small_unit = scale < 1 or (kind is MEMORY_LIMIT and scale == 1)
    if has_small_unit and re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", number):
        number = re.sub(r"\D", "", number)
    if not re.fullmatch(r"(0|[1-9]\d*)([.,]\d+)?", number):
        return None
    value = round(float(number.replace(",", ".")) * scale, 10)
    is_round = abs(value / kind.step - round(value / kind.step)) < 1e-6
    return value if is_round and kind.bounds[0] <= value <= kind.bounds[1] else None


def _is_unrelated_size(unit: str, before: str, after: str) -> bool:
    """Return whether a size is not the memory limit: a stack or code size, or "5 m" for metres."""
    if unit in ("m", "g"):
        return True
    label = re.split(r"\d", before)[-1]
    return not contains(words.MEMORY, label) and (
        contains(words.OTHER_SIZE, label) or contains(rf"^[^\d\n,;|]*(?:{words.OTHER_SIZE})", after)
    )


def _words_before_quantity(text: str, quantity: Quantity) -> str:
    """Return the words that lead up to a value such as "2 s", which may be its label.

    They start after the previous number, or at the start of the sentence.
    """
    lines = text[max(0, quantity.start - MAX_LABEL_DISTANCE) : quantity.start].split("\n")
    return re.split(r"\d|[.!?] |。", " ".join(lines[-2:]))[-1]


def _is_called_a_limit(text: str, quantity: Quantity) -> bool:
    """Return whether the text calls a value a limit, as in "The time limit is 2 seconds"."""
    label = _words_before_quantity(text, quantity)
    return contains(quantity.kind.label, label) and contains(words.LIMIT, label)


def _is_labelled_field(text: str, quantity: Quantity) -> bool:
    """Return whether a value is on a short line with a label, such as "Memory: 64 MB"."""
    label = text[max(quantity.line, quantity.start - MAX_FIELD_LENGTH) : quantity.start]
    return (
        contains(rf"^\W*(?:\w+ )?\w*(?:{quantity.kind.label})[^\d.,]{{0,25}}[:|=] ?$", label)
        and _line_end_offset(text, quantity) - quantity.line <= MAX_FIELD_LENGTH
    )


def _is_in_time_memory_pair(text: str, quantity: Quantity, others: Sequence[Quantity]) -> bool:
    """Return whether a time and a memory size appear together, as in "2 s, 256 MB".

    They may also be on neighbouring short lines. Their labels are not read, so any language works.
    """
    index = bisect_left(others, quantity.start, key=lambda other: other.start)
    for other in others[max(0, index - 1) : index + 1]:
        first, second = sorted((quantity, other), key=lambda item: item.start)
        between = text[first.end : second.start]
        size = quantity if quantity.kind is MEMORY_LIMIT else other
        are_fields = all(
            _line_end_offset(text, item) - item.line <= MAX_FIELD_LENGTH
            or contains(r"[:|=] ?$", text[max(0, item.start - 2) : item.start])
            for item in (first, second)
        )
        if (
            size.value
            and len(between) <= MAX_PAIR_DISTANCE
            and between.count("\n") <= 2
            and (are_fields or not re.search(r"\w", between))
            and not re.search(r"\d ?[MG]$", text[size.start : size.end])
        ):
            return True
    return False


def _continues_a_limit(text: str, quantity: Quantity, limit_lines: set[int]) -> bool:
    """Return whether a value adds to a limit on the line above: "Java: 4 s" after "Time: 2 s"."""
    previous_line = text.rfind("\n", 0, max(quantity.line - 1, 0)) + 1
    is_short = _line_end_offset(text, quantity) - quantity.line <= MAX_FIELD_LENGTH
    has_sentence = re.match(r" ?\w+ \w+|\.", text[quantity.end : quantity.end + 30])
    return previous_line in limit_lines and is_short and not has_sentence and bool(quantity.value)


def _line_end_offset(text: str, quantity: Quantity) -> int:
    end = text.find("\n", quantity.end)
    return len(text) if end < 0 else end


def _quote_with_context(text: str, quantity: Quantity) -> str:
    """Return a value such as "2 s" with the few words before it, for quoting in a message."""
    start = max(quantity.line, quantity.start - 40)
    quote = text[start : quantity.end]
    if start > quantity.line and " " in text[start : quantity.start]:
        quote = quote.partition(" ")[2]
    return " ".join(quote.split()).lstrip("#*->| ")
