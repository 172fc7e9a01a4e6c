"""A problem package in the Kattis format ("legacy" version), which DOMjudge reads too."""

import math
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path

from grader.export.package import Link, Materials, PackageFile, tested_subtasks, to_yaml
from grader.task.task import MIB, Task
from grader.text import shell_line

FOLDER_NAME = re.compile(r"[a-z0-9]+")
DOMJUDGE_JVM_BYTES = 128 * MIB
SAMPLE = "data/sample/sample"


def entries(task: Task, materials: Materials) -> Iterator[PackageFile]:
    limits = task.limits
    yield (
        "problem.yaml",
        to_yaml(
            {
                "name": materials.title,
                "uuid": str(uuid.uuid5(uuid.NAMESPACE_OID, f"{materials.source}/{task.name}")),
                "source": materials.source,
                "type": "scoring",
                "grading": {"show_test_data_groups": True},
                "limits": {
                    "memory": math.ceil(limits.memory_bytes / MIB),
                    "output": limits.output_bytes // MIB,
                },
            }
        ),
    )
    # The format has no field for the time limit; DOMjudge reads this file.
    yield ".timelimit", f"{limits.cpu_seconds:g}\n".encode()
    yield "problem_statement/problem.en.tex", materials.statement_tex
    if materials.statement_pdf:
        yield "problem_statement/problem.pdf", materials.statement_pdf
    yield "input_validators/validate.py", materials.validator
    for name, text in materials.solutions.items():
        yield f"submissions/accepted/{name}", text
    yield from _data(task, materials.sample_input)


def _data(task: Task, sample_input: bytes) -> Iterator[PackageFile]:
    subtasks = tested_subtasks(task)
    total = sum(subtask.points for subtask in subtasks)
    yield _group("data", total, "continue", grader_flags="ignore_sample")
    yield _group("data/sample", 0, "continue", accept_score=0, grader_flags="first_error")
    yield _group(
        "data/secret", total, "continue", grader_flags="first_error accept_if_any_accepted"
    )
    for subtask in subtasks:
        yield _group(
            f"data/secret/subtask{subtask.id}",
            subtask.points,
            "break",
            accept_score=subtask.points,
            grader_flags="min",
            input_validator_flags=str(subtask.id),
        )
    # The sample is one of the cases, so that a package holds exactly what its source does.
    sample = next(
        (
            case
            for case in task.cases
            if case.size == len(sample_input) and case.read_input() == sample_input
        ),
        min(task.cases, key=lambda case: case.size),
    )
    digits = len(str(len(task.cases)))
    for index, case in enumerate(task.cases, 1):
        name = f"{index:0{digits}d}-{re.sub(r'[^A-Za-z0-9_-]+', '_', case.name)[:100]}"
        places = [f"data/secret/subtask{subtask}/{name}" for subtask in case.subtasks]
        if case is sample:
            places.insert(0, SAMPLE)
        for suffix, content in ((".in", case.read_input()), (".ans", case.answer.read_bytes())):
            yield places[0] + suffix, content
            for place in places[1:]:
                yield place + suffix, Link(places[0] + suffix)


def _group(folder: str, points: float, on_reject: str, **fields: object) -> PackageFile:
    settings = {"on_reject": on_reject, "range": f"0 {points}", **fields}
    return f"{folder}/testdata.yaml", to_yaml(settings)


def warnings(task: Task, folder: Path) -> Iterator[str]:
    if task.limits.memory_bytes <= DOMJUDGE_JVM_BYTES:
        yield (
            f"DOMjudge reserves {DOMJUDGE_JVM_BYTES // MIB} MiB for the JVM, so at"
            f" {task.limits.memory_bytes / MIB:g} MiB one Java submission raises an internal error"
            " that disables Java for the contest, and PyPy may not start. If you allow either,"
            " export with --memory-limit 256"
        )
    yield "DOMjudge 8.3 and 9.0 ignore subtasks: there a solution must pass every case"
    if not FOLDER_NAME.fullmatch(folder.resolve().name):
        yield "verifyproblem wants the folder's name in lower-case letters and digits only"


def instructions(folder: Path, materials: Materials) -> list[str]:
    place = shell_line(str(folder.absolute()))
    archive = shell_line(f"{os.path.abspath(folder)}.zip")
    return [
        "Check it with Kattis's problemtools:",
        f"  verifyproblem {place}",
        "Import it into DOMjudge, with your own API_URL and contest CID:",
        # zip adds to an archive that exists, which would keep an earlier export's cases.
        f"  rm -f {archive} && (cd {place} && zip -qr {archive} .)",
        f'  http --check-status -b -f POST "$API_URL/contests/$CID/problems" zip@{archive}',
    ]
