"""Reading and writing command lines for PowerShell and cmd."""

import glob
import os
import re
import shlex
from collections.abc import Sequence
from functools import cache

# PowerShell takes typographic quotes for plain ones.
SINGLE_QUOTES, DOUBLE_QUOTES = "'\u2018\u2019\u201a\u201b", '"\u201c\u201d\u201e'
# PowerShell cuts a word such as -I.. at the dot.
BARE = re.compile(r"-[\w-]*|[\w./\\][\w./\\:+=-]*")
SPECIAL_IN_QUOTES = re.compile(f"[$`%{DOUBLE_QUOTES}]")


def quote(word: str) -> str:
    """Quote a word for both shells or, where they disagree, for the one that the user is in."""
    word = "".join(each if each.isprintable() else "?" for each in word)
    if BARE.fullmatch(word):
        return word
    if SPECIAL_IN_QUOTES.search(word) and not is_in_cmd():
        return "'" + re.sub(f"[{SINGLE_QUOTES}]", r"\g<0>\g<0>", word) + "'"
    # A program halves the backslashes before a quote. cmd takes % as it is only after a ^.
    parts = (re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", part) for part in word.split("%"))
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'


@cache
def is_in_cmd() -> bool:
    """Tell whether the nearest shell above the grader is cmd."""
    import psutil

    try:
        names = (each.name().lower() for each in psutil.Process().parents())
        shells = (name for name in names if re.match(r"(cmd|powershell|pwsh|bash)\b", name))
        return next(shells, "") == "cmd.exe"
    except (psutil.Error, OSError):
        return False


def split(line: str) -> list[str]:
    """Split at blanks outside double quotes. A backslash and an apostrophe belong to a path."""
    if os.path.isfile(line):  # as in CXX=C:\Program Files\...
        return [line]
    reader = shlex.shlex(line, posix=True)
    reader.whitespace_split, reader.commenters, reader.escape, reader.quotes = True, "", "", '"'
    return list(reader)


def expand(arguments: Sequence[str], but_after: Sequence[str]) -> list[str]:
    """Expand ~, * and ?, as a Unix shell would have. No name on Windows holds the last two."""
    words: list[str] = []
    for before, word in zip(["", *arguments], arguments, strict=False):
        if before in but_after or word.startswith("-"):
            words.append(word)
            continue
        # PowerShell completes a folder as '.\my tests\', which arrives with a quote at its end.
        path = os.path.expanduser(word.removesuffix('"'))
        words += sorted(glob.glob(path.replace("[", "[[]"))) or [path]
    return words


def lines(line: str) -> list[str]:
    """Rewrite a Unix line of our own. Windows PowerShell has neither && nor <."""
    commands = line.replace("./", ".\\").split(" && ")
    return [re.sub(r"(.*) < (.*)", r"type \2 | \1", command) for command in commands]
