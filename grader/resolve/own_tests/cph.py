"""The tests that cph, an extension of VS Code, keeps for a source."""

import os
import re
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from grader.common.errors import GraderError
from grader.common.text import without_bom
from grader.files.entries import disk_file
from grader.formats.manifests import Field
from grader.formats.parsers import parse_json


def files_by_source(folder: Path) -> dict[str, list[Path]]:
    """List cph's files by the name of their source. A hash is of a path that may have changed."""
    files: dict[str, list[Path]] = {}
    for name in sorted(os.listdir(folder / ".cph")) if (folder / ".cph").is_dir() else ():
        if match := re.fullmatch(r"\.(.+)_[^\W_]+\.prob", name):
            files.setdefault(match[1], []).append(folder / ".cph" / name)
    return files


def newest(files: Sequence[Path]) -> Path | None:
    return max(files, key=os.path.getmtime, default=None)


def read_cph(path: Path) -> Field:
    text = without_bom(disk_file(path).read()).decode(errors="replace")
    return parse_json(text, str(path))


def settings_of(problem: Field) -> dict[str, object]:
    """Return the task file's keys for a problem of cph or Competitive Companion."""
    settings: dict[str, object] = {"title": problem["name"].text("")}
    if milliseconds := problem["timeLimit"].number(0, 0, 3.6e6):
        settings["time_limit"] = max(milliseconds, 1) / 1000
    if mebibytes := problem["memoryLimit"].number(0, 0, 1 << 20):
        settings["memory_limit"] = max(mebibytes, 1)
    return settings


def tests_of(problem: Field) -> list[tuple[bytes, bytes]]:
    """Return each input with its answer, which is empty if there is none yet."""

    def as_file(text: Field) -> bytes:
        lines = text.text("").replace("\r\n", "\n")
        return (lines.removesuffix("\n") + "\n").encode() if lines.strip() else b""

    return [(as_file(each["input"]), as_file(each["output"])) for each in problem["tests"].each()]


def checker_of(problem: Field, source: Path) -> Path | None:
    """Find the problem's checker. It takes the input and the output, and exits with 0 to accept."""
    if not (written := problem["customCheckerPath"].text("")):
        return None
    for path in (source.parent / written, source.with_name(PureWindowsPath(written).name or "-")):
        if os.path.isfile(path):
            return path
    raise GraderError(
        problem["customCheckerPath"].remark(f"is {written}, which is absent"),
        "put it beside the source, or take it out in cph",
    )
