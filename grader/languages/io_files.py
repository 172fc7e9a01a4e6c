"""Guesses which input and output file names a solution uses, for tasks that state none."""

import os
import re
from collections.abc import Iterable

INPUT_NAME = r"(?i)[\w.-]*\.(in|inp|dat)|(?:[\w-]*[._-])?in(put)?\d*\.txt|input"
OUTPUT_NAME = re.compile(r"(?i).*\.(out|ans|res|sol)|(?:.*[._-])?out(put)?\d*\.txt|output")
OPENS_FILES = rb"(?i)open|fstream|assign|File|Path"
STRING_LITERAL = rb"""["'](?:\./)?([\w.%{}-]{1,80})["']"""
# Matches the suffix of a file name that is built at run time, as in name + ".in" or "%s.in".
INPUT_SUFFIX = r"(?i)(?:%s|\{\w*\})?(\.inp?)"
MACRO_ARGUMENT = rb"\b\w+\s*\(\s*(\w+)\s*\)\s*[;\n]"
MAX_NAMES = 200


def candidate_input_names(sources: Iterable[bytes], usual: Iterable[str]) -> list[str]:
    """Return the file names from which a solution might read its input, such as "sum.in".

    These are the `usual` names, and names in the sources' string literals. Return [] if the sources
    open no file at all.
    """
    text = b"\n".join(sources)
    if text and not re.search(OPENS_FILES, text):
        return []
    literals = list(dict.fromkeys(map(os.fsdecode, re.findall(STRING_LITERAL, text))))
    matches = (re.fullmatch(INPUT_SUFFIX, literal) for literal in literals)
    endings = {match[1] for match in matches if match}
    names = [
        literal
        for literal in literals
        if re.fullmatch(INPUT_NAME, literal) and literal not in endings
    ]
    if re.search(rb'#\w+\s*"\.in', text):  # a macro that turns its argument into a string
        literals += map(os.fsdecode, re.findall(MACRO_ARGUMENT, text))
    stems = [literal for literal in literals if re.fullmatch(r"[\w-]+", literal)]
    names += (stem + ending for stem in stems for ending in sorted(endings))
    return list(dict.fromkeys([*usual, *names]))[:MAX_NAMES]
