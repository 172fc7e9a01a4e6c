"""Parses dreaming.yaml, and explains common syntax errors."""

import os
import re
from collections.abc import Sequence

from grader.common.errors import GraderError
from grader.common.text import truncate
from grader.common.units import MEBIBYTES, SECONDS, large_tolerance_warning
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.formats.parsers import parse_yaml, repeated_yaml_keys
from grader.formats.registry import CONTEST_KEYS

VERSION = 1
KEYS = (
    *("version", "name", "title", "url", "time_limit", "memory_limit"),
    *("tests", "inputs", "answers"),
    *("subtasks", "points", "checker", "checker_protocol", "checker_out_of", "tolerance"),
    *("ignore_case", "ignore_line_breaks"),
    *("grader", "manager", "processes", "user_io"),
    *("interactive", "interactor", "interactor_protocol"),
    *("input_file", "output_file", "output_only", "model", "validator", "assumed"),
)
SUBTASK_KEYS = ("number", "name", "points", "cases", "scoring", "requires")
NONE = "none"
PATH_KEYS = (
    *("tests", "inputs", "answers", "checker", "grader", "manager", "interactor", "model"),
    "validator",
)
# The units, minimum and maximum of each limit.
LIMITS = {"time_limit": (SECONDS, 0.001, 3600), "memory_limit": (MEBIBYTES, 1, 1 << 20)}
ANY_KEY = rf"(?:^|[-{{,])\s*(?:{'|'.join([*KEYS, *SUBTASK_KEYS, 'tasks', 'path', 'names'])})"
# For a line that cannot be parsed: a pattern to look for, the error message and the remedy.
COMMON_MISTAKES = (
    (r"^\{\\rtf", "shows that the file is in Rich Text Format", "save it as plain text"),
    (rf"{ANY_KEY}:[^\s,}}]", "has no space after a colon", "add a space"),
    (rf"{ANY_KEY}\s*[=\uff1a]", 'has no ":" after its key', "write it as key: value"),
    (r"^\s*-[a-z{]", "has no space after its dash", "add a space"),
    (r'"[^"]*\\(?![U"\\])', "has a backslash in double quotes", "use / in paths"),
)


def read_settings(folder: Package, name: str) -> tuple[Field, list[str]]:
    """Parse and validate a task file, and return its settings and warnings.

    Raise `GraderError` for a syntax error, a newer version or an unknown key.
    """
    file = os.path.normpath(folder.display_path(name))
    # Text that is pasted from the web may have no-break and zero-width spaces.
    text = folder.read_text(name).replace("\u00a0", " ").replace("\u200b", "")
    try:
        settings = _parse_and_validate(text, file)
    except GraderError:
        for number, line in enumerate(text.split("\n"), 1):
            for pattern, mistake, remedy in COMMON_MISTAKES:
                if re.search(pattern, re.sub(r"(^|\s)#.*|^(title|url): .*", "", line)):
                    raise GraderError(f"{file}: line {number} {mistake}", remedy) from None
        raise
    warnings = [
        f"{file}: line {line} gives {key} again, and only the last one counts; delete one of them"
        for key, line in repeated_yaml_keys(text)
    ]
    values = {key: field.value for key, field in settings.items().items()}
    for key in filter(values.__contains__, LIMITS):
        values[key] = _parse_limit(settings[key], key, warnings)
    # Read a backslash as a path separator, unless a file's name contains one.
    if not any("\\" in entry_name for entry_name in folder.names_in(".")):
        values |= {key: _with_forward_slashes(values[key]) for key in PATH_KEYS if key in values}
    if warning := large_tolerance_warning(settings["tolerance"].as_number(0)):
        warnings.append(settings["tolerance"].format_message(warning))
    return settings.with_value(values), warnings


def _parse_and_validate(text: str, file: str) -> Field:
    settings = parse_yaml(text, file, as_text=True)
    if settings.value == "":
        settings.value = None
    if settings["version"].as_integer(VERSION, 1) > VERSION:
        problem = f"is too new: we can read only version {VERSION}"
        settings["version"].refuse(problem, "upgrade dreaming")
    refuse_unknown_keys(settings, (*KEYS, "tasks"))
    if settings["tasks"].is_set:
        for key in (key for key in KEYS if key not in CONTEST_KEYS and settings[key].is_set):
            settings[key].refuse(
                "is for one task, but this file lists a contest's tasks",
                "indent it under that task's path"
                if key == "points"
                else "put it in a dreaming.yaml in that task's folder",
            )
    for key, field in settings.items().items():
        _check_setting_value(key, field)
    _check_lists(settings)
    for first, second in (("checker", "tolerance"), ("subtasks", "points"), ("tests", "inputs")):
        if settings[second].is_set and settings[first].value not in (None, NONE):
            settings[second].refuse(
                f"cannot be used together with {first}", "delete one of the two keys"
            )
    return settings


def _check_setting_value(key: str, field: Field) -> None:
    """Raise `GraderError` if a required value is empty, or a path has a control character."""
    is_blank = field.value == "" and key not in ("input_file", "output_file", "title", "url")
    if is_blank or (field.value == [] and key in ("tests", "inputs")):
        field.refuse("has no value", "write a value after the colon, or delete the line")
    if key in PATH_KEYS and any(
        re.search(r"[\0-\x1f]", path.as_text()) for path in field.as_list()
    ):
        field.refuse(
            "has a control character", "write the path on one line, and use / between folders"
        )


def _check_lists(settings: Field) -> None:
    """Raise `GraderError` if `subtasks`, `tasks` or `points` is not written as a valid list."""
    if isinstance(settings["subtasks"].value, dict):
        settings["subtasks"].refuse("should be a list", 'start each subtask with "- "')
    if not isinstance(settings["tasks"].value, list | None):
        settings["tasks"].refuse("should be a list", 'start each task with "- path: "')
    for task in settings["tasks"].list_elements():
        if isinstance(task.value, str) and task.value.startswith("path:"):
            task.refuse("has no space after a colon", "add a space")
    for subtask in settings["subtasks"].list_elements():
        refuse_unknown_keys(subtask, SUBTASK_KEYS)
    if isinstance(settings["points"].value, str) and re.search(
        "[ ,]", settings["points"].as_text()
    ):
        settings["points"].refuse("should be a list", "write it as [30, 70]")


def _parse_limit(setting: Field, key: str, warnings: list[str]) -> str:
    """Convert a time or memory limit, such as "500ms", to plain seconds or MiB.

    Add to `warnings` if the number has no unit and is so large that another unit was probably
    meant.
    """
    units, minimum, maximum = LIMITS[key]
    written = setting.as_text()
    try:
        text = units.to_default_unit(written)
    except ValueError as advice:
        setting.refuse(f"is '{written}', which has an unknown unit", str(advice))
    if text == written and text.isdecimal() and float(text) > maximum:
        problem = f"is {truncate(text, 20)} {units.name}, but the maximum is {maximum:,}"
        setting.refuse(problem, units.missing_unit_advice)
    # This raises an error if the limit is out of bounds.
    setting.with_value(text).as_number(None, minimum, maximum)
    if warning := units.missing_unit_warning(written):
        warnings.append(setting.format_message(warning))
    return text


def _with_forward_slashes(value: object) -> object:
    if isinstance(value, list):
        return list(map(_with_forward_slashes, value))
    return str(value).replace("\\", "/")


def refuse_unknown_keys(mapping: Field, known_keys: Sequence[str]) -> None:
    from difflib import get_close_matches

    for key, value in mapping.items().items():
        if key not in known_keys:
            similar = get_close_matches(key.lower(), known_keys, 1)
            remedy = (
                f"did you mean {similar[0]}?"
                if similar
                else f"the keys are {', '.join(known_keys)}"
            )
            if key in (*KEYS, *SUBTASK_KEYS, "path", "names") and f"{key}s" not in known_keys:
                value.refuse("is not a key at this level", "check its indentation")
            value.refuse("is not a known key", remedy)
