"""Finding the time limit and the memory limit in the text of a statement."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from grader.common.frozen import frozen
from grader.common.vocabulary import contains
from grader.resolve.statements import words

# How far apart a time and a size may be, in characters, to show that both are limits.
PAIR_DISTANCE = 90
# How far before a value its label may start.
LABEL_DISTANCE = 70
# A longer line is prose, and no field of a heading.
SHORT_LINE = 50
MAX_QUANTITIES = 1000


@frozen
class LimitKind:
    """How statements write one kind of limit."""

    key: str  # in a task file
    unit: str  # that of the task file
    units: Mapping[str, float]  # a pattern for each unit, with its size in the task file's unit
    label: str
    bounds: tuple[float, float]  # what a real limit lies between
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
    """A number with a unit of time or of memory."""

    kind: LimitKind
    value: float | None  # None if the number can be read in several ways
    start: int
    end: int
    line: int  # the offset at which its line starts
    quote: str = ""


def limits_in(text: str, kind: LimitKind, *, needs_limit_word: bool = False) -> list[Quantity]:
    """List each quantity that seems to be a limit, with the others of its kind on its line.

    `needs_limit_word` is for a document that may as well report what a solution used.
    """
    quantities = list(islice(_quantities(text, kind), MAX_QUANTITIES + 1))
    other_kind = MEMORY_LIMIT if kind is TIME_LIMIT else TIME_LIMIT
    others = list(islice(_quantities(text, other_kind), MAX_QUANTITIES + 1))
    others.sort(key=lambda other: other.start)
    if len(quantities) + len(others) > MAX_QUANTITIES:
        return []
    lines = {
        quantity.line
        for quantity in quantities
        if _is_called_a_limit(text, quantity)
        or (
            not needs_limit_word and (_is_field(text, quantity) or _is_pair(text, quantity, others))
        )
    }
    return [
        replace(quantity, quote=_quote(text, quantity))
        for quantity in quantities
        if quantity.line in lines or _continues_a_limit(text, quantity, lines)
    ]


def _quantities(text: str, kind: LimitKind) -> Iterator[Quantity]:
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
            quantity = Quantity(kind, _value(match["number"], scale, kind), start, end, line)
            if kind is MEMORY_LIMIT and _is_another_size(match["unit"], before, after):
                continue
            # Such as "1-2 s", "2 x 3 s", a number that a PDF has split, or "(s) 1 2 3".
            if re.search(r"\d(?: ?[-\u2013/*x\u00d7^] ?|[.,]? ?)$", before) or (
                end == match.end("number") and re.match(r"[ |]+\d", after)
            ):
                quantity = replace(quantity, value=None)
            yield quantity


def _value(number: str, scale: float, kind: LimitKind) -> float | None:
    """Convert a number. One such as 1,024 has thousands, unless its unit is seconds or GiB."""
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


def _is_another_size(unit: str, before: str, after: str) -> bool:
    """Tell whether a size is that of the stack or of the source, or is metres or grams."""
    if unit in ("m", "g"):
        return True
    label = re.split(r"\d", before)[-1]
    return not contains(words.MEMORY, label) and (
        contains(words.OTHER_SIZE, label) or contains(rf"^[^\d\n,;|]*(?:{words.OTHER_SIZE})", after)
    )


def _label_of(text: str, quantity: Quantity) -> str:
    """Return the words between the start of the sentence, or the last number, and a quantity."""
    lines = text[max(0, quantity.start - LABEL_DISTANCE) : quantity.start].split("\n")
    return re.split(r"\d|[.!?] |。", " ".join(lines[-2:]))[-1]


def _is_called_a_limit(text: str, quantity: Quantity) -> bool:
    """For example, "The time limit is 2 seconds"."""
    label = _label_of(text, quantity)
    return contains(quantity.kind.label, label) and contains(words.LIMIT, label)


def _is_field(text: str, quantity: Quantity) -> bool:
    """For example, "Memory: 64 MB" on a line of its own."""
    label = text[max(quantity.line, quantity.start - SHORT_LINE) : quantity.start]
    return (
        contains(rf"^\W*(?:\w+ )?\w*(?:{quantity.kind.label})[^\d.,]{{0,25}}[:|=] ?$", label)
        and _line_end(text, quantity) - quantity.line <= SHORT_LINE
    )


def _is_pair(text: str, quantity: Quantity, others: Sequence[Quantity]) -> bool:
    """For example, "2 s, 256 MB", or two such fields on neighbouring lines, in any language."""
    place = bisect_left(others, quantity.start, key=lambda other: other.start)
    for other in others[max(0, place - 1) : place + 1]:
        first, second = sorted((quantity, other), key=lambda one: one.start)
        between = text[first.end : second.start]
        size = quantity if quantity.kind is MEMORY_LIMIT else other
        are_fields = all(
            _line_end(text, one) - one.line <= SHORT_LINE
            or contains(r"[:|=] ?$", text[max(0, one.start - 2) : one.start])
            for one in (first, second)
        )
        if (
            size.value
            and len(between) <= PAIR_DISTANCE
            and between.count("\n") <= 2
            and (are_fields or not re.search(r"\w", between))
            and not re.search(r"\d ?[MG]$", text[size.start : size.end])
        ):
            return True
    return False


def _continues_a_limit(text: str, quantity: Quantity, lines: set[int]) -> bool:
    """For example, "Java: 4 s" on the line after "Time limit: 2 s"."""
    previous_line = text.rfind("\n", 0, max(quantity.line - 1, 0)) + 1
    is_short = _line_end(text, quantity) - quantity.line <= SHORT_LINE
    has_sentence = re.match(r" ?\w+ \w+|\.", text[quantity.end : quantity.end + 30])
    return previous_line in lines and is_short and not has_sentence and bool(quantity.value)


def _line_end(text: str, quantity: Quantity) -> int:
    end = text.find("\n", quantity.end)
    return len(text) if end < 0 else end


def _quote(text: str, quantity: Quantity) -> str:
    """Return a quantity with the few words before it on its line."""
    start = max(quantity.line, quantity.start - 40)
    quote = text[start : quantity.end]
    if start > quantity.line and " " in text[start : quantity.start]:
        quote = quote.partition(" ")[2]
    return " ".join(quote.split()).lstrip("#*->| ")
