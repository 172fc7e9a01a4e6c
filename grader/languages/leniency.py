"""Reports sources that we can build, but that CMS, the IOI's judge, would reject.

Such a source normally gets a note. Under --strict it gets a compile error.
"""

from pathlib import Path

from grader.common.errors import CompileError
from grader.common.text import BOM_ENCODINGS
from grader.task.task import Task

CMS_SOURCE_BYTES = 100_000
STRICT_ADVICE = "run with --strict to see the error"
ONLINE_JUDGE_NOTE = "The code depends on ONLINE_JUDGE, which we define and CMS does not."


def cms_violation_notes(name: str, fault: str, remedy: str, task: Task) -> list[str]:
    """Return a note that CMS would not compile the file `name`, because of `fault`.

    Return [] if the task is for another judge. Under --strict, raise `CompileError` instead.
    """
    if task.rules.strict:
        raise CompileError(f"{name}: error: {fault}", remedy)
    return [f"CE in CMS: {fault}; {remedy}."] if task.rules.meant_for_cms else []


def check_size_and_encoding_for_cms(source: Path, task: Task) -> list[str]:
    """Check a source file's size and encoding against CMS's rules, and return the notes."""
    notes = []
    size = source.stat().st_size
    if size > CMS_SOURCE_BYTES:
        fault = (
            f"the source has {size:,} bytes, over the size limit of {CMS_SOURCE_BYTES // 1000} KB"
        )
        notes += cms_violation_notes(source.name, fault, "shorten it", task)
    with source.open("rb") as file:
        if file.read(4).startswith(tuple(mark for mark, _ in BOM_ENCODINGS)):
            fault = "the source is in UTF-16 or UTF-32"
            notes += cms_violation_notes(source.name, fault, "save it as UTF-8", task)
    return notes
