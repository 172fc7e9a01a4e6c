"""Read the tests that the VS Code extension cph stores for a source file."""

import os
import re
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from grader.common.errors import GraderError
from grader.common.text import without_bom
from grader.files.entries import entry_for_file
from grader.formats.manifests import Field
from grader.formats.parsers import parse_json


def find_prob_files_by_source(folder: Path) -> dict[str, list[Path]]:
    """Return the .prob files in `folder`/.cph, keyed by the name of the source file they are for.

    The hash in each file name is ignored, because it depends on a path that may have changed.
    """
    files: dict[str, list[Path]] = {}
    for name in sorted(os.listdir(folder / ".cph")) if (folder / ".cph").is_dir() else ():
        if match := re.fullmatch(r"\.(.+)_[^\W_]+\.prob", name):
            files.setdefault(match[1], []).append(folder / ".cph" / name)
    return files


def newest_file(files: Sequence[Path]) -> Path | None:
    return max(files, key=os.path.getmtime, default=None)


def read_prob_file(path: Path) -> Field:
    text = without_bom(entry_for_file(path).read_bytes()).decode(errors="replace")
    return parse_json(text, str(path))


def extract_settings(problem: Field) -> dict[str, object]:
    """Convert a problem's JSON, from cph or Competitive Companion, to dreaming.yaml settings."""
    settings: dict[str, object] = {"title": problem["name"].as_text("")}
    # For a problem that is not from the browser, cph stores the source's path as its URL.
    if re.fullmatch(r"https?://.{1,2000}", url := problem["url"].as_text("")):
        settings["url"] = url
    if milliseconds := problem["timeLimit"].as_number(0, 0, 3.6e6):
        settings["time_limit"] = max(milliseconds, 1) / 1000
    if mebibytes := problem["memoryLimit"].as_number(0, 0, 1 << 20):
        settings["memory_limit"] = max(mebibytes, 1)
    return settings


def extract_tests(problem: Field) -> list[tuple[bytes, bytes]]:
    """Return the (input, answer) pairs of a problem. A missing answer is b""."""

    def to_file_bytes(text: Field) -> bytes:
        lines = text.as_text("").replace("\r\n", "\n")
        return (lines.removesuffix("\n") + "\n").encode() if lines.strip() else b""

    return [
        (to_file_bytes(test["input"]), to_file_bytes(test["output"]))
        for test in problem["tests"].as_list()
    ]


def find_custom_checker(problem: Field, source: Path) -> Path | None:
    """Return the path of the problem's custom checker, or None if it has none.

    A cph checker takes the input and the output as arguments, and exits with 0 to accept.
    """
    if not (stated_path := problem["customCheckerPath"].as_text("")):
        return None
    for path in (
        source.parent / stated_path,
        source.with_name(PureWindowsPath(stated_path).name or "-"),
    ):
        if os.path.isfile(path):
            return path
    raise GraderError(
        problem["customCheckerPath"].format_message(
            f"is {stated_path}, but that file does not exist"
        ),
        "put the checker next to the source, or remove it from the problem in cph",
    )
