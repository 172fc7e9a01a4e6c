"""Text that comes from users: decoding it, ordering it and showing it harmlessly."""

import codecs
import os
import re
from collections.abc import Sequence
from itertools import groupby

from grader.system.host import system

MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def without_bom(data: bytes) -> bytes:
    """Convert text with a byte-order mark to plain UTF-8. Other bytes stay as they are."""
    for mark, encoding in MARKED_ENCODINGS:
        if data.startswith(mark):
            return data.decode(encoding, "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def printable(text: str | bytes, *, multiline: bool = False) -> str:
    """Spell out control codes and undecodable bytes, as in `\\x1b`."""
    if isinstance(text, bytes):
        text = text.decode(errors="surrogateescape")
    if multiline:
        return "\n".join(printable(line.expandtabs()) for line in re.split(r"\r?\n", text))
    return text if text.isprintable() else "".join(map(_spell, text))


def _spell(character: str) -> str:
    if character.isprintable():
        return character
    if "\udc80" <= character <= "\udcff":  # Python's stand-in for an undecodable byte
        return f"\\x{ord(character) - 0xDC00:02x}"
    return character.encode("unicode_escape").decode()


def on_disk(name: str) -> str:
    """Make a file name that is stored as UTF-8, even where the locale could not spell it."""
    return system.storable_name(os.fsdecode(name.encode()))


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Return a key that sorts "2" before "10", in any letter case."""
    parts = re.split(r"([0-9]{1,100})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def shared_start(texts: Sequence[str]) -> str:
    """Return the characters that all the texts start with."""
    first, last = min(texts), max(texts)
    pairs = enumerate(zip(first, last, strict=False))
    return next((first[:place] for place, (one, other) in pairs if one != other), first)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


def without_middle(text: str, most: int) -> str:
    """Shorten a name, whose two ends usually tell it from others."""
    end = (most - 3) // 2
    return text if len(text) <= most else f"{text[: most - 3 - end]}...{text[len(text) - end :]}"


def as_ranges(numbers: Sequence[int]) -> str:
    """Write rising numbers briefly, as in "1-3, 6"."""
    runs = [list(run) for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0][1]}-{run[-1][1]}" if run[1:] else str(run[0][1]) for run in runs)


def listed(names: Sequence[str], most: int = 3) -> str:
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def shell_line(*words: str) -> str:
    """Write a command that is safe to show and to paste."""
    return " ".join(map(system.quote, words))
