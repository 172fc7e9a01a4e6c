"""Reading the text of dreaming.yaml as people type it, and naming their slips."""

import os
from collections.abc import Sequence

from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.parsers import parse_yaml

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


def read_settings(folder: Package, name: str) -> Field:
    """Parse a task file, and refuse a later version or a key that we do not know."""
    settings = parse_yaml(folder.text(name), os.path.normpath(folder.where(name)), as_text=True)
    if settings.value == "":
        settings.value = None
    if settings["version"].whole(VERSION, 1) > VERSION:
        settings["version"].refuse(f"is newer than our {VERSION}", "upgrade dreaming")
    refuse_unknown_keys(settings, KEYS)
    for key, value in settings.items().items():
        if value.value == "" and key not in ("input_file", "output_file", "title"):
            value.refuse("has no value", "give one, or delete the line")
    settings["time_limit"].number(1, 0.001, 3600)
    settings["memory_limit"].number(1, 1, 1 << 20)
    for first, second in (("checker", "tolerance"), ("subtasks", "points"), ("tests", "inputs")):
        if settings[second].is_set and settings[first].value not in (None, NONE):
            settings[second].refuse(f"cannot go with {first}", "keep one of them")
    return settings


def refuse_unknown_keys(mapping: Field, known: Sequence[str]) -> None:
    from difflib import get_close_matches

    for key, value in mapping.items().items():
        if key not in known:
            close = get_close_matches(key.lower(), known, 1)
            remedy = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
            value.refuse("is no key that we know", remedy)
