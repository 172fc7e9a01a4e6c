"""The names under which a solution may open its input and its output, where a task states none."""

import os
import re
from collections.abc import Iterable

INPUT_NAME = re.compile(r"(?i)[\w.-]*\.(in|inp|dat)|(?:[\w-]*[._-])?in(put)?\d*\.txt|input")
OUTPUT_NAME = re.compile(r"(?i).*\.(out|ans|res|sol)|(?:.*[._-])?out(put)?\d*\.txt|output")
OPENS_FILES = re.compile(rb"(?i)open|fstream|assign|File|Path")
LITERAL = re.compile(rb"""["'](?:\./)?([\w.%{}-]{1,80})["']""")
# The end of a name that is put together, as in name + ".in" or "%s.in".
ENDING = re.compile(r"(?i)(?:%s|\{\w*\})?(\.inp?)")
MACRO_ARGUMENT = re.compile(rb"\b\w+\s*\(\s*(\w+)\s*\)\s*[;\n]")
MAX_NAMES = 200


def input_names_in(sources: Iterable[bytes], usual: Iterable[str]) -> list[str]:
    """List the `usual` names and any that the sources spell, unless they open no file at all."""
    text = b"\n".join(sources)
    if text and not OPENS_FILES.search(text):
        return []
    literals = list(dict.fromkeys(map(os.fsdecode, LITERAL.findall(text))))
    endings = {match[1] for match in map(ENDING.fullmatch, literals) if match}
    names = [each for each in literals if INPUT_NAME.fullmatch(each) and each not in endings]
    if re.search(rb'#\w+\s*"\.in', text):  # a macro that quotes its argument
        literals += map(os.fsdecode, MACRO_ARGUMENT.findall(text))
    stems = [each for each in literals if re.fullmatch(r"[\w-]+", each)]
    names += (stem + ending for stem in stems for ending in sorted(endings))
    return list(dict.fromkeys([*usual, *names]))[:MAX_NAMES]
