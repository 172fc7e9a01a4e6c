"""Normalise the encoding and the line endings of input and answer files."""

import codecs
import os
import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.text import BOM_ENCODINGS, join_few, without_bom
from grader.files.entries import Entry, entry_for_file
from grader.task.programs import CheckerProgram
from grader.task.task import Task

MAX_ANSWER_BYTES = 1 << 16
SAMPLE_BYTES = 1 << 16
BYTE_ORDER_MARKS = (codecs.BOM_UTF8, *(mark for mark, _ in BOM_ENCODINGS))
# A CR that is not part of a CRLF.
LONE_CR = re.compile(rb"\r[^\r\n]")


def normalise_answer(content: bytes, location: str) -> bytes:
    """Return an answer as UTF-8 with LF line endings, without a BOM or surrounding whitespace.

    Raise `GraderError` if the answer is empty, binary or too large.
    """
    text = without_bom(content).replace("\u00a0".encode(), b" ")
    text = b"\n".join(text.splitlines()).rstrip(b"\x1a \t\n").lstrip()
    if not text:
        raise GraderError(
            f"{location}: the answer file is empty", "write the expected output in it"
        )
    if b"\0" in text:
        raise GraderError(
            f"{location}: the answer is a binary file, or UTF-16 without a byte-order mark",
            "save it as UTF-8",
        )
    if len(text) > MAX_ANSWER_BYTES:
        raise GraderError(
            f"{location}: the answer file is over the size limit of {MAX_ANSWER_BYTES >> 10} KiB",
            "check that this file is the expected output",
        )
    return text + b"\n"


def normalise_text_file(file: Entry, copy: Path, *, is_trusted: bool = False) -> Path:
    """Return a path to the text of `file` without a byte-order mark or CR line endings.

    If `file` has neither, that is its own path. Otherwise a repaired version is written to `copy`.
    If `is_trusted`, a CR counts as a line ending only in a file that has no LF.
    """
    with file.open() as stream:
        head = stream.read(SAMPLE_BYTES)
        stream.seek(max(len(head), stream.seek(0, os.SEEK_END) - SAMPLE_BYTES))
        samples = head, stream.read()
    if not (head.startswith(BYTE_ORDER_MARKS) or _has_cr_line_ends(samples, is_trusted)):
        return Path(file.identity)
    text = without_bom(file.read_bytes())
    if _has_cr_line_ends([text], is_trusted):
        text = re.sub(rb"\r\r?\n|\r", b"\n", text)
    copy.write_bytes(text)
    return copy


def _has_cr_line_ends(samples: Sequence[bytes], is_trusted: bool) -> bool:
    joined = b"".join(samples)
    if b"\0" in joined:  # a binary file
        return False
    if b"\n" not in joined:
        return b"\r" in joined
    return not is_trusted and any(map(LONE_CR.search, samples))


def normalise_answer_files(task: Task, scratch: Path) -> Task:
    """Repair answer files that have a byte-order mark or CR line endings, and add a warning.

    The built-in comparison would otherwise reject every output.
    """
    if isinstance(task.checker, CheckerProgram) or task.type.is_interactive:
        return task
    cases, repaired, scratch = [], [], Path(tempfile.mkdtemp(dir=scratch))
    for index, case in enumerate(task.cases):
        answer = case.answer
        if answer.is_file():
            answer = normalise_text_file(
                entry_for_file(answer), scratch / f"answer-{index}", is_trusted=True
            )
        cases.append(replace(case, answer=answer) if answer.parent == scratch else case)
        if answer.parent == scratch:
            repaired.append(case.name)
    if not repaired:
        return task
    warning = (
        f"the answer to {join_few(repaired)} has a byte-order mark or CR line ends; we read it as"
        " plain text, but the task's original judge may not do so"
    )
    return replace(
        task,
        cases=tuple(cases),
        provenance=replace(task.provenance, warnings=(*task.provenance.warnings, warning)),
    )
