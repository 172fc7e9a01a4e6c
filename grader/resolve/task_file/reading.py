"""Parse dreaming.yaml, and explain common syntax errors."""

import os
import re
from collections.abc import Sequence

from grader.common.errors import GraderError
from grader.common.text import shortened
from grader.common.units import MEBIBYTES, SECONDS, tolerance_doubt
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.parsers import parse_yaml, repeated_yaml_keys

VERSION = 1
KEYS = (
    *("version", "name", "title", "time_limit", "memory_limit", "tests", "inputs", "answers"),
    *("subtasks", "points", "checker", "checker_protocol", "checker_out_of", "tolerance"),
    *("ignore_case", "ignore_line_breaks"),
    *("grader", "manager", "processes", "user_io", "interactor", "interactor_protocol"),
    *("input_file", "output_file", "output_only", "model", "validator", "assumed"),
)
SUBTASK_KEYS = ("number", "name", "points", "cases", "scoring", "requires")
NONE = "none"
PATH_KEYS = (
    *("tests", "inputs", "answers", "checker", "grader", "manager", "interactor", "model"),
    "validator",
)
# A limit's units and bounds.
LIMITS = {"time_limit": (SECONDS, 0.001, 3600), "memory_limit": (MEBIBYTES, 1, 1 << 20)}
ANY_KEY = rf"(?:^|[-{{,])\s*(?:{'|'.join([*KEYS, *SUBTASK_KEYS])})"
# What a line that cannot be read may have, the words for that, and the remedy.
SLIPS = (
    (r"^\{\\rtf", "starts a file of rich text", "save it as plain text"),
    (rf"{ANY_KEY}:[^\s,}}]", "has no space after a colon", "add one"),
    (rf"{ANY_KEY}\s*[=\uff1a]", "has no plain colon after its key", "write it as key: value"),
    (r"^\s*-[a-z{]", "has no space after its dash", "add one"),
    (r'"[^"]*\\(?![U"\\])', "has a backslash in double quotes", "write a path with /"),
)


def read_settings(folder: Package, name: str) -> tuple[Field, list[str]]:
    """Return a task file's settings and warnings. Refuse a later version or an unknown key."""
    file = os.path.normpath(folder.where(name))
    text = folder.text(name).replace("\u00a0", " ").replace("\u200b", "")  # as from a web page
    try:
        settings = _parsed(text, file)
    except GraderError:
        for number, line in enumerate(text.split("\n"), 1):
            for pattern, slip, remedy in SLIPS:
                if re.search(pattern, re.sub(r"(^|\s)#.*|^title: .*", "", line)):
                    raise GraderError(f"{file}: line {number} {slip}", remedy) from None
        raise
    warnings = [
        f"{file}: line {line} gives {key} again, and only the last one counts; delete one"
        for key, line in repeated_yaml_keys(text)
    ]
    values = {key: each.value for key, each in settings.items().items()}
    for key in filter(values.__contains__, LIMITS):
        values[key] = _limit(settings[key], key, warnings)
    if not any("\\" in each for each in folder.names_in(".")):  # else a name really has one
        values |= {key: _with_slashes(values[key]) for key in PATH_KEYS if key in values}
    if doubt := tolerance_doubt(settings["tolerance"].number(0)):
        warnings.append(settings["tolerance"].remark(doubt))
    return settings.with_value(values), warnings


def _parsed(text: str, file: str) -> Field:
    settings = parse_yaml(text, file, as_text=True)
    if settings.value == "":
        settings.value = None
    if settings["version"].whole(VERSION, 1) > VERSION:
        settings["version"].refuse(f"is newer than our {VERSION}", "upgrade dreaming")
    refuse_unknown_keys(settings, KEYS)
    for key, value in settings.items().items():
        is_blank = value.value == "" and key not in ("input_file", "output_file", "title")
        if is_blank or (value.value == [] and key in ("tests", "inputs")):
            value.refuse("has no value", "give one, or delete the line")
        if key in PATH_KEYS and any(re.search(r"[\0-\x1f]", each.text()) for each in value.each()):
            value.refuse("has a control character", "write the path on one line, with /")
    if isinstance(settings["subtasks"].value, dict):
        settings["subtasks"].refuse("should be a list", 'start each subtask with "- "')
    for subtask in settings["subtasks"].elements():
        refuse_unknown_keys(subtask, SUBTASK_KEYS)
    if isinstance(settings["points"].value, str) and re.search("[ ,]", settings["points"].text()):
        settings["points"].refuse("should be a list", "write it as [30, 70]")
    for first, second in (("checker", "tolerance"), ("subtasks", "points"), ("tests", "inputs")):
        if settings[second].is_set and settings[first].value not in (None, NONE):
            settings[second].refuse(f"cannot go with {first}", "keep one of them")
    return settings


def _limit(setting: Field, key: str, warnings: list[str]) -> str:
    """Return a limit as a plain number, and doubt a large one that has no unit."""
    units, least, most = LIMITS[key]
    written = setting.text()
    try:
        text = units.convert(written)
    except ValueError as advice:
        setting.refuse(f"is '{written}', in an unknown unit", str(advice))
    if text == written and text.isdecimal() and float(text) > most:
        setting.refuse(f"is {shortened(text, 20)} {units.name}, over our {most:,}", units.remedy)
    setting.with_value(text).number(None, least, most)  # refuses a limit that is out of bounds
    if doubt := units.doubt(written):
        warnings.append(setting.remark(doubt))
    return text


def _with_slashes(value: object) -> object:
    if isinstance(value, list):
        return list(map(_with_slashes, value))
    return str(value).replace("\\", "/")


def refuse_unknown_keys(mapping: Field, known: Sequence[str]) -> None:
    from difflib import get_close_matches

    for key, value in mapping.items().items():
        if key not in known:
            close = get_close_matches(key.lower(), known, 1)
            remedy = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
            if key in (*KEYS, *SUBTASK_KEYS):
                value.refuse("is not a key at this level", "check its indentation")
            value.refuse("is no key that we know", remedy)
