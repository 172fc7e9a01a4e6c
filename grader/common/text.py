"""Functions that decode, sort, shorten and safely print text that comes from users."""

import codecs
import os
import re
from collections.abc import Sequence
from itertools import groupby

from grader.system.host import system

BOM_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def without_bom(data: bytes) -> bytes:
    """Convert text with a byte-order mark to plain UTF-8. Return other text unchanged."""
    for mark, encoding in BOM_ENCODINGS:
        if data.startswith(mark):
            return data.decode(encoding, "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def printable(text: str | bytes, *, multiline: bool = False) -> str:
    """Escape control characters and undecodable bytes, as in `\\x1b`, for safe printing."""
    if isinstance(text, bytes):
        text = text.decode(errors="surrogateescape")
    if multiline:
        return "\n".join(printable(line.expandtabs()) for line in re.split(r"\r?\n", text))
    return text if text.isprintable() else "".join(map(_escape_character, text))


def _escape_character(character: str) -> str:
    if character.isprintable():
        return character
    if "\udc80" <= character <= "\udcff":  # how surrogateescape stores an undecodable byte
        return f"\\x{ord(character) - 0xDC00:02x}"
    return character.encode("unicode_escape").decode()


def to_storable_file_name(name: str) -> str:
    """Return the name under which to save a file, such as one from an archive, on this system.

    The name is stored as UTF-8 in any locale, and characters that Windows forbids are replaced.
    """
    return system.to_legal_file_name(os.fsdecode(name.encode()))


def natural_sort_key(name: str) -> tuple[list[str | int], str]:
    """Return a sort key that ignores letter case and puts "2" before "10"."""
    parts = re.split(r"([0-9]{1,100})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def common_prefix(texts: Sequence[str]) -> str:
    """Return the longest prefix that all the texts share."""
    first, last = min(texts), max(texts)
    pairs = enumerate(zip(first, last, strict=False))
    return next((first[:index] for index, (left, right) in pairs if left != right), first)


def pluralize(count: int, noun: str) -> str:
    """Return a count and a singular or plural noun, such as "1 case" or "1,200 cases"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def truncate(text: str, max_length: int) -> str:
    """Cut a text to at most `max_length` characters, ending it with "..." if it is cut."""
    return text if len(text) <= max_length else f"{text[: max_length - 3]}..."


def truncate_middle(text: str, max_length: int) -> str:
    """Shorten a text to `max_length` characters by replacing its middle with "...".

    Both ends are kept, because similar file names usually differ at the start or at the end.
    """
    end = (max_length - 3) // 2
    return (
        text
        if len(text) <= max_length
        else f"{text[: max_length - 3 - end]}...{text[len(text) - end :]}"
    )


def format_ranges(numbers: Sequence[int]) -> str:
    """Format ascending numbers as ranges, such as "1-3, 6"."""
    runs = [list(run) for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0][1]}-{run[-1][1]}" if run[1:] else str(run[0][1]) for run in runs)


def join_few(names: Sequence[str], max_names: int = 3) -> str:
    """Join the first few names and count the rest, as in "a, b, c and 2 more"."""
    shown = ", ".join(names[:max_names])
    return f"{shown} and {len(names) - max_names:,} more" if len(names) > max_names else shown


def format_shell_command(*words: str) -> str:
    """Join words into a quoted shell command that is safe to print and to paste."""
    return " ".join(map(system.quote_argument, words))
