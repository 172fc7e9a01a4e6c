"""Quoting, splitting and expanding command lines for PowerShell and cmd."""

import glob
import os
import re
import shlex
from collections.abc import Sequence
from functools import cache

# PowerShell treats typographic quotes like plain ones.
SINGLE_QUOTES, DOUBLE_QUOTES = "'\u2018\u2019\u201a\u201b", '"\u201c\u201d\u201e'
# Words that need no quotes. PowerShell would split a word such as -I.. at the dot.
SAFE_WITHOUT_QUOTES = re.compile(r"-[\w-]*|[\w./\\][\w./\\:+=-]*")
SPECIAL_IN_QUOTES = re.compile(f"[$`%{DOUBLE_QUOTES}]")


def quote_argument(word: str) -> str:
    """Quote a command-line argument so that the user can paste it into PowerShell or cmd.

    If no quoting works in both shells, quote it for the shell that started the grader.
    """
    word = "".join(character if character.isprintable() else "?" for character in word)
    if SAFE_WITHOUT_QUOTES.fullmatch(word):
        return word
    if SPECIAL_IN_QUOTES.search(word) and not is_started_from_cmd():
        return "'" + re.sub(f"[{SINGLE_QUOTES}]", r"\g<0>\g<0>", word) + "'"
    # A program halves the backslashes before a quote. In cmd, a literal % needs a ^ before it.
    parts = (re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", part) for part in word.split("%"))
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'


@cache
def is_started_from_cmd() -> bool:
    """Return whether the nearest shell among the grader's parent processes is cmd.exe."""
    import psutil

    try:
        names = (parent.name().lower() for parent in psutil.Process().parents())
        shells = (name for name in names if re.match(r"(cmd|powershell|pwsh|bash)\b", name))
        return next(shells, "") == "cmd.exe"
    except (psutil.Error, OSError):
        return False


def split_command(line: str) -> list[str]:
    """Split a command at spaces outside double quotes. Backslashes and apostrophes are literal."""
    if os.path.isfile(line):  # as in CXX=C:\Program Files\...
        return [line]
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape, lexer.quotes = True, "", "", '"'
    return list(lexer)


def expand_wildcards(arguments: Sequence[str], but_after: Sequence[str]) -> list[str]:
    """Expand ~, * and ? in command-line arguments, as a Unix shell would.

    The value of an option that is listed in `but_after` is never expanded. No Windows file name can
    contain * or ?, so these are always wildcards.
    """
    words: list[str] = []
    for previous, word in zip(["", *arguments], arguments, strict=False):
        if previous in but_after or word.startswith("-"):
            words.append(word)
            continue
        # PowerShell completes a folder as '.\my tests\', which arrives with a quote at its end.
        path = os.path.expanduser(word.removesuffix('"'))
        words += sorted(glob.glob(path.replace("[", "[[]"))) or [path]
    return words


def rewrite_unix_line(line: str) -> list[str]:
    """Rewrite a Unix command line for Windows PowerShell, which supports neither && nor <."""
    commands = line.replace("./", ".\\").split(" && ")
    return [re.sub(r"(.*) < (.*)", r"type \2 | \1", command) for command in commands]
